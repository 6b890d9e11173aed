"""The one reader of logs and tables. It finds the columns, and collects their bad cells."""

import os
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from leasepm_core.errors import InputError, did_you_mean

from ..files.paths import PathLike
from ..files.reading import read_bytes
from ..text.formatting import counted
from ..text.options import option
from .cells import Cell, is_blank, quoted
from .frames import Frame, cells_of, is_frame
from .headers import Spellings, find_columns, split_unit
from .layout import Grid, find_table
from .options import ReadOptions
from .problems import Problem, describe_problems
from .xlsx_parts import CurrencyFormats

MAX_BYTES = 100_000_000
MAX_ROWS = 1_000_000
TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")

Source = PathLike | Frame
"""The path of a CSV file or a workbook, a pandas or polars DataFrame, or an Arrow table."""

_WHOLE_ROW = -1  # stands for the column's position in a problem of a whole row


@dataclass
class Sheet:
    """A table's cells, not yet interpreted.

    An `index` counts the rows that were kept, from 0. `row_numbers` has the number that a
    spreadsheet shows for each, or its position in a data frame.
    """

    source: str
    options: ReadOptions
    separator: str | None
    """What separates the cells of a text file. It is None in a workbook, and "" in a frame."""
    header: list[str]
    columns: list[Sequence[Cell]]
    row_numbers: list[int]
    positions: dict[str, int]
    """Which column holds each name that the caller asked for."""
    notes: list[str]
    """What was skipped or inferred, for the user to see."""
    problems: dict[tuple[int, int], Problem] = field(default_factory=dict)
    """The bad cells, by the index of their row and the position of their column."""
    currency_formats: CurrencyFormats = field(default_factory=dict)

    @property
    def others(self) -> list[int]:
        """Return the positions of the columns that the caller did not ask for."""
        named = set(self.positions.values())
        return [position for position in range(len(self.header)) if position not in named]

    def list_headers(self) -> str:
        """Return the first headers, for a message."""
        return ", ".join(repr(title.strip()[:30]) for title in self.header[:20])

    def cells(self, name: str) -> Sequence[Cell]:
        """Return the cells of a name's column."""
        return self.columns[self.positions[name]]

    def title(self, name: str) -> str:
        """Return the header of a name's column, as the file has it."""
        return self.header[self.positions[name]].strip()

    def unit(self, name: str) -> str:
        """Return the unit that the header of a name's column states, or ""."""
        return split_unit(self.title(name)).unit

    def place(self, name: str, index: int) -> str:
        """Say where a cell is, for a message."""
        return f"row {self.row_numbers[index]}, column '{self.title(name)}'"

    def reject(self, name: str, index: int, reason: str, cause: str | None = None) -> None:
        """Record a bad cell. Only its first fault counts, as later ones follow from it.

        The cells of a column are listed as one problem if their reasons differ only in numbers
        and quoted text. Give a `cause` to group them by that instead.
        """
        key = (index, self.positions[name])
        if key not in self.problems and (index, _WHOLE_ROW) not in self.problems:
            row, shown = self.row_numbers[index], quoted(self.cells(name)[index])
            self.problems[key] = Problem(row, self.title(name), shown, reason, cause)

    def reject_empty(self, name: str, index: int) -> None:
        """Record a cell that needs a value and has none."""
        if self.separator is None:
            reason = "the cell is empty, or holds an error or a formula without a saved value."
        else:
            reason = "the cell is empty."
        self.reject(name, index, reason)

    def raise_problems(self) -> None:
        """Refuse the table if any cell was rejected, and list the causes."""
        if self.problems:
            in_order = (self.problems[key] for key in sorted(self.problems))
            raise InputError(describe_problems(self.source, in_order))

    def trial_copy(self) -> "Sheet":
        """Return a copy in which columns can be read without leaving notes or problems here."""
        return replace(
            self, positions={**self.positions}, notes=[*self.notes], problems={**self.problems}
        )


def is_table(source: object) -> bool:
    """Check whether `source` is a table in memory, or a path that ends as those of tables do."""
    if isinstance(source, str | os.PathLike):
        return Path(source).suffix.lower() in TABLE_SUFFIXES
    return is_frame(source)


def name_of(source: Source) -> str:
    """Return what a message calls a table."""
    return Path(source).name if isinstance(source, str | os.PathLike) else "the DataFrame"


def read_sheet(
    source: Source,
    spellings: Spellings,
    options: ReadOptions,
    *,
    ask_about: Collection[str] = (),
    size_factor: int = 1,
) -> Sheet:
    """Read a table, and find the columns that `spellings` asks for.

    Where columns match different spellings of one name, the earlier spelling wins. For the names
    in `ask_about`, the user must pick instead. `size_factor` multiplies the limits on bytes and
    rows.
    """
    sheet = load_sheet(source, spellings, options, size_factor)
    name_columns(sheet, spellings, ask_about)
    return sheet


