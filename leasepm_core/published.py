"""The paper's own methods, for comparison with its tables and with the exact solver.

Policy 3 follows Steps 1–8 of section 3.3, over the multiples of a step. Policy 2 has T tied to
L/(k+1), the rule that reproduces Table 4. Policy 1 is the exact one.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

import numpy as np

from .errors import InputError
from .exact import solve_exact
from .lease import Booleans, Floats, Lease, as_floats, failure_cost
from .results import MAX_ACTIONS, MAX_COST, TOLERANCE, Solution, Status

MAX_SEARCH = 10_000_000
"""The most actions, summed over all candidate T, that Steps 1–8 may cost for one lease."""

Ratio = TypeVar("Ratio", float, Floats)


class _Point(NamedTuple):
    """One lease, with all costs of a failure gathered in C′."""

    beta: float
    alpha: float
    L: float
    L1: float
    a: float
    b: float
    failure_cost: float

    @property
    def cut_off(self) -> float:
        return self.L - self.b / self.failure_cost

    @property
    def cost_without_pm(self) -> float:
        return self.failure_cost * self.failures_without_pm(self.L)

    def intensity(self, t: Floats) -> Floats:
        return self.beta / self.alpha * (t / self.alpha) ** (self.beta - 1)

    def failures_without_pm(self, t: float) -> float:
        return (t / self.alpha) ** self.beta


class _Candidate(NamedTuple):
    """Ordered as candidates are preferred: by cost, then by fewer actions."""

    J: float
    k: int
    k1: int
    T: float
    failures: float


class _NoResult(Exception):
    """The search has no candidate, or too many. The message says which."""


def solve_published(lease: Lease, policies: tuple[int, ...], step: float) -> list[Solution]:
    """Return one solution for each of `policies`, with Policy 3's T a multiple of `step` years.

    A lease with L1 > L gets status 2 for Policy 3. Status 3 marks a search without a candidate,
    or one past `MAX_SEARCH` or `MAX_ACTIONS`; `why_unsolved` tells which.

    The schedule of a solution of Policy 2 or 3 is ``schedule_at(lease, policy, T, k, k1)``.
    For Policy 2, `evaluate` at the same T can count one action fewer: the tied rule does and
    charges an action that falls exactly on the cut-off E.
    """
    if as_floats("step", step).ndim or not 0 < step < math.inf:
        raise InputError(f"step = {step} is not valid: give a positive number of years, as 0.001.")
    return [
        solve_exact(lease, (1,))[0] if policy == 1 else _search_each(lease, policy, step)
        for policy in policies
    ]


def why_unsolved(lease: Lease, policy: int, step: float) -> str | None:
    """Say why the published Policy 2 or 3 has status 3 for a single lease; None if it has not."""
    [(_, point)] = _points(lease)
    try:
        _search(point, policy, step)
    except _NoResult as reason:
        return str(reason)
    return None


def k1_max(lease: Lease) -> Floats:
    """Return the largest k1 that Step 7 tries: ⌊C′Λ₀(L1)/a⌋."""
    return np.reshape([_k1_max(point) for _, point in _points(lease)], lease.shape)


def _points(lease: Lease) -> Iterator[tuple[tuple[int, ...], _Point]]:
    fields = lease.beta, lease.alpha, lease.L, lease.L1, lease.a, lease.b, failure_cost(lease)
    columns = [np.broadcast_to(values, lease.shape) for values in fields]
    for index in np.ndindex(lease.shape):
        yield index, _Point._make(values[index] for values in columns)


def _search_each(lease: Lease, policy: int, step: float) -> Solution:
    J, T, failures = (np.full(lease.shape, np.nan) for _ in range(3))
    k, k1 = (np.full(lease.shape, -1, np.int32) for _ in range(2))
    status = np.full(lease.shape, Status.SOLVED, np.int8)
    for at, point in _points(lease):
        if policy == 3 and point.L * (1 + TOLERANCE) < point.L1:
            status[at] = Status.POLICY_3_UNDEFINED
            continue
        try:
            best = _search(point, policy, step)
        except _NoResult:
            status[at] = Status.BEYOND_LIMITS
            continue
        J[at], k[at], k1[at], T[at], failures[at] = best.J, best.k, best.k1, best.T, best.failures
    return Solution(
        J=J, k=k, k1=k1, T=T, failures=failures, status=status, opening=np.zeros(lease.shape, bool)
    )


def _search(point: _Point, policy: int, step: float) -> _Candidate:
    with np.errstate(all="ignore"):
        if not 1 / MAX_COST < point.cost_without_pm < MAX_COST:
            raise _NoResult(f"the cost without PM is outside {1 / MAX_COST:g} to {MAX_COST:g}.")
        if point.beta <= 1:  # the paper assumes wear-out; without it, no PM is best
            early, failures = (0 if policy == 3 else -1), point.failures_without_pm(point.L)
            return _Candidate(point.cost_without_pm, 0, early, math.nan, failures)
        best = _tied_interval(point) if policy == 2 else _steps_1_to_8(point, step)
    if best.k > MAX_ACTIONS or not np.isfinite(best.J):
        raise _NoResult(f"the best schedule overflows or has more than {MAX_ACTIONS:,} actions.")
    return best if best.k else best._replace(T=math.nan)


def _cost(point: _Point, times: Floats, done: Booleans) -> tuple[Floats, Floats]:
    """Return J and Λ(L) by equations (16) and (11), for each row of `times` and of `done`."""
    deltas = np.where(done, np.diff(point.intensity(times), prepend=0.0), 0.0)  # (20), (21)
    failures = point.failures_without_pm(point.L) - (deltas * (point.L - times)).sum(axis=-1)
    pm_cost = point.a * done.sum(axis=-1) + point.b * deltas.sum(axis=-1)
    return point.failure_cost * failures + pm_cost, failures


def _k1_max(point: _Point) -> float:
    return _floor(point.failure_cost * point.failures_without_pm(point.L1) / point.a)


def _floor(ratio: Ratio) -> Ratio:
    """Round down, but take 0.3/0.1 for 3."""
    return np.floor(ratio * (1 + TOLERANCE))


def _steps_1_to_8(point: _Point, step: float) -> _Candidate:
    """Return the cheapest multiple of `step` in L1/(k1+1) < T ≤ L1/k1, over k1 = 1 … k1max."""
    k1max = _k1_max(point)
    if k1max < 1:
        raise _NoResult("the paper's steps try no k1, since k1max = ⌊C′Λ₀(L1)/a⌋ is 0.")
    first, last = _floor(point.L1 / (k1max + 1) / step) + 1, _floor(point.L1 / step)
    # A candidate T has about (2L − L1)/T actions; the logarithm sums that over the candidates.
    size = (2 * point.L - point.L1) / step * (1 / first + np.log(last / first))
    if first > last:
        raise _NoResult(
            f"no multiple of step = {step:g} lies in L1/(k1max + 1) < T ≤ L1. Use a smaller step."
        )
    if not size <= MAX_SEARCH:
        raise _NoResult(
            f"with step = {step:g} the candidates hold more than {MAX_SEARCH:,} actions in all."
            " Use a larger step."
        )
    T = step * np.arange(last, first - 1, -1)
    k1_of_T = _floor(point.L1 / T)
    return min(_best_of_interval(point, int(k1), T[k1_of_T == k1]) for k1 in np.unique(k1_of_T))


def _best_of_interval(point: _Point, k1: int, T: Floats) -> _Candidate:
    """Run Steps 3–6 on the candidates `T`, in falling order, with `k1` actions up to L1."""
    k2 = _floor(2 * (point.L - point.L1) / T[-1])  # the most that any of them has
    times = np.hstack(
        [np.outer(T, np.arange(1, k1 + 1)), point.L1 + np.outer(T / 2, np.arange(1, k2 + 1))]
    )
    done = times < point.cut_off * (1 - TOLERANCE)
    J, failures = _cost(point, times, done)
    best = J.argmin()
    actions = done[best]
    return _Candidate(J[best], int(actions.sum()), int(actions[:k1].sum()), T[best], failures[best])


def _tied_interval(point: _Point) -> _Candidate:
    """Return the cheapest k ≥ 0 with T = L/(k+1) and kT ≤ E. All k actions are charged."""
    max_k = min(np.floor(point.cost_without_pm / point.a), MAX_ACTIONS + 1)  # more cannot pay
    k = np.arange(1, max_k + 1)
    k = k[k * point.L / (k + 1) <= point.cut_off * (1 + TOLERANCE)]
    T = point.L / (k + 1)
    # The actions prevent T·Σ λ₀(jT) failures, and λ₀(jT) = λ₀(kT)·(j/k)^(β−1). The powers are
    # summed as logarithms, where they cannot overflow.
    logs = (point.beta - 1) * np.log(k)
    removed = point.intensity(k * T)
    prevented = T * removed * np.exp(np.logaddexp.accumulate(logs) - logs)
    savings = point.failure_cost * prevented - point.a * k - point.b * removed

    best = int(np.append(0.0, savings).argmax())
    interval = point.L / (best + 1)
    J, failures = _cost(point, np.arange(1.0, best + 1) * interval, np.full(best, True))
    return _Candidate(float(J), best, -1, interval, float(failures))
