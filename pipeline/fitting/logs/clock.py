"""The clock of a failure log: dates, ages, gaps or usage, and how long one of its ticks is."""

import math
import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...tables.dates import holds_dates, read_dates
from ...tables.headers import split_unit
from ...tables.numbers import read_numbers
from ...tables.sheet import Sheet, as_text
from ...text import units
from ...text.options import option
from ...text.parsing import parse_positive
from .events import END, FAILURE

CLOCK = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")
_GAP_WORDS = re.compile(r"between|\btbf|\bgaps?\b|inter-?(arrival|failure)|since.(last|prev)", re.I)


@dataclass(frozen=True)
class Clock:
    """How to read the times of one log, and of the files and options that go with it."""

    dated: bool
    date_order: str | None
    unit: str
    years_per_tick: float
    is_age: bool
    """Whether the header says that the times count from new."""

    @classmethod
    def of(
        cls, sheet: Sheet, time_unit: str | None, per_year: Any, date_order: str | None
    ) -> "Clock":
        title = sheet.title("time")
        if holds_dates(sheet, "time"):
            for name in ["time_unit"] * bool(time_unit) + ["per_year"] * (per_year is not None):
                sheet.notes.append(f"The times are dates, so {option(name)} was not needed.")
            return cls(True, date_order, "", 1 / units.YEAR, False)
        if CLOCK.fullmatch(as_text(sheet.cells("time")[0]).strip()):
            raise InputError(
                f"{sheet.source}, {sheet.place('time', 0)}: this is a time of day, not an age or a"
                f" date. Name the column of dates with {option('column', {'time': 'HEADER'})}."
            )
        words = " ".join(units.words_in(title)).lower()
        usage = next((it for it in units.USAGE if re.search(rf"\b{it}\b", words)), None)
        if per_year is not None:
            unit = time_unit or split_unit(title)[1] or title
            years = 1 / parse_positive(option("per_year").rstrip("="), per_year)
        else:
            hint = f" For usage, give the use in one year with {option('per_year')}."
            if usage and not time_unit:
                raise InputError(
                    f"{sheet.source}: the length in years of '{title}' is not stated.{hint}"
                )
            unit, seconds = stated_unit(sheet, "time", time_unit, "time_unit", hint)
            years = seconds / units.YEAR
            if usage:
                sheet.notes.append(f"'{title}' was read as calendar time, in {unit}.{hint}")
        return cls(False, None, unit, years, "age" in words.split() or bool(usage and per_year))

    def read(self, sheet: Sheet, name: str, optional: bool = False) -> Floats:
        """Read a column in ticks. A bad cell is rejected; that, and an `optional` blank, is NaN."""
        blank = np.array(
            [not as_text(it).strip() for it in sheet.cells(name)] if optional else [False]
        )
        if blank.all():
            return np.full(len(sheet.row_numbers), np.nan)
        if blank.any():  # another cell stands in while the column is read
            other, columns = sheet.cells(name)[int(blank.argmin())], [*sheet.columns]
            filled = [
                other if gap else it for it, gap in zip(sheet.cells(name), blank, strict=True)
            ]
            columns[sheet.positions[name]] = filled
            sheet = replace(sheet, columns=columns)
        if self.dated:
            return np.where(blank, np.nan, read_dates(sheet, name, self.date_order))
        ticks = read_numbers(sheet, [name])[name]
        for index in np.flatnonzero(np.isinf(ticks)).tolist():
            sheet.reject(name, index, "the time must be finite.")
        if name != "time" and (own := units.seconds_in(split_unit(sheet.title(name))[1])):
            ticks *= own / (units.seconds_in(self.unit) or self.years_per_tick * units.YEAR)
        return np.where(blank | np.isinf(ticks), np.nan, ticks)

    def read_option(self, name: str, value: Any, like: Sheet) -> float:
        """Read the one time that an option gives for all units."""
        sheet = Sheet(
            option(name, value), like.options, "", [name], [[as_text(value)]], [1], {name: 0}, []
        )
        ticks = self.read(sheet, name)
        if sheet.problems:
            raise InputError(f"{sheet.source}: {sheet.problems.popitem()[1].partition(': ')[2]}")
        return float(ticks[0])


def stated_unit(
    sheet: Sheet, name: str, given: str | None, keyword: str, hint: str = ""
) -> tuple[str, float]:
    """Return a column's unit of time and its seconds, from the option or from the header."""
    in_header = split_unit(sheet.title(name))[1]
    from_header = units.seconds_in(in_header)
    if given is None:
        if from_header:
            return in_header, from_header
        if name == "time":
            read_numbers(sheet, [name])  # so that bad cells are listed first
        sheet.raise_problems()
        serial = " A spreadsheet's serial dates are in days." if name == "time" else ""
        raise InputError(
            f"{sheet.source}: the unit of the column '{sheet.title(name)}' is not stated. Give"
            f" {option(keyword)} with {units.CHOICES}.{serial}{hint}"
        )
    seconds = units.seconds_in(given)
    if seconds is None:
        raise InputError(f"{option(keyword, given)} is no unit of time. Use {units.CHOICES}.{hint}")
    named = units.periods_in(in_header or sheet.title(name))  # as in 'operating hours'
    multiple = not named or any(math.log10(seconds / length).is_integer() for length in named)
    if from_header not in (None, seconds) or not multiple:
        raise InputError(
            f"{option(keyword, given)} contradicts the header '{sheet.title(name)}' in"
            f" {sheet.source}. Correct one of them."
        )
    if in_header and not from_header:
        sheet.notes.append(
            f"The column '{sheet.title(name)}' was read in {given}, as {option(keyword)} says."
        )
    return given, seconds


def ask_about_gaps(sheet: Sheet, ticks: Floats, unit_of: Any, events: Any) -> None:
    """Stop if the header or the order of the values suggests times between failures."""
    if _GAP_WORDS.search(sheet.title("time").replace("_", " ")):
        reason = "its header suggests"
    else:
        rows = np.flatnonzero(events == FAILURE)
        rows = rows[np.argsort(unit_of[rows], kind="stable")]
        owners, count = unit_of[rows], unit_of.max() + 1
        falls = np.bincount(
            owners[1:][(np.diff(ticks[rows]) < 0) & (np.diff(owners) == 0)], minlength=count
        )
        highest, end = np.full((2, count), -np.inf)
        np.fmax.at(highest, owners, ticks[rows])
        np.fmax.at(end, unit_of[events == END], ticks[events == END])
        doubtful = (falls > 0) & (end < highest)  # an end above them all shows that they are ages
        if not (doubtful & (np.bincount(owners, minlength=count) > 2)).any() and doubtful.sum() < 3:
            return
        reason = "its values fall within a unit, which suggests"
    raise InputError(
        f"{sheet.source}, column '{sheet.title('time')}': {reason} times between failures. If that"
        f" is so, add {option('gaps', True)}; if they are ages, {option('gaps', False)}."
    )


def add_up_gaps(sheet: Sheet, gaps: Floats, unit_of: Any) -> Floats:
    """Turn the times since each unit's previous row into ages."""
    for index in np.flatnonzero(gaps < 0).tolist():
        sheet.reject("time", index, "a time between events cannot be negative.")
    order, ages = np.argsort(unit_of, kind="stable"), np.empty_like(gaps)
    parts = np.split(gaps[order], np.flatnonzero(np.diff(unit_of[order])) + 1)
    ages[order] = np.concatenate([part.cumsum() for part in parts])
    return ages
