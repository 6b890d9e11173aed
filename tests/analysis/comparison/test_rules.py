"""The thresholds of the rules, the tree behind them, and break-even values towards infinity."""

import math

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import leasepm
from leasepm import analysis
from leasepm.analysis import findings, tables
from leasepm.analysis.comparison import tree
from leasepm.analysis.comparison.thresholds import exact_text, threshold_between
from leasepm_core import InputError, Lease, solve


def words(rules):
    return [row[0] for row in tables.rule_rows(rules)[1:]]


def test_one_parameter_has_its_threshold_found_by_solving():
    rules = analysis.rules(leasepm.sweep({"beta": [2, 4]}))
    assert words(rules) == rules["rule"].tolist() == ["beta <= 2.465", "beta > 2.465"]
    assert "between" not in " ".join(findings.rule_notes(rules))


def test_a_gap_with_several_changes_gives_the_bracket():
    rules = analysis.rules(leasepm.sweep({"L": [5, 30], "alpha": 5}))
    assert words(rules) == ["L = 5", "L = 30"]
    assert "no point with L between 5 and 30" in findings.rule_notes(rules)[0]


def test_changed_results_and_masked_values_are_not_taken_for_solved():
    ds = leasepm.sweep({"beta": [2, 3, 4]})
    assert words(analysis.rules(ds.assign_coords(beta=[2, 3.5, 4]))) == ["beta >= 3.5", "beta = 2"]
    wider = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100]})
    (limit,) = analysis.rules(wider.where(wider.beta != 3)).attrs["limits"]
    assert (limit["below"], limit["above"]) == (2, 4)


def test_a_third_and_infinity_fall_on_their_own_sides():
    table = pd.DataFrame({"tau": [1 / 3, np.inf], "a": 9000, "b": [50, 50.5]})
    rules = analysis.rules(leasepm.solve_table(table))
    assert [table.query(rule).index.tolist() for rule in rules["rule"]] == [[0], [1]]


@given(st.floats(0, 1e300), st.floats(0, allow_infinity=True), st.booleans())
def test_a_threshold_crosses_no_value(below, above, prefer_middle):
    above = max(above, math.nextafter(below, math.inf))
    assert below <= float(exact_text(threshold_between(below, above, prefer_middle))) < above


@pytest.mark.posix
def test_the_tree_is_that_of_scikit_learn():
    from sklearn.tree import DecisionTreeClassifier

    generator = np.random.default_rng(0)
    x = generator.integers(0, 40, (3000, 3)).astype(float)
    noisy = x[:, 0] + x[:, 1] * x[:, 2] / 40 + generator.normal(0, 5, 3000)
    codes = np.digitize(noisy, [20, 40]).astype(np.int8)
    columns = {n: tree._Column(*np.unique(x[:, n], return_inverse=True)) for n in range(3)}
    *_, leaves = tree._stages(columns, codes)
    theirs = DecisionTreeClassifier(max_leaf_nodes=20, random_state=0).fit(x, codes).apply(x)
    expected = {tuple(np.flatnonzero(theirs == leaf)) for leaf in np.unique(theirs)}
    assert {tuple(leaf.rows) for leaf in leaves} == expected


@pytest.mark.parametrize("tau", [[1, 2, np.inf], [2, np.inf], [np.inf, 0]])
def test_a_break_even_is_followed_towards_infinity(tau):
    ds = leasepm.sweep({"tau": tau})
    value = analysis.break_even(ds, "tau", "J1", level=6200, refine=True)["value"].item()
    assert value == pytest.approx(5.2168, abs=5e-5)
    assert pytest.approx(6200, rel=1e-7) == solve(Lease(tau=value), 1).J


def test_a_variable_of_the_users_called_regret_changes_nothing():
    ds = leasepm.sweep({"beta": [2, 3]})
    mine = ds.assign(regret=ds.ratio_21 - 1)
    value = analysis.break_even(mine, "beta", refine=True)["value"].item()
    assert value == pytest.approx(2.465, abs=1e-3)
    assert "regret" not in leasepm.sensitivity(mine.drop_vars("k"))["output"]
    priced = analysis.plan_cost(ds, [1, 2, 3])
    assert leasepm.sensitivity(priced)["output"].values.tolist() == ["J", "regret"]
    with pytest.raises(InputError, match="no result of the solver"):
        analysis.break_even(priced, "beta", "J", 5000, refine=True)


@pytest.mark.parametrize("chunks", [None, {"beta": 1}])
def test_solving_again_notices_changed_results_and_spares_masked_ones(chunks):
    ds = leasepm.sweep({"beta": [2, 3], "a": [50, 100]})
    chosen = leasepm.sweep({"beta": [2, 3], "L1": "best"})
    if chunks:
        ds, chosen = ds.chunk(chunks), chosen.chunk(chunks)
    with pytest.raises(InputError, match="do not belong"):
        analysis.break_even(ds.assign(J=ds.J * 0.9), "beta", "J1", 5000, refine=True).compute()
    with pytest.raises(InputError, match="do not belong"):
        analysis.best_L1(chosen.interp(beta=[2.5])).compute()
    masked = analysis.break_even(ds.where(ds.a == 100), "beta", refine=True)
    assert masked["crossings"].values.tolist() == [0, 1]
