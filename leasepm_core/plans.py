"""One plan for many scenarios: times on a calendar, fixed before the parameters are known.

The weighted mean cost of a plan is a constant plus, for an action at t that follows one at s,

    a − (u(t) − u(s)) + t·(v(t) − v(s))

with u = mean(ε·C′·E·λ₀) and v = mean(ε·C′·λ₀). So the best plan is a shortest path over the steps
of the calendar. docs/plan.md explains it.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .lease import Floats, Lease, failure_cost, removed_share

_TIE = 1e-13  # of the cost without PM: a surcharge on each action, so that ties go to fewer
_VALUES_AT_ONCE = 2**20


def plan_cost(lease: Lease, times: Floats) -> Floats:
    """Return the expected cost of doing PM at all the given rising `times`, for each lease."""
    with np.errstate(all="ignore"):
        height = area = np.zeros(np.broadcast_shapes(lease.beta.shape, lease.L.shape))
        for time, following in zip(times, [*times[1:], lease.L], strict=False):
            height = lease.beta * np.float_power(time / lease.L, np.maximum(lease.beta - 1, 0))
            area = area + height * (following - time) / lease.L
        failures, share = np.float_power(lease.L / lease.alpha, lease.beta), removed_share(lease)
        removal = lease.b * (failures * share * height / lease.L)
        return (
            failure_cost(lease) * (failures * (1 - share * area)) + removal + lease.a * len(times)
        )


def scenario_terms(lease: Lease) -> tuple[Floats, Floats, Floats, Floats]:
    """Return each lease's cost without PM, its `a`, and its parts of u and v at the lease's end."""
    with np.errstate(all="ignore"):
        cost, failures = failure_cost(lease), np.float_power(lease.L / lease.alpha, lease.beta)
        removed = removed_share(lease) * lease.beta * failures / lease.L
        return cost * failures, lease.a, removed * (cost * lease.L - lease.b), removed * cost


def over_time(beta: Floats, at_end: Floats, fractions: Floats) -> Floats:
    """Spread u or v over the lease: sum `at_end`·fraction^(beta − 1) along its last axis."""
    total, count = np.zeros((*at_end.shape[:-1], len(fractions))), len(beta)
    logarithms, stride = np.log(fractions), max(_VALUES_AT_ONCE // max(len(fractions), 1), 1)
    for start in range(0, count, stride):
        powers = np.multiply.outer(np.maximum(beta[start : start + stride] - 1, 0), logarithms)
        total += at_end[..., start : start + stride] @ np.exp(powers, out=powers)
    return total


class Plan(NamedTuple):
    """The steps with an action, counted from 1, and the interval and L1 in steps, if it has any."""

    steps: list[int]
    T: float = np.nan
    L1: float = np.nan


@dataclass
class MeanCost:
    """The cost of any plan, as a weighted sum over scenarios. Step 0 is the start of the lease.

    Leading dimensions of the fields stand for separate groups of scenarios.
    """

    times: Floats
    without_pm: Any
    a: Any
    u: Floats
    v: Floats

    def change(self, before: Any, step: Any) -> Any:
        """Return what an action at `step` adds to the cost, after one at the step `before`."""
        u, v = self.u, self.v
        return self.a + u[before] - u[step] + self.times[step] * (v[step] - v[before])

    def of(self, steps: list[int]) -> float:
        """Return the cost of a plan."""
        path = np.array([0, *steps])
        return self.without_pm + self.change(path[:-1], path[1:]).sum()

    def shortest_paths(self) -> tuple[Floats, Any]:
        """Return the least added cost of a plan that ends at each step, and its step before."""
        least, before = np.zeros_like(self.u), np.zeros(self.u.shape, int)
        price = self.a + _TIE * self.without_pm
        for step, time in enumerate(self.times[1:], 1):
            paths = least[..., :step] + self.u[..., :step] - time * self.v[..., :step]
            before[..., step] = paths.argmin(axis=-1)
            least[..., step] = (
                paths.min(axis=-1) + price - self.u[..., step] + time * self.v[..., step]
            )
        return least, before

    def best(self, policy: int) -> Plan:
        """Find the best plan of Policy 1, 2 or 3. Each may stop after any action."""
        if policy == 1:
            least, before = self.shortest_paths()
            steps = [int(least.argmin())]
            while steps[-1]:
                steps.append(int(before[steps[-1]]))
            return Plan(steps[-2::-1])
        search = self._periodic if policy == 2 else self._two_period
        found = [(0.0, Plan([])), *map(search, range(1, len(self.times)))]
        return min(found, key=lambda it: it[0])[1]

    def _priced(self, before: Any, step: Any) -> Any:
        return self.change(before, step) + _TIE * self.without_pm

    def _running_totals(self, T: int) -> Floats:
        """Return the added cost of the first 0, 1, 2, … actions that are T steps apart."""
        steps = np.arange(T, len(self.times), T)
        return np.r_[0, self._priced(steps - T, steps).cumsum()]

    def _periodic(self, T: int) -> tuple[float, Plan]:
        totals = self._running_totals(T)
        return totals.min(), Plan([*range(T, T * int(totals.argmin()) + 1, T)], T)

    def _two_period(self, half: int) -> tuple[float, Plan]:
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
            return cost, Plan(plan.steps, T, plan.steps[-1])
        more = int(totals[L1 // half + 1 :, L1 % half].argmin())
        late = range(L1 + half, L1 + half * (more + 1) + 1, half)
        return costs[L1], Plan([*range(T, L1 + 1, T), *late], T, L1)
