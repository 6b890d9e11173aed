"""Writes a table that fits in memory as CSV or xlsx, or turns it into records for JSON."""

import io
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ..files.writing import replacing
from .csv_output import write_csv
from .headers import distinct_titles
from .sheet import Cell, as_text

Column = tuple[str, Sequence[Cell]]


def write_table(columns: Sequence[Column], path: Path | None) -> list[str]:
    """Write to the file, or as CSV to standard output, and return any notes."""
    header, cells = zip(*columns, strict=True)
    if path and path.suffix.lower() == ".xlsx":
        from .xlsx import write_xlsx

        with replacing(path) as scratch:
            write_xlsx(scratch, header, cells)
        return []
    marked = write_csv(buffer := io.BytesIO(), header, cells)
    text = buffer.getvalue().decode()
    if path:
        with replacing(path) as scratch:  # without a byte-order mark, Excel assumes a code page
            scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    else:
        sys.stdout.write(text)
    note = (
        f"Text that a spreadsheet would run as a formula has an apostrophe in front ({marked:,} of"
        " the cells). xlsx output needs none."
    )
    return [note] if marked else []


def records(columns: Sequence[Column]) -> list[dict[str, Any]]:
    """Return one mapping for each row."""
    keys = distinct_titles([title for title, _ in columns])
    return [
        {
            key: cell if isinstance(cell, float | int | None) else as_text(cell)
            for key, cell in zip(keys, row, strict=True)
        }
        for row in zip(*(cells for _, cells in columns), strict=True)
    ]
