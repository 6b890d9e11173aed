"""Logs with one row for each unit: its age at its first failure, or when it was last seen."""

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Indices
from leasepm_core.lease import Floats

from ...tables.numbers import readings
from ...tables.sheet import Sheet
from ...text.options import option
from .events import END, ENTRY, FAILURE, IGNORE, START
from .layout import Layout
from .timeline import Timeline
from .units import Roster, read_units, tidy_labels


def ask_about_lifetimes(sheet: Sheet, kinds: Indices, layout: Layout) -> None:
    """Stop if a log without a unit column cannot be the history of one unit."""
    if "unit" in sheet.positions or np.isin(kinds, [START, ENTRY]).any():
        return
    times = _rough_numbers(sheet, "time")[kinds != IGNORE]
    kinds_kept = kinds[kinds != IGNORE]
    if "entry" in sheet.positions:
        entries = _rough_numbers(sheet, "entry")[kinds != IGNORE]
        order = np.lexsort((times, entries))
        is_new_window = np.diff(entries[order]) > 0
        overlaps = is_new_window & (entries[order][1:] < times[order][:-1])
        outlasts_end = ~is_new_window & (kinds_kept[order][:-1] == END)
        is_several = overlaps.any() or (outlasts_end & (np.diff(times[order]) > 0)).any()
    else:
        ends = times[kinds_kept == END]
        fails_after_end = ends.size == 1 and (times[kinds_kept == FAILURE] > ends[0]).any()
        is_several = ends.size > 1 or (fails_after_end and not layout.gaps)
    if is_several:
        raise InputError(
            f"{sheet.source} has no column for the unit, but its rows cannot all be of one unit:"
            " they overlap, or go on after an end. If each row is a unit of its own, add"
            f" {option('lifetimes', True)}. Otherwise add a column 'unit'."
        )


def read_lifetime_units(sheet: Sheet, kinds: Indices, layout: Layout) -> tuple[Roster, Indices]:
    """Make each row a unit. It keeps its name if the names all differ."""
    if layout.gaps:
        raise InputError(f"{option('gaps', True)} does not apply to lifetimes. Leave one out.")
    for row in np.flatnonzero(~np.isin(kinds, [FAILURE, END, IGNORE])).tolist():
        sheet.reject(
            "event",
            row,
            f"a lifetime ends in a failure or an end. Leave out {option('lifetimes', True)}, or"
            " this row.",
        )
    sheet.notes.append(
        "Each row is a unit, watched until its first failure or its end. The model takes a repaired"
        " unit to go on failing at the rate of first failures, which this log cannot show."
    )
    rows = len(sheet.row_numbers)
    if "unit" in sheet.positions:
        names = {label.casefold() for label in tidy_labels(sheet.cells("unit"))}
        if len(names) == rows and "" not in names:
            return read_units(sheet)
        del sheet.positions["unit"]
    if layout.units is not None or layout.pm is not None:
        keyword = "pm" if layout.units is None else "units"
        raise InputError(
            f"{option(keyword).rstrip('=')} goes by the units' names, so with"
            f" {option('lifetimes', True)} each row of {sheet.source} needs a name of its own in a"
            " column 'unit'."
        )
    return Roster([f"in row {number}" for number in sheet.row_numbers]), np.arange(rows)


def end_lifetimes(events: Timeline) -> None:
    """End each unit's observation at the time of its row, whatever happened then."""
    is_open = np.isin(events.kind, [FAILURE, IGNORE]) & (events.row < len(events.log.row_numbers))
    is_open &= ~events.units_with(events.kind == END)[events.unit]
    events.add(events.unit[is_open], events.time[is_open], END, events.row[is_open])


def _rough_numbers(sheet: Sheet, name: str) -> Floats:
    """Read a column without questions, as NaN wherever a cell is no number."""
    values = {cell: np.fmin(*readings(cell)) for cell in set(sheet.cells(name))}
    return np.array([values[cell] for cell in sheet.cells(name)])
