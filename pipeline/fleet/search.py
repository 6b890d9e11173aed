"""The best dates of one contract, from its start or from the day as of which it is planned."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from leasepm_core import InputError, Lease, solve
from leasepm_core.costs import cost_of_times
from leasepm_core.lease import Floats
from leasepm_core.plans import CostTerms, MeanCost
from leasepm_core.results import MAX_COST, TOLERANCE

from ..planning.calendars import Calendar, Dates, WholeNumbers
from ..planning.habits import Habit
from ..planning.naming import action_numbers
from ..planning.search import on_jump
from ..planning.spread import percentiles
from .contracts import Contract
from .scenarios import ScenarioGroup


@dataclass(frozen=True)
class Goal:
    """What is asked of every contract."""

    calendar: Calendar
    objective: str
    policy: int
    habit: Habit | None
    with_middle: bool


class Priced(NamedTuple):
    """A plan for what is left of a lease."""

    k: int
    costs: Floats
    """In each scenario."""


class MonthlyCost(NamedTuple):
    """The mean cost of a contract's failures, in each calendar month from `first_month` on."""

    first_month: np.datetime64
    of_failures: Floats


@dataclass(frozen=True)
class ContractPlan:
    """A contract's actions and their costs, from the day as of which it is planned."""

    times: Floats
    """In years from the start of the lease."""
    dates: Dates
    numbers: WholeNumbers
    action_costs: Floats
    mean_cost: float
    p90_cost: float
    cost_no_pm: float
    monthly: MonthlyCost
    final_age: float
    rests_on_jump: bool


class _Steps(NamedTuple):
    """The calendar steps of a plan's remaining actions, and the actions' numbers."""

    steps: list[int]
    numbers: WholeNumbers


def plan_contract(
    contract: Contract, scenarios: ScenarioGroup, goal: Goal
) -> tuple[ContractPlan, dict[str, Priced]]:
    """Return a contract's plan, and the prices of "plan", "no_pm" and what it is compared with."""
    planner = _Planner(contract, goal)
    whole = planner.terms(scenarios)
    steps, numbers = planner.best_steps(whole, scenarios.weights, goal.objective, goal.policy)
    rest = planner.rest_of(whole)
    schedules = {"plan": planner.times[steps], "no_pm": np.empty(0)}
    if goal.habit:
        times = goal.habit.times_before(contract.parameters["L"])
        schedules["habit"] = times[times >= planner.now * (1 - TOLERANCE)]
    if goal.with_middle:
        middle = planner.best_steps(planner.terms(scenarios.middle), np.ones(1), "cost", policy=1)
        schedules["middle"] = planner.times[middle.steps]
    prices = {}
    for name, times in schedules.items():
        from_now = np.maximum(times - planner.now, 0)
        costs = cost_of_times(rest.lease, from_now).J if times.size else rest.without_pm
        prices[name] = Priced(times.size, np.broadcast_to(costs, scenarios.weights.shape))

    first_month, month_ends = planner.months()
    falls_due = rest.mean_over_time(scenarios.weights, schedules["plan"] - planner.now, month_ends)
    lease, costs = rest.lease, prices["plan"].costs
    plan = ContractPlan(
        times=schedules["plan"],
        dates=planner.dates[steps],
        numbers=numbers,
        action_costs=falls_due.of_actions,
        mean_cost=float(costs @ scenarios.weights),
        p90_cost=float(percentiles(costs, scenarios.weights, 90)),
        cost_no_pm=float(prices["no_pm"].costs @ scenarios.weights),
        monthly=MonthlyCost(first_month, np.diff(falls_due.of_failures, prepend=0)),
        final_age=float(np.max(lease.age + lease.L)),
        rests_on_jump=bool(on_jump(lease, len(steps)).any()),
    )
    return plan, prices


