"""The cells of a table in memory: a pandas or polars DataFrame, or an Arrow table."""

import datetime
import math
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

import numpy as np

from leasepm_core import InputError

from ..text.units import YEAR
from .cells import Cell

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa


class Frame(Protocol):
    """A table that offers Arrow's stream interface, as those of pandas, polars and DuckDB do."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


class FrameCells(NamedTuple):
    """The headers of a frame, and the cells of each of its columns."""

    header: list[str]
    columns: list[list[Cell]]


def is_frame(source: object) -> bool:
    """Check whether `source` is a table in memory. A single column, such as a Series, is not."""
    kind = type(source)  # asking a lazy frame itself for its columns would run its query
    is_lazy = hasattr(kind, "collect_schema")
    has_columns = hasattr(kind, "columns")
    return is_lazy or _is_pandas(source) or (has_columns and hasattr(kind, "__arrow_c_stream__"))


def _is_pandas(source: object) -> bool:
    return hasattr(type(source), "iloc") and hasattr(type(source), "columns")


def cells_of(frame: Any) -> FrameCells:
    """Return the cells of anything that `is_frame`. A missing value becomes an empty cell."""
    if _is_pandas(frame):
        return _cells_of_pandas(frame)
    import pyarrow as pa

    try:
        table = pa.table(frame.collect() if hasattr(type(frame), "collect") else frame)
        return FrameCells(table.column_names, [_cells_of_arrow(column) for column in table.columns])
    except (pa.ArrowException, OverflowError) as error:
        raise InputError(
            f"cannot read the {type(frame).__name__} ({error}). Give it only columns of numbers,"
            " text, dates and durations."
        ) from None


def _cells_of_pandas(frame: "pd.DataFrame") -> FrameCells:
    """Take the index as a column too, if it has a name of its own."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index(allow_duplicates=True)
    columns = []
    for _, series in frame.items():
        cells = series.astype(object).where(series.notna(), "").tolist()
        is_single = str(series.dtype).lower() in ("float32", "float[pyarrow]")
        columns.append(_as_cells(cells, is_single))
    return FrameCells([str(title) for title in frame.columns], columns)


def _cells_of_arrow(column: "pa.ChunkedArray") -> list[Cell]:
    values = column.to_pylist()
    if column.type == "month_day_nano_interval":  # a database's durations
        values = [None if span is None else _as_timedelta(*span) for span in values]
    return _as_cells(values, is_single=column.type == "float32")


def _as_timedelta(months: int, days: int, nanoseconds: int) -> datetime.timedelta:
    return datetime.timedelta(days, seconds=months * YEAR / 12 + nanoseconds / 1e9)


def _as_cells(values: list[Any], is_single: bool) -> list[Cell]:
    """Convert values to cells. In single precision, 2.3 stays 2.3 and is not 2.29999995."""
    cells = [_as_cell(value) for value in values]
    if is_single:
        return [float(str(np.float32(cell))) if isinstance(cell, float) else cell for cell in cells]
    return cells


def _as_cell(value: object) -> Cell:
    if isinstance(value, np.datetime64 | np.timedelta64):  # in nanoseconds, item() is an integer
        value = value.astype(f"{value.dtype.char}8[us]")
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value if isinstance(value, Cell) else str(value)
