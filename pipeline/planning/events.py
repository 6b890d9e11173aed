"""Writes PM actions as an iCalendar file (RFC 5545), whose later versions replace its events.

A calendar program knows an event by its UID, and takes the copy with the higher SEQUENCE. So a UID
follows from the contract's name and the action's number alone, and SEQUENCE from the clock.
"""

import datetime
import re
import unicodedata
import uuid
from collections.abc import Collection, Iterator, Sequence
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import icalendar

from ..files.writing import replacing
from ..text.formatting import counted
from .text import action_title

_NAMESPACE = uuid.UUID("6f1d3c52-8f0b-4b7e-9a55-1c0e5a7d2b94")  # to change it would double events
_UID = re.compile(r"leasepm-(?P<contract>[0-9a-f]{32})-(?P<number>\d+)")
_FIRST_SEQUENCE = datetime.datetime(2020, 1, 1, tzinfo=datetime.UTC)  # 32 bits last until 2088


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
    revision = {"dtstamp": icalendar.vDDDTypes(now), "sequence": icalendar.vInt(sequence)}

    calendar = icalendar.Calendar({"version": "2.0", "prodid": "-//leasepm//plan//EN"})
    for action in actions:
        title = action_title(action.number, action.last_number)
        calendar.add_component(_event(action, title, "CONFIRMED", revision))
    for event in dropped:
        calendar.add_component(_event(event, "PM cancelled", "CANCELLED", revision))
    if not calendar.subcomponents:
        calendar.add_component(_utc())
    with replacing(path) as scratch:
        scratch.write_bytes(calendar.to_ical(sorted=False))
    if not dropped:
        return []
    return [
        f"This plan drops {counted(len(dropped), 'action')} that {path} held before. The file marks"
        " each as cancelled, so that an import takes it out of your calendar."
    ]


def _event(
    action: Action | _EarlierEvent, title: str, status: str, revision: dict[str, object]
) -> icalendar.Event:
    name = re.sub(r"[\s\x00-\x1f\x7f]+", " ", action.contract)  # TEXT allows no control characters
    properties = {
        "uid": icalendar.vText(f"leasepm-{_key(action.contract)}-{action.number}"),
        "summary": icalendar.vText(f"{name}: {title}"),
        "dtstart": icalendar.vDDDTypes(action.date),
        "dtend": icalendar.vDDDTypes(action.date + datetime.timedelta(days=1)),
        "status": icalendar.vText(status),
    }
    return icalendar.Event(properties | revision)


@lru_cache(maxsize=1024)
def _key(contract: str) -> str:
    return uuid.uuid5(_NAMESPACE, unicodedata.normalize("NFC", contract)).hex


def _earlier_events(path: Path, contracts: Collection[str]) -> Iterator[_EarlierEvent]:
    """Yield the events of the `contracts` in the file that is about to be replaced, if any."""
    if not path.is_file():
        return
    try:
        events = icalendar.Calendar.from_ical(path.read_bytes()).walk("VEVENT")
    except ValueError:  # it is no calendar, and the user has asked to replace it
        return
    names = {_key(contract): contract for contract in contracts}
    for event in events:
        uid = _UID.fullmatch(str(event.get("uid")))
        if uid is None or uid["contract"] not in names:
            continue
        try:
            start, sequence = event.decoded("dtstart"), int(event.get("sequence", 0))
            day = datetime.date(start.year, start.month, start.day)
        except (AttributeError, KeyError, TypeError, ValueError):  # damaged by another program
            continue
        yield _EarlierEvent(names[uid["contract"]], int(uid["number"]), day, sequence)


def _utc() -> icalendar.Timezone:
    """Return a component that adds no event, since a calendar must have at least one component."""
    rule = icalendar.TimezoneStandard()
    rule.add("dtstart", datetime.datetime(1970, 1, 1))
    rule.add("tzoffsetfrom", datetime.timedelta())
    rule.add("tzoffsetto", datetime.timedelta())
    zone = icalendar.Timezone({"tzid": "UTC"})
    zone.add_component(rule)
    return zone