def load_sheet(
    source: Source, spellings: Spellings, options: ReadOptions, size_factor: int = 1
) -> Sheet:
    """Read the table whose header best matches `spellings`, but give no column a name yet."""
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        grid = find_table(path, read_bytes(path, size_factor * MAX_BYTES), spellings, options)
    elif is_frame(source):
        header, columns = cells_of(source)
        grid = Grid(name_of(source), "", header, zip(*columns, strict=True), first_row_number=0)
    else:
        raise InputError(
            "expected the path of a file, a pandas or polars DataFrame or an Arrow table, not"
            f" {type(source).__name__}."
        )
    sheet = Sheet(grid.source, options, grid.separator, [], [], [], {}, grid.notes)
    rows = _filled_rows(sheet, grid, size_factor * MAX_ROWS)
    _even_out(sheet, rows, len(grid.header))
    _take_used_columns(sheet, grid, rows)
    if len(sheet.header) == 1:
        _note_empty_rows(sheet, grid.first_row_number)
    return sheet


def name_columns(sheet: Sheet, spellings: Spellings, ask_about: Collection[str] = ()) -> None:
    """Set the position of each name that has a column. Two columns for one name are refused."""
    matches = find_columns(sheet.header, spellings, sheet.options.columns, ask_about)
    for name, title in sheet.options.columns.items():
        if name in spellings and title and name not in matches:
            raise InputError(
                f"{option('column', {name: title})}: {sheet.source} has no such column."
                f" {did_you_mean(title, [text.strip() for text in sheet.header])}"
            )
    questions = [_ask_which(sheet, name, places) for name, places in matches.items() if places[1:]]
    if questions:
        raise InputError(f"{sheet.source}: {' Also, '.join(questions)}")
    sheet.positions |= {name: places[0] for name, places in matches.items()}


def _ask_which(sheet: Sheet, name: str, places: Sequence[int]) -> str:
    titles = [sheet.header[position].strip() for position in places]
    question = f"the columns {' and '.join(map(repr, titles))} each stand for {name}."
    if len(set(titles)) < len(titles):
        return f"{question} Rename one."
    choices = " or ".join(option("column", {name: title}) for title in titles)
    return f"{question} Pick one with {choices}."


def _filled_rows(sheet: Sheet, grid: Grid, max_rows: int) -> list[Sequence[Cell]]:
    """Return the rows that are not empty, and give the sheet their numbers."""
    rows = []
    for number, row in enumerate(grid.rows, grid.first_row_number):
        if (row and not is_blank(row[0])) or not _are_blank(row):
            rows.append(row)
            sheet.row_numbers.append(number)
            if len(rows) > max_rows:
                raise InputError(
                    f"{sheet.source} has more than the limit of {max_rows:,} rows. Split it."
                )
    if not rows:
        raise InputError(f"{sheet.source} has no rows below its header.")
    return rows


def _are_blank(cells: Sequence[Cell]) -> bool:
    return cells.count("") == len(cells) or all(map(is_blank, cells))  # the first is much faster


def _even_out(sheet: Sheet, rows: list[Sequence[Cell]], width: int) -> None:
    """Make every row as wide as the header, and reject those with a cell too many."""
    [(usual_width, _)] = Counter(map(len, rows)).most_common(1)
    for index, row in enumerate(rows):
        if len(row) == width:
            continue
        if len(row) > max(width, usual_width) or not _are_blank(row[width:]):
            reason = (
                f"{len(row)} cells under {width} headers. Put quotation marks around a cell that"
                f" holds {sheet.separator!r}."
            )
            sheet.problems[index, _WHOLE_ROW] = Problem(sheet.row_numbers[index], None, "", reason)
        rows[index] = [*row[:width], *[""] * (width - len(row))]


def _take_used_columns(sheet: Sheet, grid: Grid, rows: Sequence[Sequence[Cell]]) -> None:
    """Give the sheet the columns that have a header or a cell."""
    for position, column in enumerate(zip(*rows, strict=True)):
        if grid.header[position].strip() or not _are_blank(column):
            if position in grid.currency_formats:
                sheet.currency_formats[len(sheet.header)] = grid.currency_formats[position]
            sheet.header.append(grid.header[position])
            sheet.columns.append(column)


def _note_empty_rows(sheet: Sheet, first_row_number: int) -> None:
    """Note the empty rows of a lone column, where each may stand for a missing value."""
    empty = sorted(set(range(first_row_number, sheet.row_numbers[-1])) - set(sheet.row_numbers))
    if empty:
        sheet.notes.append(
            f"Skipped {counted(len(empty), 'empty row')}, from row {empty[0]}."
            " If a value is missing there, fill it in."
        )
