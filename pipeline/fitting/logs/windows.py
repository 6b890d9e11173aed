"""Works out, from the events of a log, over which ages each unit was watched."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...tables.sheet import Sheet
from .events import END, ENTRY, FAILURE, PM


@dataclass
class Events:
    """A log's events as arrays. `row` is −1 for one that an option or a second file gave."""

    sheet: Sheet
    names: list[str]
    unit: Any
    time: Floats
    kind: Any
    row: Any

    def add(self, unit: Any, time: Floats, kind: int, row: Any = -1) -> None:
        for name, values in (("unit", unit), ("time", time), ("kind", kind), ("row", row)):
            setattr(self, name, np.r_[getattr(self, name), np.broadcast_to(values, len(unit))])

    def keep(self, which: Any) -> None:
        for name in ("unit", "time", "kind", "row"):
            setattr(self, name, getattr(self, name)[which])

    def reject(self, which: Any, reason: str) -> None:
        for at in np.flatnonzero(which).tolist():
            if self.row[at] >= 0:
                self.sheet.reject("time", int(self.row[at]), reason)
            elif not self.sheet.problems:  # or else this may only follow from a bad cell
                raise InputError(
                    f"the dates given for unit {self.names[self.unit[at]]!r}: {reason}"
                )

    def per_unit(self, which: Any, how: Any = np.fmin) -> Floats:
        """Return each unit's earliest time among some events, or NaN."""
        found = np.full(len(self.names), np.nan)
        how.at(found, self.unit[which], self.time[which])
        return found


class Windows(NamedTuple):
    """Ranges of age in which a unit was watched, sorted by unit and age."""

    unit: Any
    start: Floats
    end: Floats

    def watched_until(self, unit: Any, age: Floats) -> Floats:
        """Return how long each unit had been watched by each age."""
        at = np.searchsorted(self.unit + 1j * self.start, unit + 1j * age, "right") - 1
        lengths = self.end - self.start
        before = np.cumsum(lengths) - lengths
        earlier = before[at] - before[np.searchsorted(self.unit, self.unit[at])]
        inside = np.minimum(age, self.end[at]) - self.start[at]
        return np.where((at >= 0) & (self.unit[at] == unit), earlier + inside, 0.0)


def find_windows(events: Events) -> tuple[Windows, Any]:
    """Return the windows, and for each unit whether its last one has an end.

    A window without an end runs to its last event. This sorts the events, and rejects any outside.
    """
    unopened = np.flatnonzero(np.isnan(events.per_unit(events.kind == ENTRY)))
    events.add(unopened, np.zeros(len(unopened)), ENTRY)
    first = events.time == events.per_unit(events.kind == ENTRY)[events.unit]
    # At one age a window closes before the next opens, but a unit's first opens before all else.
    rank = np.where((events.kind == ENTRY) & ~first, END + 1, events.kind)
    events.keep(np.lexsort((rank, events.time, events.unit)))
    opens, closes = events.kind == ENTRY, events.kind == END
    window = np.cumsum(opens) - 1
    inside = (window >= 0) & (events.unit[opens][window] == events.unit)
    counts = np.cumsum(closes) - closes
    is_over = inside & (counts > counts[opens][window])
    events.reject(~inside & (events.kind != PM), "this is before the unit's records began.")
    events.reject(is_over & (events.kind == FAILURE), "this failure is after the unit's end.")
    for at in np.flatnonzero(is_over & closes).tolist():
        earlier = events.row[np.flatnonzero(closes[:at])[-1]]
        where = f" in row {events.sheet.row_numbers[earlier]}" * bool(earlier >= 0)
        events.reject(np.arange(at + 1) == at, f"this unit already has its 'end'{where}.")
        if len(events.sheet.problems) > 1000:
            break
    ends, closed = (
        events.time[opens].copy(),
        np.bincount(window[inside & closes], minlength=opens.sum()),
    )
    counted = inside & ~is_over
    np.maximum.at(ends, window[counted], events.time[counted])
    windows = Windows(events.unit[opens], events.time[opens], ends)
    last = np.diff(windows.unit, append=-1) != 0
    events.reject(
        _at(opens, last & (closed == 0) & (ends == windows.start)),
        "this unit has a start only. Add its 'end' row.",
    )
    meets = np.r_[ends[:-1] == windows.start[1:], False]
    events.reject(
        _at(opens, ~last & (closed == 0) & ~meets),
        "the unit is entered again before this window has an 'end' row.",
    )
    return windows, closed[last] > 0


def _at(opens: Any, chosen: Any) -> Any:
    marks = opens.copy()
    marks[opens] = chosen
    return marks
