"""When a policy acts, and what a given interval T costs."""

from typing import NamedTuple, SupportsInt

import numpy as np

from .costs import Strips, cost_of_strips
from .errors import InputError
from .lease import (
    Booleans,
    Floats,
    Integers,
    Lease,
    Numbers,
    as_floats,
    backlog_share,
    cut_off,
    failure_cost,
    removed_share,
    share_gained,
    wear,
)
from .results import (
    MAX_ACTIONS,
    MAX_AGE_RATIO,
    MAX_BETA,
    MAX_COST,
    OPENING_MARGIN,
    TOLERANCE,
    Schedule,
    Solution,
    Status,
    Statuses,
)


class ActionCounts(NamedTuple):
    """How many regular actions a policy has. An opening action is not among them."""

    early: Floats  # at multiples of T
    late: Floats  # at L1 plus multiples of T/2


def count_actions(lease: Lease, policy: int, T: Numbers) -> ActionCounts:
    """Count the regular actions of Policy 2 or 3 before the cut-off. T = NaN gives none."""
    end = cut_off(lease) * (1 - TOLERANCE)
    with np.errstate(all="ignore"):
        periodic = np.ceil(end / T) - 1
        if policy == 2:
            return ActionCounts(np.fmax(periodic, 0), np.zeros_like(periodic))
        early = np.minimum(periodic, np.floor(lease.L1 * (1 + TOLERANCE) / T))
        late = np.ceil(2 * (end - lease.L1) / T) - 1
        return ActionCounts(np.fmax(early, 0), np.fmax(late, 0))


def cost_at(lease: Lease, policy: int, T: Floats) -> Solution:
    """Price Policy 2 or 3 at the interval T, and flag points as the solver flags them."""
    shape = np.broadcast_shapes(lease.shape, T.shape)
    early, late = count_actions(lease, policy, T)
    with np.errstate(all="ignore"):
        first_time = np.where(early > 0, T, np.where(late > 0, lease.L1 + T / 2, lease.L))
        opening = _opening_pays(lease, np.minimum(first_time, cut_off(lease)))
        status = np.broadcast_to(_status(lease, policy, early + late + opening), shape)
        solved = status == Status.SOLVED
        k1, k = (np.where(solved, count, 0).astype(np.int32) for count in (early, early + late))
        opening = opening & solved
        area, last_height = _regular_strips(lease, T, k1, k)
        wait = np.where(opening, 0.0, first_time / lease.L)
        cost = cost_of_strips(lease, Strips(k + opening, area, last_height, wait))
    return Solution(
        J=np.where(solved, cost.J, np.nan),
        k=np.where(solved, k + opening, -1),
        k1=np.where(solved & (policy == 3), k1 + opening, -1),
        T=np.where(solved, T, np.nan),
        failures=np.where(solved, cost.failures, np.nan),
        status=status.copy(),
        opening=opening,
    )


def _backlog(lease: Lease) -> Floats:
    """Return the wear gained between the last PM and the start of the lease."""
    share = backlog_share(lease.beta, lease.age, lease.since_pm)
    with np.errstate(all="ignore"):
        return np.where(share > 0, share * wear(lease, lease.age), 0.0)


def _opening_pays(lease: Lease, next_time: Floats) -> Booleans:
    """Find where an action at time 0 saves more than its fixed cost before the next one."""
    saving = removed_share(lease) * failure_cost(lease) * _backlog(lease) * next_time
    return saving > lease.a * (1 + OPENING_MARGIN)


def _status(lease: Lease, policy: int, actions: Floats) -> Statuses:
    per_failure = failure_cost(lease)
    wear_cost = per_failure * ((lease.age + lease.L) / lease.alpha) ** lease.beta
    in_range = (actions <= MAX_ACTIONS) & (wear_cost < MAX_COST) & (wear_cost > 1 / MAX_COST)
    in_range = in_range & (lease.beta <= MAX_BETA) & (lease.age <= MAX_AGE_RATIO * lease.L)
    in_range = in_range & (per_failure * (lease.base_rate * lease.L) < MAX_COST)
    status = np.where(in_range, Status.SOLVED, Status.BEYOND_LIMITS)
    undefined = (policy == 3) & (lease.L * (1 + TOLERANCE) < lease.L1)
    return np.where(undefined, Status.POLICY_3_UNDEFINED, status).astype(np.int8)


