"""Where the table is in a file: its sheet or its separator, and the row of its header."""

import itertools
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from leasepm_core import InputError

from ..text.formatting import counted
from ..text.options import option
from . import delimited, workbook, xlsx_parts
from .cells import Cell, as_text
from .headers import Spellings, find_columns
from .options import ReadOptions

MAX_ROWS_ABOVE_HEADER = 100


@dataclass
class Grid:
    """A header and the rows below it, which may still be ragged or empty."""

    source: str
    separator: str | None
    header: list[str]
    rows: Iterable[Sequence[Cell]]
    first_row_number: int
    notes: list[str] = field(default_factory=list)
    currency_formats: xlsx_parts.CurrencyFormats = field(default_factory=dict)


class _Header(NamedTuple):
    """A row that may be the header."""

    names: int
    """How many of the wanted names it has."""
    width: int
    position: int

    @property
    def merit(self) -> tuple[int, int]:
        return self.names, self.width


def find_table(path: Path, content: bytes, spellings: Spellings, options: ReadOptions) -> Grid:
    """Find the table whose header has the most of the wanted names."""
    if workbook.is_workbook(content):
        return _table_in_workbook(path, content, spellings, options)
    return _table_in_text(path, content, spellings, options)


def _table_in_workbook(
    path: Path, content: bytes, spellings: Spellings, options: ReadOptions
) -> Grid:
    sheets = workbook.sheets_of(path, content, options.sheets)
    headers = {name: _find_header(sheet.rows, spellings, options) for name, sheet in sheets.items()}
    name = _pick_sheet(path, headers)
    sheet = sheets[name]
    source = f"{path}, sheet '{name}'" if len(sheets) > 1 or options.sheets else str(path)
    grid = _split_at_header(source, None, sheet.rows, headers[name])
    unread = ", ".join(repr(other) for other in sheets if other != name and headers[other].width)
    if unread:
        grid.notes.append(f"Other sheets were not read: {unread}. {option('sheet')} picks one.")
    grid.notes += xlsx_parts.lost_value_notes(sheet.xml)
    grid.currency_formats = xlsx_parts.currency_formats(sheet.xml, grid.first_row_number)
    return grid


def _pick_sheet(path: Path, headers: Mapping[str, _Header]) -> str:
    """Return the name of the sheet with the most wanted names."""
    scores = {name: header.names for name, header in headers.items() if header.width}
    if not scores:
        raise InputError(f"{path} is empty.")
    best = [name for name in scores if scores[name] == max(scores.values())]
    if len(best) > 1:
        listed = ", ".join(map(repr, best))
        raise InputError(
            f"{path}: the table could be in the sheets {listed}. Pick with {option('sheet')}."
        )
    return best[0]


def _table_in_text(path: Path, content: bytes, spellings: Spellings, options: ReadOptions) -> Grid:
    text, notes = delimited.text_of(path, content, options.encoding)
    tops = {
        mark: delimited.first_rows(text, mark, MAX_ROWS_ABOVE_HEADER + 1)
        for mark in delimited.SEPARATORS
    }
    headers = {mark: _find_header(top, spellings, options) for mark, top in tops.items()}
    separator = max(headers, key=lambda mark: headers[mark].merit)
    header = headers[separator]
    if not header.width:
        raise InputError(f"{path} is empty.")
    if header.width == 1:  # a lone column: a comma in it belongs to a number
        separator, is_spaced = "\t", False
    else:
        second_title = tops[separator][header.position][1]
        is_spaced = f"{separator} {second_title}" in text[: delimited.TOP_LENGTH].replace('"', "")
    rows = delimited.all_rows(path, text, separator, is_spaced)
    grid = _split_at_header(str(path), separator, rows, header)
    grid.notes = notes + grid.notes
    return grid


def _find_header(
    rows: Sequence[Sequence[Cell]], spellings: Spellings, options: ReadOptions
) -> _Header:
    """Return the row with the most wanted names, or else the widest, before the data begin."""
    best = _Header(names=0, width=0, position=0)
    named_columns: list[int] = []
    for position, row in enumerate(rows[: MAX_ROWS_ABOVE_HEADER + 1]):
        texts = [as_text(cell) for cell in row]
        if any(re.match(r"\W*\d", texts[at]) for at in named_columns if at < len(texts)):
            break  # the data have begun, and further down an 'A' or a 'B' is a label
        matches = find_columns(texts, spellings, options.columns)
        candidate = _Header(len(matches), len(texts) if _texts_in(row) else 0, position)
        is_only_wider = 0 < candidate.names == best.names and best.width > 1
        if candidate.merit > best.merit and not is_only_wider:
            best, named_columns = candidate, [places[0] for places in matches.values()]
    return best


def _split_at_header(
    source: str, separator: str | None, rows: Iterable[Sequence[Cell]], header: _Header
) -> Grid:
    remaining = iter(rows)
    *above, titles = itertools.islice(remaining, header.position + 1)
    grid = Grid(source, separator, list(map(as_text, titles)), remaining, header.position + 2)
    skipped = [" ".join(texts) for texts in map(_texts_in, above) if texts]
    if skipped:
        shown = ", ".join(repr(line[:40]) for line in skipped[:5])
        grid.notes.append(f"Skipped {counted(len(skipped), 'row')} above the header: {shown}.")
    return grid


def _texts_in(row: Sequence[Cell]) -> list[str]:
    return [text for cell in row if (text := as_text(cell).strip())]
