"""The column that says how many failures, or how many lifetimes, a row stands for."""

import math

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Indices

from ...tables.cells import Cell, is_blank, quoted
from ...tables.numbers import readings
from ...tables.sheet import Sheet
from .events import FAILURE, IGNORE

MAX_COUNT = 10_000_000
"""The limit on a log's failures, or on its lifetimes."""


def read_counts(sheet: Sheet, kinds: Indices, lifetimes: bool) -> Indices:
    """Return each row's count. Only a failure has one, unless the rows are `lifetimes`."""
    is_counted = kinds != IGNORE if lifetimes else kinds == FAILURE
    if "count" not in sheet.positions:
        return is_counted.astype(np.intp)
    cells, noun = sheet.cells("count"), "units" if lifetimes else "failures"
    values = {cell: _only_reading(cell) for cell in set(cells)}
    counts = np.array([values[cell] for cell in cells])
    is_whole = (counts >= 0) & (counts <= MAX_COUNT) & (np.floor(counts) == counts)
    for row in np.flatnonzero(is_counted & ~is_whole).tolist():
        sheet.reject("count", row, f"{quoted(cells[row])} is no whole number of {noun}.")
    for row in np.flatnonzero(~is_counted & (kinds != IGNORE) & ~(counts <= 1)).tolist():
        if not is_blank(cells[row]):
            sheet.reject(
                "count", row, "only a failure can have a count. Give each unit its own rows."
            )
    whole_counts = np.where(is_whole & is_counted, counts, 0).astype(np.intp)
    if whole_counts.sum() > MAX_COUNT:
        raise InputError(f"{sheet.source} counts more than the limit of {MAX_COUNT:,} {noun}.")
    return whole_counts


def _only_reading(cell: Cell) -> float:
    """Return a cell's number, or NaN if it has two: 1,000 and 1.000 are each one or a thousand."""
    with_point, with_comma = readings(cell)
    if abs(with_point - with_comma) > 0:
        return math.nan
    return float(np.fmin(with_point, with_comma))
