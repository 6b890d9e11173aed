"""Failure logs and repair times, checked and converted to the model's units."""

import math
import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import compress
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..formatting import counted
from ..options import option
from . import units
from .dates import holds_dates, read_dates
from .headers import find_columns, plain, split_unit
from .numbers import read_numbers
from .sheet import Cell, ReadOptions, Sheet, Source, as_text, name_of, read_sheet

FAILURE_COLUMNS = {"unit": ["unit"], "time": ["time", "date", "age"], "event": ["event"]}
REPAIR_COLUMNS = {"duration": ["duration", "repair time", "repair duration"]}

_EVENTS = {"failure": "failure", "failed": "failure", "fail": "failure"}
_EVENTS |= {"start": "start", "end": "end", "censored": "end"}
_CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")


@dataclass(frozen=True)
class FailureLog:
    """When each unit failed and how long it was watched, as ages in years."""

    times: Floats
    """The failures, sorted by unit and then by age."""
    unit_of: NDArray[np.intp]
    """For each failure, the index of its unit."""
    ends: Floats
    """For each unit, its age at the end of observation."""
    has_end: NDArray[np.bool_]
    """For each unit, whether the log gave that age. If not, it is that of the last failure."""
    time_unit: tuple[str, float] | None
    """The name of the log's own unit and its length in years; None for dates."""
    notes: list[str]
    name: str


@dataclass(frozen=True)
class RepairLog:
    """How long each repair took, in days."""

    durations: Floats
    notes: list[str]
    name: str


def read_failures(
    source: Source,
    options: ReadOptions,
    time_unit: str | None = None,
    date_order: str | None = None,
) -> FailureLog:
    """Read a log with the columns unit, time and event."""
    sheet = read_sheet(source, FAILURE_COLUMNS, options)
    _require_columns(sheet, needed="time", optional=("unit", "event"))
    names, unit_of = _read_units(sheet)
    events = _read_events(sheet)
    starts = _row_of_event(sheet, events, "start", unit_of, len(names))
    ends = _row_of_event(sheet, events, "end", unit_of, len(names))

    dated = holds_dates(sheet, "time")
    if dated:
        clock, stated = read_dates(sheet, "time", date_order), None
        years_per_tick = 1 / units.YEAR
        if time_unit:
            sheet.notes.append(f"The times are dates, so {option('time_unit')} was not needed.")
    elif _CLOCK.fullmatch(as_text(sheet.cells("time")[0]).strip()):
        raise InputError(
            f"{sheet.source}, {sheet.place('time', 0)}: this is a time of day, not an age or a"
            f" date. Name the column of dates with {option('column', {'time': 'HEADER'})}."
        )
    else:
        clock = read_numbers(sheet, ["time"])["time"]
        _reject(sheet, np.isinf(clock), "the time must be finite.")
        clock[np.isinf(clock)] = np.nan
        name, seconds = _stated_unit(sheet, "time", time_unit, "time_unit")
        years_per_tick = seconds / units.YEAR
        stated = (name, years_per_tick)

    if dated or (starts >= 0).any():
        first_rows = np.unique(unit_of, return_index=True)[1]
        for unit in np.flatnonzero(starts < 0):
            reason = f"unit {names[unit]!r} has no 'start' row, so its age is unknown."
            sheet.reject("time", first_rows[unit], reason)
        sheet.notes.append("Ages count from each unit's 'start' row, at which it must be new.")
        clock = clock - np.where(starts < 0, np.nan, clock[starts])[unit_of]
    ages, failed = clock * years_per_tick, events == "failure"

    last_failure = np.full(len(names), -np.inf)
    np.fmax.at(last_failure, unit_of[failed], ages[failed])
    end_ages = np.where(ends < 0, last_failure, ages[ends])
    _reject(sheet, ages < 0, "this is before the unit's start.")
    _reject(
        sheet,
        failed & (ages == 0),
        "a failure at age 0 has no likelihood in this model. Give a finer time, or remove the row.",
    )
    _reject(sheet, failed & (ages > end_ages[unit_of]), "this failure is after the unit's end.")
    alone = np.bincount(unit_of)[unit_of] == 1
    _reject(sheet, (events == "start") & alone, "this unit has a start only. Add its 'end' row.")
    sheet.raise_problems()
    if not failed.any():
        raise InputError(f"{sheet.source} has no failures, so nothing can be estimated.")

    order = np.lexsort((ages[failed], unit_of[failed]))  # any order of rows gives the same bits
    times, failing = ages[failed][order], unit_of[failed][order]
    if repeats := int(((np.diff(times) == 0) & (np.diff(failing) == 0)).sum()):
        sheet.notes.append(
            f"{counted(repeats, 'failure')} at the same time as another of the same unit: each"
            " was counted. Remove any row that was entered twice."
        )
    if open_ended := [repr(names[unit]) for unit in np.flatnonzero(ends < 0)]:
        listed = ", ".join(open_ended[:5]) + (", ..." if len(open_ended) > 5 else "")
        sheet.notes.append(
            f"{counted(len(open_ended), 'unit')} had no 'end' row and ended at the last failure:"
            f" {listed}. If observation went on after it, beta comes out too high."
        )
    return FailureLog(times, failing, end_ages, ends >= 0, stated, sheet.notes, name_of(source))


