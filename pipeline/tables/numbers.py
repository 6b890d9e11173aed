"""Columns of numbers, with either decimal mark, thousands separators and currency signs."""

import math
import re
import unicodedata
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasepm_core.lease import Floats

from ..text.options import option
from ..text.progress import progress
from ..text.units import CURRENCY
from .cells import Cell, as_text, is_blank, quoted
from .options import DECIMAL_MARKS
from .sheet import Sheet


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:{thousands}\d\d)+,\d{{3}}"
    plain = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped})(?:[{decimal}]\d*)?)", re.ASCII)


_WITH_POINT, _WITH_COMMA = _number_pattern(".", ","), _number_pattern(",", r"\.")
_UNGROUPED = str.maketrans("", "", " '’")
_ONLY_POINT = re.compile(r"\d{1,99}\.(?:\d\d?|\d{4,})", re.ASCII)
_PLAIN = re.compile(r"\d{1,30}(?:\.\d{1,30})?", re.ASCII)
_SIGN = re.compile(rf"^(-?)(?:{CURRENCY.pattern})\s*|(?:{CURRENCY.pattern})$")
_TOTAL = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|gesamt)\b", re.IGNORECASE)
_OTHER_MARK = {"point": "comma", "comma": "point"}


class Readings(NamedTuple):
    """A cell's value with a decimal point and with a decimal comma. NaN stands for no number."""

    point: float
    comma: float


@dataclass(frozen=True)
class _ColumnReadings:
    """The readings of each cell in a column."""

    point: Floats
    comma: Floats

    def with_mark(self, mark: str) -> Floats:
        return self.point if mark == "point" else self.comma

    def count_showing(self, mark: str) -> int:
        """Count the cells that are a number only with this mark."""
        is_number = ~np.isnan(self.with_mark(mark))
        return int((is_number & np.isnan(self.with_mark(_OTHER_MARK[mark]))).sum())

    def ambiguous(self) -> NDArray[np.intp]:
        """Return the indices of the cells that are two different numbers, such as 1,500."""
        return np.flatnonzero((self.point < self.comma) | (self.point > self.comma))


def readings(cell: Cell, money: bool = False) -> Readings:
    """Read a cell with each decimal mark. If it is `money`, it may have a currency's sign."""
    if not isinstance(cell, str):
        is_number = isinstance(cell, float | int | Decimal) and not isinstance(cell, bool)
        value = float(cell) if is_number else math.nan  # type: ignore[arg-type]
        return Readings(value, value)
    if _ONLY_POINT.fullmatch(cell):  # the usual case, kept short for large tables
        return Readings(float(cell), math.nan)
    if any(unicodedata.category(character) == "No" for character in cell):
        return Readings(math.nan, math.nan)  # normalising would turn 10² into 102
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    if money:
        bare = _SIGN.sub(r"\1", text)
        if bare != text and bare.strip() in ("-", "–"):  # an accountant's zero
            return Readings(0.0, 0.0)
        text = re.sub(r"(?<=\d[.,])[-–]+$", "00", bare.strip())  # 1.500,- has no cents
    if text.lower() in ("inf", "infinity", "∞"):
        return Readings(math.inf, math.inf)
    digits = text.translate(_UNGROUPED)
    point = float(digits.replace(",", "")) if _WITH_POINT.fullmatch(text) else math.nan
    if _WITH_COMMA.fullmatch(text):
        return Readings(point, float(digits.replace(".", "").replace(",", ".")))
    return Readings(point, math.nan)


def read_numbers(
    sheet: Sheet,
    names: Sequence[str],
    money: Collection[str] = (),
    *,
    optional: Collection[str] = (),
    words: Mapping[str, Mapping[str, float]] | None = None,
) -> dict[str, Floats]:
    """Read columns with one decimal mark. A cell with no number is rejected, and gives NaN.

    The columns in `money` may have currency signs. In those that are `optional`, an empty cell
    gives NaN and is not rejected. `words` gives, for a column, the values of some texts in lower
    case, such as ``{"since_pm": {"never": math.inf}}``.
    """
    both = {}
    with progress("checking", len(names), unit="columns") as advance:
        for name in names:
            both[name] = _read_column(sheet.cells(name), name in money, (words or {}).get(name, {}))
            advance(1)
    mark = sheet.options.decimal or _decimal_mark(sheet, both)
    for name, column in both.items():
        for index in np.flatnonzero(np.isnan(column.with_mark(mark))).tolist():
            cell = sheet.cells(name)[index]
            if is_blank(cell):
                if name not in optional:
                    sheet.reject_empty(name, index)
            elif np.isnan(column.with_mark(_OTHER_MARK[mark])[index]):
                sheet.reject(name, index, f"{quoted(cell)} is not a number.")
            else:
                reason = f"{quoted(cell)} does not fit the file's decimal {mark}"
                sheet.reject(name, index, f"{reason} (see {option('decimal')}).")
    columns = {name: column.with_mark(mark).copy() for name, column in both.items()}
    _reject_totals(sheet, columns)
    return columns


