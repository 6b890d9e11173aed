"""On small odd studies, every claim in a sentence is held against a direct calculation."""

import itertools
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import leasepm
from leasepm import analysis
from leasepm.analysis import findings, tables
from leasepm.analysis.blockwise import run
from leasepm.analysis.comparison.crossings import break_even_summary
from leasepm.analysis.comparison.first_period import best_L1_summary
from leasepm.analysis.outputs import outputs
from leasepm.analysis.profiles import profile
from leasepm.text.formatting import number, percent
from leasepm.text.money import DOLLAR
from leasepm_core import Lease
from leasepm_core.solving import solve_policies

CHOICES = {
    "beta": [0.8, 1.5, 2, 3, 4],
    "alpha": [1, 5, 1e-80],  # the last is beyond the solver's limits
    "L": [1, 5, 30],
    "L1": [0, 1, 2, 6],
    "tau": [0, 1 / 3, 2 / 3, np.inf],
    "a": [100 / 3, 100, 9000],
    "age": [0, 2, 20],
    "since_pm": [0, 1, np.inf],
    "base_rate": [0, 3],
    "repair_q": [0, 1],
}
TIE = 1e-9

pytestmark = pytest.mark.filterwarnings("ignore:since_pm changes nothing")


@st.composite
def grids(draw, axis=None):
    """Draw up to three axes, of which `axis` is one."""
    names = draw(st.lists(st.sampled_from([*CHOICES]), min_size=1, max_size=3, unique=True))
    names = list(dict.fromkeys([axis, *names[:2]])) if axis else names
    return {
        name: draw(st.lists(st.sampled_from(CHOICES[name]), min_size=2, max_size=3, unique=True))
        for name in names
    }


def solved(points):
    """Add the three costs and the regime to a frame of leases, without the analyses' help."""
    one, two, three = solve_policies(Lease(**{name: points[name].values for name in points}))
    ratio = three.J / two.J
    regime = np.select([one.k == 0, ratio < 1 - TIE, ratio > 1 + TIE, ratio > 0], [3, 0, 2, 1], 4)
    return points.assign(J1=one.J, J2=two.J, J3=three.J, ratio=ratio, regime=regime)


def points_of(grid):
    return solved(pd.DataFrame(itertools.product(*grid.values()), columns=[*grid], dtype=float))


def tidy_percent(share):
    return percent(round(share, 9) + 0.0)


@settings(max_examples=20)
@given(grids())
@example({"alpha": [1, 1e-80], "L1": [2, 6], "beta": [2, 3]})
def test_costs_and_shares_name_their_points(grid):
    ds, points = leasepm.sweep(grid), points_of(grid)
    total, priced = len(points), points.dropna(subset="J1")
    (costs,) = findings.costs(run(profile(ds, outputs(ds))).overall)
    scope = f"the {len(priced)} of the {total}" if len(priced) < total else f"the {total}"
    assert costs.startswith(f"Over {scope} points")
    low, high, mean = map(DOLLAR.rounded, priced.J1.agg(["min", "max", "mean"]))
    assert (low if low == high else f"from {low} to {high}, with a mean of {mean}") in costs

    summary = analysis.regime_summary(ds)
    closeness = " ".join(findings.closeness(summary))
    for policy in (2, 3):
        excess = (points[f"J{policy}"] / points.J1 - 1).dropna()
        said = re.search(rf"Policy {policy} costs (the same|\S+ more)(?: \(over the (\d+))?", costs)
        assert bool(said) == (f"Policy {policy} at" in closeness) == bool(len(excess))
        if said:
            assert said[1].replace("the same", "0% more") == f"{tidy_percent(excess.mean())} more"
            assert int(said[2] or len(priced)) == len(excess)
            share = percent((excess <= 0.01).mean())
            assert f"Policy {policy} at {share} of the {len(excess)} point" in closeness

    (contest,) = findings.contest(summary)
    assert f"{total} points" in contest or (total == 2 and "both" in contest)
    verdicts = ["3 beats Policy 2", "3 tie", "2 beats Policy 3", "is best", "limits)"]
    for code, verdict in enumerate(verdicts):
        own = points[points.regime == code]
        assert (verdict in contest) == bool(len(own))
        if 0 < len(own) < total:
            assert f"{verdict} at {percent(len(own) / total)}" in contest
        if len(own) and code in (0, 2):
            gaps = re.search(rf"{verdict} [^(]*\(by (\S+%)(?: on average, (\S+%))?", contest)
            assert gaps[1] == percent(abs(own.ratio - 1).mean())
            assert (gaps[2] or gaps[1]) == percent(abs(own.ratio - 1).max())

    compared = points[points.regime != 4]
    wins = {name: (compared.regime == 0).groupby(compared[name]).mean() for name in grid}
    swings = {name: shares.max() - shares.min() for name, shares in wins.items()}
    turns = findings.where_policy_3_wins(summary)
    assert bool(turns) == (len(grid) > 1 and max(swings.values()) >= 0.25)
    for sentence in turns:
        is_most, name = re.search(r"turns( most)? on (\w+)", sentence).groups()
        rivals = max(swing for other, swing in swings.items() if other != name)
        assert swings[name] > rivals if is_most else swings[name] == pytest.approx(rivals)
        said = re.findall(rf"at (\S+) of the points with {name} = ([\w.+-]*\w)", sentence)
        assert len(said) == 2
        assert {*said} <= {(percent(share), number(at, 6)) for at, share in wins[name].items()}
        left_out = re.search(r"leave out the (\d+)", sentence)
        assert (int(left_out[1]) if left_out else 0) == total - len(compared)


