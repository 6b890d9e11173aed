"""Writes a table as CSV that is safe to open in a spreadsheet."""

import csv
import re
from collections.abc import Sequence
from typing import TextIO

from .sheet import Cell, as_text

FORMULA = re.compile(r"\s*[=@]|\s*[-+](?![\d.,]*\s*$)")


def write_csv(file: TextIO, header: Sequence[str], columns: Sequence[Sequence[Cell]]) -> int:
    """Write commas and decimal points. Return how many texts had to be marked as text.

    A spreadsheet runs a cell that starts like a formula, so it gets an apostrophe in front.
    """
    marked = 0

    def safe(cells: Sequence[Cell]) -> Sequence[Cell]:
        nonlocal marked
        if set(map(type, cells)) <= {float, int, type(None)}:  # most columns, so kept short
            return ["" if cell is None else repr(cell).removesuffix(".0") for cell in cells]
        texts = ["" if cell is None else as_text(cell) for cell in cells]
        for index, text in enumerate(texts):
            if FORMULA.match(text) and isinstance(cells[index], str):
                texts[index] = f"'{text}"
                marked += 1
        return texts

    writer = csv.writer(file, lineterminator="\r\n")  # with "\n" a lone "\r" is left unquoted
    writer.writerow(safe(header))
    writer.writerows(zip(*map(safe, columns), strict=True))
    return marked
