"""What a fleet's log says, as arrays: when units failed, and over which ages they were watched."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from ..lease import Floats

Indices = NDArray[np.intp]


class UnitAges(NamedTuple):
    """Events of one kind: the index of each one's unit, and that unit's age."""

    unit: Indices
    age: Floats

    def latest_before(self, events: "UnitAges", inclusive: bool = False) -> Indices:
        """Return, for each of `events`, the index of the same unit's latest earlier entry here.

        The entries here must be sorted by unit and age. The index is −1 where there is none. With
        `inclusive`, an entry at the very age of an event counts as earlier.
        """
        if not self.unit.size:
            return np.full(events.unit.size, -1)
        is_entry = np.arange(self.unit.size + events.unit.size) < self.unit.size
        tie_break = ~is_entry if inclusive else is_entry
        order = np.lexsort((tie_break, np.r_[self.age, events.age], np.r_[self.unit, events.unit]))
        entries_so_far = np.empty_like(order)
        entries_so_far[order] = np.cumsum(is_entry[order])
        latest = entries_so_far[~is_entry] - 1
        return np.where((latest >= 0) & (self.unit[latest] == events.unit), latest, -1)


class Spans(NamedTuple):
    """Ranges of age in which a unit was watched and had no PM, sorted by unit and age."""

    unit: Indices
    start: Floats
    end: Floats
    last_pm: Floats
    """The unit's age at its last PM before the span, or 0 if it had none."""

    def wear(self, shape: float) -> Floats:
        """Return the integral of shape·t^(shape − 1) over each span."""
        with np.errstate(divide="ignore"):
            return self.end**shape * -np.expm1(shape * np.log(self.start / self.end))

    def removable_wear(self, shape: float) -> Floats:
        """Return the part of `wear` that perfect PM removes, if the shape is above 1."""
        removable, after_pm = np.zeros(self.unit.size), self.last_pm > 0
        lengths = (self.end - self.start)[after_pm]
        removable[after_pm] = shape * self.last_pm[after_pm] ** (shape - 1) * lengths
        return removable

    def cut_at(self, ages: Floats) -> "Spans":
        """Return the spans, cut wherever they cross one of the rising `ages`."""
        first = np.searchsorted(ages, self.start, "right")
        pieces = np.searchsorted(ages, self.end, "left") - first + 1
        span = np.repeat(np.arange(pieces.size), pieces)
        interval = first[span] + np.arange(span.size) - (np.cumsum(pieces) - pieces)[span]
        edges = np.r_[0, ages, np.inf]
        return Spans(
            self.unit[span],
            np.maximum(self.start[span], edges[interval]),
            np.minimum(self.end[span], edges[interval + 1]),
            self.last_pm[span],
        )


@dataclass(frozen=True)
class History:
    """A fleet's failures and the spans in which it was watched.

    Ages are fractions of the oldest age observed. So no power of one overflows, and nothing that
    is computed from them depends on the unit of time.
    """

    oldest: float
    """The oldest age observed, in the log's unit of time."""
    units: int
    failures: UnitAges
    pm_before_failure: Floats
    """For each failure, its unit's age at the last PM before it, or 0 if it had none."""
    spans: Spans

    @classmethod
    def of(cls, failures: UnitAges, pm: UnitAges, entries: UnitAges, ends: Floats) -> Self:
        """Build the history of units that were watched in windows from `entries` to `ends`.

        `pm` and `entries` must be sorted by unit and age. A failure at the very age of a PM action
        comes before it.
        """
        oldest, pm_ages = float(ends.max()), np.r_[pm.age, 0.0]  # the index −1 finds the 0
        window = entries.latest_before(pm)
        inside = (window >= 0) & (pm.age < ends[window])
        windows = np.r_[np.arange(ends.size), window[inside]]
        starts = np.r_[entries.age, pm.age[inside]]
        order = np.lexsort((starts, windows))
        windows, starts = windows[order], starts[order]
        stops = np.where(np.diff(windows, append=-1) == 0, np.roll(starts, -1), ends[windows])
        kept = stops > starts * (1 + 1e-9)
        beginnings = UnitAges(entries.unit[windows[kept]], starts[kept])
        last_pm = pm_ages[pm.latest_before(beginnings, inclusive=True)]
        return cls(
            oldest,
            int(entries.unit.max()) + 1,
            UnitAges(failures.unit, failures.age / oldest),
            pm_ages[pm.latest_before(failures)] / oldest,
            Spans(beginnings.unit, beginnings.age / oldest, stops[kept] / oldest, last_pm / oldest),
        )

    @property
    def has_pm(self) -> bool:
        """Check whether any unit was watched after a PM action."""
        return bool(self.spans.last_pm.any())

    @property
    def failures_per_unit(self) -> Indices:
        """Return how often each unit failed."""
        return np.bincount(self.failures.unit, minlength=self.units)

    @property
    def units_watched(self) -> int:
        """Return the number of units that were watched for any time at all."""
        return np.unique(self.spans.unit).size