def read_repairs(source: Source, options: ReadOptions, unit: str | None = None) -> RepairLog:
    """Read a log with the column duration."""
    sheet = read_sheet(source, REPAIR_COLUMNS, options)
    _require_columns(sheet, needed="duration")
    _drop_rows_without_repair(sheet)
    in_header = split_unit(sheet.title("duration"))[1]
    if units.seconds_in(unit or in_header) == 3600:
        sheet.columns[sheet.positions["duration"]] = list(map(_hours, sheet.cells("duration")))
    durations = read_numbers(sheet, ["duration"])["duration"]
    for index in np.flatnonzero((durations <= 0) | np.isinf(durations)).tolist():
        sheet.reject("duration", index, "a duration must be finite and greater than 0.")
    _, seconds = _stated_unit(sheet, "duration", unit, "repair_unit")
    sheet.raise_problems()
    return RepairLog(np.sort(durations) * (seconds / units.DAY), sheet.notes, name_of(source))


def _drop_rows_without_repair(sheet: Sheet) -> None:
    """Drop the 'start' and 'end' rows of a failure log that holds the durations too."""
    found = find_columns(sheet.header, {"event": FAILURE_COLUMNS["event"]}, sheet.options.columns)
    if not found or sheet.problems:
        return
    kept = [
        _EVENTS.get(plain(as_text(event))) not in ("start", "end") or bool(as_text(cell).strip())
        for event, cell in zip(
            sheet.columns[found["event"][0]], sheet.cells("duration"), strict=True
        )
    ]
    if any(kept) and not all(kept):
        sheet.columns = [list(compress(column, kept)) for column in sheet.columns]
        sheet.row_numbers = list(compress(sheet.row_numbers, kept))
        sheet.notes.append(f"No repair in {counted(kept.count(False), 'row')} of 'start' or 'end'.")


def _hours(cell: Cell) -> Cell:
    """Return the hours in a cell such as 1:30 or 26:15:00. Any other cell stays as it is."""
    clock = _CLOCK.fullmatch(as_text(cell).strip())
    return sum(float(n) / 60**i for i, n in enumerate(clock.groups("0"))) if clock else cell


def _reject(sheet: Sheet, rows: NDArray[np.bool_], reason: str) -> None:
    for index in np.flatnonzero(rows).tolist():
        sheet.reject("time", index, reason)


def _require_columns(sheet: Sheet, needed: str, optional: tuple[str, ...] = ()) -> None:
    """Refuse a missing column, unless it is optional and no other column could be it."""
    open_names = [name for name in optional if sheet.others and name not in sheet.options.columns]
    if missing := [name for name in (needed, *open_names) if name not in sheet.positions]:
        remedy = option("column", dict.fromkeys(missing, "HEADER"))
        none = "" if needed in missing else ", or leave HEADER empty if there is none"
        raise InputError(
            f"{sheet.source} has no column for {' or '.join(missing)}; its headers are"
            f" {sheet.list_headers()}. Name yours with {remedy}{none}."
        )


