"""Reads a failure log, with its tables of units and of PM, into ages in years."""

from collections.abc import Sequence

import numpy as np

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.estimation import Indices
from leasepm_core.lease import Floats

from ...tables.headers import plain
from ...tables.options import ReadOptions
from ...tables.sheet import Sheet, Source, load_sheet, name_of
from ...text.formatting import counted, listed
from ...text.options import option
from .ages import count_from_new
from .clock import Clock, usage_hint
from .columns import (
    FAILURE_COLUMNS,
    ask_about_unused_columns,
    assign_roles,
    check_ignored_exist,
    find_spell_start,
    position_of,
    require_columns,
)
from .counts import read_counts
from .events import ENTRY, FAILURE, IGNORE, KINDS, PM, START, read_events
from .failure_log import FailureLog, Reading
from .gaps import add_up_gaps, ask_about_gaps
from .layout import Layout
from .lifetimes import ask_about_lifetimes, end_lifetimes, read_lifetime_units
from .pm_table import load_pm_table, read_pm_times, read_pm_units
from .spells import add_entries
from .timeline import Mask, Timeline, without_repeats
from .unit_table import load_unit_table, read_limits
from .units import Roster, note_on_alike_names, read_units
from .windows import find_windows

LOG_SIZE_FACTOR = 3
"""A log may have this many times the bytes and the rows of another table."""


def read_failures(
    source: Source, options: ReadOptions, layout: Layout, other_headers: Sequence[str] = ()
) -> FailureLog:
    """Read and check a failure log. The columns to ignore may also be among `other_headers`."""
    sheet, has_stop_column = _load_log(source, options, layout)
    kinds, words = read_events(sheet, layout.events)
    if layout.lifetimes:
        roster, unit_of = read_lifetime_units(sheet, kinds, layout)
    else:
        ask_about_lifetimes(sheet, kinds, layout)
        roster, unit_of = read_units(sheet)
    counts = read_counts(sheet, kinds, layout.lifetimes)
    clock = Clock.of(sheet, layout)
    ticks = _read_ticks(sheet, clock, layout, unit_of, kinds)
    if _start_means_entry(clock, layout, unit_of[kinds == START]):
        kinds = np.where(kinds == START, ENTRY, kinds)
        words = {word: ENTRY if kind == START else kind for word, kind in words.items()}

    pm_table = None if layout.pm is None else load_pm_table(layout.pm, sheet, layout)
    unit_table = (
        None if layout.units is None else load_unit_table(layout.units, sheet, clock, layout)
    )
    side_tables = [table for table in (unit_table, pm_table) if table]
    headers = [title.strip() for table in (sheet, *side_tables) for title in table.header]
    check_ignored_exist(layout.ignore, [*headers, *other_headers])
    group_title = _find_groups(layout, sheet, unit_table)
    if "group" in sheet.positions:
        roster.read_groups(sheet, unit_of)
    logged_units = len(roster)

    events = Timeline(sheet, pm_table, roster)
    events.add(unit_of, ticks, kinds, np.arange(ticks.size))
    if "entry" in sheet.positions:
        entries = clock.read(sheet, "entry", optional=not has_stop_column)
        sheet.raise_problems()  # a row without its window would put the blame on the rows around it
        add_entries(events, entries, has_stop_column)
    if pm_table:
        _add_pm_actions(events, pm_table, clock, layout)
    if layout.lifetimes:
        end_lifetimes(events)
    limits = read_limits(unit_table, sheet, clock, roster, layout)
    events.keep(events.kind != IGNORE)
    count_from_new(events, clock, limits)
    windows, has_end = find_windows(events)
    events.raise_problems()

    failed, serviced = events.kind == FAILURE, events.kind == PM
    copies = np.ones(len(roster), np.intp)
    if layout.lifetimes:
        copies[unit_of], counts = counts, np.ones_like(counts)
    notes = [
        *sheet.notes,
        *_reading_notes(sheet, side_tables, clock, layout),
        *_notes_on_units(roster, logged_units, "unit" in sheet.positions),
        *_doubts(events, has_end),
    ]
    log = FailureLog(
        times=np.repeat(events.time[failed], counts[events.row[failed]]),
        unit_of=np.repeat(events.unit[failed], counts[events.row[failed]]),
        pm_times=events.time[serviced],
        pm_unit_of=events.unit[serviced],
        windows=windows,
        has_end=has_end,
        unit_names=roster.names,
        groups=_group_of_each_unit(roster, group_title, copies > 0) if group_title else [],
        group_title=group_title,
        time_unit=None if clock.dated else clock.unit,
        reading=_reading(sheet, words),
        notes=list(dict.fromkeys(notes)),
        name=name_of(source),
    )
    if (copies != 1).any():
        log = log.of_units(np.repeat(np.arange(len(roster)), copies))
    if not log.times.size:
        raise InputError(f"{sheet.source} has no failures, so nothing can be estimated.")
    return log


