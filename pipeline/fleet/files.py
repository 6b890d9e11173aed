"""Writes a fleet's plan as a table, a workbook of three sheets, or a calendar."""

import datetime
from collections.abc import Collection
from pathlib import Path

import numpy as np
import xarray as xr

from ..planning.files import is_calendar_file
from ..tables.columns import Column
from ..tables.table_output import write_table, write_workbook
from ..text.money import currency_of


def actions_by_date(fleet: xr.Dataset) -> xr.Dataset:
    """List all actions along `action`, by date and then in the order of the contracts."""
    dates = fleet["dates"].values
    contracts, places = np.nonzero(~np.isnat(dates))
    order = np.argsort(dates[contracts, places], kind="stable")
    numbered = fleet[["dates", "times", "number", "action_cost"]].assign(
        last_number=("contract", fleet["number"].values.max(axis=1, initial=-1))
    )
    return numbered.isel(
        contract=xr.Variable("action", contracts[order]),
        action=xr.Variable("action", places[order]),
    )


def days(dates: xr.DataArray) -> list[datetime.date]:
    """Return plain dates, with None where there is none."""
    return dates.values.astype("datetime64[D]").tolist()


def write_fleet(fleet: xr.Dataset, path: Path, ended: Collection[str]) -> list[str]:
    """Write the file that the path's suffix asks for, and return any notes."""
    if is_calendar_file(path):
        return _write_calendar(fleet, path, ended)
    if path.suffix.lower() == ".csv":
        return write_table(_action_columns(fleet), path)
    sheets = {
        "actions": _action_columns(fleet),
        "contracts": _contract_columns(fleet),
        "months": _month_columns(fleet),
    }
    write_workbook(sheets, path)
    return []


def _write_calendar(fleet: xr.Dataset, path: Path, ended: Collection[str]) -> list[str]:
    from ..planning.events import Action, write_events  # icalendar is slow to import

    actions = actions_by_date(fleet)
    fields = (actions[name].values.tolist() for name in ("contract", "number", "last_number"))
    events = list(map(Action, *fields, days(actions["dates"])))
    as_of = datetime.date.fromisoformat(fleet.attrs["as_of"]) if "as_of" in fleet.attrs else None
    return write_events(path, events, [*fleet["contract"].values, *ended], as_of)


def _action_columns(fleet: xr.Dataset) -> list[Column]:
    actions = actions_by_date(fleet)
    columns = [
        Column("date", days(actions["dates"])),
        Column("contract", actions["contract"].values.tolist()),
        Column("action", actions["number"].values.tolist()),
        Column("time (years)", actions["times"].values.tolist()),
        _money(fleet, "expected cost", actions["action_cost"]),
    ]
    return _with_labels(columns, actions)


def _contract_columns(fleet: xr.Dataset) -> list[Column]:
    next_dates = [
        dates[0] if dates else None
        for dates in fleet["dates"].values.astype("datetime64[D]").tolist()
    ]
    columns = [
        Column("contract", fleet["contract"].values.tolist()),
        Column("start", days(fleet["start"])),
        Column("end", days(fleet["end"])),
        Column("actions", fleet["k"].values.tolist()),
        Column("next action", next_dates),
        _money(fleet, "mean cost", fleet["mean_cost"]),
        _money(fleet, "P90 cost", fleet["p90_cost"]),
        _money(fleet, "cost without PM", fleet["cost_no_pm"]),
    ]
    for name in fleet["alternative"].values if "alternative" in fleet.dims else ():
        title = "mean cost of the habit" if name == "habit" else "mean cost of the middle plan"
        columns.append(_money(fleet, title, fleet["compared_mean_cost"].sel(alternative=name)))
    return _with_labels(columns, fleet)


def _month_columns(fleet: xr.Dataset) -> list[Column]:
    return [
        Column("month", days(fleet["month"])),
        Column("actions", fleet["monthly_actions"].values.tolist()),
        _money(fleet, "expected cost", fleet["monthly_cost"]),
        _money(fleet, "of PM", fleet["monthly_pm_cost"]),
        _money(fleet, "of failures", fleet["monthly_failure_cost"]),
    ]


def _money(fleet: xr.Dataset, title: str, amounts: xr.DataArray) -> Column:
    return Column(f"{title} ({currency_of(fleet).sign})", amounts.values.tolist())


def _with_labels(columns: list[Column], rows: xr.Dataset) -> list[Column]:
    """Add the contracts' other columns, under headers that differ from the results'."""
    taken = {title for title, _ in columns}
    labels = [
        (label.attrs["long_name"], label.values.tolist())
        for label in rows.coords.values()
        if "long_name" in label.attrs
    ]
    return columns + [
        Column(f"label {title}" if title in taken else title, cells) for title, cells in labels
    ]
