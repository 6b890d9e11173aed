"""The one reader of logs and tables: finds the table in a file, and collects its bad cells."""

import datetime
import itertools
import os
import re
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from leasepm_core.errors import InputError, did_you_mean

from ..files.reading import read_bytes
from ..text.formatting import counted
from ..text.options import option
from . import delimited, workbook
from .headers import Spellings, find_columns, plain

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_ROWS_ABOVE_HEADER = 100
MAX_LISTED_PROBLEMS = 1000

Cell = Any
"""Text; from a workbook also a number, a truth value, a date or a time."""
Source = Any
"""The path of a CSV file or a workbook, or a pandas DataFrame."""


@dataclass(frozen=True)
class ReadOptions:
    """What the user has settled about a file."""

    columns: Mapping[str, str] = field(default_factory=dict)
    sheets: tuple[str, ...] = ()
    encoding: str | None = None
    decimal: str | None = None
    room: int = 1
    """How many times the usual limits on bytes and rows apply."""

    @classmethod
    def parse(
        cls,
        names: Collection[str],
        column: Mapping[str, str] | None,
        sheet: str | Sequence[str] | None,
        encoding: str | None,
        decimal: str | None,
    ) -> "ReadOptions":
        """Check the options for files that may have columns for `names`."""
        known, columns = {plain(name): name for name in names}, dict[str, str]()
        for name, header in (column or {}).items():
            if plain(name) not in known:
                shown = option("column", {name: header})
                raise InputError(f"{shown}: '{name}' is unknown. {did_you_mean(name, names)}")
            if columns.setdefault(known[plain(name)], str(header or "")) != str(header or ""):
                raise InputError(f"{option('column')} names two headers for {name}. Keep one.")
        if decimal not in (None, "point", "comma"):
            raise InputError(f"{option('decimal', decimal)} is not valid: give point or comma.")
        sheets = (sheet,) if isinstance(sheet, str) else tuple(map(str, sheet or ()))
        return cls(columns, sheets, encoding, decimal)


@dataclass
class Sheet:
    """A table's cells, not yet interpreted. Rows are numbered as a spreadsheet shows them."""

    source: str
    options: ReadOptions
    separator: str | None
    header: list[str]
    columns: list[Sequence[Cell]]
    row_numbers: list[int]
    positions: dict[str, int]
    """Which column holds each name that the reader asked for."""
    notes: list[str]
    """What was skipped or inferred, for the user to see."""
    problems: dict[tuple[int, int], str] = field(default_factory=dict)

    @property
    def others(self) -> list[int]:
        """Return the positions of the columns that the reader did not ask for."""
        return [p for p in range(len(self.header)) if p not in self.positions.values()]

    def list_headers(self) -> str:
        return ", ".join(repr(title.strip()[:30]) for title in self.header[:20])

    def cells(self, name: str) -> Sequence[Cell]:
        return self.columns[self.positions[name]]

    def title(self, name: str) -> str:
        """Return the header of a name's column, as the file has it."""
        return self.header[self.positions[name]].strip()

    def place(self, name: str, index: int) -> str:
        return f"row {self.row_numbers[index]}, column '{self.title(name)}'"

    def reject(self, name: str, index: int, reason: str) -> None:
        """Record a bad cell. Only its first fault counts, as later ones follow from it."""
        if (index, -1) not in self.problems:
            key = (index, self.positions[name])
            self.problems.setdefault(key, f"{self.place(name, index)}: {reason}")

    def raise_problems(self) -> None:
        """Refuse the file if any cell was rejected, listing them all."""
        if not self.problems:
            return
        lines = [self.problems[key] for key in sorted(self.problems)[:MAX_LISTED_PROBLEMS]]
        if more := len(self.problems) - len(lines):
            lines.append(f"and {more:,} more")
        count = counted(len(self.problems), "problem")
        raise InputError("\n  ".join([f"{self.source} has {count}:", *lines]))


class _Header(NamedTuple):
    """A row that may be the header. The better of two compares as the greater."""

    names: int
    width: int
    position: int