def _load_log(source: Source, options: ReadOptions, layout: Layout) -> tuple[Sheet, bool]:
    """Find the log's columns. Also return whether its times are the stops of spells of work."""
    spellings = dict(FAILURE_COLUMNS)
    if layout.units is not None and "entry" in options.columns:
        del spellings["entry"]  # the option then names a column of the table of units
    sheet = load_sheet(source, spellings, options, LOG_SIZE_FACTOR)
    assign_roles(sheet, spellings, layout)
    spell_start = find_spell_start(sheet, layout) if "time" in sheet.positions else None
    if spell_start is not None:
        sheet.positions["entry"] = spell_start
    other_uses = [*layout.ignore, layout.by or "", options.columns.get("duration", "duration")]
    unexplained = [
        at for at in sheet.others if plain(sheet.header[at]) not in map(plain, other_uses)
    ]
    optional = ["event"] if layout.lifetimes else ["unit", "event"]
    require_columns(sheet, "time", optional if unexplained else [], hint=usage_hint())
    ask_about_unused_columns(sheet, layout)
    if "unit" not in sheet.positions and not layout.lifetimes:
        sheet.notes.append(
            "There is no unit column, so all rows are of one unit. If each row is a unit of its"
            f" own, add {option('lifetimes', True)}."
        )
    return sheet, spell_start is not None


def _read_ticks(
    sheet: Sheet, clock: Clock, layout: Layout, unit_of: Indices, kinds: Indices
) -> Floats:
    ticks = clock.read_times(sheet)
    if layout.gaps:
        if clock.dated:
            raise InputError(f"{option('gaps', True)} does not apply to dates. Leave it out.")
        return add_up_gaps(sheet, ticks, unit_of)
    is_settled = layout.gaps is not None or layout.lifetimes or clock.dated or START in kinds
    if not is_settled and not sheet.problems:
        ask_about_gaps(sheet, ticks, unit_of, kinds)
    return ticks


def _start_means_entry(clock: Clock, layout: Layout, started_units: Indices) -> bool:
    """Check whether the times are ages already, so that a 'start' row can only begin a window."""
    if clock.dated or START in layout.events.values():
        return False
    return clock.is_age or np.unique(started_units).size < started_units.size


def _find_groups(layout: Layout, log: Sheet, unit_table: Sheet | None) -> str | None:
    """Give the column that `by` names the role `group` in each table, and return its header."""
    if layout.by is None:
        return None
    tables = [table for table in (log, unit_table) if table]
    for table in tables:
        position = position_of(table, layout.by)
        if position is not None:
            table.positions["group"] = position
    titles = [table.title("group") for table in tables if "group" in table.positions]
    if not titles:
        headers = [title.strip() for table in tables for title in table.header]
        raise InputError(
            f"{option('by', layout.by)}: there is no such column."
            f" {did_you_mean(layout.by, headers)}"
        )
    return titles[0]


