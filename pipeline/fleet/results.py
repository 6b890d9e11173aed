"""Plans every contract, and gathers the plans and the fleet's totals in one dataset."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..planning.search import padded
from ..planning.spread import PERCENTS, percentiles
from ..tables.problems import Problem, describe_problems
from ..text.money import Currency
from ..text.progress import progress
from .contracts import Contract, ContractTable
from .notes import fit_notes, jump_notes
from .scenarios import ScenarioGroup, joint_totals
from .search import ContractPlan, Goal, Priced, plan_contract

_AMOUNTS = (
    *("action_cost", "mean_cost", "p90_cost", "cost_no_pm"),
    *("monthly_cost", "monthly_pm_cost", "monthly_failure_cost"),
    *("total_mean_cost", "total_p90_cost", "total_cost_percentiles"),
    *("total_cost_no_pm", "total_p90_cost_no_pm", "compared_mean_cost", "compared_total_p90_cost"),
)
_NO_DATE = np.datetime64("NaT", "s")


@dataclass
class _Tally:
    """One kind of plan, over the contracts so far."""

    actions: list[int] = field(default_factory=list)
    mean_costs: list[float] = field(default_factory=list)
    totals: dict[ScenarioGroup, Floats] = field(default_factory=dict)
    """The cost of all the contracts of each group, in each of its scenarios."""

    def add(self, priced: Priced, scenarios: ScenarioGroup) -> None:
        self.actions.append(priced.k)
        self.mean_costs.append(float(priced.costs @ scenarios.weights))
        self.totals[scenarios] = self.totals.get(scenarios, 0.0) + priced.costs

    def percentiles(self) -> Floats:
        return percentiles(*joint_totals(self.totals), PERCENTS)


def plan_contracts(
    table: ContractTable, groups: Sequence[ScenarioGroup], goal: Goal, currency: Currency
) -> xr.Dataset:
    """Plan each contract over its group of scenarios. The attribute `notes` has the doubts."""
    alternatives = ["habit"] if goal.habit else []
    if goal.with_middle:
        alternatives.append("middle")
    tallies = {name: _Tally() for name in ("plan", "no_pm", *alternatives)}
    plans, problems, sheet = [], [], table.sheet
    with progress("Planning", len(groups), unit="contracts") as advance:
        for contract, scenarios in zip(table.contracts, groups, strict=True):
            try:
                plan, prices = plan_contract(contract, scenarios, goal)
            except InputError as error:
                row = sheet.row_numbers[contract.index]
                problems.append(Problem(row, title=None, shown="", reason=str(error)))
            else:
                plans.append(plan)
                for name, priced in prices.items():
                    tallies[name].add(priced, scenarios)
            advance(1)
    if problems:
        raise InputError(describe_problems(sheet.source, problems))

    fleet = _by_contract(table.contracts, plans)
    fleet.update(_by_month(plans))
    fleet.update(_totals(tallies, alternatives))
    for name in _AMOUNTS:
        if name in fleet:
            fleet[name].attrs["units"] = currency.sign
    fleet["times"].attrs["units"] = "year"
    notes = [*fit_notes(table.contracts, groups, plans), *jump_notes(table.contracts, plans)]
    return _with_labels(fleet, table).assign_attrs(notes="\n".join(notes))


def _by_contract(contracts: Sequence[Contract], plans: Sequence[ContractPlan]) -> xr.Dataset:
    by_action = ("contract", "action")
    return xr.Dataset(
        {
            "dates": (by_action, padded([plan.dates for plan in plans], _NO_DATE)),
            "times": (by_action, padded([plan.times for plan in plans])),
            "number": (by_action, padded([plan.numbers for plan in plans], -1)),
            "action_cost": (by_action, padded([plan.action_costs for plan in plans])),
            "k": ("contract", np.array([len(plan.times) for plan in plans], int)),
            "mean_cost": ("contract", [plan.mean_cost for plan in plans]),
            "p90_cost": ("contract", [plan.p90_cost for plan in plans]),
            "cost_no_pm": ("contract", [plan.cost_no_pm for plan in plans]),
        },
        coords={
            "contract": np.array([contract.name for contract in contracts], object),
            "start": ("contract", np.array([each.start for each in contracts], _NO_DATE.dtype)),
            "end": ("contract", np.array([each.end for each in contracts], _NO_DATE.dtype)),
        },
    )


def _by_month(plans: Sequence[ContractPlan]) -> xr.Dataset:
    months = np.empty(0, "datetime64[M]")
    if plans:
        spans = [plan.monthly for plan in plans]
        ends = [span.first_month + len(span.of_failures) for span in spans]
        months = np.arange(min(span.first_month for span in spans), max(ends))
    actions = np.zeros(len(months), int)
    of_actions, of_failures = np.zeros((2, len(months)))
    for plan in plans:
        first = np.searchsorted(months, plan.monthly.first_month)
        of_failures[first : first + len(plan.monthly.of_failures)] += plan.monthly.of_failures
        due = np.searchsorted(months, plan.dates.astype(months.dtype))
        np.add.at(actions, due, 1)
        np.add.at(of_actions, due, plan.action_costs)
    return xr.Dataset(
        {
            "monthly_actions": ("month", actions),
            "monthly_pm_cost": ("month", of_actions),
            "monthly_failure_cost": ("month", of_failures),
            "monthly_cost": ("month", of_actions + of_failures),
        },
        coords={"month": months.astype(_NO_DATE.dtype)},
    )


def _totals(tallies: dict[str, _Tally], alternatives: list[str]) -> xr.Dataset:
    spread = {name: tally.percentiles() for name, tally in tallies.items()}
    totals = xr.Dataset(
        {
            "total_mean_cost": float(sum(tallies["plan"].mean_costs)),
            "total_p90_cost": spread["plan"][90],
            "total_cost_percentiles": ("percent", spread["plan"]),
            "total_cost_no_pm": float(sum(tallies["no_pm"].mean_costs)),
            "total_p90_cost_no_pm": spread["no_pm"][90],
        },
        coords={"percent": PERCENTS},
    )
    if alternatives:
        compared, dims = [tallies[name] for name in alternatives], ("alternative", "contract")
        totals["alternative"] = alternatives
        totals["compared_k"] = dims, np.array([tally.actions for tally in compared], int)
        totals["compared_mean_cost"] = dims, [tally.mean_costs for tally in compared]
        totals["compared_total_p90_cost"] = (
            "alternative",
            [spread[name][90] for name in alternatives],
        )
    return totals


def _with_labels(fleet: xr.Dataset, table: ContractTable) -> xr.Dataset:
    """Add the table's other columns as coordinates, each with its header as `long_name`."""
    for title, texts in table.labels.items():
        if title != table.name_column:
            name = f"label {title}" if title in (*fleet.variables, *fleet.dims) else title
            values = np.array([texts[contract.index] for contract in table.contracts], object)
            fleet.coords[name] = "contract", values, {"long_name": title}
    return fleet
