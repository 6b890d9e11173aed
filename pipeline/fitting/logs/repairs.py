"""Repair times, checked and converted to days."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...tables.cells import Cell, as_text, is_blank, quoted
from ...tables.durations import read_durations
from ...tables.headers import find_columns, plain
from ...tables.numbers import read_numbers
from ...tables.options import ReadOptions
from ...tables.sheet import Sheet, Source, load_sheet, name_of
from ...text import units
from ...text.formatting import counted, listed
from ...text.options import option
from .clock import stated_unit, unit_in_header
from .columns import (
    FAILURE_COLUMNS,
    HOURS_AND_MINUTES,
    assign_roles,
    is_only_a_unit_of_time,
    position_of,
    require_columns,
)
from .events import FAILURE, UNKNOWN, kinds_of, vocabulary
from .failures import LOG_SIZE_FACTOR
from .layout import Layout
from .timeline import Mask
from .units import tidy_labels

REPAIR_COLUMNS = {"duration": ["duration", "repair time", "repair duration"]}


@dataclass(frozen=True)
class RepairLog:
    """How long each repair took, in days, in rising order."""

    durations: Floats
    notes: list[str]
    name: str
    headers: Sequence[str] = ()
    groups: list[str] | None = None
    """Each repair's cell in the column of groups, if that was asked for and is there."""
    unit_names: list[str] | None = None
    """Each repair's unit, if groups were asked for and the file names units."""


def read_repairs(
    source: Source, options: ReadOptions, layout: Layout, unit: str | None = None
) -> RepairLog:
    """Read a table with the column `duration`, whose `unit` is stated here or in its header."""
    sheet = load_sheet(source, REPAIR_COLUMNS, options, LOG_SIZE_FACTOR)
    assign_roles(sheet, REPAIR_COLUMNS, replace(layout, by=None))
    if not sheet.positions and len(sheet.header) == 1 and is_only_a_unit_of_time(sheet.header[0]):
        sheet.positions["duration"] = 0
    require_columns(sheet, "duration")
    _drop_rows_without_repair(sheet, layout)
    days = _read_days(sheet, unit)
    for row in np.flatnonzero((days <= 0) | np.isinf(days)).tolist():
        sheet.reject("duration", row, "a duration must be finite and greater than 0.")
    sheet.raise_problems()
    order = np.argsort(days, kind="stable")

    def labels_at(position: int | None) -> list[str] | None:
        if position is None or layout.by is None:
            return None
        labels = tidy_labels(sheet.columns[position])
        return [labels[row] for row in order.tolist()]

    unit_places = find_columns(sheet.header, {"unit": FAILURE_COLUMNS["unit"]}, options.columns)
    return RepairLog(
        days[order],
        sheet.notes,
        name_of(source),
        [title.strip() for title in sheet.header],
        labels_at(position_of(sheet, layout.by or "")),
        labels_at(unit_places["unit"][0] if unit_places else None),
    )


def _read_days(sheet: Sheet, unit: str | None) -> Floats:
    cells = sheet.cells("duration")
    # A workbook stores 1:30 as an hour and a half, even where its writer meant minutes.
    is_workbook = sheet.separator is None
    stated_seconds = units.seconds_in(unit or unit_in_header(sheet, "duration"))
    is_trusted = not is_workbook or stated_seconds in (None, 3600, units.DAY)
    is_duration = [isinstance(cell, datetime.timedelta) for cell in cells]
    if is_trusted and (all(is_duration) or (any(is_duration) and not is_workbook)):
        return read_durations(sheet, "duration") / units.DAY
    if stated_seconds == 3600:
        sheet.columns[sheet.positions["duration"]] = list(map(_hours, cells))
    durations = read_numbers(sheet, ["duration"])["duration"]
    name = stated_unit(sheet, "duration", unit, "repair_unit").name
    return durations * ((units.seconds_in(name) or units.DAY) / units.DAY)


def _drop_rows_without_repair(sheet: Sheet, layout: Layout) -> None:
    """Drop the rows that an event column shows to be no failure, even if they have a duration."""
    spellings = {"event": FAILURE_COLUMNS["event"]}
    header = ["" if plain(title) in map(plain, layout.ignore) else title for title in sheet.header]
    places = find_columns(header, spellings, sheet.options.columns, ask_about=spellings)
    if sheet.problems:
        return
    for position in places.get("event", []):
        title, cells = sheet.header[position].strip(), sheet.columns[position]
        kinds = kinds_of(cells, vocabulary(title, layout.events))
        is_repair = np.isin(kinds, [FAILURE, UNKNOWN])
        if not is_repair.any():
            raise InputError(
                f"{sheet.source} has no repairs: its column '{title}' shows no row to be a failure."
                f" If every row is a repair, add {option('ignore', title)}."
            )
        if not is_repair.all():
            _reject_missing_events(sheet, position, kinds == UNKNOWN)
        if FAILURE in kinds and UNKNOWN in kinds:
            sheet.notes.append(
                f"The rows of {_words(cells, kinds == UNKNOWN)} were counted as repairs."
                f" {option('event', {'ignore': 'WORD'})} leaves out those of a word."
            )
        if not is_repair.all():
            sheet.notes.append(
                f"No repair in {counted(int((~is_repair).sum()), 'row')} of"
                f" {_words(cells, ~is_repair)}."
            )
            sheet.columns = [list(compress(column, is_repair)) for column in sheet.columns]
            sheet.row_numbers = list(compress(sheet.row_numbers, is_repair))


def _reject_missing_events(sheet: Sheet, position: int, is_unknown: Mask) -> None:
    """Refuse a row without an event, such as one of totals, where not every row is a repair."""
    for row in np.flatnonzero(is_unknown).tolist():
        if is_blank(sheet.columns[position][row]) and not is_blank(sheet.cells("duration")[row]):
            title = sheet.header[position].strip()
            sheet.reject(
                "duration", row, f"this row has no '{title}'. Fill it in, or remove the row."
            )
    sheet.raise_problems()


def _words(cells: Sequence[Cell], which: Mask) -> str:
    return listed([quoted(cell) for cell in dict.fromkeys(compress(cells, which))], 5)


def _hours(cell: Cell) -> Cell:
    """Return the hours in a cell such as 1:30 or 26:15:00. Any other cell stays as it is."""
    clock = HOURS_AND_MINUTES.fullmatch(as_text(cell).strip())
    if not clock:
        return cell
    hours, minutes, seconds = map(float, clock.groups("0"))
    return hours + minutes / 60 + seconds / 3600
