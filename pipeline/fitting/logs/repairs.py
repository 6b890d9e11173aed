"""Repair times, checked and converted to days."""

from dataclasses import dataclass
from itertools import compress

import numpy as np

from leasepm_core.lease import Floats

from ...tables.headers import find_columns, plain, split_unit
from ...tables.numbers import read_numbers
from ...tables.sheet import Cell, ReadOptions, Sheet, Source, as_text, name_of, read_sheet
from ...text import units
from ...text.formatting import counted
from .clock import CLOCK, stated_unit
from .columns import FAILURE_COLUMNS, require_columns
from .events import EVENTS, FAILURE

REPAIR_COLUMNS = {"duration": ["duration", "repair time", "repair duration"]}


@dataclass(frozen=True)
class RepairLog:
    """How long each repair took, in days."""

    durations: Floats
    notes: list[str]
    name: str


def read_repairs(source: Source, options: ReadOptions, unit: str | None = None) -> RepairLog:
    """Read a log with the column duration."""
    sheet = read_sheet(source, REPAIR_COLUMNS, options)
    require_columns(sheet, needed="duration")
    _drop_rows_without_repair(sheet)
    in_header = split_unit(sheet.title("duration"))[1]
    if units.seconds_in(unit or in_header) == 3600:
        sheet.columns[sheet.positions["duration"]] = list(map(_hours, sheet.cells("duration")))
    durations = read_numbers(sheet, ["duration"])["duration"]
    for index in np.flatnonzero((durations <= 0) | np.isinf(durations)).tolist():
        sheet.reject("duration", index, "a duration must be finite and greater than 0.")
    _, seconds = stated_unit(sheet, "duration", unit, "repair_unit")
    sheet.raise_problems()
    return RepairLog(np.sort(durations) * (seconds / units.DAY), sheet.notes, name_of(source))


def _drop_rows_without_repair(sheet: Sheet) -> None:
    """Drop the rows that are no failure from a failure log that holds the durations too."""
    found = find_columns(sheet.header, {"event": FAILURE_COLUMNS["event"]}, sheet.options.columns)
    if not found or sheet.problems:
        return
    kept = [
        EVENTS.get(plain(as_text(event)), FAILURE) == FAILURE or bool(as_text(cell).strip())
        for event, cell in zip(
            sheet.columns[found["event"][0]], sheet.cells("duration"), strict=True
        )
    ]
    if any(kept) and not all(kept):
        sheet.columns = [list(compress(column, kept)) for column in sheet.columns]
        sheet.row_numbers = list(compress(sheet.row_numbers, kept))
        sheet.notes.append(
            f"No repair in {counted(kept.count(False), 'row')} of 'start', 'pm' or 'end'."
        )


def _hours(cell: Cell) -> Cell:
    """Return the hours in a cell such as 1:30 or 26:15:00. Any other cell stays as it is."""
    clock = CLOCK.fullmatch(as_text(cell).strip())
    return sum(float(n) / 60**i for i, n in enumerate(clock.groups("0"))) if clock else cell
