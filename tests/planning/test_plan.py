"""Plans against references, a brute-force search and a simulation."""

import datetime
import itertools
import json
from pathlib import Path

import icalendar
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st

import leasepm
from leasepm import analysis, plots
from leasepm.planning.text import describe
from leasepm.plots import style
from leasepm_core import InputError, Lease, simulate, solve
from tests.planning.reference import cost_of

CASES = json.loads(Path(__file__).with_name("plans.json").read_text(encoding="utf-8"))
IN_SERVICE = json.loads((Path(__file__).parents[1] / "core/plans_in_service.json").read_bytes())
BETAS = {"beta": [2, 2.5, 3, 3.5, 4]}


@pytest.mark.parametrize("case", CASES)
def test_reference_plans(case):
    best = leasepm.plan(leasepm.sweep(case["grid"]), case["every"], case["objective"])
    assert best.k.values.tolist() == case["k"]
    np.testing.assert_allclose(best.mean_cost, case["mean_cost"], rtol=1e-9)
    np.testing.assert_allclose(best.mean_regret, case["mean_regret"], rtol=1e-8)


@pytest.mark.parametrize("case", IN_SERVICE)
def test_reference_plans_of_equipment_in_service(case):
    best = leasepm.plan(pd.DataFrame(case["table"]))
    assert (12 * best.times.sel(policy=1).dropna("action")).round().values.tolist() == case[
        "months"
    ]
    np.testing.assert_allclose(best.mean_cost, case["mean_cost"], rtol=1e-8)


def test_the_opening_action_shows_everywhere(cli):
    words = ("plan", "beta=2.5", "alpha=1.5", "L=3", "age=4", "since_pm=1")
    out = " ".join(cli(*words, "--compare", "0,1,2").out.split())
    assert out.startswith(
        "Do PM 5 times in the 3-year lease, at the start, and at the end of months 7, 14, 21, 27."
    )
    assert "Policy 2: once, at the start; then 4 times, every 7 months from month 7." in out
    lease = Lease(beta=2.5, alpha=1.5, L=3, age=4, since_pm=1)
    assert f"Your habit 3 ${cost_of(lease, [0, 1, 2]):,.0f}" in out
    out = cli(*words, "--start", "2027-01-31", "-o", "pm.csv", "--plot", "pm.svg").out
    assert "on its first day, 2027-01-31, and on 2027-08-31" in out
    first = pd.read_csv("pm.csv").groupby("policy").first()
    assert first[["action", "date", "month"]].values.tolist() == [[0, "2027-01-31", 0]] * 3
    assert "a diamond is one on the lease" in Path("pm.svg").read_text(encoding="utf-8")
    only = leasepm.plan({"age": 9, "L": 0.5, "a": 5000})
    assert (only.times.values.tolist(), only["T"].isnull().all()) == ([[0]] * 3, True)
    assert describe(only).startswith("Do PM once in the 0.5-year lease, at the start.")


def all_plans(steps):
    """Return every plan of each policy on the steps 0 to `steps`."""
    free = [it for k in range(steps + 1) for it in itertools.combinations(range(1, steps + 1), k)]
    periodic = [[*range(T, steps + 1, T)] for T in range(1, steps + 1)]
    two = [
        [*range(2 * half, L1 + 1, 2 * half), *range(L1 + half, steps + 1, half)]
        for half, L1 in itertools.product(range(1, steps + 1), range(steps + 1))
    ]
    regular = ({tuple(plan[:k]) for plan in kind for k in range(9)} for kind in (periodic, two))
    return [[*kind, *((0, *plan) for plan in kind)] for kind in (free, *regular)]


