"""Columns of calendar dates, in the usual spellings.

pandas and dateutil guess the order of day and month cell by cell, or from the first cell. Here the
whole column must agree on one order, and a column that allows two is refused.
"""

import datetime
import math
import re
import unicodedata
from contextlib import suppress

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..text.options import option
from .numbers import readings
from .sheet import Cell, Sheet, as_text

ORDERS = ("dmy", "mdy", "ymd")

_MONTHS = "january february march april may june july august september october november december"
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d{1,4}|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+(\d\d?|[a-z]{3,9})(?:st|nd|rd|th)?[-/., ]+"
    r"(\d{4}|\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d))"
    r"(?:[t, ]+(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)? ?(z|utc|[-+]\d\d(?::?\d\d)?)?)?",
    re.ASCII,
)
_ISO = re.compile(r"[12]\d{3}-\d\d-\d\d(?:[T ]\d\d:\d\d(?::\d\d)?)?", re.ASCII)
_EPOCH = datetime.datetime(1970, 1, 1)


def _parts(cell: Cell) -> tuple[str, ...] | None:
    """Split a date into its three parts as written, hour, minute, second, am or pm, and zone."""
    text = " ".join(unicodedata.normalize("NFKC", as_text(cell)).lower().split())
    text = re.sub(r"^(\d{4})[年년] ?(\d+)[月월] ?(\d+)[日일]", r"\1-\2-\3", text)
    match = _DATE.fullmatch(text)
    if not match:
        return None
    groups = match.groups("")
    return (*(groups[:3] if groups[0] else groups[3:6]), *groups[6:])


def holds_dates(sheet: Sheet, name: str) -> bool:
    """Check whether more of a column's cells are written as dates than as numbers."""
    lead = 0
    for cell in sheet.cells(name)[:1000]:
        if (parts := _parts(cell)) and _possible(parts):
            lead += 1
        elif not np.isnan(readings(cell)).all():
            lead -= 1
    return lead > 0


def _possible(parts: tuple[str, ...]) -> bool:
    return any(not math.isnan(_seconds(parts, order)) for order in ORDERS)


def _seconds(parts: tuple[str, ...], order: str) -> float:
    """Return seconds since 1970, or NaN for no such date. `order` counts only where it is open."""
    first, second, _, hour, minute, seconds, half, zone = parts
    if len(first) == 4 and first.isdigit():
        order = "ymd"
    elif first.isalpha() or second.isalpha():
        order = "mdy" if first.isalpha() else "dmy"
    day, month, year = (parts[order.index(letter)] for letter in "dmy")
    if month.isalpha():
        named = [n for n, name in enumerate(_MONTHS.split(), 1) if name.startswith(month)]
        month = str(named[0]) if named else ""
    if len(year) == 2:  # as POSIX has it
        year = f"{19 if year >= '69' else 20}{year}"
    hours = int(hour or 0)
    if half and hours <= 12:
        hours = hours % 12 + 12 * (half == "pm")
    try:
        moment = datetime.datetime.fromisoformat(
            f"{year}-{month:0>2}-{day:0>2}T{hours:02}:{minute or '00'}:{seconds or '00'}"
            + (zone if zone.startswith(("+", "-")) else "")
        )
    except ValueError:
        return math.nan
    offset = moment.utcoffset() or datetime.timedelta()
    return (moment.replace(tzinfo=None) - _EPOCH - offset).total_seconds()


def read_dates(sheet: Sheet, name: str, order: str | None) -> Floats:
    """Return a column as seconds since 1970, read in one order. A bad cell is rejected, and NaN."""
    if order not in (None, *ORDERS):
        raise InputError(f"{option('dates', order)} is not valid: give {', '.join(ORDERS)}.")
    cells = sheet.cells(name)
    if all(type(cell) is str and _ISO.fullmatch(cell) for cell in cells):
        with suppress(ValueError):  # NumPy is many times faster, but does not say which cell is bad
            return np.array(cells, "datetime64[s]").astype(float)
    parts = {cell: _parts(cell) for cell in set(cells)}
    orders = [order] if order else list(ORDERS)
    if all(len(each[0]) == 4 for each in parts.values() if each):
        orders = orders[:1]  # the year comes first throughout, so all orders agree
    by_order = {}
    for candidate in orders:
        known = {c: _seconds(each, candidate) if each else math.nan for c, each in parts.items()}
        by_order[candidate] = np.array([known[cell] for cell in cells])
    misses = {candidate: np.isnan(values).sum() for candidate, values in by_order.items()}
    best, *rivals = (each for each in by_order if misses[each] == min(misses.values()))
    seconds = by_order[best]

    for index in np.flatnonzero(np.isnan(seconds)).tolist():
        text, written = as_text(cells[index]).strip(), parts[cells[index]]
        if written and _possible(written):
            reason = f"{text!r} is not a date in the order {best} (see {option('dates')})."
        else:
            reason = (
                f"{text[:40]!r} is not a date like 2024-01-31." if text else "the cell is empty."
            )
        sheet.reject(name, index, reason)
    _reject_half_converted(sheet, name, parts)
    for rival in rivals:
        if (differ := np.flatnonzero(np.abs(by_order[rival] - seconds) > 0)).size:
            index = int(differ[0])
            one, other = (
                _EPOCH + datetime.timedelta(seconds=by_order[each][index]) for each in (best, rival)
            )
            reason = (
                f"{as_text(cells[index]).strip()!r} may be {one:%d %B %Y} or {other:%d %B %Y}, and"
                f" no other date shows which. Use {option('dates', best)} or"
                f" {option('dates', rival)}."
            )
            sheet.reject(name, index, reason)
            return np.full(seconds.size, np.nan)
    return seconds


def _reject_half_converted(
    sheet: Sheet, name: str, parts: dict[Cell, tuple[str, ...] | None]
) -> None:
    """Reject a column in which a spreadsheet misread 03/04, and kept 13/04 as text."""
    dates = [cell for cell in parts if isinstance(cell, datetime.date)]
    texts = [each[:2] for cell, each in parts.items() if each and isinstance(cell, str)]
    left_as_text = any(all(re.fullmatch(r"\d\d?", part) for part in pair) for pair in texts)
    swapped = [date for date in dates if date.day != date.month]
    if left_as_text and swapped and all(date.day <= 12 for date in dates):
        index = min(map(sheet.cells(name).index, swapped))
        reason = (
            "some dates in this column are text, and none of the others has a day above 12, so"
            " the spreadsheet has probably swapped their day and month. Import the original again"
            " with the column as text, or retype the text dates if the others are right."
        )
        sheet.reject(name, index, reason)
