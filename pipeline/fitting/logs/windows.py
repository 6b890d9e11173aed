"""Works out, from the events of a log, over which ages each unit was watched."""

from typing import NamedTuple

import numpy as np

from leasepm_core.estimation import Indices, UnitAges
from leasepm_core.lease import Floats

from .events import END, ENTRY, FAILURE, PM
from .timeline import NO_ROW, Mask, Timeline


class Windows(NamedTuple):
    """Ranges of age in which a unit was watched, sorted by unit and age."""

    unit: Indices
    start: Floats
    end: Floats

    @property
    def is_last(self) -> Mask:
        """Find each unit's last window."""
        return np.diff(self.unit, append=-1) != 0

    def watched_until(self, unit: Indices, age: Floats) -> Floats:
        """Return how long each unit had been watched by each age."""
        window = UnitAges(self.unit, self.start).latest_before(UnitAges(unit, age), inclusive=True)
        lengths = self.end - self.start
        before = np.cumsum(lengths) - lengths
        earlier = before[window] - before[np.searchsorted(self.unit, self.unit[window])]
        inside = np.minimum(age, self.end[window]) - self.start[window]
        return np.where(window >= 0, earlier + inside, 0.0)


def find_windows(events: Timeline) -> tuple[Windows, Mask]:
    """Return the windows, and for each unit whether its last one has an end.

    A window without an end runs to its last event. This sorts the events, and rejects any outside.
    """
    watched_from_new = np.flatnonzero(~events.units_with(events.kind == ENTRY))
    events.add(watched_from_new, np.zeros(watched_from_new.size), ENTRY)
    _sort(events)
    opens, closes = events.kind == ENTRY, events.kind == END
    window = np.cumsum(opens) - 1
    has_begun = (window >= 0) & (events.unit[opens][window] == events.unit)
    earlier_ends = np.cumsum(closes) - closes
    is_over = has_begun & (earlier_ends > earlier_ends[opens][window])
    events.reject(~has_begun & (events.kind != PM), "this is before the unit's records began.")
    events.reject(is_over & (events.kind == FAILURE), "this failure is after the unit's end.")
    _reject_second_ends(events, np.flatnonzero(closes), is_over)

    ends, inside = events.time[opens], has_begun & ~is_over
    np.maximum.at(ends, window[inside], events.time[inside])
    windows = Windows(events.unit[opens], events.time[opens], ends)
    is_closed = np.bincount(window[has_begun & closes], minlength=ends.size) > 0
    openings = np.flatnonzero(opens)
    for event in openings[windows.is_last & ~is_closed & (ends == windows.start)].tolist():
        events.reject_one(event, "this unit has a start only. Add its 'end' row.")
    meets_next = np.r_[ends[:-1] == windows.start[1:], False]
    for event in openings[~windows.is_last & ~is_closed & ~meets_next].tolist():
        events.reject_one(event, "the unit is entered again before this window has an 'end' row.")
    return windows, is_closed[windows.is_last]


def _sort(events: Timeline) -> None:
    """Sort by unit and age. At one age, a window closes before the next one opens."""
    is_first_entry = events.time == events.earliest(events.kind == ENTRY)[events.unit]
    rank = np.where((events.kind == ENTRY) & ~is_first_entry, END + 1, events.kind)
    events.keep(np.lexsort((rank, events.time, events.unit)))


def _reject_second_ends(events: Timeline, ends: Indices, is_over: Mask) -> None:
    for position in np.flatnonzero(is_over[ends]).tolist():
        row = events.row[ends[position - 1]]
        where = "" if row == NO_ROW else f" in row {events.log.row_numbers[row]}"
        events.reject_one(int(ends[position]), f"this unit already has its 'end'{where}.")
