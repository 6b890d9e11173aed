"""When each unit was new, entered and ended, as the table of units and the options say."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...tables.durations import holds_durations, read_durations
from ...tables.headers import plain, split_unit
from ...tables.numbers import read_numbers
from ...tables.sheet import Sheet, Source, load_sheet
from ...text import units
from ...text.options import option
from .clock import Clock, stated_unit, usage_hint, use_per_year
from .columns import FAILURE_COLUMNS, assign_roles, require_columns
from .layout import Layout
from .units import Roster

_AGES_AT_ENTRY = ["entry age", "age at entry"]
UNIT_COLUMNS = {
    "unit": FAILURE_COLUMNS["unit"],
    "new": ["new", "installed", "commissioned", "in service", "in service date", "start"],
    "entry": [*FAILURE_COLUMNS["entry"], "records began", "records from", "observed from"],
    "end": ["end", "end date", "records end", "observed until"],
    "age": ["age", "age at date", "current age", "age then"],
    "age_date": ["age date", "date", "as of", "as at", "age as of", "on", "at", "read on"],
}


class Limits(NamedTuple):
    """For each unit, the tick at which it was new, entered and ended, or NaN."""

    new: Floats
    entry: Floats
    end: Floats


def load_unit_table(source: Source, log: Sheet, clock: Clock, layout: Layout) -> Sheet:
    """Read the table of units, and find its columns."""
    spellings = dict(UNIT_COLUMNS)
    if clock.dated:  # an age can't be the date of entry, but it says when the unit was new
        spellings["entry"] = [word for word in spellings["entry"] if word not in _AGES_AT_ENTRY]
        spellings["age"] = [*spellings["age"], *_AGES_AT_ENTRY]
    # A header that was named for the log may be this table's too, but need not be.
    if "unit" in log.positions:
        spellings["unit"] = [split_unit(log.title("unit")).name, *spellings["unit"]]
    named = {
        role: title for role, title in log.options.columns.items() if role not in log.positions
    }
    sheet = load_sheet(source, spellings, replace(log.options, columns=named))
    if "unit" in log.positions and plain(log.title("unit")) in map(plain, sheet.header):
        sheet.options = replace(sheet.options, columns=named | {"unit": log.title("unit")})
    assign_roles(sheet, spellings, layout)
    require_columns(sheet, "unit")
    return sheet


def read_limits(
    table: Sheet | None, log: Sheet, clock: Clock, roster: Roster, layout: Layout
) -> Limits:
    """Return the limits of all units. The options fill what the table leaves open."""
    unit_of = roster.read(table) if table else np.array([], np.intp)
    limits = Limits(*np.full((3, len(roster)), np.nan))
    if table:
        _check_table(table, unit_of.tolist(), roster)
        for role, ticks in limits._asdict().items():
            if role in table.positions:
                ticks[unit_of] = clock.read(table, role, optional=True)
        if "group" in table.positions:
            roster.read_groups(table, unit_of)
    for role, value in (("entry", layout.entry), ("end", layout.end)):
        ticks = getattr(limits, role)
        if role == "entry" and str(value).strip().lower() == "new":
            ticks[np.isnan(ticks)] = -np.inf
        elif value is not None:
            ticks[np.isnan(ticks)] = clock.read_option(role, value, log)
    if table and "age" in table.positions and np.isnan(limits.new[unit_of]).any():
        from_ages = _new_from_ages(table, clock, layout, limits.entry[unit_of])
        limits.new[unit_of] = np.where(
            np.isnan(limits.new[unit_of]), from_ages, limits.new[unit_of]
        )
    elif table:
        table.positions.pop("age", None)
        table.positions.pop("age_date", None)
    if layout.new is not None:
        limits.new[np.isnan(limits.new)] = clock.read_option("new", layout.new, log)
    if table:
        table.raise_problems()
    return limits


def _check_table(table: Sheet, unit_of: list[int], roster: Roster) -> None:
    if table.positions.keys().isdisjoint([*Limits._fields, "age", "group"]):
        raise InputError(
            f"{table.source} has no column new, age, entry or end; its headers are"
            f" {table.list_headers()}. Name yours with {option('column', {'new': 'HEADER'})}."
        )
    first_rows: dict[int, int] = {}
    for row, unit in enumerate(unit_of):
        if first_rows.setdefault(unit, row) != row:
            table.reject("unit", row, f"{roster.names[unit]!r} is listed twice. Keep one row.")


def _new_from_ages(table: Sheet, clock: Clock, layout: Layout, entries: Floats) -> Floats:
    """Return the tick at which the unit of each row was new, from its age at a date."""
    title = table.title("age")
    is_age_at_entry = plain(split_unit(title).name) in map(plain, _AGES_AT_ENTRY)
    if "age_date" in table.positions:
        dates = clock.read(table, "age_date", optional=True)
    elif (is_age_at_entry or "entry" in table.positions) and "end" not in table.positions:
        dates = entries
        table.notes.append(f"The column '{title}' was taken for the age at entry.")
    elif is_age_at_entry:
        dates = entries
    elif not (clock.dated or clock.is_serial):
        del table.positions["age"]  # the log's times are ages already
        return np.full(entries.size, np.nan)
    else:
        raise InputError(
            f"{table.source} does not say at which date the units had the ages in '{title}'. Add a"
            f" column 'date', or name yours with {option('column', {'age_date': 'HEADER'})}."
        )
    years = _read_ages(table, clock, layout)
    for row in np.flatnonzero((years < 0) | np.isinf(years)).tolist():
        table.reject("age", row, "an age must be finite, and 0 or more.")
    for row in np.flatnonzero(~np.isnan(years) & ~np.isfinite(dates)).tolist():
        table.reject("age", row, "the date of this age is missing.")
    return np.where(np.isfinite(years), dates - years / clock.unit.years, np.nan)


def _read_ages(table: Sheet, clock: Clock, layout: Layout) -> Floats:
    """Return the column `age` in years."""
    if holds_durations(table, "age"):
        return read_durations(table, "age", optional=True) / units.YEAR
    if not clock.dated:
        return clock.read(table, "age", optional=True) * clock.unit.years
    ages = read_numbers(table, ["age"], optional=["age"])["age"]
    if layout.per_year is not None:
        return ages / use_per_year(layout.per_year)
    return ages * stated_unit(table, "age", layout.time_unit, "time_unit", usage_hint()).years
