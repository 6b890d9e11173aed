"""One plan for many scenarios: times on a calendar, fixed before the parameters are known.

With w(t) = λ₀(age + t), the weighted mean cost of a plan is the cost without PM plus, for each
action at t that follows one at s,

    a − (u(t) − u(s)) + t·(v(t) − v(s))

with u = mean(ε·C′·E·w) and v = mean(ε·C′·w). The first action follows the last PM before the
lease. So the best plan is a shortest path over the steps of the calendar. docs/plan.md explains it.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .costs import cost_of_times, cost_without_pm
from .lease import Floats, Lease, failure_cost, removed_share

# Both are shares of the largest term of a cost, which sets the size of its rounding errors.
_SURCHARGE = 1e-12  # on each action, so that a tie goes to fewer actions
_TIE = 1e-13  # plans that are closer than this tie, and the one that acts earlier is taken

_VALUES_AT_ONCE = 2**16  # few enough to stay in the processor's cache
_TINY_POWER = 1e-300  # stands for 0, as 0·log(0) has no value


class Plan(NamedTuple):
    """The steps with an action, and the interval and L1 in steps, if the plan has any.

    Step 0 is the start of the lease, so an action there is the opening action.
    """

    steps: list[int]
    T: float = np.nan
    L1: float = np.nan


class PricedPlan(NamedTuple):
    """A plan, and what it adds to the cost without PM."""

    added_cost: float
    plan: Plan


class CostOverTime(NamedTuple):
    """When the mean cost of a plan falls due."""

    of_actions: Floats
    """The cost of each action."""
    of_failures: Floats
    """The cost of the failures from the start up to each of some moments."""


@dataclass(frozen=True)
class CostTerms:
    """What the cost of any plan is made of, for each lease. The fields broadcast, as a Lease's."""

    lease: Lease
    per_failure: Floats
    without_pm: Floats
    u_at_end: Floats
    v_at_end: Floats

    @classmethod
    def of(cls, lease: Lease) -> "CostTerms":
        """Compute the terms. They are not finite for a lease whose cost overflows."""
        with np.errstate(all="ignore"):
            per_failure, final_age = failure_cost(lease), lease.age + lease.L
            lifetime_failures = np.float_power(final_age / lease.alpha, lease.beta)
            removed = removed_share(lease) * lease.beta * lifetime_failures / final_age
            return cls(
                lease,
                per_failure,
                without_pm=cost_without_pm(
                    lease.beta,
                    lease.alpha,
                    lease.L,
                    per_failure,
                    lease.age,
                    lease.since_pm,
                    lease.base_rate,
                    lease.pm_efficiency,
                ),
                u_at_end=removed * (per_failure * lease.L - lease.b),
                v_at_end=removed * per_failure,
            )

    def wear_at_last_pm(self) -> Floats:
        """Return w at the last PM before the lease as a share of w(L), or 0 if there was none."""
        lease = self.lease
        with np.errstate(divide="ignore"):
            log_age = np.log(np.maximum(lease.age - lease.since_pm, 0) / (lease.age + lease.L))
        return np.exp(np.maximum(lease.beta - 1, _TINY_POWER) * log_age)

    def mean(self, weights: Floats, times: Floats) -> "MeanCost":
        """Sum the costs of a row of leases with one L, for plans on the steps `times`."""
        at_end = np.array([self.u_at_end * weights, self.v_at_end * weights])
        u, v = self._over_time(self.lease.beta - 1, at_end, times)
        u_before, v_before = (at_end * self.wear_at_last_pm()).sum(axis=-1)
        without_pm, a = (
            np.sum(weights * term, axis=-1) for term in (self.without_pm, self.lease.a)
        )
        return MeanCost(times, without_pm, a, u, v, u_before, v_before)

    def mean_over_time(self, weights: Floats, times: Floats, moments: Floats) -> CostOverTime:
        """Say when the mean cost of the actions at `times` falls due, for leases that share L."""
        lease, mean = self.lease, self.mean(weights, times)
        gain_in_u = np.diff(mean.u, prepend=mean.u_before)
        gain_in_v = np.diff(mean.v, prepend=mean.v_before)
        of_actions = mean.a + lease.L.flat[0] * gain_in_v - gain_in_u  # as L·v − u = mean(ε·b·w)

        cost = weights * self.per_failure
        at_end = cost * np.float_power((lease.age + lease.L) / lease.alpha, lease.beta)
        since_new = self._over_time(lease.beta, at_end, np.append(0.0, moments))
        steady_rate = np.sum(cost * lease.base_rate) - mean.v_before
        avoided = np.maximum(np.subtract.outer(moments, times), 0) @ gain_in_v
        by_wear = since_new[1:] - since_new[0]
        return CostOverTime(of_actions, by_wear + steady_rate * moments - avoided)

    def _over_time(self, power: Floats, at_end: Floats, times: Floats) -> Floats:
        return over_time(power, self.lease.age, float(self.lease.L.flat[0]), at_end, times)


