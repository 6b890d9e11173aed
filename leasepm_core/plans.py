"""One plan for many scenarios: times on a calendar, fixed before the parameters are known.

The weighted mean cost of a plan is a constant plus, for an action at t that follows one at s,

    a − (u(t) − u(s)) + t·(v(t) − v(s))

with u = mean(ε·C′·E·w) and v = mean(ε·C′·w), where w is the wear gained since the last PM before
the lease. For a plan's first action, u(s) = v(s) = 0. So the best plan is a shortest path over the
steps of the calendar. docs/plan.md explains it.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .costs import cost_of_times, no_pm_cost
from .lease import Floats, Lease, failure_cost, removed_share, share_gained

Steps = NDArray[np.intp]

_TIE = 1e-13  # of the cost without PM: a surcharge on each action, so that ties go to fewer
_VALUES_AT_ONCE = 2**20


def plan_cost(lease: Lease, times: Floats) -> Floats:
    """Return the expected cost of doing PM at all the given rising `times`, for each lease."""
    return cost_of_times(lease, times).J


class ScenarioTerms(NamedTuple):
    """Each scenario's part in a `MeanCost`. `over_time` spreads the last two over the lease."""

    without_pm: Floats
    a: Floats
    u_scale: Floats  # ε·C′·E times the whole wear at the end of the lease
    v_scale: Floats  # ε·C′ times that wear


def scenario_terms(lease: Lease) -> ScenarioTerms:
    """Return the terms of each lease that do not depend on the times of a plan."""
    with np.errstate(all="ignore"):
        cost, final_age = failure_cost(lease), lease.age + lease.L
        failures = np.float_power(final_age / lease.alpha, lease.beta)
        removable = removed_share(lease) * lease.beta * failures / final_age
        u_scale = removable * (cost * lease.L - lease.b)
        return ScenarioTerms(no_pm_cost(lease), lease.a, u_scale, removable * cost)


