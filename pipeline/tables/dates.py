"""Columns of calendar dates, in the usual spellings.

pandas and dateutil guess the order of day and month cell by cell, or from the first cell. Here the
whole column must agree on one order, and a column that allows two is refused.
"""

import datetime
import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..text.options import option
from ..text.units import DAY
from .cells import Cell, as_text, is_blank, quoted
from .numbers import readings
from .options import DATE_ORDERS, ReadOptions
from .sheet import Sheet

MIN_SERIAL, MAX_SERIAL = 10_000, 80_000
"""The numbers that may be a spreadsheet's serial dates: from May 1927 to January 2119."""

_SERIAL_OF_EPOCH = 25_569
_EPOCH = datetime.datetime(1970, 1, 1)
_SAMPLED_CELLS = 1000
_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?P<first>\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+"
    r"(?P<second>\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+"
    r"(?P<third>\d{4}|\d\d?)"
    r"(?:[t, ]+(?P<hours>\d\d?):(?P<minutes>\d\d)(?::(?P<seconds>\d\d(?:\.\d+)?))?"
    r" ?(?P<am_or_pm>[ap]m)? ?(?P<zone>z|utc|[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_EAST_ASIAN = re.compile(r"^(\d{4})[年년] ?(\d+)[月월] ?(\d+)[日일]")
_COMPACT = re.compile(r"^((?:19|20)\d\d)(\d\d)(\d\d)(?!\d)", re.ASCII)
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)


class _WrittenDate(NamedTuple):
    """The parts of a date as written. Which of the first three is the day may still be open."""

    first: str
    second: str
    third: str
    hours: str
    minutes: str
    seconds: str
    am_or_pm: str
    zone: str

    @property
    def starts_with_year(self) -> bool:
        return len(self.first) == 4 and self.first.isdigit()

    @property
    def is_possible(self) -> bool:
        return any(not math.isnan(self.since_epoch(order)) for order in DATE_ORDERS)

    def since_epoch(self, order: str) -> float:
        """Return seconds since 1970, or NaN for no such date. `order` settles only what is open."""
        if self.starts_with_year:
            order = "ymd"
        elif self.first.isalpha():
            order = "mdy"
        elif self.second.isalpha():
            order = "dmy"
        parts = dict(zip(order, (self.first, self.second, self.third), strict=True))
        day, month, year = parts["d"], parts["m"], parts["y"]
        if month.isalpha():
            numbers = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
            month = str(numbers[0]) if numbers else ""
        if len(year) == 2:  # as POSIX has it
            year = f"{19 if year >= '69' else 20}{year}"
        try:
            moment = datetime.datetime.fromisoformat(f"{year}-{month:0>2}-{day:0>2}T{self.time()}")
        except ValueError:
            return math.nan
        offset = moment.utcoffset() or datetime.timedelta()
        return (moment.replace(tzinfo=None) - _EPOCH - offset).total_seconds()

    def time(self) -> str:
        """Return the time of day as ISO 8601 writes it."""
        hours = int(self.hours or 0)
        if self.am_or_pm and hours <= 12:
            hours = hours % 12 + (12 if self.am_or_pm == "pm" else 0)
        offset = self.zone if self.zone.startswith(("+", "-")) else ""
        return f"{hours:02}:{self.minutes or '00'}:{self.seconds or '00'}{offset}"


def _split(cell: Cell) -> _WrittenDate | None:
    text = " ".join(unicodedata.normalize("NFKC", as_text(cell)).lower().split())
    for without_separators in (_EAST_ASIAN, _COMPACT):
        text = without_separators.sub(r"\1-\2-\3", text)
    match = _DATE.fullmatch(text)
    return _WrittenDate(**match.groupdict("")) if match else None


def holds_dates(sheet: Sheet, name: str) -> bool:
    """Check whether more of a column's cells are written as dates than as numbers."""
    dates = numbers = 0
    for cell in sheet.cells(name)[:_SAMPLED_CELLS]:
        if (written := _split(cell)) and written.is_possible:
            dates += 1
        elif not np.isnan(readings(cell)).all():
            numbers += 1
    return dates > numbers


def holds_serial_dates(sheet: Sheet, name: str) -> bool:
    """Check whether every filled cell of a column could be a spreadsheet's serial date."""
    filled = [cell for cell in set(sheet.cells(name)) if not is_blank(cell)]
    return bool(filled) and not any(math.isnan(_serial_seconds(cell)) for cell in filled)


def _serial_seconds(cell: Cell) -> float:
    """Return the seconds since 1970 of a serial date, or NaN if the cell is none."""
    for days in readings(cell):  # the two readings differ 1000-fold, so only one can fit
        if MIN_SERIAL <= days <= MAX_SERIAL:
            return round((days - _SERIAL_OF_EPOCH) * DAY)
    return math.nan


