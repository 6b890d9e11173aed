"""The events of all units as arrays, each with the row that it came from."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.estimation import Indices
from leasepm_core.lease import Floats

from ...tables.sheet import Sheet
from .units import Roster

Mask = NDArray[np.bool_]

NO_ROW = -1
"""The row of an event that an option or the table of units gave."""


def _no_indices() -> Indices:
    return np.array([], np.intp)


@dataclass
class Timeline:
    """Events in any order. Rows count through the `log`, and then on through the `pm_table`."""

    log: Sheet
    pm_table: Sheet | None
    roster: Roster
    unit: Indices = field(default_factory=_no_indices)
    time: Floats = field(default_factory=lambda: np.array([]))
    kind: Indices = field(default_factory=_no_indices)
    row: Indices = field(default_factory=_no_indices)

    @property
    def has_problems(self) -> bool:
        """Check whether a cell of either table was rejected."""
        return bool(self.log.problems or (self.pm_table and self.pm_table.problems))

    def add(
        self, unit: Indices, time: Floats, kind: Indices | int, row: Indices | int = NO_ROW
    ) -> None:
        """Append events."""
        self.unit, self.time = np.r_[self.unit, unit], np.r_[self.time, time]
        self.kind = np.r_[self.kind, np.broadcast_to(kind, unit.size)]
        self.row = np.r_[self.row, np.broadcast_to(row, unit.size)]

    def keep(self, which: Mask | Indices) -> None:
        """Keep only some events, or put them in another order."""
        self.unit, self.time = self.unit[which], self.time[which]
        self.kind, self.row = self.kind[which], self.row[which]

    def earliest(self, which: Mask) -> Floats:
        """Return each unit's earliest time among some events, or NaN if it has none of them."""
        times = np.full(len(self.roster), np.nan)
        np.fmin.at(times, self.unit[which], self.time[which])
        return times

    def units_with(self, which: Mask) -> Mask:
        """Find the units that have one of some events, at a time that could be read."""
        return ~np.isnan(self.earliest(which))

    def reject(self, which: Mask, reason: str) -> None:
        """Reject the rows of some events."""
        for event in np.flatnonzero(which).tolist():
            self.reject_one(event, reason)

    def reject_one(self, event: int, reason: str) -> None:
        """Reject the row of one event, or refuse at once an event that has no row."""
        row, rows_in_log = int(self.row[event]), len(self.log.row_numbers)
        if self.pm_table and row >= rows_in_log:
            self.pm_table.reject("time", row - rows_in_log, reason)
        elif row != NO_ROW:
            self.log.reject("time", row, reason)
        elif not self.has_problems:  # or else this may only follow from a bad cell
            name = self.roster.names[self.unit[event]]
            raise InputError(f"the dates given for unit {name!r}: {reason}")

    def raise_problems(self) -> None:
        """Refuse the log, or else the table of PM, if it has a rejected cell."""
        self.log.raise_problems()
        if self.pm_table:
            self.pm_table.raise_problems()


def without_repeats(unit: Indices, time: Floats) -> Mask:
    """Find the first of each set of events that have the same unit and the same time."""
    order = np.lexsort((time, unit))
    is_first = np.ones(unit.size, bool)
    is_first[order[1:]] = (np.diff(unit[order]) != 0) | (np.diff(time[order]) != 0)
    return is_first
