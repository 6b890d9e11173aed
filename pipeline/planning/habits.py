"""The PM that a user does today, which is priced beside the best plans."""

import datetime
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats, as_floats
from leasepm_core.results import TOLERANCE
from leasepm_core.schedules import checked_times

from ..text.options import option
from ..text.parsing import parse_number
from .calendars import MAX_STEPS, PER_YEAR, parse_date, years_in

Comparison = bool | str | Iterable[float | str | datetime.date] | None
"""What `compare` takes: a habit, or True for the plan of the middle scenario alone."""

ALTERNATIVES = {"habit": "Your habit", "middle": "Best for the middle scenario"}


@dataclass(frozen=True)
class Habit:
    """PM at each multiple of an `interval` from the lease's start, or else at `listed` years."""

    interval: float | None
    listed: Floats
    shown: str
    """The option as a message names it."""

    @classmethod
    def parse(
        cls, habit: Comparison, start: datetime.date | None, allow_dates: bool = True
    ) -> "Habit | None":
        """Read an interval such as '6 months', or a list of years, spans or dates."""
        if habit is None or isinstance(habit, bool):
            return None
        shown = option("compare", habit if isinstance(habit, str) else None)
        if isinstance(habit, str):
            interval = years_in(habit)
            if interval or habit.strip().lower() == "none":
                return cls(interval, np.empty(0), shown)
            is_list = bool(re.search(r"[,\[]|^\s*\d{4}-", habit))
        else:
            is_list = isinstance(habit, Iterable) and getattr(habit, "ndim", 1) > 0
        if not is_list:
            raise InputError(
                f"{option('compare', habit)} is not clear. Give an interval such as '6 months', a"
                " list of years such as [1, 2.5], or 'none'."
            )
        items = habit.strip(" [],").split(",") if isinstance(habit, str) else habit
        try:
            if hasattr(items, "dtype") and items.dtype.kind not in "OU":
                return cls(None, as_floats("times", items), shown)
            items = list(items)
            if not allow_dates and any(map(_is_date, items)):
                raise InputError("dates cannot fit every contract. Give years from each start.")
            return cls(None, np.array([_time_of(item, start) for item in items], float), shown)
        except InputError as error:
            raise InputError(f"{shown}: {error}") from None

    def times(self, L: float) -> Floats:
        """Return the times of the actions in a lease of L years, in which all listed must lie."""
        if self.interval is None:
            try:
                return checked_times(self.listed, L)
            except InputError as error:
                raise InputError(f"{self.shown}: {error}") from None
        if L / self.interval > MAX_STEPS:
            raise InputError(f"{self.shown} makes more than the limit of {MAX_STEPS:,} actions.")
        return np.arange(1.0, np.ceil(L * (1 - TOLERANCE) / self.interval)) * self.interval

    def times_before(self, L: float) -> Floats:
        """Return the times in one of many leases, which may end before some that are listed."""
        return replace(self, listed=self.listed[self.listed < L]).times(L)


def _is_date(item: object) -> bool:
    return isinstance(item, datetime.date) or bool(
        re.fullmatch(r"\s*\d{4}-\d\d-\d\d\s*", str(item))
    )


def _time_of(item: object, start: datetime.date | None) -> float:
    if _is_date(item):
        if start is None:
            raise InputError(f"a date needs the start of the lease, {option('start')}.")
        return (parse_date("compare", item) - start).days / PER_YEAR["day"]
    span = years_in(item) if isinstance(item, str) else None
    return parse_number("a time", item) if span is None else span