@settings(max_examples=15)
@given(grids())
def test_the_drivers_are_ranked_by_their_total_indices(grid):
    points = points_of(grid)
    sentences = findings.drivers(leasepm.sensitivity(leasepm.sweep(grid), "J1"), "J1")
    has_ranking = len(grid) > 1 and points.J1.notna().all()
    assert bool(sentences) == (has_ranking and np.ptp(points.J1) > TIE * points.J1.mean())
    for sentence in sentences:
        cost = points.J1 / points.J1.max()
        within = {
            name: cost.groupby([points[other] for other in grid if other != name]).var(ddof=0)
            for name in grid
        }
        total = pd.Series({name: var.mean() / cost.var(ddof=0) for name, var in within.items()})
        assert sentence.startswith(f"Over the {len(points)} points of this grid")
        leaders = re.search(r"most on (.*?), which", sentence)[1]
        assert {*re.split(", | and ", leaders)} == {*total.index[total > total.max() - 1e-9]}
        said = re.search(r"part in >?([\d.]+)%", sentence)[1]
        assert float(said) == pytest.approx(100 * total.max(), abs=0.11)
        minor = re.findall(r"\w+", sentence.partition("Under 1%")[2].partition(":")[2])
        assert {*minor} == {*total.index[total < 0.01]}


@settings(max_examples=20)
@given(grids(), st.booleans())
@example({"beta": [2, 4]}, False)
@example({"L": [5, 30], "alpha": [5, 5.5]}, False)
@example({"tau": [1 / 3, np.inf], "a": [9000, 9001]}, True)
def test_a_rule_and_its_words_select_its_points_and_claim_nothing_unsolved(grid, as_table):
    points = points_of(grid)
    ds = leasepm.solve_table(points[[*grid]]) if as_table else leasepm.sweep(grid)
    rules = analysis.rules(ds)
    notes, selected = " ".join(findings.rule_notes(rules)), []
    for rule, (words, *_) in zip(rules.itertuples(), tables.rule_rows(rules)[1:], strict=True):
        inside = points.assign(beta=points.get("beta", 3)).query(rule.rule)
        selected += [*inside.index]
        assert (len(inside), (inside.regime == rule.regime).mean()) == (rule.points, rule.purity)
        assert rule.mean_saving == pytest.approx((1 - inside.ratio).mean(), nan_ok=True, abs=1e-12)
        assert [*described_by(words, points).index] == [*inside.index]
        for name in {*grid} & {*words.split()} if len(grid) > 1 else ():
            term = next(term for term in words.split(" and ") if name in term.split())
            for end in [word for word in term.split() if word not in (name, "<=", ">=", "=")]:
                assert np.isclose(float(end), grid[name], rtol=1e-5, atol=0).any()
    assert sorted(selected) == [*points.index]
    undefined = points.ratio.isna().sum()
    assert (f"leave out the {undefined} point" in notes) == (0 < undefined < len(points))
    for limit in rules.attrs["limits"]:
        name, below, above = limit["parameter"], limit["below"], limit["above"]
        assert not ((below < ds[name]) & (ds[name] < above)).any()
        if limit["is_located"]:
            near = limit["threshold"] * np.array([1 - 1e-3, 1 + 1e-3]) + [0, 1e-6]
            sides = solved(pd.DataFrame({name: [below, *near.clip(below, above), above]})).regime
            assert sides[0] == sides[1] != sides[2] == sides[3]
        else:
            assert f"{name} between" in notes


