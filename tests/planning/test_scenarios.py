"""What a plan takes from its scenarios: weights, axes, currency, doubts, and the rest assumed."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm
from leasepm import analysis
from leasepm_core import InputError, Lease, solve
from tests.planning.reference import cost_of

NUMBERS = ["times", "mean_cost", "p90_cost", "worst_cost", "mean_regret", "regret_percentiles"]


def words_of(text):
    return " ".join(text.split())


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("beta,probability\n2,0.9\n4,0.1\n", []),
        ("beta;Probability\n2;0,9\n4;0,1\n", []),
        ("beta,probability\n2,90%\n4,0.1\n9,0\n", []),
        ("beta,Probability (%)\n2,90\n4,10\n", []),
        ("beta,share,probability\n2,9,1\n4,1,1\n", ["--weights", "share"]),
        ('beta,n\n2,"1,800"\n4,200\n', ["--weights", "n", "--decimal", "point"]),
        ("beta,site,probability\n3,A,0.5\n2,B,0.45\n4,B,0.05\n", ["--sel", "site=B"]),
    ],
)
def test_a_column_says_how_likely_each_row_is(cli, table, words):
    Path("t.csv").write_text(table, encoding="utf-8")
    printed = json.loads(cli("plan", "t.csv", *words, "--json").out)
    best = printed["policies"][0]
    assert (best["k"], round(best["mean_cost"], 2), printed["scenarios"]) == (14, 5715.87, 2)
    assert [best["p90_cost"], best["worst_cost"]] == pytest.approx(
        cost_of(Lease(beta=[2, 4]), best["times"])
    )


def test_weights_count_as_repeated_rows_do():
    rows = pd.DataFrame({"beta": [2, 3, 4], "age": [0, 1, 3], "probability": [5, 3, 2]})
    repeated = rows.loc[rows.index.repeat(rows["probability"])]
    for objective in ("cost", "regret"):
        weighted = leasepm.plan(rows, objective=objective, compare="6 months")
        plain = leasepm.plan(repeated, objective=objective, compare="6 months", weights="none")
        xr.testing.assert_allclose(weighted, plain, rtol=1e-9)


@pytest.mark.parametrize("max_exact", [10**6, 0])
def test_an_array_weights_some_axes_of_a_grid(monkeypatch, max_exact):
    monkeypatch.setattr("leasepm.planning.spread.MAX_EXACT", max_exact)
    ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 200], "L": [3, 5]}).chunk(beta=2, a=1)
    weights = xr.DataArray([1, 0, 3, 7], coords={"beta": [4, 3, 2, 9]})
    best = leasepm.plan(ds, weights=weights, sel={"L": 5})
    rows = pd.DataFrame({"beta": [2, 2, 2, 4]})
    same = leasepm.plan(rows, a=[50, 200])
    xr.testing.assert_allclose(best[NUMBERS], same[NUMBERS], rtol=1e-9 if max_exact else 5e-4)
    knowing_a = np.mean([leasepm.plan(rows, a=a).mean_cost[0] for a in (50, 200)])
    assert best.saving.sel(known="a") == pytest.approx(best.mean_cost[0] - knowing_a)


@pytest.mark.parametrize(
    ("weights", "message"),
    [
        ([1, -1], "at least 0"),
        ([1, np.nan], "finite"),
        ([0, 0], "every scenario has the weight 0"),
        ([1, 2, 3], "3 weights along beta, but 2"),
        (xr.DataArray([1, 2], coords={"beta": [2, 3]}), "no value for beta = 4"),
        (xr.DataArray([1, 2], dims="shape"), "lie along 'shape'"),
        ("share", "no such column"),
    ],
)
def test_bad_weights_are_named(weights, message):
    with pytest.raises(InputError, match=message):
        leasepm.plan({"beta": [2, 4]}, weights=weights)


@pytest.mark.parametrize(
    ("cells", "message"),
    [(["0.5", ""], "an empty cell"), (["high", "1"], "'high'"), (["1,500", "2"], "two ways")],
)
def test_a_bad_cell_of_weights_is_named(cells, message):
    with pytest.raises(InputError, match=message):
        leasepm.plan(pd.DataFrame({"beta": [2, 4], "probability": cells}))


@pytest.mark.parametrize(("weights", "middle"), [(None, 3), ([0.9, 0.1], 2), ([0.2, 0.8], 4)])
def test_the_middle_scenario_is_the_weighted_median(weights, middle):
    best = leasepm.plan({"beta": [2, 4]}, compare=True, weights=weights)
    times = leasepm.plan({"beta": middle}).times.sel(policy=1).dropna("action")
    assert best.compared_times.values[0].tolist() == times.values.tolist()


def test_axes_are_crossed_with_a_table_and_the_output_ends_with_what_was_assumed(cli):
    Path("t.csv").write_text("beta,site,probability\n2,A,3\n4,B,1\n", encoding="utf-8")
    printed = json.loads(cli("plan", "t.csv", "a=100,200", "L=4", "--json").out)["policies"][0]
    costs = cost_of(Lease(beta=[2, 4], a=[[100], [200]], L=4), printed["times"])
    assert printed["mean_cost"] == pytest.approx((costs @ [0.75, 0.25]).mean())
    block = words_of(cli("plan", "t.csv", "a=100,200", "L=4", "b=50").out.split("\n\n")[-1])
    assert block.startswith(
        "Assumptions - Given: L = 4 years, b = $50. - From the scenarios: beta, a."
    )
    for words in ("column 'probability'", "C_f = $100", "machine is new", "removes all", "'site'"):
        assert words in block


def test_money_carries_the_tables_currency(cli):
    Path("t.csv").write_text("beta,a (EUR)\n2,100\n3,120\n", encoding="utf-8")
    out = cli("plan", "t.csv", "--compare", "--plot", "plan.svg").out
    assert ("€" in out, "$" in out) == (True, False)
    best = leasepm.plan("t.csv")
    assert (best.currency, best.mean_cost.units, best.mean_regret.units) == ("EUR", "€", "1")
    assert "two currencies" in cli("plan", "t.csv", "--currency", "GBP").err
    ds = leasepm.sweep({"beta": 2}, currency="GBP")
    assert analysis.plan_cost(ds, [1]).J.units == "£"


def test_the_readers_options_settle_an_ambiguous_table(cli):
    Path("t.csv").write_text("shape;a\n3;1,500\n", encoding="utf-8")
    assert "--decimal" in cli("plan", "t.csv").err
    out = cli("plan", "t.csv", "--decimal", "point", "--column", "beta=shape", "--json").out
    expected = leasepm.plan({"a": 1500}).mean_cost[0]
    assert json.loads(out)["policies"][0]["mean_cost"] == pytest.approx(expected)


@pytest.mark.parametrize("source", ["in.csv", "study.yaml"])
@pytest.mark.parametrize("more", [[], ["--overwrite"], ["L=4", "--overwrite"]])
def test_a_plan_never_replaces_its_input(cli, source, more):
    Path("in.csv").write_bytes(b"beta\n2\n3\n")
    Path("study.yaml").write_bytes(b"design: {name: table, file: in.csv}\n")
    code, _, err = cli("plan", source, "-o", "./in.csv", *more)
    assert (code, "input" in err, "--overwrite" in err) == (2, True, False)
    assert Path("in.csv").read_bytes() == b"beta\n2\n3\n"


def test_interpolated_optima_are_refused_and_solved_ones_give_the_regret():
    ds = leasepm.sweep({"beta": [2, 3, 4]}).interp(beta=[2.5, 3.5])
    for use in (leasepm.plan, lambda ds: analysis.plan_cost(ds, [1, 2])):
        with pytest.raises(InputError, match="do not belong to its coordinates"):
            use(ds)
    best, lease = leasepm.plan({"beta": [2.5, 3.5]}).sel(policy=1), Lease(beta=[2.5, 3.5])
    regret = cost_of(lease, best.times.dropna("action").values) / solve(lease, 1).J - 1
    assert best.mean_regret == pytest.approx(regret.mean())
    assert regret.mean() == pytest.approx(0.073, abs=5e-4)


def test_a_fits_doubts_are_repeated_for_the_selection(cli):
    Path("d.csv").write_text(
        "beta,model,fit_oldest_age,fit_doubts\n2,A,2,lack_of_fit\n3,B,4,none\n", encoding="utf-8"
    )
    both = words_of(cli("plan", "d.csv").out)
    assert both.count("does not fit") == both.count("log ends at 2 years") == 1
    assert "fit_" not in both
    assert "--sel model=A selects one" in both
    assert leasepm.plan("d.csv", sel={"model": "B"}).notes == ""
    assert "an age of 8 years" in leasepm.plan("d.csv", sel={"model": "B"}, age=3).notes
