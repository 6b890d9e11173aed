"""Turns the ticks of a log into ages, by working out when each unit was new."""

import numpy as np

from leasepm_core import InputError

from ...text.formatting import listed
from ...text.options import option
from .clock import Clock
from .events import END, ENTRY, FAILURE, PM, START
from .timeline import NO_ROW, Mask, Timeline
from .unit_table import Limits


def count_from_new(events: Timeline, clock: Clock, limits: Limits) -> None:
    """Turn the events' times into ages in years, and add the entries and ends of `limits`."""
    is_start = events.kind == START
    logged_new = events.earliest(is_start)
    is_first_start = is_start & (events.time == logged_new[events.unit])
    is_contradicted = abs(logged_new - limits.new) > 0
    events.reject(
        is_first_start & is_contradicted[events.unit],
        "another time is given for when this unit was new.",
    )
    _reject_idle_units(events, limits)
    new = np.fmin(logged_new, limits.new)
    has_entry = events.units_with(events.kind == ENTRY)
    if clock.dated or not np.isnan(new).all():
        lacks_entry = np.isnan(logged_new) & ~has_entry & np.isnan(limits.entry)
        _require_dates(events, np.isnan(new), lacks_entry)
    if is_start.any():
        note = "Ages count from each unit's 'start' row, at which it must be new."
        if not clock.dated:
            note += f" If the times are ages, add {option('event', {'entry': 'start'})}."
        events.log.notes.append(note)

    # A unit that is started again is watched from new until its first end, and anew from there on.
    is_restart = is_start & (events.time > logged_new[events.unit])
    watched_from_start = ~has_entry & (events.units_with(is_restart) | np.isnan(limits.entry))
    opens = is_restart | (is_start & watched_from_start[events.unit])
    events.kind = np.where(opens, ENTRY, events.kind)
    events.keep(events.kind != START)
    for ticks, kind in ((limits.entry, ENTRY), (limits.end, END)):
        lacking = ~events.units_with(events.kind == kind) & ~np.isnan(ticks)
        events.add(np.flatnonzero(lacking), ticks[lacking], kind)

    ages = (events.time - np.nan_to_num(new)[events.unit]) * clock.unit.years
    # Records may have begun before a unit was new, and it is then watched from new.
    may_precede_new = (events.kind == ENTRY) & (clock.dated | (events.row == NO_ROW))
    events.time = np.where(may_precede_new, ages.clip(0), ages)
    events.reject(events.time < 0, "this is before the unit's start.")
    events.reject(
        (events.kind == FAILURE) & (events.time == 0),
        "a failure at age 0 has no likelihood in this model. Give a finer time, or remove the row.",
    )
    events.keep(events.time >= 0)


def _reject_idle_units(events: Timeline, limits: Limits) -> None:
    """Refuse units that only another table names, unless the end of their records is known."""
    is_idle = np.isnan(limits.end)
    in_log = (events.row != NO_ROW) & (events.row < len(events.log.row_numbers))
    is_idle[events.unit[in_log]] = False
    if not is_idle.any() or events.has_problems:
        return
    names = listed([repr(events.roster.names[unit]) for unit in np.flatnonzero(is_idle)], 5)
    remedy = f"Say when the records ended, with {option('end')}."
    if (events.kind[is_idle[events.unit]] == PM).any():
        remedy += " If these are not units of this fleet, remove their PM, or correct their names."
    raise InputError(f"{names}: no failure and no end is known. {remedy}")


def _require_dates(events: Timeline, lacks_new: Mask, lacks_entry: Mask) -> None:
    """Refuse a log that does not say how old its units were, or since when they were watched."""
    needs = []
    if lacks_new.any():
        needs.append(f"when each unit was new ({option('new', 'DATE')})")
    if lacks_entry.any():
        needs.append(
            f"when the records began ({option('entry', 'DATE')}, or {option('entry', 'new')} if"
            " they go back to when each unit was new)"
        )
    if not needs:
        return
    events.raise_problems()
    name = events.roster.names[int((lacks_new | lacks_entry).argmax())]
    raise InputError(
        f"{events.log.source}: unit {name!r} has no 'start' row. Say {', and '.join(needs)}."
        " If the dates differ between units, list them in a second file with the columns unit, new"
        f" and entry: {option('units', 'FILE')}."
    )