def plan_cost(lease: Lease, times: Floats) -> Floats:
    """Return the expected cost of doing PM at all the given rising `times`, for each lease."""
    return cost_of_times(lease, times).J


def over_time(power: Floats, age: Floats, L: float, at_end: Floats, times: Floats) -> Floats:
    """Sum `at_end`·((age + t)/(age + L))^power along its last axis, for each of the `times`.

    `power` and `age` are single numbers, or lie along that axis. A negative power counts as 0.
    """
    total, count = np.zeros((*at_end.shape[:-1], len(times))), at_end.shape[-1]
    powers = np.broadcast_to(np.maximum(power, _TINY_POWER), count)[:, None]
    stride = max(_VALUES_AT_ONCE // max(len(times), 1), 1)
    for start in range(0, count, stride):
        rows = slice(start, start + stride)
        ages = age[rows, None] if age.size > 1 else age.item()
        with np.errstate(divide="ignore"):
            logarithms = powers[rows] * np.log((ages + times) / (ages + L))
        total += at_end[..., rows] @ np.exp(logarithms, out=logarithms)
    return total


@dataclass(frozen=True)
class MeanCost:
    """The cost of any plan on the steps `times`, as a weighted sum over scenarios.

    `u` and `v` lie along the steps, and `u_before` and `v_before` are their values at the last PM
    before the plan. A leading dimension stands for separate groups of scenarios, which only
    `least_cost` takes.
    """

    times: Floats
    without_pm: Floats
    a: Floats
    u: Floats
    v: Floats
    u_before: Floats
    v_before: Floats
    _next_steps: dict[int, int | None] = field(default_factory=dict, init=False, repr=False)

    def of(self, steps: Sequence[int]) -> float:
        """Return the cost of a plan."""
        at = np.array(steps, int)
        gain_in_u = np.diff(self.u[at], prepend=self.u_before)
        gain_in_v = np.diff(self.v[at], prepend=self.v_before)
        return float(self.without_pm + np.sum(self.a - gain_in_u + self.times[at] * gain_in_v))

    def least_cost(self) -> Floats:
        """Return the cost of Policy 1's best plan, for each group of scenarios."""
        paths = self._onward_costs(self.a) - self.times * self.v_before[..., None]
        return self.without_pm + np.minimum(self.u_before + paths.min(axis=-1), 0)

    def best(self, policy: int) -> Plan:
        """Find the best plan of Policy 1, 2 or 3. Each may open, and may stop after any action."""
        if policy == 1:
            return Plan(self.best_steps(0, self.u_before, self.v_before))
        u, v = np.append(self.u_before, self.u[1:]), np.append(self.v_before, self.v[1:])
        without_opening = _RegularPlans(self.times, self._price, u, v).best(policy)
        if self.v_before >= self.v[0]:  # an opening action would have no wear to remove
            return without_opening.plan
        after_opening = _RegularPlans(self.times, self._price, self.u, self.v).best(policy)
        opening_cost = self._price + self.u_before - self.u[0]
        if opening_cost + after_opening.added_cost < without_opening.added_cost:
            return after_opening.plan._replace(steps=[0, *after_opening.plan.steps])
        return without_opening.plan

    def best_steps(self, first: int, u_before: Floats, v_before: Floats) -> list[int]:
        """Find Policy 1's best actions from the step `first` on, after a PM with this u and v.

        What follows an action depends on that action alone, also in a tie. So planning again from
        any action of a plan gives the rest of that plan.
        """
        steps = []
        step = self._best_next(first, u_before, v_before)
        while step is not None:
            steps.append(step)
            if step not in self._next_steps:
                self._next_steps[step] = self._best_next(step + 1, self.u[step], self.v[step])
            step = self._next_steps[step]
        return steps

    def _best_next(self, first: int, u_before: Floats, v_before: Floats) -> int | None:
        """Return the best step for the next action, or None if no more pays."""
        paths = self._onward_with_surcharge[first:] - self.times[first:] * v_before
        least = paths.min(initial=np.inf)
        if u_before + least >= 0:
            return None
        return first + int(np.argmax(paths <= least + _TIE * self._largest_term))

    @cached_property
    def _onward_with_surcharge(self) -> Floats:
        return self._onward_costs(self._price)

    def _onward_costs(self, price: Floats) -> Floats:
        """Return, for each step, what an action there and the best actions after it add.

        The part that depends on the action before, u(s) − t·v(s), is left out.
        """
        u, v = self.u.T, self.v.T  # with the steps first, and then any groups
        times = self.times if u.ndim == 1 else self.times[:, None]
        onward = price - u + times * v
        for step in range(len(times) - 2, -1, -1):
            paths = onward[step + 1 :] - times[step + 1 :] * v[step]
            onward[step] += np.minimum(u[step] + np.minimum.reduce(paths), 0)
        return onward.T

    @cached_property
    def _largest_term(self) -> Floats:
        return np.abs(self.u[..., -1]) + self.times[-1] * self.v[..., -1]

    @cached_property
    def _price(self) -> Floats:
        return self.a + _SURCHARGE * self._largest_term


@dataclass(frozen=True)
class _RegularPlans:
    """The plans of Policies 2 and 3 after a PM whose u and v stand at step 0."""

    times: Floats
    price: Floats
    u: Floats
    v: Floats

    def best(self, policy: int) -> PricedPlan:
        search = self._periodic if policy == 2 else self._two_period
        candidates = [PricedPlan(0.0, Plan([])), *map(search, range(1, len(self.times)))]
        return min(candidates, key=lambda candidate: candidate.added_cost)

    def _added(self, before: np.ndarray, steps: np.ndarray) -> Floats:
        """Return what actions at `steps` add to the cost, each after one at the step `before`."""
        u, v = self.u, self.v
        return self.price + u[before] - u[steps] + self.times[steps] * (v[steps] - v[before])

    def _running_totals(self, T: int) -> Floats:
        """Return the added cost of the first 0, 1, 2, … actions that are T steps apart."""
        steps = np.arange(T, len(self.times), T)
        return np.append(0, self._added(steps - T, steps).cumsum())

    def _periodic(self, T: int) -> PricedPlan:
        totals = self._running_totals(T)
        actions = int(totals.argmin())
        return PricedPlan(totals[actions], Plan([*range(T, T * actions + 1, T)], T))

    def _two_period(self, half: int) -> PricedPlan:
        """Find the best L1 and last action for an interval of twice `half` steps."""
        count, T = len(self.times), 2 * half
        steps = np.arange(half, count)  # at which the second period may have its first action
        # Row j of `totals` is the cost of going on from the first row, `half` steps at a time.
        added = np.full(-(-count // half) * half, np.inf)
        added[:half], added[half:count] = 0, self._added(steps - half, steps)
        totals = added.reshape(-1, half).cumsum(axis=0)
        onwards = np.minimum.accumulate(totals[::-1])[::-1].ravel()[steps] - totals.ravel()[steps]
        early = (steps - half) // T
        costs = self._running_totals(T)[early] + self._added(early * T, steps) + onwards
        L1 = int(costs.argmin())
        periodic = self._periodic(T)  # which stops within the first period
        if periodic.plan.steps and periodic.added_cost <= costs[L1]:
            plan = periodic.plan._replace(L1=periodic.plan.steps[-1])
            return PricedPlan(periodic.added_cost, plan)
        more = int(totals[L1 // half + 1 :, L1 % half].argmin())
        late = range(L1 + half, L1 + half * (more + 1) + 1, half)
        return PricedPlan(costs[L1], Plan([*range(T, L1 + 1, T), *late], T, L1))
