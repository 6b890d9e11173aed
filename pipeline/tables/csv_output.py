"""The one CSV writer. Its files are safe to open in a spreadsheet."""

import csv
import io
import re
from collections.abc import Sequence
from typing import BinaryIO

import pyarrow as pa
import pyarrow.csv

from .sheet import Cell, as_text

_FORMULA = re.compile(r"\s*[=@]|\s*[-+](?![\d.,]*\s*$)")
_NEEDS_QUOTES = re.compile('[",\r\n]')


def write_csv(file: BinaryIO, header: Sequence[str] | None, columns: Sequence[Cell]) -> int:
    """Write UTF-8 with commas and decimal points, and return how many texts had to be marked.

    A column is an Arrow array or a list of cells. A spreadsheet runs a text that starts like a
    formula, so such a text is marked with an apostrophe in front.
    """
    marked, quoted = 0, False

    def as_array(column: Cell) -> pa.Array:
        nonlocal marked, quoted
        if hasattr(column, "type") and column.type != pa.string():
            return column
        cells = column.to_pylist() if hasattr(column, "type") else column
        if set(map(type, cells)) <= {float, type(None)}:
            return pa.array(cells, pa.float64())
        texts = [None if cell is None else as_text(cell) for cell in cells]
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and _FORMULA.match(cell):
                texts[index], marked = f"'{cell}", marked + 1
        quoted = quoted or bool(_NEEDS_QUOTES.search("".join(filter(None, texts))))
        return pa.array(texts, pa.string())

    if header is not None:  # Arrow would put quotes around every header
        line = io.StringIO()
        csv.writer(line).writerow(as_array(header).to_pylist())
        file.write(line.getvalue()[:-2].encode() + b"\n")
    table = pa.table([*map(as_array, columns)], [*map(str, range(len(columns)))])
    style = "needed" if quoted else "none"
    options = pyarrow.csv.WriteOptions(include_header=False, batch_size=8192, quoting_style=style)
    pyarrow.csv.write_csv(table, file, options)
    return marked