@settings(max_examples=20)
@given(
    st.lists(st.floats(0.6, 5), min_size=1, max_size=3, unique=True),
    st.lists(st.sampled_from([3, 30, 100]), min_size=1, max_size=2, unique=True),
    st.sampled_from([[0], [50, 600]]),
    st.sampled_from([1, [0.3, 0.9]]),
    st.sampled_from([{}, {"age": 2}, {"age": [0, 1], "since_pm": [0.1, 5], "base_rate": 2}]),
    st.sampled_from(["cost", "regret"]),
)
def test_no_plan_on_the_calendar_is_better(beta, a, b, efficiency, service, objective):
    grid = {"beta": beta, "a": a, "b": b, "pm_efficiency": efficiency, "L": 1.6, "alpha": 0.6}
    grid |= service
    ds = leasepm.sweep(grid).chunk(beta=2, a=1)
    lease = Lease(
        **{name: ds[name].broadcast_like(ds.status).values for name in grid if name in ds}
    )
    weights = 1 / solve(lease, 1).J if objective == "regret" else 1
    best = leasepm.plan(ds, "quarter", objective)
    shift = objective == "regret"
    for policy, plans in enumerate(all_plans(6), 1):
        costs = {it: cost_of(lease, np.array(it) / 4) * weights for it in plans}
        found = best.sel(policy=policy)
        least = min(it.mean() for it in costs.values())
        assert found[f"mean_{objective}"] + shift == pytest.approx(least, rel=1e-10)
        steps = tuple(np.rint(4 * found.times.dropna("action").values))
        assert costs[steps].mean() == pytest.approx(least, rel=1e-10)
        for name in best.known.values[1:] if policy == 1 else ():
            others = tuple(at for at, dim in enumerate(ds.status.dims) if dim != name)
            informed = np.min([it.mean(others) for it in costs.values()], axis=0).mean()
            assert best.saving.sel(known=name) == pytest.approx(least - informed, abs=1e-9 * least)


def test_a_simulation_of_the_plan_gives_its_cost():
    parameters = {"beta": 2.6, "pm_efficiency": 0.7, "b": 400, "age": 1, "since_pm": 0.5}
    times = [0, 0.5, 1.5, 2, 3.25, 4.75]  # the last is after the cut-off
    expected = analysis.plan_cost(leasepm.sweep(parameters), times).J.item()
    low, high = simulate(Lease(**parameters), times=times, runs=40_000).interval(0.999)
    assert low < expected < high < 1.01 * expected


@pytest.mark.parametrize("max_exact", [10**6, 0])
def test_the_spread_is_that_of_the_plans_cost(tmp_path, monkeypatch, max_exact):
    monkeypatch.setattr("leasepm.planning.spread.MAX_EXACT", max_exact)
    ds = leasepm.sweep(
        {"beta": "linspace(2,4,90)", "L1": [1, 9], "a": "linspace(50,300,70)"}, tmp_path / "s.zarr"
    )
    best = leasepm.plan(ds)
    costs = analysis.plan_cost(ds, best.times)
    assert costs.J.chunks
    for kind, values in (("cost", costs.J), ("regret", costs.regret)):
        flat = values.stack(point=ds.status.dims).compute()
        np.testing.assert_allclose(best[f"mean_{kind}"], flat.mean("point"), rtol=1e-10)
        np.testing.assert_allclose(best[f"worst_{kind}"], flat.max("point"), rtol=1e-10)
        p90 = np.percentile(flat, 90, axis=1, method="inverted_cdf")
        np.testing.assert_allclose(best[f"p90_{kind}"], p90, rtol=1e-10 if max_exact else 3e-4)
        worst = flat.sel(policy=1).idxmax("point").item()
        assert best[f"worst_{kind}_at"].sel(policy=1).values.tolist() == [worst[0], worst[2]]
    assert best.saving.sel(known="all") == pytest.approx(best.mean_cost[0] - ds.J[0].mean().values)
    one = analysis.plan_cost(ds, best.times.sel(policy=1))
    assert leasepm.sensitivity(one).ST.sel(output="regret", parameter="L1") == 0
    assert (
        plots.heatmap(one, "regret", "beta", "a", ax=style.blank()).get_title("left")
        == "Regret of the plan"
    )


def test_any_source_of_scenarios_gives_the_same_plan(cli):
    Path("study.yaml").write_text(f"grid: {BETAS}", encoding="utf-8")
    pd.DataFrame(BETAS).to_csv("cases.csv", index=False)
    leasepm.sweep(BETAS | {"L": [3, 5], "L1": "best"}, "s.zarr")
    for words in (
        ["beta=2,2.5,3,3.5,4"],
        ["study.yaml"],
        ["cases.csv", "a=100"],
        ["s.zarr", "--sel", "L=5"],
    ):
        printed = json.loads(cli("plan", *words, "--json").out)
        assert [it["mean_cost"] for it in printed["policies"]] == pytest.approx(
            CASES[2]["mean_cost"]
        )
    for source in (BETAS, "study.yaml", "cases.csv", pd.DataFrame(BETAS)):
        assert leasepm.plan(source).k.values.tolist() == CASES[2]["k"]
    sample = leasepm.sweep({"beta": [2, 4]}, design={"name": "sobol", "n": 64})
    table = pd.DataFrame({"beta": sample.beta})
    xr.testing.assert_allclose(leasepm.plan(sample), leasepm.plan(table))


