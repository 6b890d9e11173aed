"""Writes a table that fits in memory as CSV or xlsx, or turns it into records for JSON."""

import codecs
import io
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from ..files.writing import replacing
from ..text.progress import progress
from .cells import as_text
from .columns import Column, Columns, as_list
from .csv_output import write_csv
from .headers import distinct_titles
from .xlsx import write_xlsx

__all__ = ["Column", "Columns", "records", "table_bytes", "write_table", "write_workbook"]

SHEET_NAME = "results"


class _Csv(NamedTuple):
    content: bytes
    notes: list[str]


def write_table(columns: Columns, path: Path | None) -> list[str]:
    """Write a .csv or .xlsx file, or else CSV to standard output, and return any notes."""
    if path and path.suffix.lower() == ".xlsx":
        write_workbook({SHEET_NAME: columns}, path)
        return []
    csv = _as_csv(columns)
    if path:
        with replacing(path) as scratch:
            scratch.write_bytes(_marked_as_utf8(csv.content))
    else:
        _print_utf8(csv.content)
    return csv.notes


def write_workbook(sheets: Mapping[str, Columns], path: Path) -> None:
    """Write an .xlsx file with a sheet for each name. Dates become date cells."""
    rows = sum(map(_count_rows, sheets.values()))
    with replacing(path) as scratch, progress("writing", rows, unit="rows") as advance:
        write_xlsx(scratch, sheets, advance)


def table_bytes(columns: Columns, suffix: str) -> bytes:
    """Return what `write_table` puts in a file with this suffix. It depends on nothing else."""
    if suffix.lower() != ".xlsx":
        return _marked_as_utf8(_as_csv(columns).content)
    buffer = io.BytesIO()
    write_xlsx(buffer, {SHEET_NAME: columns})
    return buffer.getvalue()


def records(columns: Columns) -> list[dict[str, str | float | None]]:
    """Return one mapping for each row."""
    keys = distinct_titles([title for title, _ in columns])
    return [
        {
            key: cell if isinstance(cell, float | int | None) else as_text(cell)
            for key, cell in zip(keys, row, strict=True)
        }
        for row in zip(*(as_list(cells) for _, cells in columns), strict=True)
    ]


def _count_rows(columns: Columns) -> int:
    return max(len(cells) for _, cells in columns)


def _as_csv(columns: Columns) -> _Csv:
    buffer = io.BytesIO()
    header, cells = zip(*columns, strict=True)
    with progress("writing", _count_rows(columns), unit="rows") as advance:
        marked = write_csv(buffer, header, cells, advance)
    note = (
        f"Text that a spreadsheet would run as a formula has an apostrophe in front ({marked:,} of"
        " the cells). xlsx output needs none."
    )
    return _Csv(buffer.getvalue(), [note] if marked else [])


def _marked_as_utf8(content: bytes) -> bytes:
    """Add the byte-order mark without which Excel reads a file in the system's code page."""
    return content if content.isascii() else codecs.BOM_UTF8 + content


def _print_utf8(content: bytes) -> None:
    """Send data to a pipe or a file as UTF-8, whatever encoding standard output has for text."""
    if sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        sys.stdout.write(content.decode())
        return
    sys.stdout.flush()
    sys.stdout.buffer.write(content)
    sys.stdout.buffer.flush()