def _read_column(cells: Sequence[Cell], money: bool, words: Mapping[str, float]) -> _ColumnReadings:
    types = set(map(type, cells))
    if types <= {float, int}:
        values = np.array(cells, float)
        return _ColumnReadings(values, values)
    texts = [cell for cell in cells if isinstance(cell, str)]
    if len(texts) == len(cells) > 1000 and all(map(_PLAIN.fullmatch, texts)):
        return _read_plain_column(texts)
    known: dict[Cell, Readings] = {}
    for text in set(texts):
        value = words.get(text.strip().lower())
        known[text] = readings(text, money) if value is None else Readings(value, value)
    point, comma = np.array([known.get(cell) or readings(cell) for cell in cells]).T
    return _ColumnReadings(point, comma)


def _read_plain_column(texts: Sequence[str]) -> _ColumnReadings:
    """Read the usual long column, of digits and points alone, many times faster."""
    point = np.array(texts, float)
    comma = np.where(["." in text for text in texts], np.nan, point)
    for index, text in enumerate(texts):
        if text[-4:-3] == ".":  # the point may separate thousands
            comma[index] = readings(text).comma
    return _ColumnReadings(point, comma)


def _decimal_mark(sheet: Sheet, columns: Mapping[str, _ColumnReadings]) -> str:
    """Return the mark that most cells show, and question the cells that it leaves in doubt."""
    votes = {
        mark: sum(column.count_showing(mark) for column in columns.values())
        for mark in DECIMAL_MARKS
    }
    if sheet.separator == ",":  # between commas, 1.500 is a decimal as in any plain CSV file
        for name, column in columns.items():
            cells = sheet.cells(name)
            votes["point"] += sum("," not in as_text(cells[at]) for at in column.ambiguous())
    mark = max(votes, key=votes.__getitem__)
    for name, column in columns.items():
        _question_ambiguous_cells(sheet, name, column, mark, is_shown=votes[mark] > 0)
    return mark


def _question_ambiguous_cells(
    sheet: Sheet, name: str, column: _ColumnReadings, mark: str, is_shown: bool
) -> None:
    """Note how a cell such as 1,500 was read, or reject it if the file does not show the mark."""
    indices, cells = column.ambiguous(), sheet.cells(name)
    values, other_values = column.with_mark(mark), column.with_mark(_OTHER_MARK[mark])
    has_decimals = values[indices] < other_values[indices]
    if not indices.size or (column.count_showing(mark) and has_decimals.all()):
        return  # 1.382 among 2.99 and 4.1 needs no word
    # A price seldom has three decimals, so other columns cannot vouch for $1.500.
    prices = [at for at in indices[has_decimals].tolist() if CURRENCY.search(as_text(cells[at]))]
    index = prices[0] if prices else int(indices[has_decimals.argmin()])
    if prices or not is_shown:
        reason = (
            f"{quoted(cells[index])} is {column.point[index]:g} with a decimal point and"
            f" {column.comma[index]:g} with a decimal comma, and no comparable cell shows which."
            f" Use {option('decimal', 'point')} or {option('decimal', 'comma')}."
        )
        sheet.reject(name, index, reason)
    else:
        sheet.notes.append(
            f"With the file's decimal {mark}, {quoted(cells[index])} in {sheet.place(name, index)}"
            f" is {values[index]:g}, not {other_values[index]:g}. If that is wrong, use"
            f" {option('decimal', _OTHER_MARK[mark])}."
        )


def _reject_totals(sheet: Sheet, columns: Mapping[str, Floats]) -> None:
    """Reject a first or last row that adds up the others, which would pass for data."""
    for index in (0, len(sheet.row_numbers) - 1):
        sums = [name for name, values in columns.items() if _is_sum_of_others(values, index)]
        if sums and _is_labelled_as_total(sheet, index):
            sheet.reject(sums[0], index, "this row holds totals. Remove it.")


def _is_sum_of_others(values: Floats, index: int) -> bool:
    if values.size <= 2 or not 0 < values[index] < math.inf:
        return False
    with np.errstate(over="ignore", invalid="ignore"):
        return math.isclose(values[index], np.delete(values, index).sum(), rel_tol=1e-3)


def _is_labelled_as_total(sheet: Sheet, index: int) -> bool:
    """Check whether the row says 'Total', or lacks a label that every other row has."""
    if any(_TOTAL.match(as_text(column[index])) for column in sheet.columns):
        return True
    labels = (sheet.columns[position] for position in sheet.others)
    return any(is_blank(cells[index]) and sum(map(is_blank, cells)) == 1 for cells in labels)
