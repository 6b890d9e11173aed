"""A fleet's two tables: what they may hold, and how mistakes in them are named."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm

RESULTS = ["dates", "k", "mean_cost", "p90_cost", "cost_no_pm"]
ONE = pd.DataFrame({"name": ["A"], "start": "2027-01-31", "L": 3, "age": 4, "since_pm": 0.5})
BETAS = {"beta": [2, 2.5]}


def write(name, text):
    Path(name).write_text(text, encoding="utf-8")


@pytest.mark.parametrize(
    ("table", "options"),
    [
        ("name,start,end,new,last_pm\nA,2027-01-31,2030-01-31,2023-01-31,2026-07-31", {}),
        (
            "Name;Start date;End date;Age (months);Last PM\nA;31.01.2027;31.01.2030;48;31.07.2026",
            {},
        ),
        ("name,start,L,end,age,new,since_pm\nA,46418,3,2030-01-30,,2023-01-31,0.5", {}),
        ("name,from,L,age,since_pm\nA,01/31/27,3,4,0.5", {"column": {"start": "from"}}),
        ("site,id,L,age,since_pm\nX,A,3,4,0.5", {"start": "2027-01-31", "name": "id"}),
        ("name,start,L,age,since_pm\nA,2027-01-31T00:00+01:00,3,4,0.5", {}),
        ("name,start\nA,2027-01-31", {"L": 3, "age": 4, "since_pm": 0.5}),
        ("a,name,start,L,age,since_pm\n7,A,2027-01-31,3,4,0.5", {"column": {"a": ""}, "a": 100}),
    ],
)
def test_dates_and_numbers_say_the_same(tmp_path, table, options):
    write(tmp_path / "c.csv", table)
    fleet = leasepm.plan_fleet(tmp_path / "c.csv", BETAS, **options)
    expected = leasepm.plan_fleet(ONE, BETAS)
    xr.testing.assert_allclose(
        *(each[RESULTS].reset_coords()[RESULTS[1:]] for each in (fleet, expected))
    )
    assert (fleet.dates.values == expected.dates.values).all()


def test_all_bad_rows_are_named_together_and_nothing_is_written(cli):
    write("s.csv", "model,beta\nM1,2\n")
    write(
        "c.csv",
        "name,model,start,L,end,new,last_pm,a\n"
        "ok,M1,2027-01-01,3,,2027-01-01,never,100\n"
        "B,M1,soon,3,,2020-01-01,,100\n"
        "C,M1,2027-01-01,,,2020-01-01,,100\n"
        "D,M1,2027-01-01,,2026-01-01,2020-01-01,,-5\n"
        "E,M1,2027-01-01,3,2031-01-01,2028-01-01,,100\n"
        "F,M1,2027-01-01,3,,2020-01-01,2019-01-01,100\n"
        "G,M1,2027-01-01,3,,,2027-06-01,100\n"
        "ok,M2,2027-01-01,3,,2020-01-01,,100\n"
        ",M1,2027-01-01,1e9,,2020-01-01,,100\n",
    )
    code, out, err = cli("fleet", "c.csv", "s.csv", "-o", "pm.xlsx", "--plot", "pm.png")
    places = [line.strip().partition(":")[0] for line in err.splitlines()[1:]]
    cells = "3 start, 4 L, 5 end, 5 a, 6 L, 6 new, 7 last_pm, 8 new, 8 last_pm, 9 name, 9 model"
    assert places == [
        "row {}, column '{}'".format(*cell.split())
        for cell in f"{cells}, 10 name, 10 L".split(", ")
    ]
    assert (code, out, "--as-of" in err) == (2, "", True)
    assert sorted(path.name for path in Path().iterdir()) == ["c.csv", "s.csv"]


@pytest.mark.parametrize(
    ("table", "words", "message"),
    [
        ("name,L\nA,3", [], "--column start=HEADER"),
        ("name,start\nA,2027-01-01", [], "no column 'L' or 'end'"),
        ("name,start\nA,2027-01-01", ["L=3,4"], "no column 'L' or 'end'"),
        ("name,start,L\nA,2027-01-01,3", ["--start", "2027-02-01"], "--as-of 2027-02-01"),
        ("name,start,L\nA,03/04/2027,3", [], "--dates dmy"),
        ("name,start,L,new\nA,2027-01-01,3,2019", [], "'2019' is not a date"),
        ("name,start,L\nA,2027-01-01,3", ["--as-of", "03/04/2027"], "Write the year first"),
        ("name,start,L,beta\nA,2027-01-01,3,2", ["s.csv"], "--column beta="),
        ("name,start,end\nA,2027-01-01,2030-01-01", ["L=5"], "--column end="),
        ("name,start,L\nA,2027-01-01,3", ["--compare", "2028-01-01"], "years from each start"),
        ("name,start,L\nA,2027-01-01,3", ["--name", "nmae"], "Did you mean 'name'"),
        ("name,start,L\nA,2027-01-01,3", ["beta=900"], "row 2: its cost overflows"),
        ("name,start,L\nA,2027-01-01,3", ["-o", "c.csv", "--overwrite"], "input file"),
        ("name,start,L\nA,2027-01-01,3", ["s.csv", "a=9", "-o", "s.csv"], "input file"),
        ("name,start,L,b (EUR)\nA,2027-01-01,3,9", ["--currency", "GBP"], "two currencies"),
        ("name,start,L,last_pm\nA,2027-01-01,3,2028-01-01", ["--as-of", "2027-06-01"], "by then"),
    ],
)
def test_a_mistake_is_named(cli, table, words, message):
    write("c.csv", table)
    write("s.csv", "beta\n2\n3\n")
    code, _, err = cli("fleet", "c.csv", *words)
    assert (code, message in err) == (2, True), err


def test_a_shared_label_gives_each_contract_its_own_scenarios():
    scenarios = pd.DataFrame(
        {
            "Model": ["X", "Y", "X", "Y", "Z"],
            "beta": [2, 3.5, 3, 2.5, 9],
            "fit_oldest_age": [9, 2, 9, 2, 1],
            "fit_doubts": ["none", "one_unit", "none", "one_unit", "lack_of_fit"],
        }
    )
    contracts = pd.DataFrame({"id": [*"ABC"], "model": [*"YXY"], "start": "2027-01-01", "L": 4})
    fleet = leasepm.plan_fleet(contracts, scenarios, as_of="2027-01-01")
    alone = {
        "X": leasepm.plan({"beta": [2, 3], "L": 4}),
        "Y": leasepm.plan({"beta": [3.5, 2.5], "L": 4}),
    }
    assert fleet.mean_cost.values == pytest.approx(
        [alone[model].mean_cost.values[0] for model in "YXY"]
    )
    first_rows = alone["X"].cost_percentiles[0, 0] + 2 * alone["Y"].worst_cost[0]
    assert fleet.total_p90_cost == pytest.approx(first_rows)
    beyond, doubt = fleet.notes.splitlines()
    assert beyond.startswith("A: The lease runs to an age of 4 years")
    assert beyond.endswith("1 contract (C).")
    assert doubt.startswith("For 2 contracts (A, C): The log is of one unit")


def test_any_source_of_scenarios_gives_the_same_plan(cli):
    ONE.to_csv("c.csv", index=False)
    write("s.csv", "shape\n2.0\n2.5\n")
    write("study.yaml", f"grid: {BETAS}")
    ds = leasepm.sweep({"beta": [2, 2.5, 3], "L1": [1, 9], "L": 4}, "s.zarr")
    with pd.ExcelWriter("both.xlsx") as book:
        ONE.to_excel(book, sheet_name="leases", index=False)
        pd.DataFrame(BETAS).to_excel(book, sheet_name="draws", index=False)
    ONE.to_csv("comma.csv", index=False, sep=";", decimal=",")
    expected = leasepm.plan(BETAS, L=3, age=4, since_pm=0.5).mean_cost[0]
    for words in (
        ["c.csv", "beta=2,2.5"],
        ["c.csv", "study.yaml"],
        ["comma.csv", "s.csv", "--column", "beta=shape", "--decimal", "comma"],
        ["c.csv", "s.zarr", "--sel", "beta=2:2.5"],
        ["both.xlsx", "both.xlsx", "--sheet", "leases", "--sheet", "draws"],
    ):
        code, out, err = cli("fleet", *words, "--json")
        assert code == 0, err
        assert json.loads(out)["total"]["mean_cost"] == pytest.approx(expected)
    masked = leasepm.plan_fleet(ONE, ds.where(ds.beta < 3))
    assert masked.total_mean_cost == pytest.approx(expected)
    assert "2 scenarios that you masked" in masked.notes
    assert "value of L gave way" in masked.notes
    between = leasepm.plan_fleet(ONE, ds.interp(beta=[2.2, 2.7]))  # no stored cost is used
    assert between.total_mean_cost == pytest.approx(
        leasepm.plan_fleet(ONE, {"beta": [2.2, 2.7]}).total_mean_cost
    )


def test_contracts_that_have_ended_are_counted_and_left_out(cli):
    write("c.csv", "name,start,L\nover,2020-01-01,7\nrunning,2026-01-01,3\nsigned,2028-01-01,2")
    fleet = leasepm.plan_fleet("c.csv", as_of="2027-01-01")
    assert (fleet.contract.values.tolist(), fleet.ended) == (["running", "signed"], 1)
    assert fleet.month[0] == fleet.dates[0, 0] == np.datetime64("2027-01-01")
    assert "--as-of" in cli("fleet", "c.csv").out
    for output in ("pm.csv", "pm.xlsx", "pm.ics"):
        code, out, _ = cli("fleet", "c.csv", "--as-of", "2040-01-01", "-o", output, "--compare")
        assert (code, out.startswith("Every contract has ended")) == (0, True)
    out = cli("fleet", "c.csv", "--as-of", "2040-01-01", "--json", "--plot", "pm.png").out
    assert json.loads(out)["ended"] == 3


def test_a_last_pm_without_an_age_is_pointed_out():
    assert "has no effect" in leasepm.plan_fleet(ONE.drop(columns="age"), as_of="2027-01-01").notes
    assert "has no effect" in leasepm.plan({"since_pm": 1}).notes
    assert leasepm.plan_fleet(ONE, as_of="2027-01-01").notes == ""


def test_names_come_from_the_first_label_that_can_give_them():
    twins = pd.concat([ONE, ONE], ignore_index=True).drop(columns="name")
    labels = pd.DataFrame({"empty": "", "lessee": "X", "contract": ["A", "B"]})
    assert leasepm.plan_fleet(labels.join(twins)).contract.values.tolist() == ["A", "B"]
    unnamed = leasepm.plan_fleet(twins)
    assert unnamed.contract.values.tolist() == ["row 0", "row 1"]
    assert "No column names the contracts" in unnamed.notes


def test_dates_under_an_unknown_header_are_pointed_out():
    contracts = ONE.drop(columns=["age", "since_pm"]).assign(Installed="2023-01-31")
    assert "add column={'new': 'Installed'}" in leasepm.plan_fleet(contracts).notes
    assert "Installed" not in leasepm.plan_fleet(contracts, column={"new": "Installed"}).notes


def test_an_opening_action_that_is_done_on_the_day_is_not_planned_again():
    first = leasepm.plan_fleet(ONE, BETAS, a=20)
    later = leasepm.plan_fleet(ONE.assign(last_pm=ONE["start"]), BETAS, a=20, as_of="2027-01-31")
    assert first.number[0, 0] == 0
    assert later.dates.values[0].tolist() == first.dates.values[0, 1:].tolist()
