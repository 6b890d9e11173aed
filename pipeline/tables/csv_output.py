"""The one CSV writer. Its files are safe to open in a spreadsheet, and keep floats as floats."""

import math
import re
from collections.abc import Callable, Sequence
from typing import BinaryIO, cast

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from .cells import Cell, as_text
from .columns import Cells, as_numbers, joined_bytes, text_array

BATCH_ROWS = 16_384  # fewer than the 20,480 rows from which DuckDB guesses the types

_FORMULA = re.compile(r"\s*[=@]|\s*[-+](?![\d.,]*\s*$)")
_NEEDS_QUOTES = re.compile('[",\r\n]')


def write_csv(
    file: BinaryIO,
    header: Sequence[str] | None,
    columns: Sequence[Cells],
    advance: Callable[[int], object] | None = None,
) -> int:
    """Write UTF-8 with commas and decimal points, and return how many texts had to be marked.

    A spreadsheet runs a text that starts like a formula, so such a text is marked with an
    apostrophe in front. `advance` is called with each number of rows just written.
    """
    writer = _Writer(file)
    if header is not None:
        writer.write_rows([[title] for title in header])
    # A column is typed as a whole, so that one of floats has a decimal point in every batch.
    typed = [cells if (numbers := as_numbers(cells)) is None else numbers for cells in columns]
    for start in range(0, len(typed[0]), BATCH_ROWS):
        batch = [cells[start : start + BATCH_ROWS] for cells in typed]
        writer.write_rows(batch)
        if advance:
            advance(len(batch[0]))
    return writer.marked


class _Writer:
    """Turns columns into lines with Arrow's kernels.

    Arrow's own CSV writer cannot be used: it writes the float 2.0 as 2, and it puts quotation
    marks around either all text or none.
    """

    def __init__(self, file: BinaryIO) -> None:
        self.file = file
        self.marked = 0

    def write_rows(self, columns: Sequence[Cells]) -> None:
        pieces: list[pa.Array | str] = []
        for fields in map(self._fields, columns):
            if isinstance(fields, str) and pieces and isinstance(pieces[-1], str):
                pieces[-1] += f",{fields}"  # constant columns are joined once, not in each row
            else:
                pieces.append(fields)
        *leading, last = pieces
        if isinstance(last, str):
            last = pa.repeat(last, len(columns[0]))
        if not leading:  # a reader would skip an empty line
            last = pc.if_else(pc.equal(last.fill_null(""), ""), '""', last)
        last = pc.binary_join_element_wise(last, "\n", "", null_handling="replace")
        lines = pc.binary_join_element_wise(*leading, last, ",", null_handling="replace")
        self.file.write(joined_bytes(lines))

    def _fields(self, cells: Cells) -> "pa.Array | str":
        """Return the text of each cell, or one text for all of them."""
        if not isinstance(cells, pa.Array):
            if set(map(type, cells)) != {str}:
                self.marked += sum(map(_is_formula, cells))
                return text_array([_field(cell) for cell in cells])
            cells = text_array(cast("Sequence[str]", cells))
        if pa.types.is_floating(cells.type):
            return _float_fields(cells)
        if not pa.types.is_string(cells.type):
            return cells.cast(pa.string())
        encoded = cells.dictionary_encode()  # labels repeat, and each is looked at once
        texts = encoded.dictionary.to_pylist()
        is_formula = pa.array(map(_is_formula, texts), pa.bool_())
        self.marked += is_formula.take(encoded.indices).true_count
        return text_array([_field(text) for text in texts]).take(encoded.indices)


def _is_formula(cell: Cell | None) -> bool:
    return isinstance(cell, str) and _FORMULA.match(cell) is not None


def _field(cell: Cell | None) -> str | None:
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return None
    text = f"'{cell}" if _is_formula(cell) else as_text(cell)
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _float_fields(floats: pa.Array) -> "pa.Array | str":
    """Write each float with all its digits, and a whole one as 2.0.

    Readers guess a column's type from its first rows. After a run of 2s, they would round a 2.5.
    """
    values = floats.to_numpy(zero_copy_only=False)
    bits = values.view(f"u{values.itemsize}")  # these tell -0.0 from 0.0, and find runs of NaN
    is_run_start = np.concatenate([[True], bits[1:] != bits[:-1]])
    if is_run_start.mean() > 0.5:
        return _format_floats(values)
    # A sweep's parameters come in long runs, each of which is formatted once.
    runs = _format_floats(values[is_run_start])
    if len(runs) == 1:
        return runs[0].as_py() or ""
    return runs.take(np.cumsum(is_run_start) - 1)


def _format_floats(values: np.ndarray) -> pa.Array:
    fields = pa.array(values, from_pandas=True).cast(pa.string())
    is_finite = np.isfinite(values)
    if not is_finite.any():  # with no other number in sight, DuckDB would take inf for a date
        return pc.replace_substring(fields, "inf", "1e999")
    is_whole = is_finite & (values == np.trunc(values))
    if not is_whole.any():
        return fields
    needs_point = pc.and_not(pa.array(is_whole), pc.match_substring(fields, "e"))
    return pc.binary_join_element_wise(fields, pc.if_else(needs_point, ".0", ""), "")
