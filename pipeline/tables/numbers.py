"""Columns of numbers, with either decimal mark, thousands separators and currency signs."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from leasepm_core.lease import Floats

from ..text.options import option
from ..text.units import CURRENCY
from .sheet import Cell, Sheet, as_text

MARKS = ("point", "comma")

_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "THB": "฿"}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:{thousands}\d\d)+,\d{{3}}"
    plain = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped})(?:[{decimal}]\d*)?)", re.ASCII)


_WITH_POINT, _WITH_COMMA = _spelling(".", ","), _spelling(",", r"\.")
_UNGROUPED = str.maketrans("", "", " '’")
_ONLY_POINT = re.compile(r"\d{1,99}\.(?:\d\d?|\d{4,})", re.ASCII)
_PLAIN = re.compile(r"\d{1,30}(?:\.\d{1,30})?", re.ASCII)
_NO_VALUE = ", or holds an error or a formula without a saved value."
_TOTAL = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|gesamt)\b", re.IGNORECASE)


def readings(cell: Cell, money: bool = False) -> tuple[float, float]:
    """Return a cell's value with a decimal point and with a decimal comma, or NaN for none."""
    if not isinstance(cell, str):
        value = float(cell) if type(cell) in (float, int) else math.nan
        return value, value
    if _ONLY_POINT.fullmatch(cell):  # the usual case, kept short for large tables
        return float(cell), math.nan
    if any(unicodedata.category(character) == "No" for character in cell):
        return math.nan, math.nan  # normalising would turn 10² into 102
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    if money:
        bare = re.sub(rf"^(-?)(?:{CURRENCY.pattern})\s*|(?:{CURRENCY.pattern})$", r"\1", text)
        if bare != text and bare.strip() in ("-", "–"):  # an accountant's zero
            return 0.0, 0.0
        text = re.sub(r"(?<=\d[.,])[-–]+$", "00", bare.strip())  # 1.500,- has no cents
    if text.lower() in ("inf", "infinity", "∞"):
        return math.inf, math.inf
    digits = text.translate(_UNGROUPED)
    point = float(digits.replace(",", "")) if _WITH_POINT.fullmatch(text) else math.nan
    if _WITH_COMMA.fullmatch(text):
        return point, float(digits.replace(".", "").replace(",", "."))
    return point, math.nan


def read_numbers(
    sheet: Sheet, names: Sequence[str], money: Collection[str] = ()
) -> dict[str, Floats]:
    """Read columns with one decimal mark. A cell with no number is rejected, and gives NaN."""
    both = {name: _both_readings(sheet.cells(name), name in money) for name in names}
    mark = sheet.options.decimal or _decimal_mark(sheet, both)
    side = MARKS.index(mark)
    for name, values in both.items():
        for index in np.flatnonzero(np.isnan(values[:, side])).tolist():
            text = as_text(sheet.cells(name)[index]).strip()
            if not text:
                reason = "the cell is empty" + ("." if sheet.separator is not None else _NO_VALUE)
            elif np.isnan(values[index, 1 - side]):
                reason = f"{text[:40]!r} is not a number."
            else:
                reason = f"{text[:40]!r} does not fit the file's decimal {mark}"
                reason += f" (see {option('decimal')})."
            sheet.reject(name, index, reason)
    _reject_second_currency(sheet, [name for name in names if name in money])
    columns = {name: values[:, side].copy() for name, values in both.items()}
    _reject_totals(sheet, columns)
    return columns


def _both_readings(cells: Sequence[Cell], money: bool) -> Floats:
    if len(cells) > 1000 and all(type(it) is str and _PLAIN.fullmatch(it) for it in cells):
        point = np.array(cells, float)  # the usual long column, read many times faster
        both = np.c_[point, np.where(["." in cell for cell in cells], np.nan, point)]
        for index in [at for at, cell in enumerate(cells) if cell[-4:-3] == "."]:
            both[index] = readings(cells[index])
        return both
    texts = {cell: readings(cell, money) for cell in set(cells) if isinstance(cell, str)}
    return np.array([texts.get(cell) or readings(cell) for cell in cells])


