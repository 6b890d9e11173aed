"""The doubts about a fleet's plan, and what it took for granted."""

import datetime
import math
from collections.abc import Sequence

import numpy as np
import xarray as xr

from ..planning.assumptions import PM_WITHOUT_AGE, assumptions
from ..planning.scenarios import ChosenScenarios
from ..regimes import JUMP
from ..text.formatting import counted, listed
from ..text.money import Currency
from ..text.options import option
from .contracts import Contract, ContractTable
from .scenarios import Matching, ScenarioGroup
from .search import ContractPlan, Goal


def fit_notes(
    contracts: Sequence[Contract], groups: Sequence[ScenarioGroup], plans: Sequence[ContractPlan]
) -> list[str]:
    """Repeat the doubts of the fits, and name the contracts that reach far beyond their log."""
    beyond: dict[ScenarioGroup, dict[str, float]] = {}
    doubted: dict[str, list[str]] = {}
    for contract, group, plan in zip(contracts, groups, plans, strict=True):
        if group.fit_record is None:
            continue
        doubts = group.fit_record.notes(final_age=0)
        for doubt in doubts:
            doubted.setdefault(doubt, []).append(contract.name)
        if group.fit_record.notes(plan.final_age) != doubts:
            beyond.setdefault(group, {})[contract.name] = plan.final_age
    notes = []
    for group, final_ages in beyond.items():
        assert group.fit_record is not None
        oldest_first = sorted(final_ages, key=final_ages.__getitem__, reverse=True)
        note = group.fit_record._replace(doubts=()).notes(final_ages[oldest_first[0]])[0]
        others = f" The same goes for {named(oldest_first[1:])}." if oldest_first[1:] else ""
        notes.append(f"{oldest_first[0]}: {note}{others}")
    for doubt, names in doubted.items():
        notes.append(doubt if len(names) == len(contracts) else f"For {named(names)}: {doubt}")
    return notes


def jump_notes(contracts: Sequence[Contract], plans: Sequence[ContractPlan]) -> list[str]:
    pairs = zip(contracts, plans, strict=True)
    names = [contract.name for contract, plan in pairs if plan.rests_on_jump]
    return [f"Warning, for some scenarios of {named(names)}: {JUMP}"] if names else []


def named(names: Sequence[str]) -> str:
    """Count some contracts and name the first few, as in "2 contracts (A, B)"."""
    return f"{counted(len(names), 'contract')} ({listed(names, 5)})"


def age_notes(table: ContractTable, chosen: ChosenScenarios) -> list[str]:
    """Point out a PM before the lease on machines that are taken as new."""
    origins = chosen.source.origins
    if "age" in table.columns or origins["age"] != "nominal":
        return []
    had_pm = any(0 < each.parameters.get("since_pm", 0) < math.inf for each in table.contracts)
    return [PM_WITHOUT_AGE] if had_pm or origins["since_pm"] != "nominal" else []


def progress_notes(
    table: ContractTable, fleet: xr.Dataset, as_of: datetime.date | None
) -> list[str]:
    """Say which contracts have ended, and where the plan may be behind the facts."""
    if as_of is None:
        today = datetime.date.today()
        past = int((fleet["dates"].values < np.datetime64(today)).sum())
        if not past:
            return []
        return [
            f"The plan has {counted(past, 'action')} before today. To plan only what is left, add"
            f" {option('as_of', str(today))}."
        ]
    notes = [f"Left out, as they ended by {as_of}: {named(table.ended)}."] if table.ended else []
    untouched = [each.name for each in table.contracts if each.is_running and not each.last_pm]
    if untouched:
        notes.append(
            f"No PM is recorded since the start of {named(untouched)}, so the plan takes it that"
            " none was done. If some was, put its date in a column last_pm."
        )
    return notes


def fleet_assumptions(
    table: ContractTable,
    chosen: ChosenScenarios,
    matching: Matching,
    goal: Goal,
    currency: Currency,
) -> list[str]:
    sheet, from_contracts = table.sheet, {}
    for parameter, columns in table.columns.items():
        titles = " or ".join(f"'{sheet.title(column)}'" for column in columns)
        from_contracts[parameter] = (
            parameter if columns == [parameter] else f"{parameter} (by {titles})"
        )
    unused = [
        title for title in table.labels if title not in (table.name_column, *matching.columns)
    ]
    if "L1" in sheet.positions:  # a plan chooses its own
        unused.append(sheet.title("L1"))
    unused += [title for title in chosen.unused_columns() if title not in matching.columns.values()]
    lines = assumptions(chosen, currency, from_contracts, unused)
    if matching.columns:
        lines.append(
            f"Each contract has the scenarios of its {' and '.join(matching.columns)}. For the"
            " fleet's P90, the groups' scenarios are true together in the order of their rows."
        )
    never = [
        contract.name
        for contract in table.contracts
        if contract.parameters.get("age") and not contract.last_pm
        if contract.parameters.get("since_pm", math.inf) == math.inf
    ]
    if never and "since_pm" in table.columns:
        lines.append(f"With no last PM given, {named(never)} had none before the lease.")
    counted_at_start = [name for name in ("age", "since_pm") if name in sheet.positions]
    if any(contract.is_running for contract in table.contracts):
        if counted_at_start:
            lines.append(
                f"Taken at each contract's start, not today: {', '.join(counted_at_start)}."
            )
        if goal.policy != 1:
            lines.append("A running contract keeps the pattern that is best for its whole lease.")
    if goal.habit:
        lines.append("Your habit is counted from the start of each contract.")
    return lines
