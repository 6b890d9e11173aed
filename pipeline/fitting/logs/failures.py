"""A failure log, checked and turned into ages in years."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...tables.numbers import readings
from ...tables.sheet import ReadOptions, Sheet, Source, as_text, name_of, read_sheet
from ...text.formatting import counted, listed
from ...text.options import option
from .clock import Clock, add_up_gaps, ask_about_gaps
from .columns import FAILURE_COLUMNS, check_ignored, require_columns
from .events import END, ENTRY, FAILURE, IGNORE, KINDS, PM, START, parse_events, read_events
from .units import LIMITS, read_limits, read_units
from .windows import Events, Windows, find_windows

MAX_FAILURES = 10_000_000


@dataclass(frozen=True)
class FailureLog:
    """When each unit failed, had PM and was watched, as ages in years."""

    times: Floats
    """The failures, sorted by unit and then by age."""
    unit_of: Any
    """For each failure, the index of its unit."""
    pm_times: Floats
    pm_unit_of: Any
    windows: Windows
    has_end: Any
    """For each unit, whether the log says when its observation ended."""
    time_unit: tuple[str, float] | None
    """The name of the log's own unit and its length in years; None for dates."""
    reading: dict[str, Any]
    """The `columns` that were used, those `ignored`, and how the `events` were read."""
    notes: list[str]
    name: str

    @property
    def ends(self) -> Floats:
        """Return each unit's age at the end of its observation."""
        return self.windows.end[np.diff(self.windows.unit, append=-1) != 0]


def read_failures(
    source: Source,
    options: ReadOptions,
    time_unit: str | None = None,
    date_order: str | None = None,
    *,
    event: Mapping[str, Any] | None = None,
    gaps: bool | None = None,
    per_year: Any = None,
    ignore: str | Sequence[str] = (),
    units: Source | None = None,
    **for_all: Any,
) -> FailureLog:
    """Read a log. `for_all` may say when every unit was `new`, and its `entry` and its `end`."""
    mapped = parse_events(event)
    in_units = units is not None and "entry" in options.columns  # then it names that file's column
    spellings = {
        name: it for name, it in FAILURE_COLUMNS.items() if name != "entry" or not in_units
    }
    sheet = read_sheet(source, spellings, replace(options, room=3))
    require_columns(sheet, needed="time", optional=("unit", "event"))
    check_ignored(sheet, [ignore] if isinstance(ignore, str) else [*ignore])
    names, unit_of = read_units(sheet)
    kinds, words = read_events(sheet, mapped)
    counts = _read_counts(sheet, kinds)
    clock = Clock.of(sheet, time_unit, per_year, date_order)
    ticks = clock.read(sheet, "time")
    if gaps and clock.dated:
        raise InputError(f"{option('gaps', True)} does not apply to dates. Leave it out.")
    if gaps:
        ticks = add_up_gaps(sheet, ticks, unit_of)
    elif gaps is None and not clock.dated and not (kinds == START).any() and not sheet.problems:
        ask_about_gaps(sheet, ticks, unit_of, kinds)

    starts = np.bincount(unit_of[kinds == START], minlength=1)
    if not clock.dated and START not in mapped.values() and (clock.is_age or starts.max() > 1):
        kinds = np.where(kinds == START, ENTRY, kinds)
        words = {word: ENTRY if kind == START else kind for word, kind in words.items()}
    events = Events(sheet, names, unit_of, ticks, kinds, np.arange(len(ticks)))
    if "entry" in sheet.positions:
        entries = clock.read(sheet, "entry", optional=True)
        events.reject(
            (ticks < entries) & (kinds != PM) & (kinds != START), "this is before its entry."
        )
        rows = np.flatnonzero(~np.isnan(entries))
        rows = rows[np.unique(unit_of[rows] + 1j * entries[rows], return_index=True)[1]]
        events.add(unit_of[rows], entries[rows], ENTRY, rows)
    events.keep(events.kind != IGNORE)
    _count_from_new(
        events, clock, read_limits(sheet, clock, names, units, dict.fromkeys(LIMITS) | for_all)
    )
    events.keep(~np.isnan(events.time) & (events.time >= 0))
    windows, has_end = find_windows(events)
    sheet.raise_problems()

    failed, serviced = events.kind == FAILURE, events.kind == PM
    times, failing = (
        np.repeat(it[failed], counts[events.row[failed]]) for it in (events.time, events.unit)
    )
    if not times.size:
        raise InputError(f"{sheet.source} has no failures, so nothing can be estimated.")
    sheet.notes += _doubts(events, has_end)
    reading = {
        "columns": {name: sheet.title(name) for name in sheet.positions},
        "ignored": [sheet.header[at].strip() or f"column {at + 1}" for at in sheet.others],
        "events": {word: KINDS[kind] for word, kind in words.items()},
    }
    stated = None if clock.dated else (clock.unit, clock.years_per_tick)
    pm = events.time[serviced], events.unit[serviced]
    return FailureLog(
        times, failing, *pm, windows, has_end, stated, reading, sheet.notes, name_of(source)
    )