def test_the_output_leads_with_dates_and_writes_them(cli):
    words = ("plan", "beta=2,3", "--start", "2027-01-31", "--compare", "6 months")
    out = cli(*words, "-o", "pm.csv", "--plot", "pm.png").out
    rows = pd.read_csv("pm.csv").query("policy == 1")
    assert " ".join(out.split()).startswith(
        f"Do PM {len(rows)} times in the 5-year lease, on {rows.date[0]},"
    )
    assert pd.to_datetime(rows.date).dt.is_month_end.all()
    assert rows.month.tolist() == (12 * rows["time (years)"]).round().tolist()
    assert cli(*words, "-o", "pm.ics").code == cli(*words, "-o", "pm.xlsx").code == 0
    events = icalendar.Calendar.from_ical(Path("pm.ics").read_bytes()).walk("VEVENT")
    assert [str(it["dtstart"].dt) for it in events] == rows.date.tolist()
    assert pd.read_excel("pm.xlsx", engine="openpyxl").date[0].date() == events[0]["dtstart"].dt
    assert Path("pm.png").read_bytes().startswith(b"\x89PNG")
    assert "exists" in cli(*words, "-o", "pm.csv").err


@pytest.mark.parametrize(
    ("habit", "times"),
    [
        ("6 months", np.arange(1, 10) / 2),
        ("1,2.5", [1, 2.5]),
        ([2.5, 1], [1, 2.5]),
        ("18 months, 3 years", [1.5, 3]),
        ([datetime.date(2031, 1, 1)], [4]),
        ("none", []),
    ],
)
def test_a_habit_is_priced_beside_the_plan_for_the_middle_scenario(habit, times):
    best, lease = leasepm.plan(BETAS, compare=habit, start="2027-01-01"), Lease(**BETAS)
    middle = leasepm.plan({"beta": 3}).times.sel(policy=1).dropna("action").values
    expected = [cost_of(lease, it).mean() for it in (times, middle)]
    assert best.compared_mean_cost.values == pytest.approx(expected)


def test_flagged_points_are_named_and_the_jump_is_warned_of(cli):
    best = leasepm.plan({"beta": [3, 900], "L1": [2, 6]})
    assert (best.scenarios, best.left_out) == (2, 2)
    assert "beta = 900" in best.notes
    assert best.mean_cost.values == pytest.approx(CASES[0]["mean_cost"])
    assert cli("plan", "beta=0.8,1").out.startswith("Do no PM")
    jump = ("beta=1.001", "alpha=0.01")
    Path("t.csv").write_text("beta,alpha\n3,1\n1.001,0.01\n", encoding="utf-8")
    for words in (
        ("plan", *jump),
        ("solve", *jump),
        ("solve", "--table", "t.csv", "-o", "out.csv"),
        ("sweep", "grid=nominal", *(f"grid.{it}" for it in jump), "output=s.zarr"),
        ("info", "s.zarr", "--verify"),
    ):
        assert "Warning" in cli(*words).out, words
    assert "Warning" not in cli("solve", "beta=1.2").out + cli("solve", "beta=1.01", "a=1e5").out


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("L=3,5", "--sel L=3.0 selects one"),
        ("L=100 --every day", "limit is 10,000"),
        ("--every fortnight", "no calendar step"),
        ("--every 0.5weeks", "no calendar step"),
        ("--start 03/04/2027", "Write the year first"),
        ("-o pm.ics", "--start"),
        ("-o pm.txt", ".csv, .xlsx or .ics"),
        ("--compare 0.5", "is not clear"),
        ("--compare 6,12", "not within the lease"),
        ("--compare 2028-01-01", "needs the start"),
        ("betta=2", "Did you mean 'beta'"),
        ("s.zarr a=3", "--sel a=3"),
        ("beta=900", "no scenario has a cost"),
    ],
)
def test_a_mistake_is_named(cli, words, message):
    code, _, err = cli("plan", *words.split())
    assert (code, message in err) == (2, True), err


def test_errors_speak_of_arguments():
    with pytest.raises(InputError, match=r"sel=\{'L': 3\.0\}"):
        leasepm.plan({"L": [3, 5]})
