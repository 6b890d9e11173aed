"""Columns whose cells are lengths of time, and so need no unit: timedeltas, or a workbook's."""

import datetime
from collections.abc import Mapping

import numpy as np

from leasepm_core.lease import Floats

from .cells import as_text, is_blank, quoted
from .sheet import Sheet


def holds_durations(sheet: Sheet, name: str) -> bool:
    """Check whether any cell of a column is a duration."""
    return any(issubclass(kind, datetime.timedelta) for kind in set(map(type, sheet.cells(name))))


def read_durations(
    sheet: Sheet, name: str, *, optional: bool = False, words: Mapping[str, float] | None = None
) -> Floats:
    """Return a column of durations in seconds, whatever unit its header states.

    Any other cell is rejected, and gives NaN. In an `optional` column, an empty cell gives NaN
    and is not rejected. `words` gives the values of some texts in lower case.
    """
    seconds = np.full(len(sheet.row_numbers), np.nan)
    for index, cell in enumerate(sheet.cells(name)):
        if isinstance(cell, datetime.timedelta):
            seconds[index] = cell.total_seconds()
        elif words and (word := as_text(cell).strip().lower()) in words:
            seconds[index] = words[word]
        elif not is_blank(cell):
            sheet.reject(name, index, f"{quoted(cell)} is not a duration, as other cells here are.")
        elif not optional:
            sheet.reject_empty(name, index)
    return seconds