def as_text(cell: Cell) -> str:
    """Return a cell much as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell).upper() if isinstance(cell, bool) else str(cell)


def name_of(source: Source) -> str:
    return Path(source).name if isinstance(source, str | os.PathLike) else "the DataFrame"


def read_sheet(source: Source, spellings: Spellings, options: ReadOptions) -> Sheet:
    """Read a table, and find the columns that `spellings` asks for."""
    if isinstance(source, str | os.PathLike):
        sheet = _read_file(Path(source).expanduser(), spellings, options)
    elif hasattr(source, "reset_index") and hasattr(source, "columns"):
        sheet = _read_frame(source, options)
    else:
        raise InputError(f"expected a file's path or a DataFrame, not {type(source).__name__}.")
    _name_columns(sheet, spellings)
    return sheet


def _read_frame(frame: Any, options: ReadOptions) -> Sheet:
    """Take the cells of a DataFrame, with its index if that has a name. Rows count from 0."""
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame = frame.reset_index()
    columns = []
    for _, values in frame.items():
        plain_values = values.astype(str).astype(float) if values.dtype == "float32" else values
        cells = plain_values.astype(object).where(values.notna(), "").tolist()
        columns.append([cell.item() if hasattr(cell, "item") else cell for cell in cells])
    sheet = Sheet(name_of(frame), options, "", list(map(str, frame.columns)), [], [], {}, [])
    _fill(sheet, map(list, zip(*columns, strict=True)), first_number=0)
    return sheet


def _read_file(path: Path, spellings: Spellings, options: ReadOptions) -> Sheet:
    """Find the table whose header has the most of the wanted names."""
    content = read_bytes(path, options.room * MAX_BYTES)
    rows: Iterable[list[Cell]]
    if workbook.is_workbook(content):
        sheets = workbook.sheets_of(path, content, options.sheets)
        name, notes = _pick_sheet(path, sheets, spellings, options)
        notes += workbook.lost_value_notes(content)
        source = f"{path}, sheet '{name}'" if len(sheets) > 1 or options.sheets else str(path)
        separator, rows = None, sheets[name]
        found = _find_header(sheets[name], spellings, options)
    else:
        text, notes = delimited.text_of(path, content, options.encoding)
        tops = {
            mark: delimited.first_rows(text, mark, MAX_ROWS_ABOVE_HEADER + 1)
            for mark in delimited.SEPARATORS
        }
        headers = {mark: _find_header(top, spellings, options) for mark, top in tops.items()}
        source, separator = str(path), max(headers, key=lambda mark: headers[mark][:2])
        found = headers[separator]
        if found.width == 1:  # a lone column: a comma in it belongs to a number
            separator = "\t"
        spaced = found.width > 1 and f"{separator} {tops[separator][found.position][1]}" in (
            text[:1_000_000].replace('"', "")
        )
        rows = delimited.all_rows(path, text, separator, spaced)
    if not found.width:
        raise InputError(f"{source} is empty.")

    rows = iter(rows)
    *above, header = itertools.islice(rows, found.position + 1)
    if skipped := [" ".join(_filled(row)) for row in above if _filled(row)]:
        shown = ", ".join(repr(line[:40]) for line in skipped[:5])
        notes.append(f"Skipped {counted(len(skipped), 'row')} above the header: {shown}.")
    sheet = Sheet(source, options, separator, list(map(as_text, header)), [], [], {}, notes)
    _fill(sheet, rows, first_number=found.position + 2)
    return sheet


def _filled(row: Sequence[Cell]) -> list[str]:
    return [text for cell in row if (text := as_text(cell).strip())]


def _is_blank(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip()


def _find_header(rows: Sequence[list[Cell]], spellings: Spellings, options: ReadOptions) -> _Header:
    """Return the row with the most wanted names, or else the widest, before the data begin."""
    best = _Header(0, 0, 0)
    columns: list[int] = []
    for position, row in enumerate(rows[: MAX_ROWS_ABOVE_HEADER + 1]):
        texts = list(map(as_text, row))
        if any(p < len(texts) and re.match(r"\W*\d", texts[p]) for p in columns):
            break  # further down, an 'A' or a 'B' is a label and no header
        found = find_columns(texts, spellings, options.columns)
        candidate = _Header(len(found), len(texts) if _filled(row) else 0, position)
        if candidate[:2] > best[:2] and not (0 < candidate.names == best.names and best.width > 1):
            best, columns = candidate, [places[0] for places in found.values()]
    return best


def _pick_sheet(
    path: Path, sheets: dict[str, list[list[Cell]]], spellings: Spellings, options: ReadOptions
) -> tuple[str, list[str]]:
    """Return the sheet with the most wanted names, and a note that names those left unread."""
    headers = {name: _find_header(rows, spellings, options) for name, rows in sheets.items()}
    scores = {name: header.names for name, header in headers.items() if header.width}
    if not scores:
        raise InputError(f"{path} is empty.")
    best = [name for name in scores if scores[name] == max(scores.values())]
    if len(best) > 1:
        listed = ", ".join(map(repr, best))
        raise InputError(
            f"{path}: the table could be in the sheets {listed}. Pick with {option('sheet')}."
        )
    unread = ", ".join(repr(name) for name in scores if name != best[0])
    note = f"Other sheets were not read: {unread}. {option('sheet')} picks one."
    return best[0], [note] if unread else []


def _fill(sheet: Sheet, rows: Iterable[list[Cell]], first_number: int) -> None:
    """Give the sheet its rows, all as wide as the header, without empty rows and columns."""
    kept = []
    for number, row in enumerate(rows, first_number):
        if (row and not _is_blank(row[0])) or not all(map(_is_blank, row)):
            kept.append(row)
            sheet.row_numbers.append(number)
            if len(kept) > (most := sheet.options.room * MAX_ROWS):
                raise InputError(f"{sheet.source} has more than the limit of {most:,} rows.")
    if not kept:
        raise InputError(f"{sheet.source} has no rows below its header.")

    width, usual = len(sheet.header), Counter(map(len, kept)).most_common(1)[0][0]
    for index, row in enumerate(kept):
        if len(row) == width:
            continue
        if len(row) > max(width, usual) or _filled(row[width:]):
            sheet.problems[index, -1] = (
                f"row {sheet.row_numbers[index]}: {len(row)} cells under {width} headers. Put"
                f" quotation marks around a cell that holds {sheet.separator!r}."
            )
        kept[index] = (row + [""] * width)[:width]
    used = [
        (title, column)
        for title, column in zip(sheet.header, zip(*kept, strict=True), strict=True)
        if title.strip() or not all(map(_is_blank, column))
    ]
    sheet.header, sheet.columns = [title for title, _ in used], [column for _, column in used]
    if len(sheet.header) == 1 and (
        empty := sorted({*range(first_number, sheet.row_numbers[-1])} - {*sheet.row_numbers})
    ):  # in a lone column, an empty row may stand for a missing value
        sheet.notes.append(
            f"Skipped {counted(len(empty), 'empty row')}, from row {empty[0]}."
            " If a value is missing there, fill it in."
        )


def _name_columns(sheet: Sheet, spellings: Spellings) -> None:
    found = find_columns(sheet.header, spellings, sheet.options.columns)
    for name, title in sheet.options.columns.items():
        if name in spellings and title and name not in found:
            raise InputError(
                f"{option('column', {name: title})}: {sheet.source} has no such column."
                f" {did_you_mean(title, [text.strip() for text in sheet.header])}"
            )
    for name, places in found.items():
        if len(places) > 1:
            titles = " and ".join(repr(sheet.header[position].strip()) for position in places)
            raise InputError(
                f"{sheet.source}: the columns {titles} each stand for {name}. Rename one, or"
                f" pick one with {option('column', {name: 'HEADER'})}."
            )
        sheet.positions[name] = places[0]
