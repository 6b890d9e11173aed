"""A failure log after it was read and checked."""

from dataclasses import dataclass, replace
from typing import TypedDict

import numpy as np

from leasepm_core.estimation import Actions, History, Indices, UnitAges
from leasepm_core.lease import Floats

from .clock import TimeUnit
from .timeline import Mask
from .windows import Windows


class Reading(TypedDict):
    """How a log was read."""

    columns: dict[str, str]
    """The header of the column that was used for each role."""
    ignored: list[str]
    events: dict[str, str]
    """The kind of event that each word was taken for."""


@dataclass(frozen=True)
class FailureLog:
    """When each unit failed, had PM and was watched, as ages in years."""

    times: Floats
    """The failures, sorted by unit and then by age."""
    unit_of: Indices
    """For each failure, the index of its unit."""
    pm_times: Floats
    pm_unit_of: Indices
    windows: Windows
    has_end: Mask
    """For each unit, whether the log says when its observation ended."""
    unit_names: list[str]
    groups: list[str]
    """For each unit, its group. It is empty unless the log is to be fitted by group."""
    group_title: str | None
    """The header of the column that the groups came from."""
    time_unit: TimeUnit | None
    """The log's own unit, or None if it has dates."""
    reading: Reading
    notes: list[str]
    name: str

    @property
    def ends(self) -> Floats:
        """Return each unit's age at the end of its observation."""
        return self.windows.end[self.windows.is_last]

    @property
    def units_without_failure(self) -> int:
        """Return the number of units that never failed."""
        return self.has_end.size - np.unique(self.unit_of).size

    def history(self) -> History:
        """Return the log as the likelihoods take it."""
        return History.of(
            UnitAges(self.unit_of, self.times),
            UnitAges(self.pm_unit_of, self.pm_times),
            UnitAges(self.windows.unit, self.windows.start),
            self.windows.end,
        )

    def actions(self) -> Actions:
        """Return the PM actions as the plain power law's likelihood takes them."""
        is_real = self.pm_times > 0
        pm = UnitAges(self.pm_unit_of[is_real], self.pm_times[is_real])
        has_next = np.diff(pm.unit, append=-1) == 0
        following = np.where(has_next, np.roll(pm.age, -1), self.ends[pm.unit])
        watched = self.windows.watched_until(pm.unit, following) - self.windows.watched_until(*pm)
        latest = pm.latest_before(UnitAges(self.unit_of, self.times))
        return Actions(pm.age, watched, np.where(latest >= 0, pm.age[latest], 0.0))

    def of_units(self, units: Indices) -> "FailureLog":
        """Return the log of some units. A unit that is listed twice becomes two."""
        failures, unit_of = _entries_of(self.unit_of, units)
        actions, pm_unit_of = _entries_of(self.pm_unit_of, units)
        windows, window_unit = _entries_of(self.windows.unit, units)
        return replace(
            self,
            times=self.times[failures],
            unit_of=unit_of,
            pm_times=self.pm_times[actions],
            pm_unit_of=pm_unit_of,
            windows=Windows(window_unit, self.windows.start[windows], self.windows.end[windows]),
            has_end=self.has_end[units],
            unit_names=[self.unit_names[unit] for unit in units.tolist()],
            groups=[self.groups[unit] for unit in units.tolist()] if self.groups else [],
        )


def _entries_of(owners: Indices, units: Indices) -> tuple[Indices, Indices]:
    """Return the entries of the sorted `owners` that belong to `units`, and their new owners."""
    first = np.searchsorted(owners, units)
    counts = np.searchsorted(owners, units, "right") - first
    new_owners = np.repeat(np.arange(units.size), counts)
    offsets = first - (np.cumsum(counts) - counts)
    return offsets[new_owners] + np.arange(new_owners.size), new_owners
