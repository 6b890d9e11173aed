"""Writes a plan's actions as a table, or as events for a calendar program."""

from pathlib import Path

import numpy as np
import xarray as xr

from ..tables.table_output import write_table
from ..text.options import option
from .calendars import Calendar
from .naming import action_numbers

FORMATS = (".csv", ".xlsx", ".ics")


def is_calendar_file(path: Path) -> bool:
    return path.suffix.lower() == ".ics"


def write_plan(best: xr.Dataset, path: Path, policy: int | None) -> list[str]:
    """Write one policy's plan, and return any notes.

    By default a table holds all three, and a calendar Policy 1's.
    """
    if is_calendar_file(path):
        return _write_calendar(best.sel(policy=policy or 1), path)
    calendar = Calendar.parse(best.attrs["every"])
    chosen = best.sel(policy=[policy]) if policy else best
    rows = chosen[[name for name in ("times", "dates") if name in best]].to_dataframe()
    rows = rows.dropna().reset_index()
    columns = {"name": np.full(len(rows), best.attrs["name"])} if "name" in best.attrs else {}
    columns["policy"] = rows["policy"]
    columns["action"] = rows.groupby("policy")["times"].transform(action_numbers)
    if "dates" in best:
        columns["date"] = rows["dates"].values.astype("datetime64[D]")
    columns[calendar.unit] = calendar.steps(rows["times"]) * calendar.count
    columns["time (years)"] = rows["times"]
    return write_table([(title, cells.tolist()) for title, cells in columns.items()], path)


def _write_calendar(plan: xr.Dataset, path: Path) -> list[str]:
    from .events import Action, write_events  # icalendar is slow to import

    name, k = plan.attrs.get("name", f"Lease from {plan.attrs['start']}"), plan["k"].item()
    numbers = action_numbers(plan["times"].values[:k]).tolist()
    dates = plan["dates"].values[:k].astype("datetime64[D]").tolist()
    actions = [
        Action(name, number, numbers[-1], date) for number, date in zip(numbers, dates, strict=True)
    ]
    notes = write_events(path, actions, [name])
    if "name" not in plan.attrs:
        notes.append(
            f"The events are named '{name}', and replace those of any other unnamed lease from that"
            f" day. Name the machine with {option('name', 'NAME')}."
        )
    return notes
