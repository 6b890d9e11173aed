"""Writes one plain sheet as xlsx."""

import datetime
import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError, FileSizeError

from leasepm_core import InputError

from .sheet import Cell, as_text

MAX_TEXT = 32_767
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384


class _Exact(float):
    """A float that keeps all its digits, where XlsxWriter would round it to sixteen."""

    def __format__(self, _: str) -> str:
        return float.__repr__(self)


def write_xlsx(path: Path, header: Sequence[str], columns: Sequence[Sequence[Cell]]) -> None:
    """Write the columns under a frozen header. Text is stored as text, never as a formula."""
    if len(header) > MAX_COLUMNS:
        raise InputError(f"xlsx holds at most {MAX_COLUMNS:,} columns. Write CSV instead.")
    if len(columns[0]) >= MAX_ROWS:
        raise InputError(f"xlsx holds at most {MAX_ROWS:,} rows. Write CSV instead.")
    try:
        with xlsxwriter.Workbook(path, {"constant_memory": True, "remove_timezone": True}) as book:
            sheet = book.add_worksheet("results")
            sheet.freeze_panes(1, 0)
            sheet.set_column(0, len(header) - 1, 15)
            formats = [book.add_format({"num_format": code}) for code in (14, 22)]
            for row, cells in enumerate([header, *zip(*columns, strict=True)]):
                for column, cell in enumerate(cells):
                    if type(cell) in (float, int) and math.isfinite(cell):
                        sheet.write_number(row, column, _Exact(cell))
                    elif cell is not None and cell != "":
                        _write_other(sheet, row, column, cell, formats)
    except FileSizeError:
        raise InputError("the results are too large for xlsx. Write CSV instead.") from None
    except FileCreateError as error:
        raise error.args[0] from None


def _write_other(sheet: Any, row: int, column: int, cell: Cell, date_formats: list[Any]) -> None:
    text = as_text(cell)
    if isinstance(cell, bool):
        sheet.write_boolean(row, column, cell)
    elif isinstance(cell, datetime.date) and cell.year > 1900:  # spreadsheets miscount 1900
        sheet.write_datetime(row, column, cell, date_formats[":" in text])
    elif len(text) > MAX_TEXT:
        raise InputError(
            f"an xlsx cell holds at most {MAX_TEXT:,} characters, and {text[:20]!r}... has"
            f" {len(text):,}. Write CSV instead."
        )
    elif text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would take it for markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:])
    else:
        sheet.write_string(row, column, text)
