"""A fleet's plan in words and tables, and as plain values."""

import numpy as np
import xarray as xr

from leasepm_core.results import POLICY_NAMES

from ..planning.calendars import Calendar
from ..planning.habits import ALTERNATIVES
from ..planning.naming import action_title
from ..planning.text import closing_sections
from ..text.formatting import counted, paragraph, table
from ..text.money import currency_of
from ..text.options import option
from .files import actions_by_date, days

MAX_ACTIONS_SHOWN = 10
MAX_CONTRACTS_SHOWN = 20


def describe(fleet: xr.Dataset) -> str:
    """Return all that ``leasepm fleet`` prints. The next actions and the total come first."""
    if not fleet.sizes["contract"]:
        sections = [f"Every contract has ended by {fleet.attrs['as_of']}: nothing is left to plan."]
    else:
        sections = [
            _next_actions(fleet),
            paragraph(headline(fleet)),
            _totals(fleet),
            _contracts(fleet),
            paragraph(_basis(fleet)),
        ]
    return "\n\n".join([*filter(None, sections), *closing_sections(fleet)])


def headline(fleet: xr.Dataset) -> str:
    """Say what the whole fleet needs and costs."""
    amount, actions = currency_of(fleet).rounded, counted(fleet["k"].sum().item(), "action")
    period = f" from {fleet.attrs['as_of']} on" if "as_of" in fleet.attrs else ""
    cost = f"an expected cost of {amount(fleet['total_mean_cost'].item())}"
    if fleet.attrs["scenarios"] > 1:
        cost += f" (P90 {amount(fleet['total_p90_cost'].item())})"
    return (
        f"In all{period}: {counted(fleet.sizes['contract'], 'contract')}, {actions}, and {cost},"
        f" against {amount(fleet['total_cost_no_pm'].item())} without PM."
    )


def _next_actions(fleet: xr.Dataset) -> str:
    actions = actions_by_date(fleet)
    count = actions.sizes["action"]
    if not count:
        return f"Do no PM: on a calendar that steps by the {fleet.attrs['every']}, no action pays."
    shown = actions.isel(action=slice(MAX_ACTIONS_SHOWN))
    titles = map(action_title, shown["number"].values, shown["last_number"].values)
    rows = zip(days(shown["dates"]), shown["contract"].values, titles, strict=True)
    text = table([["Next actions", "Contract", "Action"], *rows], left=3)
    if count > MAX_ACTIONS_SHOWN:
        last = days(actions["dates"])[-1]
        text += f"\nand {count - MAX_ACTIONS_SHOWN:,} more, until {last}."
        text += f" {option('output', 'FILE')} writes them all."
    return text


def _totals(fleet: xr.Dataset) -> str:
    """Return a table of the plan beside its alternatives, or nothing if there are none."""
    if "alternative" not in fleet.dims:
        return ""
    amount = currency_of(fleet).rounded

    def row(label: str, k: xr.DataArray, mean: xr.DataArray, p90: xr.DataArray) -> list[str]:
        return [label, f"{k.sum().item():,}", amount(mean.sum().item()), amount(p90.item())]

    rows = [
        ["The whole fleet", "Actions", "Mean cost", "P90 cost"],
        row("This plan", fleet["k"], fleet["mean_cost"], fleet["total_p90_cost"]),
    ]
    for name in fleet["alternative"].values:
        other = fleet.sel(alternative=name)
        costs = other["compared_mean_cost"], other["compared_total_p90_cost"]
        rows.append(row(ALTERNATIVES[name], other["compared_k"], *costs))
    return table(rows)


def _contracts(fleet: xr.Dataset) -> str:
    count, amount = fleet.sizes["contract"], currency_of(fleet).rounded
    shown = np.arange(count)
    if count > MAX_CONTRACTS_SHOWN:
        shown = np.argsort(-fleet["mean_cost"].values, kind="stable")[:MAX_CONTRACTS_SHOWN]
    rows = [["Contract", "Ends", "Next action", "Actions", "Mean cost", "P90 cost", "Without PM"]]
    for position in shown:
        contract = fleet.isel(contract=position)
        k = contract["k"].item()
        costs = [amount(contract[name].item()) for name in ("mean_cost", "p90_cost", "cost_no_pm")]
        first = str(_iso(contract["dates"])[0]) if k else "none"
        rows.append(
            [contract["contract"].item(), str(_iso(contract["end"])), first, f"{k:,}", *costs]
        )
    text = table(rows, left=3)
    if count > MAX_CONTRACTS_SHOWN:
        text += f"\nThese are the {MAX_CONTRACTS_SHOWN} dearest of {count:,} contracts."
        text += f" {option('output', 'FILE.xlsx')} writes them all."
    return text


def _basis(fleet: xr.Dataset) -> str:
    count, policy = fleet.attrs["scenarios"], fleet.attrs["policy"]
    step = Calendar.parse(fleet.attrs["every"]).span(1)
    goal = f"mean {fleet.attrs['objective']} over its scenarios" if count > 1 else "cost"
    plan = "plan" if policy == 1 else f"{POLICY_NAMES[policy]} plan (Policy {policy})"
    text = f"Each contract's {plan} has the least {goal}, in steps of {step} from its start."
    if count > 1:
        text += (
            f" Over the {count:,} scenarios, a cost stays within its P90 with a chance of 90%. The"
            " fleet's takes a scenario as true for all contracts at once. Each cost is an expected"
            " one: the luck of single failures comes on top."
        )
    return text


def summary(fleet: xr.Dataset) -> dict[str, object]:
    """Return the plan as plain values, for JSON."""
    columns = {name: fleet[name].values for name in ("k", "mean_cost", "p90_cost", "cost_no_pm")}
    columns |= {name: _iso(fleet[name]) for name in ("start", "end")}
    actions = {
        "dates": _iso(fleet["dates"]),
        "times": fleet["times"].values,
        "numbers": fleet["number"].values,
    }
    contracts = [
        {"contract": name}
        | {key: values[position] for key, values in columns.items()}
        | {key: values[position, : columns["k"][position]] for key, values in actions.items()}
        for position, name in enumerate(fleet["contract"].values)
    ]
    by_month = {
        name: fleet[f"monthly_{name}"].values
        for name in ("actions", "cost", "pm_cost", "failure_cost")
    }
    months = [
        {"month": month} | {key: values[position] for key, values in by_month.items()}
        for position, month in enumerate(_iso(fleet["month"], "M"))
    ]
    total = {"k": fleet["k"].sum().item()} | {
        name: fleet[f"total_{name}"].item()
        for name in ("mean_cost", "p90_cost", "cost_no_pm", "p90_cost_no_pm")
    }
    compared = {}
    for name in fleet["alternative"].values if "alternative" in fleet.dims else ():
        other = fleet.sel(alternative=name)
        compared[name] = {
            "k": other["compared_k"].sum().item(),
            "mean_cost": other["compared_mean_cost"].sum().item(),
            "p90_cost": other["compared_total_p90_cost"].item(),
        }
    lines = {name: fleet.attrs[name].splitlines() for name in ("notes", "assumptions")}
    parts = {"total": total, "compared": compared, "contracts": contracts, "months": months}
    return fleet.attrs | parts | lines


def _iso(dates: xr.DataArray, unit: str = "D") -> np.ndarray:
    return dates.values.astype(f"datetime64[{unit}]").astype(str)
