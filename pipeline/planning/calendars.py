"""The steps on which PM can be booked, and the dates that they fall on."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import Any

import numpy as np
from dateutil.relativedelta import relativedelta

from leasepm_core import InputError
from leasepm_core.lease import Floats
from leasepm_core.results import TOLERANCE
from leasepm_core.schedules import checked_times

from ..text import units
from ..text.formatting import number
from ..text.options import option
from ..text.parsing import parse_number

MAX_STEPS = 10_000

_PER_YEAR = {"month": 12.0, "week": 365.25 / 7, "day": 365.25}
_ALIASES = {"daily": "day", "weekly": "week", "monthly": "month", "yearly": "year"}


@dataclass(frozen=True)
class Calendar:
    """A step is `count` days, weeks or months. A year has 365.25 days, or twelve equal months."""

    count: int
    unit: str

    @classmethod
    def parse(cls, every: Any) -> "Calendar":
        """Read a step such as 'month', 'quarter' or '2 weeks'."""
        years = _years_in(every) if isinstance(every, str) else None
        for unit, per_year in _PER_YEAR.items():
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
        count = round(steps * self.count)
        return f"{count:,} {self.unit}{'s' * (count != 1)}"

    def years(self, steps: Any) -> Any:
        return np.asarray(steps, float) * self.count / _PER_YEAR[self.unit]

    def steps(self, years: Any) -> Any:
        return np.rint(years / self.years(1))

    def times(self, L: float) -> Floats:
        """Return 0, and the time of each step before the end of a lease."""
        count = np.ceil(L * (1 - TOLERANCE) / self.years(1)) - 1
        if count > MAX_STEPS:
            raise InputError(
                f"{option('every', str(self))} makes {count:,.0f} steps in {number(L)} years, and"
                f" the limit is {MAX_STEPS:,}. Choose a longer step."
            )
        return self.years(np.arange(count + 1))

    def date(self, start: datetime.date, years: float) -> datetime.date:
        """Return the date of a step. A month that lacks the day of `start` gives its last."""
        try:
            length: Any = {f"{self.unit}s": int(self.steps(years)) * self.count}
            return start + relativedelta(**length)
        except (OverflowError, ValueError):
            raise InputError(f"{years:g} years after {start} is beyond the calendar.") from None


def _years_in(text: str) -> float | None:
    """Return the length of a span such as '6 months' or 'quarter', or None if it is none."""
    match = re.fullmatch(r"(?:every )?(\d*\.?\d+)? ?([a-z]+)", " ".join(text.lower().split()))
    if not match:
        return None
    word = _ALIASES.get(match[2], match[2])
    is_quarter = word in ("quarter", "quarters", "quarterly")
    seconds = units.YEAR / 4 if is_quarter else units.seconds_in(word)
    return seconds and float(match[1] or 1) * seconds / units.YEAR


def parse_start(start: Any) -> datetime.date:
    """Return the first day of the lease, from a date or from text such as 2027-01-31."""
    try:
        return datetime.date.fromisoformat(re.sub(r"[T ]\d\d:.*", "", str(start).strip()))
    except ValueError:
        raise InputError(
            f"{option('start', start)} is not a date. Write the year first, as in 2027-01-31."
        ) from None


def parse_habit(habit: Any, L: float, start: datetime.date | None) -> Floats:
    """Return the times of an interval such as '6 months', or of a list of years, spans or dates."""
    shown = option("compare", habit if isinstance(habit, str) else None)
    if isinstance(habit, str) and (interval := _years_in(habit)):
        if L / interval > MAX_STEPS:
            raise InputError(f"{shown} makes more than the limit of {MAX_STEPS:,} actions.")
        return np.arange(1, np.ceil(L * (1 - TOLERANCE) / interval)).astype(float) * interval
    if isinstance(habit, str) and habit.strip().lower() == "none":
        return np.empty(0)
    is_list = re.search(r"[,\[]|^\s*\d{4}-", habit) if isinstance(habit, str) else np.ndim(habit)
    if not is_list:
        raise InputError(
            f"{option('compare', habit)} is not clear. Give an interval such as '6 months', a list"
            " of years such as [1, 2.5], or 'none'."
        )
    items = habit.strip(" [],").split(",") if isinstance(habit, str) else habit
    try:
        if hasattr(items, "dtype") and items.dtype.kind not in "OU":
            return checked_times(items, L)
        return checked_times([_time_of(item, start) for item in items], L)
    except InputError as error:
        raise InputError(f"{shown}: {error}") from None


def _time_of(item: Any, start: datetime.date | None) -> float:
    if isinstance(item, datetime.date) or re.fullmatch(r"\s*\d{4}-\d\d-\d\d\s*", str(item)):
        if start is None:
            raise InputError(f"a date needs the start of the lease, {option('start')}.")
        return (parse_start(item) - start).days / _PER_YEAR["day"]
    return (isinstance(item, str) and _years_in(item)) or parse_number("a time", item)
