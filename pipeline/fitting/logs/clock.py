"""The clock of a failure log: dates, ages or usage, and how long one of its ticks is."""

import datetime
import math
import re
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...tables.cells import as_text
from ...tables.dates import holds_dates, holds_serial_dates, read_dates
from ...tables.durations import holds_durations, read_durations
from ...tables.numbers import read_numbers
from ...tables.sheet import Sheet
from ...text import units
from ...text.options import option
from ...text.parsing import parse_positive
from .columns import is_only_a_unit_of_time, is_time_of_day
from .layout import Layout, Moment

_SERIAL_OF_1970 = (datetime.date(1970, 1, 1) - datetime.date(1899, 12, 30)).days


class TimeUnit(NamedTuple):
    """The unit of a column of times."""

    name: str
    years: float


@dataclass(frozen=True)
class Clock:
    """How to read the times of one log, and of the files and options that go with it.

    All of them are read in ticks: seconds since 1970 if the log has dates, or else its own unit.
    """

    dated: bool
    date_order: str | None
    unit: TimeUnit
    is_age: bool = False
    """Whether the column says that the times count from new."""
    is_serial: bool = False
    """Whether the times could be a spreadsheet's serial dates."""

    @classmethod
    def of(cls, sheet: Sheet, layout: Layout) -> "Clock":
        """Find the clock of the column `time`."""
        title = sheet.title("time")
        if holds_dates(sheet, "time"):
            return cls(True, layout.date_order, TimeUnit("", 1 / units.YEAR))
        if is_time_of_day(sheet.cells("time")[0]):
            raise InputError(
                f"{sheet.source}, {sheet.place('time', 0)}: this is a time of day, not an age or a"
                f" date. Name the column of dates with {option('column', {'time': 'HEADER'})}."
            )
        words = " ".join(units.words_in(title)).lower()
        names_usage = any(re.search(rf"\b{usage}\b", words) for usage in units.USAGE)
        is_age = "age" in words.split()
        if holds_durations(sheet, "time"):
            unit = _unit_of_durations(sheet, layout)
            return cls(False, layout.date_order, unit, is_age=True)
        if layout.per_year is not None:
            name = layout.time_unit or unit_in_header(sheet, "time") or title
            unit = TimeUnit(name, 1 / use_per_year(layout.per_year))
            return cls(False, layout.date_order, unit, is_age or names_usage)
        if names_usage and not layout.time_unit:
            raise InputError(
                f"{sheet.source}: the length in years of '{title}' is not stated.{usage_hint()}"
            )
        unit = stated_unit(sheet, "time", layout.time_unit, "time_unit", usage_hint())
        if names_usage:
            sheet.notes.append(
                f"'{title}' was read as calendar time, in {unit.name}.{usage_hint()}"
            )
        in_days = units.seconds_in(unit.name) == units.DAY
        is_serial = in_days and not is_age and holds_serial_dates(sheet, "time")
        return cls(False, layout.date_order, unit, is_age, is_serial=is_serial)

    def read_times(self, sheet: Sheet) -> Floats:
        """Read the log's own column of times."""
        if self.dated:
            return read_dates(sheet, "time", self.date_order)
        return self._read_lengths(sheet, "time", optional=False)

    def read(self, sheet: Sheet, name: str, optional: bool = False) -> Floats:
        """Read another column in ticks. A rejected cell, and an `optional` blank, is NaN."""
        if self.dated:
            return read_dates(sheet, name, self.date_order, optional=optional, serial=True)
        if self.is_serial and holds_dates(sheet, name):
            seconds = read_dates(sheet, name, self.date_order, optional=optional, serial=True)
            sheet.notes.append("The log's times were taken for a spreadsheet's serial dates.")
            return seconds / units.DAY + _SERIAL_OF_1970
        ticks = self._read_lengths(sheet, name, optional)
        seconds_in_header = units.seconds_in(unit_in_header(sheet, name))
        if seconds_in_header and not holds_durations(sheet, name):
            return ticks * (seconds_in_header / self._seconds_per_tick)
        return ticks

    def read_option(self, name: str, value: Moment, log: Sheet) -> float:
        """Read the one time that an option gives for all units."""
        cell = value if isinstance(value, datetime.timedelta) else as_text(value)
        sheet = Sheet("", log.options, "", [name], [[cell]], [1], {name: 0}, log.notes)
        [ticks] = self.read(sheet, name)
        if sheet.problems:
            [problem] = sheet.problems.values()
            raise InputError(f"{option(name, value)}: {problem.reason}")
        return float(ticks)

    @property
    def _seconds_per_tick(self) -> float:
        return units.seconds_in(self.unit.name) or self.unit.years * units.YEAR

    def _read_lengths(self, sheet: Sheet, name: str, optional: bool) -> Floats:
        if holds_durations(sheet, name):
            return read_durations(sheet, name, optional=optional) / self._seconds_per_tick
        ticks = read_numbers(sheet, [name], optional=[name] if optional else [])[name]
        for index in np.flatnonzero(np.isinf(ticks)).tolist():
            sheet.reject(name, index, "the time must be finite.")
        return np.where(np.isinf(ticks), np.nan, ticks)


