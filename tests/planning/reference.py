"""For the tests of plans and fleets: the model's formulas once more, and a strict reader."""

import re
from pathlib import Path

import icalendar
import numpy as np

from leasepm_core.lease import failure_cost


def cost_of(lease, times):
    """Follow the intensity from action to action, as the model describes it."""

    def wear(age):
        with np.errstate(divide="ignore"):
            rate = lease.beta / lease.alpha * (age / lease.alpha) ** (lease.beta - 1)
        return np.where(lease.beta > 1, rate, 0) * lease.pm_efficiency

    def failures(age):
        return (age / lease.alpha) ** lease.beta

    removed = wear(np.maximum(lease.age - lease.since_pm, 0))
    by_wear = failures(lease.age + lease.L) - failures(lease.age)
    cost = failure_cost(lease) * (by_wear + (lease.base_rate - removed) * lease.L)
    for time in times:
        delta, removed = wear(lease.age + time) - removed, wear(lease.age + time)
        cost = cost + lease.a + delta * (lease.b - failure_cost(lease) * (lease.L - time))
    return cost


def events_in(path):
    """Hold a file against RFC 5545, and return its events by their UIDs."""
    content = Path(path).read_bytes()
    *lines, last = content.split(b"\r\n")
    assert last == b""
    for line in lines:  # section 3.1: folded at 75 octets, never within a character
        assert 0 < len(line) <= 75
        assert not re.search(r"[\x00-\x08\x0a-\x1f\x7f]", line.decode())
    calendar = icalendar.Calendar.from_ical(content)
    assert (calendar["version"], bool(calendar["prodid"])) == ("2.0", True)
    assert calendar.subcomponents  # section 3.6
    assert not any(component.errors for component in calendar.walk())
    events = calendar.walk("VEVENT")
    for event in events:  # section 3.6.1
        assert event["dtstamp"].to_ical().endswith(b"Z")
        assert 0 <= event["sequence"] < 2**31
        assert event["dtstart"].params["value"] == event["dtend"].params["value"] == "DATE"
        assert (event["dtend"].dt - event["dtstart"].dt).days == 1
    by_uid = {str(event["uid"]): event for event in events}
    assert len(by_uid) == len(events)
    return by_uid