def _decimal_mark(sheet: Sheet, both: dict[str, Floats]) -> str:
    """Return the mark that the cells show. It is an error if it matters and they do not show it."""
    shown, doubtful = {}, {}
    for name, values in both.items():
        readable = ~np.isnan(values)
        shown[name] = (readable & ~readable[:, ::-1]).sum(axis=0)
        doubtful[name] = np.flatnonzero(readable.all(axis=1) & (values[:, 0] != values[:, 1]))
    votes = np.sum(list(shown.values()), axis=0)
    if sheet.separator == ",":  # between commas, 1.500 is a decimal as in any plain CSV file
        votes[0] += sum("," not in sheet.cells(n)[i] for n in both for i in doubtful[n].tolist())
    side = int(votes.argmax())
    for name, indices in doubtful.items():
        values, cells = both[name], sheet.cells(name)
        fraction = values[indices, side] < values[indices, 1 - side]
        if not indices.size or (shown[name][side] and fraction.all()):
            continue  # 1.382 among 2.99 and 4.1 needs no word
        # A price seldom has three decimals, so other columns cannot vouch for $1.500.
        prices = [i for i in indices[fraction].tolist() if CURRENCY.search(cells[i])]
        index = prices[0] if prices else int(indices[fraction.argmin()])
        cell, (point, comma) = cells[index].strip(), values[index]
        if prices or not votes.any():
            reason = (
                f"{cell!r} is {point:g} with a decimal point and {comma:g} with a decimal comma,"
                f" and no comparable cell shows which. Use {option('decimal', 'point')} or"
                f" {option('decimal', 'comma')}."
            )
            sheet.reject(name, index, reason)
        else:
            sheet.notes.append(
                f"With the file's decimal {MARKS[side]}, {cell!r} in {sheet.place(name, index)} is"
                f" {values[index, side]:g}, not {values[index, 1 - side]:g}. If that is wrong, use"
                f" {option('decimal')}."
            )
    return MARKS[side]


def _reject_second_currency(sheet: Sheet, names: Sequence[str]) -> None:
    """Reject a row with costs in two currencies, since its costs are added up."""
    first: dict[int, str] = {}
    for name in names:
        in_header = CURRENCY.search(sheet.title(name))
        cells = sheet.cells(name)
        if not in_header and not CURRENCY.search(" ".join(map(str, set(cells)))):
            continue
        for index, cell in enumerate(cells):
            if sign := CURRENCY.search(str(cell)) or in_header:
                currency = _SAME_CURRENCY.get(sign[0], sign[0])
                if first.setdefault(index, currency) != currency:
                    reason = f"this cost is in {currency}, another in its row in {first[index]}."
                    sheet.reject(name, index, reason)


def _reject_totals(sheet: Sheet, columns: dict[str, Floats]) -> None:
    """Reject a first or last row that adds up the others, which would pass for data."""
    for index in (0, len(sheet.row_numbers) - 1):
        sums = [
            name
            for name, values in columns.items()
            if values.size > 2
            and 0 < values[index] < math.inf
            and math.isclose(values[index], np.delete(values, index).sum(), rel_tol=1e-3)
        ]
        if sums and _is_labelled_as_total(sheet, index):
            sheet.reject(sums[0], index, "this row holds totals. Remove it.")


def _is_labelled_as_total(sheet: Sheet, index: int) -> bool:
    """Check whether the row says 'Total', or lacks a label that every other row has."""
    blanks = ([not as_text(cell).strip() for cell in sheet.columns[p]] for p in sheet.others)
    return any(_TOTAL.match(as_text(column[index])) for column in sheet.columns) or any(
        blank[index] and sum(blank) == 1 for blank in blanks
    )