def described_by(words, points):
    """Select the points that a reader would take a rule's words to mean."""
    for term in [] if words == "everywhere" else words.split(" and "):
        name, equals, value = term.partition(" = ")
        if equals:
            points = points[np.isclose(points[name], float(value), rtol=1e-5, atol=0)]
        else:
            points = points.query(term)
    return points


@settings(max_examples=12)
@given(grids(axis="L1"))
@example({"L1": [1, 0, 2], "L": [1, 5], "beta": [0.8, 3]})
def test_the_best_first_period_names_the_settings_that_it_rests_on(grid):
    points = points_of(grid).assign(setting=0)
    keys = ["setting", *grid.keys() - {"L1"}]
    costs = points.pivot(index=keys, columns="L1", values="J3")
    reference, total = grid["L1"][-1], len(costs)
    best = analysis.best_L1(leasepm.sweep(grid), reference)
    (sentence,) = findings.first_period(best_L1_summary(best))
    matters = costs.max(axis=1) > costs.min(axis=1) * (1 + TIE)
    if not matters.any():
        assert ("no difference" if costs.notna().any(axis=None) else "no cost") in sentence
        return
    costs, periodic = costs[matters], points.groupby(keys).J2.min().values[matters]
    lowest = costs.min(axis=1)
    if total > 1:
        scope = "Over" if matters.all() else f"L1 matters at {len(costs)} of"
        assert sentence.startswith(f"{scope} the {total} settings")
    best_periods = costs.le(lowest * (1 + TIE / 10), axis=0).idxmax(axis=1)
    low, high = number(best_periods.min()), number(best_periods.max())
    assert (f"is {low}." if low == high else f"is from {low} to {high},") in sentence
    gains = (1 - lowest / costs[reference]).dropna()
    assert ("saves" in sentence) == bool(len(gains))
    if len(gains):
        assert f"saves {tidy_percent(gains.mean())}" in sentence
        assert (f"over the {len(gains)} setting" in sentence) == (len(gains) < len(costs))
    wins = (lowest < periodic * (1 - TIE)).mean()
    if len(costs) > 1:
        assert f"Policy 2 at {percent(wins)} of the {len(costs)} settings" in sentence
    else:
        assert ("does not beat" in sentence) == (not wins)


@settings(max_examples=12)
@given(grids(), st.floats(0.05, 0.95))
@example({"tau": [0, np.inf], "L1": [2, 6]}, 0.3)
@example({"since_pm": [0, np.inf], "age": [0, 2]}, 0.9)
def test_a_break_even_lies_where_the_cost_changes_sides(grid, quantile):
    along, points = next(iter(grid)), points_of(grid).assign(setting=0)
    level = points.J1.quantile(quantile) * (1 + 1e-4)
    costs = points.pivot(index=["setting", *grid.keys() - {along}], columns=along, values="J1")
    sides = np.sign(costs.values - level)
    crosses = (sides[:, 1:] * sides[:, :-1] < 0).any(axis=1)
    ds = leasepm.sweep(grid)
    (sentence,) = findings.crossings(
        break_even_summary(analysis.break_even(ds, along, "J1", level))
    )
    assert ("does not cross" in sentence) == (not crosses.any())
    assert ("only" in sentence) == crosses.any()
    if len(costs) > 1:
        share = percent(crosses.mean()) if crosses.any() else "any"
        assert f"at {share} of the {len(costs)} settings" in sentence
    if along == "alpha":  # solving between 1e-80 and 1 would meet schedules of 100,000 actions
        return
    refined = analysis.break_even(ds, along, "J1", level, refine=True).reset_coords(drop=True)
    rows = refined.expand_dims("row").to_dataframe().reset_index().query("crossings > 0")
    assert len(rows) >= crosses.sum()
    others = rows[[*grid.keys() - {along}]]
    before, after = (solved(others.assign(**{along: rows[end]})).J1 for end in ("low", "high"))
    assert ((before - level) * rows.direction < 0).all()
    assert ((after - level) * rows.direction > -1e-12 * level).all()
    assert (rows.high - rows.low <= 1e-6).all()
