"""Logs in which a row also says from when its unit was watched: an entry, or a spell of work."""

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Indices
from leasepm_core.lease import Floats

from ...tables.sheet import Sheet
from ...text.formatting import percent
from ...text.options import option
from .events import END, ENTRY, PM, START
from .timeline import Timeline, without_repeats

_MIN_SHARE_AT_WORK = 0.5


def add_entries(events: Timeline, entries: Floats, has_stop_column: bool) -> None:
    """Add the `entries` of the log's rows, which must be the only events so far.

    If every row has an entry of its own, each row is a spell of work that ends at its time.
    """
    unit, stops, kinds = events.unit, events.time, events.kind
    events.reject((stops < entries) & (kinds != PM) & (kinds != START), "this is before its entry.")
    rows = np.flatnonzero(~np.isnan(entries))
    rows = rows[without_repeats(unit[rows], entries[rows])]
    events.add(unit[rows], entries[rows], ENTRY, rows)
    is_all_spells = rows.size == unit.size and not np.isin(kinds, [START, ENTRY]).any()
    if not is_all_spells or not (stops >= entries).all():
        return

    order = np.lexsort((entries, unit))
    has_next = np.diff(unit[order], append=-1) == 0
    earlier, later = order[has_next], order[1:][has_next[:-1]]
    downtimes = entries[later] - stops[earlier]
    for row in later[downtimes < 0].tolist():
        events.log.reject("entry", row, "this spell begins before the unit's last one has stopped.")
    if (downtimes > 0).any():
        share = (stops - entries).sum() / ((stops - entries).sum() + downtimes.clip(0).sum())
        if has_stop_column and share < _MIN_SHARE_AT_WORK:
            _ask_whether_spells_are_repairs(events.log, share)
        events.log.notes.append(
            "Each row is a spell of work. Between spells a unit ages, but cannot fail."
        )
    closed: Indices = order if has_stop_column else earlier
    closed = closed[kinds[closed] != END]
    events.add(unit[closed], stops[closed], END, closed)


def _ask_whether_spells_are_repairs(sheet: Sheet, share: float) -> None:
    start, stop = sheet.title("entry"), sheet.title("time")
    raise InputError(
        f"{sheet.source}: the spells from '{start}' to '{stop}' cover only {percent(share)} of the"
        " time, so they may be repairs rather than work. If each begins with a failure, add"
        f" {option('column', {'time': start})}. If they are spells of work, add"
        f" {option('column', {'time': stop, 'entry': start})}."
    )
