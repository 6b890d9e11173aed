"""Columns of numbers, with either decimal mark, thousands separators and currency signs."""

import math
import re
import unicodedata
from collections.abc import Collection, Sequence

import numpy as np

from leasepm_core.lease import Floats

from .sheet import Cell, Sheet, as_text

MARKS = ("point", "comma")

CURRENCY = re.compile(
    r"(?:US|R|[ACS])?\$|[¢£¥฿₠-₿]|(?<![A-Za-z])(?:USD|EUR|GBP|CHF|JPY|CNY|INR|THB|CAD|AUD"
    r"|SEK|NOK|DKK|PLN|CZK|BRL|KRW|kr\.?|zł|Kč)(?![A-Za-z])"
)
_SAME_CURRENCY = {"USD": "$", "US$": "$", "EUR": "€", "GBP": "£", "JPY": "¥", "THB": "฿"}


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands} '’]\d{{3}})+|[1-9]\d?(?:{thousands}\d\d)+,\d{{3}}"
    plain = rf"(?:\d+[{decimal}]?\d*|[{decimal}]\d+)(?:[eE][-+]?\d+)?"
    return re.compile(rf"[-+]?(?:{plain}|(?:{grouped})(?:[{decimal}]\d*)?)", re.ASCII)


_WITH_POINT, _WITH_COMMA = _spelling(".", ","), _spelling(",", r"\.")
_UNGROUPED = str.maketrans("", "", " '’")
_ONLY_POINT = re.compile(r"\d{1,99}\.(?:\d\d?|\d{4,})", re.ASCII)
_TOTAL = re.compile(r"\s*(grand |sub-?)?(totals?|sum|summe|gesamt)\b", re.IGNORECASE)


def readings(cell: Cell, money: bool = False) -> tuple[float, float]:
    """A cell's value if the decimal mark is a point, and if it is a comma. NaN is no number."""
    if not isinstance(cell, str):
        value = float(cell) if type(cell) in (float, int) else math.nan
        return value, value
    if _ONLY_POINT.fullmatch(cell):  # the usual case, kept short for large tables
        return float(cell), math.nan
    if any(unicodedata.category(character) == "No" for character in cell):
        return math.nan, math.nan  # normalising would turn 10² into 102
    text = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    if money:
        text = re.sub(rf"^(-?)(?:{CURRENCY.pattern})\s*|(?:{CURRENCY.pattern})$", r"\1", text)
        text = text.strip()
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
    """The named columns, read with one decimal mark. A cell with no number is rejected, and NaN."""
    both = {name: _both_readings(sheet.cells(name), name in money) for name in names}
    mark = sheet.options.decimal or _decimal_mark(sheet, both)
    side = MARKS.index(mark)
    for name, values in both.items():
        for index in np.flatnonzero(np.isnan(values[:, side])).tolist():
            text = as_text(sheet.cells(name)[index]).strip()
            if not text:
                reason = "the cell is empty" + ("." if sheet.separator else ", or holds an error.")
            elif np.isnan(values[index, 1 - side]):
                reason = f"{text[:40]!r} is not a number."
            else:
                reason = f"{text[:40]!r} does not fit the file's decimal {mark} (see --decimal)."
            sheet.reject(name, index, reason)
    _reject_second_currency(sheet, [name for name in names if name in money])
    columns = {name: values[:, side].copy() for name, values in both.items()}
    _reject_totals(sheet, columns)
    return columns


def _both_readings(cells: Sequence[Cell], money: bool) -> Floats:
    texts = {cell: readings(cell, money) for cell in set(cells) if isinstance(cell, str)}
    return np.array([texts.get(cell) or readings(cell) for cell in cells])


def _decimal_mark(sheet: Sheet, both: dict[str, Floats]) -> str:
    """The mark that the cells show. It is an error if it matters and they do not show it."""
    shown, doubtful = np.zeros(2, int), []
    for name, values in both.items():
        readable = ~np.isnan(values)
        shown += (readable & ~readable[:, ::-1]).sum(axis=0)
        differ = readable.all(axis=1) & (values[:, 0] != values[:, 1])
        doubtful += [(name, index) for index in np.flatnonzero(differ).tolist()]
    if sheet.separator == ",":  # between commas, 1.500 is a decimal as in any plain CSV file
        with_comma = [(name, i) for name, i in doubtful if "," in sheet.cells(name)[i]]
        shown[0] += len(doubtful) - len(with_comma)
        doubtful = with_comma
    side = int(shown.argmax())
    if doubtful:
        name, index = doubtful[0]
        cell, values = sheet.cells(name)[index].strip(), both[name][index]
        if not shown.any():
            reason = (
                f"{cell!r} is {values[0]:g} with a decimal point and {values[1]:g} with a decimal"
                " comma, and no other cell shows which. Use --decimal point or --decimal comma."
            )
            sheet.reject(name, index, reason)
        elif values[side] > values[1 - side]:
            sheet.notes.append(
                f"Other cells have a decimal {MARKS[side]}, so {cell!r} in"
                f" {sheet.place(name, index)} is {values[side]:g}. If not, use --decimal."
            )
    return MARKS[side]


def _reject_second_currency(sheet: Sheet, names: Sequence[str]) -> None:
    """Costs within one row are added up, so they must be in one currency."""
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
    """A last row that is labelled a total and adds up would otherwise pass for data."""
    labelled = any(_TOTAL.match(as_text(column[-1])) for column in sheet.columns)
    for name, values in columns.items():
        if (
            labelled
            and values.size > 2
            and math.isclose(values[-1], values[:-1].sum(), rel_tol=1e-3)
        ):
            sheet.reject(name, values.size - 1, "this row holds totals. Remove it.")
            return
