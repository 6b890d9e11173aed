"""Simulates one lease, and sets the outcome beside its expected cost."""

import math
from dataclasses import dataclass

from leasepm_core import Lease, evaluate, schedule, solve
from leasepm_core.lease import JUMP_BETA, in_use
from leasepm_core.results import POLICIES, POLICY_NAMES, Solution, Status
from leasepm_core.simulation import play_out

from ..text.formatting import paragraph, table
from ..text.money import Currency, money
from ..text.options import option
from ..text.progress import progress
from .optima import jump_notes
from .optima_text import describe_equipment

PERCENTILES = (50, 90, 99)


@dataclass(frozen=True)
class SimulatedPolicy:
    """A policy's expected results, and the statistics of its simulated costs."""

    policy: int
    expected: Solution
    mean_failures: float
    mean: float
    interval: tuple[float, float]
    """The 95% confidence interval of the mean."""
    std: float
    percentiles: dict[int, float]
    chance_above_budget: float | None


@dataclass(frozen=True)
class SimulatedLease:
    """The simulations of one lease, and how they were made."""

    lease: Lease
    runs: int
    seed: int
    budget: float | None
    policies: list[SimulatedPolicy]
    notes: list[str]

    def as_dict(self) -> dict[str, object]:
        """Return every number, under the keys of `leasepm simulate --json`."""
        return {
            "lease": in_use(vars(self.lease)),
            "runs": self.runs,
            "seed": self.seed,
            "budget": self.budget,
            "policies": [self._policy_as_dict(result) for result in self.policies],
            "notes": self.notes,
        }

    def describe(self, currency: Currency) -> str:
        """Return a table with a column for each policy, and the notes."""
        heading = (
            f"{self.runs:,} simulated leases for each policy, seed {self.seed}."
            f" Costs in {currency.sign}."
        )
        columns = [self._column(result) for result in self.policies]
        rows = [[label, *(column[label] for column in columns)] for label in columns[0]]
        opening = "\n".join([heading, *describe_equipment(self.lease)])
        return "\n\n".join([opening, table(rows), *map(paragraph, self.notes)])

    def _policy_as_dict(self, result: SimulatedPolicy) -> dict[str, object]:
        expected = result.expected
        opening = {"opening": expected.opening} if self.lease.age > 0 else {}
        return {
            "policy": result.policy,
            "k": expected.k,
            **opening,
            "T": expected.T,
            "failures": expected.failures,
            "J": expected.J,
            "mean_failures": result.mean_failures,
            "mean": result.mean,
            "interval_95": result.interval,
            "std": result.std,
            **{f"P{percent}": cost for percent, cost in result.percentiles.items()},
            "chance_above_budget": result.chance_above_budget,
        }

    def _column(self, result: SimulatedPolicy) -> dict[str, str]:
        expected = result.expected
        cells = {
            "policy": f"{result.policy} {POLICY_NAMES[result.policy]}",
            "PM actions": f"{expected.k:,}",
        }
        if self.lease.age > 0:
            cells["  at the start"] = str(int(expected.opening))
        cells |= {
            "interval T, years": "-" if math.isnan(expected.T) else f"{expected.T:.5g}",
            "expected failures": f"{expected.failures:.5g}",
            "mean failures": f"{result.mean_failures:.5g}",
            "expected cost J": money(float(expected.J)),
            "mean cost": money(result.mean),
            "  95% interval": " to ".join(map(money, result.interval)),
            "standard deviation": money(result.std),
            **{f"P{percent}": money(cost) for percent, cost in result.percentiles.items()},
        }
        if self.budget is not None and result.chance_above_budget is not None:
            cells[f"chance above {money(self.budget)}"] = f"{100 * result.chance_above_budget:.3g}%"
        return cells


def simulate_policies(
    lease: Lease, policy: int | None, T: float | None, runs: int, seed: int, budget: float | None
) -> SimulatedLease:
    """Simulate one policy, or all that apply, on its best schedule or at the interval `T`."""
    notes = jump_notes(lease, int(solve(lease, 1).k)) if lease.beta < JUMP_BETA else []
    if policy:
        policies = [policy]
    else:
        policies = list(POLICIES) if T is None else [2, 3]
        if evaluate(lease, 3, math.nan).status == Status.POLICY_3_UNDEFINED:
            policies.remove(3)
            notes.append(f"Policy 3 is undefined: L1 = {lease.L1:g} exceeds L = {lease.L:g}.")
    results = [_simulate(lease, each, T, runs, seed, budget) for each in policies]
    for result in results:
        low, high = result.interval
        if not low <= result.expected.J <= high:
            notes.append(
                f"Policy {result.policy}: J lies outside the interval. Chance does that one time in"
                " 20, and more often if the cost rests on rare failures or rare long repairs:"
                f" raise {option('runs')}."
            )
    return SimulatedLease(lease, runs, seed, budget, results, notes)


def _simulate(
    lease: Lease, policy: int, T: float | None, runs: int, seed: int, budget: float | None
) -> SimulatedPolicy:
    with progress(f"Simulating Policy {policy}", runs, unit="runs") as advance:
        outcome = play_out(lease, schedule(lease, policy, T).times, runs, seed, advance)
    return SimulatedPolicy(
        policy=policy,
        expected=solve(lease, policy) if T is None else evaluate(lease, policy, T),
        mean_failures=outcome.failures,
        mean=outcome.mean,
        interval=outcome.interval(),
        std=outcome.std,
        percentiles={percent: float(outcome.percentile(percent)) for percent in PERCENTILES},
        chance_above_budget=None if budget is None else outcome.chance_above(budget),
    )
