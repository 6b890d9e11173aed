"""Writes PM actions as an iCalendar file (RFC 5545), whose later versions replace its events.

A calendar program knows an event by its UID, and takes the copy with the higher SEQUENCE. So a UID
follows from the contract's name and the action's number alone, and SEQUENCE from the clock.

icalendar escapes and folds the one line that holds the user's text. The others are fixed, and its
objects would take longer to write a fleet's events than the planning takes.
"""

import datetime
import re
import uuid
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from icalendar import vText
from icalendar.parser import Contentline

from ..files.writing import replacing
from ..text.formatting import counted
from .naming import action_title, canonical

_NAMESPACE = uuid.UUID("6f1d3c52-8f0b-4b7e-9a55-1c0e5a7d2b94")  # to change it would double events
_UID = re.compile(r"\nUID:leasepm-(?P<contract>[0-9a-f]{32})-(?P<number>\d+)")
_START = re.compile(r"\nDTSTART[^:\n]*:(\d{8})")
_SEQUENCE = re.compile(r"\nSEQUENCE:(\d+)")
_FIRST_SEQUENCE = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)  # 32 bits last until 2088
_NO_EVENT = (  # a calendar must have at least one component
    *("BEGIN:VTIMEZONE", "TZID:UTC", "BEGIN:STANDARD", "DTSTART:19700101T000000"),
    *("TZOFFSETFROM:+0000", "TZOFFSETTO:+0000", "END:STANDARD", "END:VTIMEZONE"),
)


class Action(NamedTuple):
    """One PM action. The opening action has the number 0, and those after it count from 1."""

    contract: str
    number: int
    last_number: int
    date: datetime.date


class _EarlierEvent(NamedTuple):
    contract: str
    number: int
    date: datetime.date
    sequence: int


def write_events(
    path: Path,
    actions: Sequence[Action],
    contracts: Collection[str],
    as_of: datetime.date | None = None,
) -> list[str]:
    """Write an all-day event for each action, and return any notes.

    If the file holds an earlier plan of some of the `contracts`, its events from `as_of` on that
    the new plan drops are written again as cancelled. An import never removes what a file omits.
    """
    now = datetime.datetime.now(datetime.UTC).replace(microsecond=0)
    earlier = list(_earlier_events(path, contracts))
    by_clock = int((now - _FIRST_SEQUENCE).total_seconds())
    sequence = max(0, by_clock, *(event.sequence + 1 for event in earlier))
    planned = {(action.contract, action.number) for action in actions}
    dropped = [
        event
        for event in earlier
        if (event.contract, event.number) not in planned and (as_of is None or event.date >= as_of)
    ]
    revision = [f"DTSTAMP:{now:%Y%m%dT%H%M%SZ}", f"SEQUENCE:{sequence}"]

    components = []
    for action in actions:
        title = action_title(action.number, action.last_number)
        components += _event(action, title, [*revision, "STATUS:CONFIRMED"])
    for event in dropped:
        components += _event(event, "PM cancelled", [*revision, "STATUS:CANCELLED"])
    header = ["BEGIN:VCALENDAR", "VERSION:2.0", "PRODID:-//leasepm//plan//EN"]
    lines = [*header, *(components or _NO_EVENT), "END:VCALENDAR", ""]
    with replacing(path) as scratch:
        scratch.write_bytes("\r\n".join(lines).encode())
    if not dropped:
        return []
    return [
        f"This plan drops {counted(len(dropped), 'action')} that {path} held before. The file marks"
        " each as cancelled, so that an import takes it out of your calendar."
    ]


def _event(action: Action | _EarlierEvent, title: str, state: list[str]) -> list[str]:
    name = re.sub(r"[\s\x00-\x1f\x7f]+", " ", action.contract)  # TEXT allows no control characters
    summary = Contentline(f"SUMMARY:{vText(f'{name}: {title}').to_ical().decode()}")
    next_day = action.date + datetime.timedelta(days=1)
    return [
        "BEGIN:VEVENT",
        f"UID:leasepm-{_key(action.contract)}-{action.number}",
        summary.to_ical().decode(),
        f"DTSTART;VALUE=DATE:{action.date.isoformat().replace('-', '')}",
        f"DTEND;VALUE=DATE:{next_day.isoformat().replace('-', '')}",
        *state,
        "END:VEVENT",
    ]


@lru_cache(maxsize=1024)
def _key(contract: str) -> str:
    return uuid.uuid5(_NAMESPACE, canonical(contract)).hex


def _earlier_events(path: Path, contracts: Collection[str]) -> Iterator[_EarlierEvent]:
    """Yield the events of the `contracts` in the file that is about to be replaced, if any."""
    if not path.is_file():
        return
    names = {_key(contract): contract for contract in contracts}
    unfolded = re.sub(r"\r?\n[ \t]", "", path.read_bytes().decode(errors="replace"))
    for event in unfolded.split("\nBEGIN:VEVENT")[1:]:
        uid, start, sequence = (field.search(event) for field in (_UID, _START, _SEQUENCE))
        if uid is None or start is None or uid["contract"] not in names:
            continue
        with suppress(ValueError):  # a date that is none: the user has asked to replace the file
            day, revision = (
                datetime.date.fromisoformat(start[1]),
                int(sequence[1] if sequence else 0),
            )
            yield _EarlierEvent(names[uid["contract"]], int(uid["number"]), day, revision)
