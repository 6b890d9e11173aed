"""Calendar files: what an import needs in order to add, replace and remove events."""

from pathlib import Path

import pytest

from tests.planning.reference import events_in

PLAN = ("plan", "beta=2.5", "--start", "2027-01-31")


def test_like_machines_get_events_of_their_own(cli):
    for name in ("A", "B"):
        assert cli(*PLAN, "--name", name, "-o", f"{name}.ics").code == 0
    one, other = events_in("A.ics"), events_in("B.ics")
    assert len(one) == len(other) > 0
    assert not one.keys() & other.keys()
    assert next(iter(one.values()))["summary"] == f"A: PM 1 of {len(one)}"


def test_a_later_plan_replaces_the_events_and_cancels_those_that_it_drops(cli):
    words = (*PLAN, "--name", "Press 7", "-o", "pm.ics", "--overwrite")
    cli(*words)
    first = events_in("pm.ics")
    cli(*words, "a=100.01")
    second = events_in("pm.ics")
    assert list(second) == list(first)
    assert all(second[uid]["sequence"] > first[uid]["sequence"] for uid in first)

    out = cli(*words, "a=400").out
    third = events_in("pm.ics")
    statuses = [event["status"] for event in third.values()]
    kept = statuses.count("CONFIRMED")
    assert list(third) == list(first)
    assert statuses[kept:] == ["CANCELLED"] * (len(first) - kept)
    assert out.startswith(f"Do PM {kept} times")
    assert f"drops {len(first) - kept} actions" in out

    cli(*words)
    assert {event["status"] for event in events_in("pm.ics").values()} == {"CONFIRMED"}


def test_the_events_of_another_lease_are_never_cancelled(cli):
    cli(*PLAN, "--name", "A", "-o", "pm.ics")
    earlier = events_in("pm.ics")
    cli(*PLAN, "--name", "B", "-o", "pm.ics", "--overwrite")
    assert not earlier.keys() & events_in("pm.ics").keys()


def test_an_opening_action_leaves_the_other_numbers_as_they_are(cli):
    words = ("plan", "beta=2.5", "alpha=1.5", "L=3", "age=4", "--start", "2027-01-31")
    for since_pm in (0, 1):
        cli(*words, f"since_pm={since_pm}", "--name", "A", "-o", f"{since_pm}.ics")
    without, (opening, *later) = events_in("0.ics"), events_in("1.ics").values()
    assert (opening["summary"], str(opening["dtstart"].dt)) == ("A: opening PM", "2027-01-31")
    assert [event["dtstart"] for event in later] == [without[e["uid"]]["dtstart"] for e in later]


@pytest.mark.parametrize(
    "name", ["Łódź; hall 2, press \\ 7", "長い名前" * 30, "a\r\nEND:VEVENT\x07"]
)
def test_any_name_makes_a_valid_file(cli, name):
    cli(*PLAN, "--name", name, "-o", "pm.ics")
    summaries = {event["summary"].partition(": PM")[0] for event in events_in("pm.ics").values()}
    assert summaries == {name.replace("\r\n", " ").replace("\x07", " ")}


def test_a_plan_without_actions_replaces_any_file_with_a_valid_calendar(cli):
    Path("pm.ics").write_bytes(b"\xff no calendar")
    out = cli("plan", "beta=1", "--start", "2027-01-01", "-o", "pm.ics", "--overwrite").out
    assert events_in("pm.ics") == {}
    assert "--name" in out