def _regular_strips(lease: Lease, T: Floats, k1: Integers, k: Integers) -> tuple[Floats, Floats]:
    """Return the `area` and the `last_height` of each point's `Strips`."""
    from .compiled.strips import add_strips  # Numba is slow to import

    def flat(values: Floats) -> Floats:
        return np.broadcast_to(values, k.shape).flatten()

    final_age = lease.age + lease.L
    start, L1, T, span = (flat(years / final_age) for years in (lease.age, lease.L1, T, lease.L))
    area, last_height = add_strips(flat(lease.beta), start, L1, T, span, k1.flatten(), k.flatten())
    area, last_height = area.reshape(k.shape), last_height.reshape(k.shape)
    return np.where(lease.beta > 1, area, 0), np.where(lease.beta > 1, last_height, 0)


def schedule_at(
    lease: Lease, policy: int, T: Numbers, k: SupportsInt, k1: int | Integers
) -> Schedule:
    """Return the k actions of one lease, or a row of them for each in a column of leases.

    `T`, `k` and `k1` are those of a solution, and they tell whether it has an opening action.
    Policy 1 ignores T, and only Policy 3 uses k1.
    """
    k = int(k)
    if policy == 1:
        return schedule_of(lease, _sequential_times(lease, k))
    opening = (lease.age > 0) & (k > np.add(*count_actions(lease, policy, T)))
    j, early = np.arange(1, k + 1) - opening, (k if policy == 2 else k1) - opening.astype(int)
    with np.errstate(invalid="ignore"):  # With T = inf, only the opening action is left.
        times = np.where(j <= early, j * T, lease.L1 + (j - early) * (T / 2))
    return schedule_of(lease, np.where(j == 0, 0.0, times))


def schedule_of(lease: Lease, times: Floats) -> Schedule:
    """Return the actions at the given rising times, with the intensity that each removes."""
    with np.errstate(all="ignore"):  # Without wear-out, the wear at the age 0 is infinite.
        since_start = wear(lease, lease.age + times) * share_gained(lease.beta, lease.age, times)
        gained = np.diff(since_start, prepend=0.0)
        gained[..., :1] += _backlog(lease)
        return Schedule(times, np.where(lease.beta > 1, lease.pm_efficiency * gained, 0.0))


def checked_times(times: object, L: float) -> Floats:
    """Return the times of a plan in rising order, without the NaN that may pad them."""
    values = as_floats("times", times)
    if values.ndim > 1:
        raise InputError(f"times must be one list of years, not an array of shape {values.shape}.")
    values = np.sort(values[~np.isnan(values)])
    outside = values[(values < 0) | (values > L * (1 + TOLERANCE))]
    if outside.size:
        raise InputError(
            f"the time {outside[0]:g} is not within the lease, from 0 to L = {L:g} years."
        )
    repeated = values[1:][np.diff(values) == 0]
    if repeated.size:
        raise InputError(f"the time {repeated[0]:g} is given twice. Keep one.")
    return values


def _sequential_times(lease: Lease, k: int) -> Floats:
    """Return Policy 1's best k times, in years."""
    end = cut_off(lease)
    times = end * _sequential_times_when_new(lease.beta, k)
    if k == 0 or not lease.age.any():
        return times
    from . import in_service  # Numba is slow to import

    rows = np.array(np.broadcast_to(times, (*lease.shape[:-1], k))).reshape(-1, k)
    beta, age, since_pm, end = (
        np.broadcast_to(values, lease.shape).ravel()
        for values in (lease.beta, lease.age, lease.since_pm, end)
    )
    used = age > 0
    rows[used] = in_service.sequential_times(beta[used], age[used], since_pm[used], end[used], k)
    return rows.reshape(*lease.shape[:-1], k)


def _sequential_times_when_new(beta: Floats, k: int) -> Floats:
    """Return Policy 1's times on [0, 1]. Those before x_j repeat the optimum on [0, x_j]."""
    p, deficit, log_ratios = beta - 1, np.ones_like(beta), np.empty((*beta.shape[:-1], k))
    for j in range(k):
        log_ratios[..., j : j + 1] = log_ratio = -np.log1p(deficit / p)
        deficit = -np.expm1(p * log_ratio)
    return np.exp(log_ratios[..., ::-1].cumsum(axis=-1)[..., ::-1])