def _group_of_each_unit(roster: Roster, title: str, is_used: Mask) -> list[str]:
    """Return each unit's group, in one spelling for all the units of a group."""
    lacking = [roster.names[unit] for unit in np.flatnonzero(is_used) if unit not in roster.groups]
    if lacking:
        raise InputError(
            f"{counted(len(lacking), 'unit')} had no '{title}': {listed(lacking, 5)}."
            f" Fill it in, on one of the unit's rows or in the table of {option('units', 'FILE')}."
        )
    spelling = {
        label.casefold(): label for label in sorted(set(roster.groups.values()), reverse=True)
    }
    return [spelling.get(roster.groups.get(unit, "").casefold(), "") for unit in range(len(roster))]


def _add_pm_actions(events: Timeline, table: Sheet, clock: Clock, layout: Layout) -> None:
    """Add the table's actions. Several rows for one unit at one time are one action."""
    unit_of = read_pm_units(table, events.log, events.roster)
    ticks = read_pm_times(table, clock, layout)
    logged = events.kind == PM
    is_new = without_repeats(np.r_[events.unit[logged], unit_of], np.r_[events.time[logged], ticks])
    kinds = np.where(is_new[logged.sum() :] & ~np.isnan(ticks), PM, IGNORE)
    events.add(unit_of, ticks, kinds, len(events.log.row_numbers) + np.arange(ticks.size))


def _reading(sheet: Sheet, words: dict[str, int]) -> Reading:
    return {
        "columns": {role: sheet.title(role) for role in sheet.positions},
        "ignored": [sheet.header[at].strip() or f"column {at + 1}" for at in sheet.others],
        "events": {word: KINDS[kind] for word, kind in words.items()},
    }


def _reading_notes(log: Sheet, side_tables: list[Sheet], clock: Clock, layout: Layout) -> list[str]:
    """Say how the other tables were read, and which options had no effect."""
    notes = []
    for table in side_tables:
        used = ", ".join(f"'{table.title(role)}' as {role}" for role in table.positions)
        ignored = ", ".join(repr(table.header[at].strip()) for at in table.others) or "nothing"
        notes += [*table.notes, f"Of {table.source}, used: {used}. Ignored: {ignored}."]
    if clock.dated and not any("age" in table.positions for table in side_tables):
        for name, value in (("time_unit", layout.time_unit), ("per_year", layout.per_year)):
            if value is not None:
                notes.append(f"The times are dates, so {option(name)} was not needed.")
    return notes


def _notes_on_units(roster: Roster, logged_units: int, are_named: bool) -> list[str]:
    notes = note_on_alike_names(roster.names) if are_named else []
    unlogged = roster.names[logged_units:]
    if unlogged:
        notes.append(
            f"{counted(len(unlogged), 'unit')} had no row in the log, and so no failure:"
            f" {listed(unlogged, 5)}."
        )
    return notes


def _doubts(events: Timeline, has_end: Mask) -> list[str]:
    notes, failed, serviced = [], events.kind == FAILURE, events.kind == PM
    repeats = int((~without_repeats(events.unit[failed], events.time[failed])).sum())
    if repeats:
        notes.append(
            f"{counted(repeats, 'failure')} at the same time as another of the same unit: each"
            " was counted. Remove any row that was entered twice."
        )
    open_ended = [repr(events.roster.names[unit]) for unit in np.flatnonzero(~has_end)]
    if open_ended:
        which = f": {listed(open_ended, 5)}" if has_end.size > 1 else ""
        notes.append(
            f"{counted(len(open_ended), 'unit')} had no 'end' row and ended at the last"
            f" {'event' if serviced.any() else 'failure'}{which}. If observation"
            f" went on after it, beta comes out too high: say until when with {option('end')}."
        )
    entered = events.earliest(events.kind == ENTRY)
    without_earlier_pm = int(((entered > 0) & ~(events.earliest(serviced) <= entered)).sum())
    if serviced.any() and without_earlier_pm:
        notes.append(
            f"{counted(without_earlier_pm, 'unit')} had no PM logged by the age of entry, so none"
            " is assumed. If there was some, add a 'pm' row for the last, or let the unit enter at"
            " its first logged PM."
        )
    return notes