def _read_counts(sheet: Sheet, kinds: Any) -> Any:
    """Return the number of failures that each row of a failure stands for."""
    if "count" not in sheet.positions:
        return np.ones(len(kinds), int)
    cells = sheet.cells("count")
    values = {
        cell: readings(cell) if as_text(cell).strip() else (-0.0, -0.0) for cell in set(cells)
    }
    # 1,000 and 1.000 are each one or a thousand, so only a cell with one reading counts.
    number = {
        cell: np.fmin(*it) if not it[0] > it[1] and not it[1] > it[0] else np.nan
        for cell, it in values.items()
    }
    counts = np.array([number[cell] for cell in cells])
    whole = (counts >= 0) & (counts <= MAX_FAILURES) & (np.floor(counts) == counts)
    for index in np.flatnonzero((kinds == FAILURE) & (~whole | np.signbit(counts))).tolist():
        sheet.reject(
            "count", index, f"{as_text(cells[index])[:40]!r} is no whole number of failures."
        )
    for index in np.flatnonzero((kinds != FAILURE) & (kinds != IGNORE) & ~(counts <= 1)).tolist():
        sheet.reject(
            "count", index, "only a failure can have a count. Give each unit its own rows."
        )
    counts = np.where(whole & (kinds == FAILURE), counts, 0).astype(int)
    if counts.sum() > MAX_FAILURES:
        raise InputError(f"{sheet.source} counts more than the limit of {MAX_FAILURES:,} failures.")
    return counts


def _count_from_new(events: Events, clock: Clock, limits: dict[str, Floats]) -> None:
    """Turn the events' times into ages in years, and add the entries and ends of `limits`."""
    sheet, is_start = events.sheet, events.kind == START
    logged_new = events.per_unit(is_start)
    events.reject(
        is_start
        & (abs(logged_new - limits["new"]) > 0)[events.unit]
        & (events.time == logged_new[events.unit]),
        "another time is given for when this unit was new.",
    )
    new, has_entry = (
        np.fmin(logged_new, limits["new"]),
        ~np.isnan(events.per_unit(events.kind == ENTRY)),
    )
    unknown_entry = np.isnan(logged_new) & ~has_entry & np.isnan(limits["entry"])
    if (clock.dated or not np.isnan(new).all()) and (np.isnan(new) | unknown_entry).any():
        _ask_for_dates(events, np.isnan(new), unknown_entry)
    if is_start.any():
        switch = (
            ""
            if clock.dated
            else f" If the times are ages, add {option('event', {'entry': 'start'})}."
        )
        sheet.notes.append(
            f"Ages count from each unit's 'start' row, at which it must be new.{switch}"
        )
    new = np.nan_to_num(new)
    # A unit that is started again is watched from new until its first end, and anew from there on.
    again = is_start & (events.time > logged_new[events.unit])
    restarted = ~np.isnan(events.per_unit(again)) & ~has_entry
    opens = again | (is_start & (restarted | (~has_entry & np.isnan(limits["entry"])))[events.unit])
    events.kind = np.where(opens, ENTRY, events.kind)
    events.keep(events.kind != START)
    for name, kind in (("entry", ENTRY), ("end", END)):
        lacking = np.isnan(events.per_unit(events.kind == kind)) & ~np.isnan(limits[name])
        events.add(np.flatnonzero(lacking), limits[name][lacking], kind)
    ages = (events.time - new[events.unit]) * clock.years_per_tick
    events.time = np.where(
        (events.kind == ENTRY) & (clock.dated | (events.row < 0)), ages.clip(0), ages
    )
    events.reject(events.time < 0, "this is before the unit's start.")
    events.reject(
        (events.kind == FAILURE) & (events.time == 0),
        "a failure at age 0 has no likelihood in this model. Give a finer time, or remove the row.",
    )
    idle = np.isnan(events.per_unit(events.kind != ENTRY))
    idle[events.unit[events.row >= 0]] = False
    if idle.any() and not sheet.problems:
        raise InputError(
            f"{listed([events.names[it] for it in np.flatnonzero(idle)], 5)}: no failure and no"
            f" end is known. Say when the records ended, with {option('end')}."
        )


def _ask_for_dates(events: Events, lacks_new: Any, lacks_entry: Any) -> None:
    """Refuse a log that does not say how old its units were, or since when they were watched."""
    events.sheet.raise_problems()
    name = events.names[int((lacks_new | lacks_entry).argmax())]
    needs = [f"when each unit was new ({option('new', 'DATE')})"] * bool(lacks_new.any())
    from_new = f"or {option('entry', 'new')} if they go back to when each unit was new"
    needs += [f"when the records began ({option('entry', 'DATE')}, {from_new})"] * bool(
        lacks_entry.any()
    )
    raise InputError(
        f"{events.sheet.source}: unit {name!r} has no 'start' row. Say {', and '.join(needs)}."
        " If the dates differ between units, list them in a second file with the columns unit, new"
        f" and entry: {option('units', 'FILE')}."
    )


def _doubts(events: Events, has_end: Any) -> list[str]:
    notes, failed = [], events.kind == FAILURE
    if repeats := int(
        ((np.diff(events.time[failed]) == 0) & (np.diff(events.unit[failed]) == 0)).sum()
    ):
        notes.append(
            f"{counted(repeats, 'failure')} at the same time as another of the same unit: each"
            " was counted. Remove any row that was entered twice."
        )
    if open_ended := [repr(events.names[unit]) for unit in np.flatnonzero(~has_end)]:
        last = "event" if (events.kind == PM).any() else "failure"
        notes.append(
            f"{counted(len(open_ended), 'unit')} had no 'end' row and ended at the last {last}:"
            f" {listed(open_ended, 5)}. If observation went on after it, beta comes out too high:"
            f" say until when with {option('end')}."
        )
    entered = events.per_unit(events.kind == ENTRY)
    if (events.kind == PM).any() and (
        blind := ((entered > 0) & ~(events.per_unit(events.kind == PM) <= entered)).sum()
    ):
        notes.append(
            f"{counted(int(blind), 'unit')} had no PM logged by the age of entry, so none is"
            " assumed. If there was some, add a 'pm' row for the last, or let the unit enter at its"
            " first logged PM."
        )
    return notes