def _read_units(sheet: Sheet) -> tuple[list[str], NDArray[np.intp]]:
    """Return the units' names, and the index of each row's unit."""
    if "unit" not in sheet.positions:
        sheet.notes.append("There is no unit column, so all rows are of one unit.")
        return ["the only one"], np.zeros(len(sheet.row_numbers), np.intp)
    labels = [" ".join(normalize("NFKC", as_text(cell)).split()) for cell in sheet.cells("unit")]
    for index, label in enumerate(labels):
        if not label:
            sheet.reject("unit", index, "the cell is empty.")
    spelling = {label.casefold(): label for label in sorted(set(labels), reverse=True)}
    if other := next((label for label in labels if label != spelling[label.casefold()]), None):
        sheet.notes.append(f"{other!r} and {spelling[other.casefold()]!r} count as one unit.")
    position = {key: index for index, key in enumerate(sorted(spelling))}
    names = [spelling[key] for key in position]

    alike = defaultdict(list)
    for name in names:
        alike[plain(name).removesuffix(".0").lstrip("0")].append(name)
    if pair := next((group for group in alike.values() if len(group) > 1), None):
        sheet.notes.append(
            f"{pair[0]!r} and {pair[1]!r} count as two units. If they are one, spell them alike."
        )
    return names, np.array([position[label.casefold()] for label in labels], np.intp)


def _read_events(sheet: Sheet) -> NDArray[np.str_]:
    """Return each row's event: failure, start, end, or '' if rejected."""
    if "event" not in sheet.positions:
        sheet.notes.append("There is no event column, so every row is a failure.")
        return np.full(len(sheet.row_numbers), "failure")
    cells = sheet.cells("event")
    meaning = {cell: _EVENTS.get(plain(as_text(cell)), "") for cell in set(cells)}
    events = np.array([meaning[cell] for cell in cells])
    for index in np.flatnonzero(events == "").tolist():
        text = as_text(cells[index]).strip()[:40]
        found = repr(text) if text else "an empty cell"
        sheet.reject("event", index, f"{found} is no event. Write failure, start or end.")
    return events


def _row_of_event(
    sheet: Sheet, events: NDArray[np.str_], event: str, unit_of: NDArray[np.intp], count: int
) -> NDArray[np.intp]:
    """Return the index of each unit's one row with this event, or −1."""
    rows = np.full(count, -1)
    for index in np.flatnonzero(events == event).tolist():
        if (earlier := rows[unit_of[index]]) >= 0:
            reason = f"this unit already has its '{event}' in row {sheet.row_numbers[earlier]}."
            sheet.reject("event", index, reason)
        else:
            rows[unit_of[index]] = index
    return rows


def _stated_unit(sheet: Sheet, name: str, given: str | None, keyword: str) -> tuple[str, float]:
    """Return a column's unit of time and its seconds, from the option or from the header."""
    in_header = split_unit(sheet.title(name))[1]
    from_header = units.seconds_in(in_header)
    if given is None:
        if from_header:
            return in_header, from_header
        sheet.raise_problems()
        serial = " A spreadsheet's serial dates are in days." if name == "time" else ""
        raise InputError(
            f"{sheet.source}: the unit of the column '{sheet.title(name)}' is not stated. Give"
            f" {option(keyword)} with {units.CHOICES}.{serial}"
        )
    seconds = units.seconds_in(given)
    if seconds is None:
        raise InputError(f"{option(keyword, given)} is no unit of time. Use {units.CHOICES}.")
    named = units.periods_in(in_header or sheet.title(name))  # as in 'operating hours'
    multiple = not named or any(math.log10(seconds / length).is_integer() for length in named)
    if from_header not in (None, seconds) or not multiple:
        raise InputError(
            f"{option(keyword, given)} contradicts the header '{sheet.title(name)}' in"
            f" {sheet.source}. Correct one of them."
        )
    if in_header and not from_header:
        sheet.notes.append(
            f"The column '{sheet.title(name)}' was read in {given}, as {option(keyword)} says."
        )
    return given, seconds
