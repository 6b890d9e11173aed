"""Writes a plan's actions as a table, or as events for a calendar program."""

import datetime
import hashlib
from pathlib import Path

import xarray as xr

from ..files.writing import replacing
from ..tables.table_output import write_table
from .calendars import Calendar

FORMATS = (".csv", ".xlsx", ".ics")


def write_plan(best: xr.Dataset, path: Path, policy: int | None) -> None:
    """Write one policy's plan. By default a table holds all three, and a calendar Policy 1's."""
    if path.suffix.lower() == ".ics":
        with replacing(path) as scratch:
            scratch.write_bytes(_events(best.sel(policy=policy or 1)))
        return
    calendar, chosen = (
        Calendar.parse(best.attrs["every"]),
        best.sel(policy=[policy]) if policy else best,
    )
    rows = chosen[[name for name in ("times", "dates") if name in best]].to_dataframe()
    rows = rows.dropna().reset_index()
    columns = {"policy": rows["policy"], "action": rows["action"] + 1}
    if "dates" in best:
        columns["date"] = rows["dates"].dt.date
    columns[calendar.unit] = (calendar.steps(rows["times"]) * calendar.count).astype(int)
    columns["time (years)"] = rows["times"]
    write_table([(title, cells.tolist()) for title, cells in columns.items()], path)


def _events(plan: xr.Dataset) -> bytes:
    """Return all-day events. The same plan gives the same ones, so a second import adds none."""
    from icalendar import Calendar as Events
    from icalendar import Event

    days = plan["dates"].dropna("action").values.astype("datetime64[D]").tolist()
    name = hashlib.sha256(f"{days} {plan['mean_cost'].item():.9g}".encode()).hexdigest()[:16]
    events = Events({"prodid": "-//leasepm//plan//EN", "version": "2.0"})
    for number, day in enumerate(days, 1):
        event = Event({"uid": f"leasepm-{name}-{number}", "summary": f"PM {number} of {len(days)}"})
        event.add("dtstamp", datetime.datetime.now(datetime.UTC))
        event.add("dtstart", day)
        event.add("dtend", day + datetime.timedelta(days=1))
        events.add_component(event)
    return events.to_ical()
