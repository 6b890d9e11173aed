"""The columns of a table that is to be written."""

from collections.abc import Sequence
from typing import NamedTuple, TypeAlias

import pyarrow as pa

from .cells import Cell

Cells: TypeAlias = "Sequence[Cell | None] | pa.Array"
"""The values of a column. None and NaN are empty cells."""


class Column(NamedTuple):
    """A header with its cells. A plain pair does as well."""

    title: str
    cells: Cells


Columns = Sequence[tuple[str, Cells]]


def as_numbers(cells: Cells) -> "pa.Array | None":
    """Return a column of floats or of integers as an Arrow array, or None for any other."""
    if isinstance(cells, pa.Array):
        is_numeric = pa.types.is_floating(cells.type) or pa.types.is_integer(cells.type)
        return cells if is_numeric else None
    types = set(map(type, cells)) - {type(None)}
    if not all(kind is int or issubclass(kind, float) for kind in types):
        return None
    try:
        return pa.array(cells, pa.int64() if types == {int} else pa.float64(), from_pandas=True)
    except (OverflowError, pa.ArrowInvalid):  # an integer with too many digits
        return None


def as_list(cells: Cells) -> Sequence[Cell | None]:
    """Return a column's cells as Python's own values."""
    return cells.to_pylist() if isinstance(cells, pa.Array) else cells


def text_array(texts: Sequence[str | None]) -> pa.Array:
    """Return texts as an Arrow array. Half a surrogate pair, which UTF-8 lacks, is escaped."""
    try:
        return pa.array(texts, pa.string())
    except UnicodeEncodeError:
        return pa.array(
            [text and text.encode(errors="backslashreplace") for text in texts], "string"
        )


def joined_bytes(texts: pa.Array) -> pa.Buffer:
    """Return the UTF-8 of all texts, one after another, without copying it."""
    _, offsets, content = texts.buffers()
    ends = memoryview(offsets).cast("i")
    return content[ends[texts.offset] : ends[texts.offset + len(texts)]]