class _Planner:
    """One contract on its own calendar, whose steps count from the start of the lease."""

    def __init__(self, contract: Contract, goal: Goal) -> None:
        self.contract, self.calendar = contract, goal.calendar
        times = self.calendar.times(contract.parameters["L"])
        dates = self.calendar.dates(contract.start, np.arange(len(times)))
        before_end = dates < np.datetime64(contract.end)
        self.times, self.dates = times[before_end], dates[before_end]
        self.first_step = int(np.searchsorted(self.dates, np.datetime64(contract.planned_from)))
        self.now = float(self.calendar.time_of(contract.start, contract.planned_from))
        self.last_pm: float | None = None
        if contract.last_pm:
            self.last_pm = float(self.calendar.time_of(contract.start, contract.last_pm))

    def terms(self, scenarios: ScenarioGroup) -> CostTerms:
        """Return the terms of the whole lease."""
        terms = CostTerms.of(scenarios.lease(self.contract.parameters))
        if not np.all((terms.without_pm < MAX_COST) & (np.abs(terms.u_at_end) < MAX_COST)):
            raise InputError("its cost overflows in some scenario. Check beta, alpha, L and age.")
        return terms

    def rest_of(self, whole: CostTerms) -> CostTerms:
        """Return the terms of what is left, as a lease that starts now."""
        if not self.contract.is_running:
            return whole
        lease, now = whole.lease, self.now
        since_pm = lease.since_pm + now if self.last_pm is None else now - self.last_pm
        return CostTerms.of(replace(lease, L=lease.L - now, age=lease.age + now, since_pm=since_pm))

    def months(self) -> tuple[np.datetime64, Floats]:
        """Return the first calendar month that is planned, and the years from now to each's end."""
        contract = self.contract
        first = np.datetime64(contract.planned_from, "M")
        last = (np.datetime64(contract.end) - 1).astype("datetime64[M]")
        ends = self.calendar.time_of(contract.start, np.arange(first, last) + 1)
        L = contract.parameters["L"]
        return first, np.append(np.minimum(ends, L), L) - self.now

    def best_steps(self, whole: CostTerms, weights: Floats, objective: str, policy: int) -> _Steps:
        """Find the remaining actions, with the numbers that they had when the lease began.

        All of it rests on the sums for the whole lease, so that planning again repeats the same
        arithmetic, and gives the same dates.
        """
        if objective == "regret":
            weights = weights / _optima(whole.lease)
        mean = whole.mean(weights, self.times)
        if not self.contract.is_running:
            steps = mean.best(policy).steps
            return _Steps(steps, action_numbers(self.times[steps]))
        original = np.array(self._original_steps(mean, policy), int)
        if policy != 1:
            remaining = original >= self.first_step
            if self.last_pm is not None:
                remaining &= self.times[original] > self.last_pm
            return _Steps(original[remaining].tolist(), action_numbers(original)[remaining])
        if self.last_pm is not None:
            at_last_pm = whole.mean(weights, np.array([self.last_pm]))
            steps = mean.best_steps(self.first_step, at_last_pm.u[0], at_last_pm.v[0])
        else:
            steps = mean.best_steps(self.first_step, mean.u_before, mean.v_before)
        return _Steps(steps, self._last_number(original) + 1 + np.arange(len(steps)))

    def _original_steps(self, mean: MeanCost, policy: int) -> list[int]:
        """Return the plan that was made when the lease began.

        A last PM within the lease has taken the place of the one before it, unless the column
        since_pm keeps that. The plan is then taken to be one that leads through this last PM.
        """
        original = mean.best(policy).steps
        is_known = not mean.v[0] or np.isfinite(self.contract.parameters.get("since_pm", np.inf))
        if self.last_pm is None or is_known:
            return original
        last_step = int(self.calendar.steps(self.last_pm))
        if last_step in original or last_step == 0:
            return original
        if policy != 1:
            steps = replace(mean, u_before=mean.u[0], v_before=mean.v[0]).best(policy).steps
            return steps if last_step in steps else original
        # The longer before the lease that PM was, the earlier comes the first action.
        after_pm_at_start = mean.best_steps(1, mean.u[0], mean.v[0])
        latest_first = min([*after_pm_at_start, last_step, len(self.times) - 1])
        for first in range(latest_first, 0, -1):
            steps = [first, *mean.best_steps(first + 1, mean.u[first], mean.v[first])]
            if last_step in steps:
                return steps
        return original

    def _last_number(self, original: WholeNumbers) -> int:
        """Return the number of the original action that is nearest to the last PM, or else 0."""
        if self.last_pm is None:
            return 0
        planned = np.append(0.0, self.times[original[original > 0]])
        return int(np.abs(planned - self.last_pm).argmin())


def _optima(lease: Lease) -> Floats:
    optima = solve(lease, 1).J
    if np.isnan(optima).any():
        raise InputError(
            "some scenario is beyond the solver's limits, so it has no regret. Check beta, alpha,"
            " L and age, or plan for the least cost."
        )
    return optima
