"""What `leasepm fleet` prints, writes and draws."""

import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import leasepm
from leasepm.fleet.figure import fleet_figure
from tests.planning.reference import events_in

CONTRACTS = pd.DataFrame(
    {
        "machine": ["Press $1$", "Łódź 2", "twin"],
        "site": ["North", "South", "South"],
        "start": ["2027-03-31", "2027-01-01", "2027-01-01"],
        "L": [2, 3, 3],
        "age": [4, 0, 0],
        "a (EUR)": [150, 100, 100],
    }
)
FLEET = ("fleet", "c.csv", "beta=2,3")


@pytest.fixture
def fleet(cli):
    CONTRACTS.to_csv("c.csv", index=False)
    return leasepm.plan_fleet("c.csv", {"beta": [2, 3]})


def test_the_output_leads_with_the_next_actions_and_the_total(cli, fleet):
    actions, total, *_, assumed = cli(*FLEET).out.split("\n\n")
    assert actions.splitlines()[1].split() == ["2027-03-31", "Press", "$1$", "opening", "PM"]
    assert f"€{fleet.total_mean_cost:,.0f} (P90 €{fleet.total_p90_cost:,.0f})" in total
    assert assumed.startswith("Assumptions\n- From the contracts: L, a, age.")
    assert "C_f = €100" in assumed
    assert "Columns not used: 'site'." in assumed
    printed = json.loads(cli(*FLEET, "--json").out)
    assert [row["mean_cost"] for row in printed["contracts"]] == fleet.mean_cost.values.tolist()
    assert [len(row["dates"]) for row in printed["contracts"]] == fleet.k.values.tolist()
    assert (printed["currency"], len(printed["months"])) == ("EUR", 36)


def test_the_files_hold_the_same_actions(cli, fleet):
    for suffix in ("csv", "xlsx", "ics"):
        assert cli(*FLEET, "-o", f"pm.{suffix}").code == 0
    actions, contracts, months = pd.read_excel("pm.xlsx", None, engine="openpyxl").values()
    pd.testing.assert_frame_equal(actions, pd.read_csv("pm.csv", parse_dates=["date"]))
    assert actions["date"].is_monotonic_increasing
    assert actions.groupby("contract")["date"].agg(list).to_dict() == {
        name: dates.dropna().tolist() for name, dates in fleet.dates.to_pandas().iterrows()
    }
    assert contracts["mean cost (€)"].tolist() == fleet.mean_cost.values.tolist()
    assert contracts[["contract", "site"]].values.tolist() == CONTRACTS.values[:, :2].tolist()
    assert months["expected cost (€)"].sum() == pytest.approx(fleet.total_mean_cost)
    assert months["of PM (€)"].sum() == pytest.approx(actions["expected cost (€)"].sum())
    by_month = actions["date"].dt.to_period("M").dt.start_time.value_counts()
    assert months.query("actions > 0").set_index("month")["actions"].to_dict() == by_month.to_dict()
    events = events_in("pm.ics").values()
    assert [(event["dtstart"].dt, event["summary"].partition(":")[0]) for event in events] == list(
        zip(actions["date"].dt.date, actions["contract"], strict=True)
    )
    assert "exists" in cli(*FLEET, "-o", "pm.csv").err


def test_a_later_calendar_replaces_what_is_to_come_and_spares_the_past(cli, fleet):
    cli(*FLEET, "-o", "pm.ics")
    first = events_in("pm.ics")
    last_pm = fleet.dates.where(fleet.dates < np.datetime64("2028-06-10")).to_pandas().max(axis=1)
    CONTRACTS.assign(last_pm=last_pm.values, L=[2, 3, 1]).to_csv("c.csv", index=False)
    assert cli(*FLEET, "--as-of", "2028-06-10", "-o", "pm.ics", "--overwrite").code == 0
    later = events_in("pm.ics")
    assert later.keys() == {uid for uid in first if str(first[uid]["dtstart"].dt) >= "2028-06-10"}
    for uid, event in later.items():
        ended_early = event["summary"].startswith("twin")
        assert event["status"] == ("CANCELLED" if ended_early else "CONFIRMED")
        assert event["dtstart"] == first[uid]["dtstart"]
        assert event["sequence"] > first[uid]["sequence"]


def test_the_figure_is_saved_with_the_names_as_they_are(cli, fleet):
    assert cli(*FLEET, "--plot", "fleet.svg").code == 0
    assert "Press $1$" in Path("fleet.svg").read_text(encoding="utf-8")


def test_the_figure_of_500_contracts_has_every_action_and_no_names_that_overlap(fleet):
    many = fleet.isel(contract=np.arange(500) % 3)
    figure = fleet_figure(many.assign_coords(contract=[f"C-{number}" for number in range(500)]))
    figure.draw_without_rendering()
    time_line = figure.axes[0]
    boxes = [label.get_window_extent() for label in time_line.get_yticklabels()]
    assert len(boxes) > 20
    assert not any(upper.overlaps(lower) for upper, lower in pairwise(boxes))
    assert len(time_line.lines[0].get_xdata()) == many.k.sum()
    assert figure.get_figheight() < 12


def test_a_fleet_in_which_no_action_pays_has_all_its_outputs(cli, fleet):
    for output in ("pm.csv", "pm.xlsx", "pm.ics"):
        code, out, _ = cli("fleet", "c.csv", "beta=1", "-o", output)
        assert (code, out.startswith("Do no PM")) == (0, True)
    assert (len(pd.read_csv("pm.csv")), events_in("pm.ics")) == (0, {})
    assert cli("fleet", "c.csv", "beta=1", "--plot", "fleet.png").code == 0