def read_dates(
    sheet: Sheet, name: str, order: str | None, *, optional: bool = False, serial: bool = False
) -> Floats:
    """Return a column as seconds since 1970, read in one order. A bad cell is rejected, and NaN.

    In an `optional` column, an empty cell gives NaN and is not rejected. With `serial`, a number
    such as 45292 is a spreadsheet's serial date, and the sheet gets a note that says so.
    """
    if order not in (None, *DATE_ORDERS):
        raise InputError(f"{option('dates', order)} is not valid: give {', '.join(DATE_ORDERS)}.")
    cells = sheet.cells(name)
    if all(isinstance(cell, str) and _ISO.fullmatch(cell) for cell in cells):
        with suppress(ValueError):  # NumPy is many times faster, but does not say which cell is bad
            return np.array(cells, "datetime64[s]").astype(float)
    written = {cell: _split(cell) for cell in set(cells)}
    by_order = _read_in_each_order(cells, written, [order] if order else DATE_ORDERS)
    misses = {candidate: np.isnan(seconds).sum() for candidate, seconds in by_order.items()}
    best, *rivals = (each for each in by_order if misses[each] == min(misses.values()))
    seconds = by_order[best].copy()
    if serial:
        _fill_in_serial_dates(sheet, name, seconds)
    for index in np.flatnonzero(np.isnan(seconds)).tolist():
        if not (optional and is_blank(cells[index])):
            _reject_unread(sheet, name, index, written[cells[index]], best)
    _reject_half_converted(sheet, name, written)
    for rival in rivals:
        differing = np.flatnonzero(np.abs(by_order[rival] - by_order[best]) > 0)
        if differing.size:
            index = int(differing[0])
            meanings = {each: float(by_order[each][index]) for each in (best, rival)}
            _reject_ambiguous(sheet, name, index, meanings)
            return np.full(seconds.size, np.nan)
    return seconds


def parse_date(keyword: str, value: object, order: str | None = None) -> float:
    """Read the date that the option `keyword` gives, as seconds since 1970."""
    sheet = Sheet("", ReadOptions(), "", [keyword], [[as_text(value)]], [1], {keyword: 0}, [])
    [seconds] = read_dates(sheet, keyword, order)
    if sheet.problems:
        [problem] = sheet.problems.values()
        raise InputError(f"{option(keyword, as_text(value))}: {problem.reason}")
    return float(seconds)


def _read_in_each_order(
    cells: Sequence[Cell], written: Mapping[Cell, _WrittenDate | None], orders: Sequence[str]
) -> dict[str, Floats]:
    dates = {cell: date for cell, date in written.items() if date}
    if all(date.starts_with_year for date in dates.values()):
        orders = orders[:1]  # all orders agree
    by_order = {}
    for order in orders:
        seconds = {cell: date.since_epoch(order) for cell, date in dates.items()}
        by_order[order] = np.array([seconds.get(cell, math.nan) for cell in cells])
    return by_order


def _fill_in_serial_dates(sheet: Sheet, name: str, seconds: Floats) -> None:
    unread, cells = np.flatnonzero(np.isnan(seconds)), sheet.cells(name)
    seconds[unread] = [_serial_seconds(cells[index]) for index in unread.tolist()]
    serials = unread[~np.isnan(seconds[unread])]
    if serials.size:
        sheet.notes.append(
            f"The numbers in the column '{sheet.title(name)}' were read as a spreadsheet's serial"
            f" dates, so {quoted(cells[serials[0]])} is {_spelt_out(seconds[serials[0]])}."
        )


def _spelt_out(seconds: float) -> str:
    return f"{_EPOCH + datetime.timedelta(seconds=seconds):%d %B %Y}"


def _reject_unread(
    sheet: Sheet, name: str, index: int, written: _WrittenDate | None, order: str
) -> None:
    cell = sheet.cells(name)[index]
    if is_blank(cell):
        sheet.reject_empty(name, index)
    elif written and written.is_possible:
        reason = f"{quoted(cell)} is not a date in the order {order} (see {option('dates')})."
        sheet.reject(name, index, reason)
    else:
        sheet.reject(name, index, f"{quoted(cell)} is not a date like 2024-01-31.")


def _reject_ambiguous(sheet: Sheet, name: str, index: int, meanings: Mapping[str, float]) -> None:
    dates = " or ".join(map(_spelt_out, meanings.values()))
    remedies = " or ".join(option("dates", order) for order in meanings)
    reason = f"{quoted(sheet.cells(name)[index])} may be {dates}, and no other date shows which."
    sheet.reject(name, index, f"{reason} Use {remedies}.")


def _reject_half_converted(
    sheet: Sheet, name: str, written: Mapping[Cell, _WrittenDate | None]
) -> None:
    """Reject a column in which a spreadsheet misread 03/04, and kept 13/04 as text."""
    dates = [cell for cell in written if isinstance(cell, datetime.date)]
    texts = [date for cell, date in written.items() if date and isinstance(cell, str)]
    left_as_text = any(
        re.fullmatch(r"\d\d?/\d\d?", f"{date.first}/{date.second}") for date in texts
    )
    swapped = [date for date in dates if date.day != date.month]
    if left_as_text and swapped and all(date.day <= 12 for date in dates):
        index = min(map(sheet.cells(name).index, swapped))
        reason = (
            "some dates in this column are text, and none of the others has a day above 12, so"
            " the spreadsheet has probably swapped their day and month. Import the original again"
            " with the column as text, or retype the text dates if the others are right."
        )
        sheet.reject(name, index, reason)