def usage_hint() -> str:
    """Return the sentence that tells a log in miles or cycles what to give."""
    return f" For miles, cycles or other usage, give the use in one year with {option('per_year')}."


def use_per_year(per_year: float | str) -> float:
    """Check the option `per_year`."""
    return parse_positive(option("per_year").rstrip("="), per_year)


def unit_in_header(sheet: Sheet, name: str) -> str:
    """Return the unit that a column's header states, or is."""
    title = sheet.title(name)
    return title if units.seconds_in(title) and is_only_a_unit_of_time(title) else sheet.unit(name)


def stated_unit(
    sheet: Sheet, name: str, stated: str | None, keyword: str, hint: str = ""
) -> TimeUnit:
    """Return a column's unit of time, as its header or the option `keyword` has `stated` it."""
    title, in_header = sheet.title(name), unit_in_header(sheet, name)
    from_header = units.seconds_in(in_header)
    if stated is None:
        if from_header:
            return TimeUnit(in_header, from_header / units.YEAR)
        serial = ""
        if name == "time":
            read_numbers(sheet, [name])  # so that bad cells are listed first
            serial = " A spreadsheet's serial dates are in days."
        sheet.raise_problems()
        raise InputError(
            f"{sheet.source}: the unit of the column '{title}' is not stated. Give"
            f" {option(keyword)} with {units.CHOICES}.{serial}{hint}"
        )
    seconds = units.seconds_in(stated)
    if seconds is None:
        raise InputError(
            f"{option(keyword, stated)} is no unit of time. Use {units.CHOICES}.{hint}"
        )
    named = units.periods_in(in_header or title)  # as in 'operating hours'
    is_multiple = not named or any(math.log10(seconds / length).is_integer() for length in named)
    if from_header not in (None, seconds) or not is_multiple:
        raise InputError(
            f"{option(keyword, stated)} contradicts the header '{title}' in {sheet.source}."
            " Correct one of them."
        )
    if in_header and not from_header:
        sheet.notes.append(f"The column '{title}' was read in {stated}, as {option(keyword)} says.")
    return TimeUnit(stated, seconds / units.YEAR)


def _unit_of_durations(sheet: Sheet, layout: Layout) -> TimeUnit:
    """Return the unit in which a column of durations is shown, and its options are given."""
    name = layout.time_unit or unit_in_header(sheet, "time")
    seconds = units.seconds_in(name)
    if layout.per_year is None:
        return TimeUnit(name, seconds / units.YEAR) if seconds else TimeUnit("years", 1.0)
    if not seconds:
        raise InputError(
            f"the times are durations, so say what {option('per_year', layout.per_year)} counts,"
            f" as in {option('time_unit', 'hours')}."
        )
    return TimeUnit(name, 1 / use_per_year(layout.per_year))
