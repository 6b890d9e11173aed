"""What the user has said about how a failure log is laid out."""

import datetime
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ...tables.sheet import Source

Moment = str | float | datetime.date | datetime.timedelta
"""A date, or a reading of the log's own clock."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The arguments of `leasepm.fit` that say how to read the log. Its docstring explains them."""

    time_unit: str | None = None
    date_order: str | None = None
    events: Mapping[str, int] = field(default_factory=dict)
    """The kind of event of each word that the user mapped, as `parse_events` returns it."""
    gaps: bool | None = None
    per_year: float | str | None = None
    ignore: Sequence[str] = ()
    lifetimes: bool = False
    by: str | None = None
    units: Source | None = None
    pm: Source | None = None
    new: Moment | None = None
    entry: Moment | None = None
    end: Moment | None = None
