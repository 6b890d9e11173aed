"""The steps on which PM can be booked, and the dates that they fall on."""

import datetime
import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leasepm_core import InputError
from leasepm_core.lease import Floats
from leasepm_core.results import TOLERANCE

from ..text import units
from ..text.formatting import counted, number
from ..text.options import option

MAX_STEPS = 10_000
PER_YEAR = {"month": 12.0, "week": units.YEAR / units.DAY / 7, "day": units.YEAR / units.DAY}

Dates = NDArray[np.datetime64]
WholeNumbers = NDArray[np.int64]
DateLike = str | datetime.date | np.datetime64

_ALIASES = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year"}
_DAYS_IN = {"week": 7, "day": 1}
_LAST_DATE = np.datetime64("9999-12-30")  # an all-day event ends on the day after


@dataclass(frozen=True)
class Calendar:
    """A step is `count` days, weeks or months. A year has 365.25 days, or twelve equal months."""

    count: int
    unit: str

    @classmethod
    def parse(cls, every: object) -> "Calendar":
        """Read a step such as 'month', 'quarter' or '2 weeks'."""
        years = years_in(every) if isinstance(every, str) else None
        for unit, per_year in PER_YEAR.items():
            count = (years or 0) * per_year
            if 0.5 < count < 1e6 and math.isclose(count, round(count), rel_tol=1e-9):
                return cls(round(count), unit)
        raise InputError(
            f"{option('every', every)} is no calendar step. Give day, week, month, quarter, or a"
            " whole number of them, such as '2 weeks'."
        )

    def __str__(self) -> str:
        return self.span(1).removeprefix("1 ")

    def span(self, steps: float) -> str:
        """Say how long some steps are, as in "6 months"."""
        return counted(round(steps * self.count), self.unit)

    def years(self, steps: ArrayLike) -> Floats:
        """Convert numbers of steps to years."""
        return np.asarray(steps, float) * self.count / PER_YEAR[self.unit]

    def steps(self, years: ArrayLike) -> WholeNumbers:
        """Convert years to the nearest whole numbers of steps."""
        return np.rint(np.asarray(years) / self.years(1)).astype(np.int64)

    def times(self, L: float) -> Floats:
        """Return 0, and the time of each step before the end of a lease."""
        count = np.ceil(L * (1 - TOLERANCE) / self.years(1)) - 1
        if count > MAX_STEPS:
            raise InputError(
                f"{option('every', str(self))} makes {count:,.0f} steps in {number(L)} years, and"
                f" the limit is {MAX_STEPS:,}. Choose a longer step."
            )
        return self.years(np.arange(count + 1))

    def dates(self, start: datetime.date, steps: ArrayLike) -> Dates:
        """Return the dates of some steps. A month that lacks the day of `start` gives its last."""
        lengths = np.asarray(steps, np.int64) * self.count
        if self.unit == "month":
            dates = _months_after(start, lengths)
        else:
            dates = np.datetime64(start, "D") + lengths * _DAYS_IN[self.unit]
        if dates.size and dates.max() > _LAST_DATE:
            raise InputError(f"a lease from {start} would last beyond the year 9999. Check L.")
        return dates

    def time_of(self, start: datetime.date, dates: datetime.date | ArrayLike) -> Floats:
        """Return the years from `start` to dates, such that a step's date gives the step's time."""
        if self.unit == "month":
            return years_from(start, dates)
        days = np.asarray(dates, "datetime64[D]") - np.datetime64(start, "D")
        return days.astype(float) / PER_YEAR["day"]


def years_from(start: datetime.date, dates: datetime.date | ArrayLike) -> Floats:
    """Count the years from `start` to dates in calendar months, so that anniversaries are whole.

    >>> years_from(datetime.date(2027, 1, 1), ["2032-01-01", "2026-07-01"]).tolist()
    [5.0, -0.5]
    """
    days = np.asarray(dates, "datetime64[D]")
    months = (days.astype("datetime64[M]") - np.datetime64(start, "M")).astype(np.int64)
    months = months - (_months_after(start, months) > days)
    before, after = _months_after(start, months), _months_after(start, months + 1)
    return (months + (days - before) / (after - before)) / PER_YEAR["month"]


def date_after(start: datetime.date, years: float) -> datetime.date:
    """Return the day nearest to some years after `start`: the inverse of `years_from`."""
    months, fraction = divmod(years * PER_YEAR["month"], 1)
    before, after = Calendar(1, "month").dates(start, [int(months), int(months) + 1]).tolist()
    return before + datetime.timedelta(days=round(fraction * (after - before).days))


def _months_after(start: datetime.date, months: WholeNumbers) -> Dates:
    month = np.datetime64(start, "M") + months
    last_day = (month + 1).astype("datetime64[D]") - 1
    return np.minimum(month.astype("datetime64[D]") + (start.day - 1), last_day)


def years_in(text: str) -> float | None:
    """Return the length of a span such as '6 months' or 'quarter', or None if it is none."""
    match = re.fullmatch(r"(?:every )?(\d*\.?\d+)? ?([a-z]+)", " ".join(text.lower().split()))
    if not match:
        return None
    word = _ALIASES.get(match[2], match[2])
    is_quarter = word in ("quarter", "quarters", "quarterly")
    seconds = units.YEAR / 4 if is_quarter else units.seconds_in(word)
    if seconds is None:
        return None
    return float(match[1] or 1) * seconds / units.YEAR


def parse_date(name: str, date: object) -> datetime.date:
    """Return the day that the option `name` gives, as a date or as text such as 2027-01-31."""
    try:
        return datetime.date.fromisoformat(re.sub(r"[T ]\d\d:.*", "", str(date).strip()))
    except ValueError:
        raise InputError(
            f"{option(name, date)} is not a date. Write the year first, as in 2027-01-31."
        ) from None