def over_time(
    beta: Floats,
    scales: Floats,
    fractions: Floats,
    age: ArrayLike = 0.0,
    since_pm: ArrayLike = np.inf,
) -> Floats:
    """Spread u or v over the given `fractions` of the lease, and sum over the scenarios.

    `beta`, `age`, `since_pm` and the last axis of `scales` run over the scenarios. `age` and
    `since_pm` are in lease periods, like the fractions. Scenarios that share all three have the
    same curve, so their scales can be added up beforehand.
    """
    total = np.zeros((*scales.shape[:-1], len(fractions)))
    beta, age, since_pm = (x[:, None] for x in np.broadcast_arrays(beta, age, since_pm))
    stride = max(_VALUES_AT_ONCE // max(len(fractions), 1), 1)
    for start in range(0, len(beta), stride):
        part = slice(start, start + stride)
        total += scales[..., part] @ _wear_curves(beta[part], age[part], since_pm[part], fractions)
    return total


def _wear_curves(beta: Floats, age: Floats, since_pm: Floats, fractions: Floats) -> Floats:
    """Return the wear gained since the last PM, as a share of the whole wear at the lease's end."""
    exponent = np.maximum(beta - 1, 0)
    if not age.any():
        curves = exponent * np.log(np.where(fractions > 0, fractions, 1))
        np.exp(curves, out=curves)
        curves[:, fractions == 0] = 0
        return curves
    elapsed = np.minimum(since_pm, age)
    gained = share_gained(beta, age - elapsed, elapsed + fractions)
    return ((age + fractions) / (age + 1)) ** exponent * gained


class Plan(NamedTuple):
    """The steps with an action, and the interval and L1 in steps, if the plan has any.

    Step 0 is the start of the lease, and an action there is the opening action.
    """

    steps: list[int]
    T: float = np.nan
    L1: float = np.nan


class _Candidate(NamedTuple):
    added_cost: float
    plan: Plan


@dataclass
class MeanCost:
    """The cost of any plan, as a weighted sum over scenarios. Step 0 is the start of the lease.

    Leading dimensions of the fields stand for separate groups of scenarios, which only
    `shortest_paths` takes.
    """

    times: Floats
    without_pm: Floats
    a: Floats
    u: Floats
    v: Floats

    def change(self, before: Steps, step: Steps) -> Floats:
        """Return what an action at `step` adds to the cost, after one at the step `before`."""
        u, v = self.u, self.v
        return self.a + u[before] - u[step] + self.times[step] * (v[step] - v[before])

    def first_change(self, step: Steps) -> Floats:
        """Return what an action at `step` adds to the cost, if it is the plan's first."""
        return self.a - self.u[step] + self.times[step] * self.v[step]

    def of(self, steps: list[int]) -> float:
        """Return the cost of a plan."""
        path = np.array(steps, np.intp)
        changes = np.append(self.first_change(path[:1]), self.change(path[:-1], path[1:]))
        return float(self.without_pm + changes.sum())

    def shortest_paths(self) -> tuple[Floats, Steps]:
        """Return the least added cost of a plan that ends at each step, and its step before.

        Here step 0 stands for the start of the lease, with an opening action wherever that pays.
        """
        least, before = np.zeros_like(self.u), np.zeros(self.u.shape, np.intp)
        price = self._price
        for step, time in enumerate(self.times[1:], 1):
            paths = least[..., :step] + self.u[..., :step] - time * self.v[..., :step]
            paths[..., 0] = np.minimum(price - time * self.v[..., 0], 0)
            before[..., step] = paths.argmin(axis=-1)
            least[..., step] = (
                paths.min(axis=-1) + price - self.u[..., step] + time * self.v[..., step]
            )
        least[..., 0] = np.minimum(price - self.u[..., 0], 0)
        return least, before

    def best(self, policy: int) -> Plan:
        """Find the best plan of Policy 1, 2 or 3. Each may open, and stop after any action."""
        plan = self._sequential() if policy == 1 else self._regular(policy)
        saving = self.times[plan.steps[0]] * self.v[0] if plan.steps else self.u[0]
        return plan._replace(steps=[0, *plan.steps]) if saving > self._price else plan

    @property
    def _price(self) -> Floats:
        return self.a + _TIE * self.without_pm

    def _sequential(self) -> Plan:
        least, before = self.shortest_paths()
        steps = [int(least.argmin())]
        while steps[-1]:
            steps.append(int(before[steps[-1]]))
        return Plan(steps[-2::-1])

    def _regular(self, policy: int) -> Plan:
        search = self._periodic if policy == 2 else self._two_period
        no_regular_action = _Candidate(min(float(self._price - self.u[0]), 0.0), Plan([]))
        candidates = [no_regular_action, *map(search, range(1, len(self.times)))]
        return min(candidates, key=lambda candidate: candidate.added_cost).plan

    def _priced(self, before: Steps, step: Steps) -> Floats:
        """Return `change` with the surcharge. After step 0, add the opening action if it pays."""
        opening = np.minimum(self._price - self.times[step] * self.v[0], 0)
        change = np.where(before == 0, self.first_change(step) + opening, self.change(before, step))
        return change + _TIE * self.without_pm

    def _running_totals(self, T: int) -> Floats:
        """Return the added cost of the first 0, 1, 2, … actions that are T steps apart."""
        steps = np.arange(T, len(self.times), T)
        return np.r_[0, self._priced(steps - T, steps).cumsum()]

    def _periodic(self, T: int) -> _Candidate:
        totals = self._running_totals(T)
        return _Candidate(totals.min(), Plan([*range(T, T * int(totals.argmin()) + 1, T)], T))

    def _two_period(self, half: int) -> _Candidate:
        """Find the best L1 and last action for an interval of twice `half` steps."""
        count, T = len(self.times), 2 * half
        steps = np.arange(half, count)
        # Row j of `totals` is the cost of going on from the first row, `half` steps at a time.
        changes = np.full(-(-count // half) * half, np.inf)
        changes[:half], changes[half:count] = 0, self._priced(steps - half, steps)
        totals = changes.reshape(-1, half).cumsum(axis=0)
        onwards = np.minimum.accumulate(totals[::-1])[::-1].ravel()[steps] - totals.ravel()[steps]
        early = (steps - half) // T
        costs = self._running_totals(T)[early] + self._priced(early * T, steps) + onwards
        L1 = int(costs.argmin())
        cost, plan = self._periodic(T)  # which stops within the first period
        if plan.steps and cost <= costs[L1]:
            return _Candidate(cost, Plan(plan.steps, T, plan.steps[-1]))
        more = int(totals[L1 // half + 1 :, L1 % half].argmin())
        late = range(L1 + half, L1 + half * (more + 1) + 1, half)
        return _Candidate(costs[L1], Plan([*range(T, L1 + 1, T), *late], T, L1))


def mean_cost(lease: Lease, times: Floats, weights: ArrayLike = 1.0) -> MeanCost:
    """Return the mean cost of any plan on a calendar, over scenarios that share one L.

    `times` are the calendar's steps in years, from 0 on. Each scenario counts in proportion to
    its weight, which broadcasts against the lease.

    >>> scenarios = Lease(beta=[2, 2.5], alpha=1.5, L=3, age=4)
    >>> mean_cost(scenarios, np.arange(36) / 12, weights=[1, 3]).best(policy=2).steps
    [0, 7, 14, 21, 28]
    """
    shape = np.broadcast_shapes(lease.shape, np.shape(weights))

    def flat(values: ArrayLike) -> Floats:
        return np.broadcast_to(values, shape).ravel()

    shares, L = flat(weights) / flat(weights).sum(), lease.L.flat[0]
    terms = ScenarioTerms(*(flat(term) * shares for term in scenario_terms(lease)))
    scales = np.array([terms.u_scale, terms.v_scale])
    age, since_pm = flat(lease.age / L), flat(lease.since_pm / L)
    u, v = over_time(flat(lease.beta), scales, times / L, age, since_pm)
    return MeanCost(times, terms.without_pm.sum(), terms.a.sum(), u, v)
