"""Each sentence, on costs chosen so that its figures can be worked out by hand."""

import numpy as np
import xarray as xr

import leasepm
from leasepm.analysis import best_L1, break_even, findings, regime_summary
from leasepm.analysis.blockwise import run
from leasepm.analysis.comparison.crossings import break_even_summary
from leasepm.analysis.comparison.first_period import best_L1_summary
from leasepm.analysis.outputs import outputs
from leasepm.analysis.profiles import profile
from tests.analysis.known import grid_of


def study(J3, actions=1):
    """Policy 1 costs 1000 and Policy 2 costs 1100; `J3` has a row for each beta, over L1."""
    ds = grid_of(lambda beta, L1: 1000 + 0 * beta, beta=[2, 3], L1=[1, 2])
    ds["J"].values[1:] = np.full((2, 2), 1100), J3
    ds["k"] = xr.full_like(ds["J"], actions)
    for top, bottom in ((2, 1), (3, 1), (3, 2)):
        ds[f"ratio_{top}{bottom}"] = ds["J"].sel(policy=top) / ds["J"].sel(policy=bottom)
    return ds


MIXED = study([[1100, 1210], [1045, 1089]])


def test_costs():
    def sentence(ds):
        return findings.costs(run(profile(ds, outputs(ds))).overall)[0]

    assert sentence(MIXED) == (
        "Over the 4 points, the cheapest possible schedule (Policy 1) costs $1,000."
        " On average, Policy 2 costs 10.0% more and Policy 3 costs 11.1% more."
    )
    flagged = study([[1000, np.nan]] * 2)
    assert sentence(flagged).endswith("3 costs the same (over the 2 points where it has a cost).")
    assert "No point has a cost" in sentence(MIXED * np.nan)


def test_the_contest():
    summary = regime_summary(MIXED, margin=0.05)
    assert findings.contest(summary) == [
        "Policy 3 beats Policy 2 at 50.0% of the 4 points (by 3.0% on average, 5.0% at most);"
        " Policy 2 beats Policy 3 at 25.0% (by 10.0%); Policies 2 and 3 tie at 25.0%."
        " Gaps are shares of Policy 2's cost."
    ]
    assert findings.where_policy_3_wins(summary) == [
        "The choice turns most on beta: Policy 3 wins at 0% of the points with beta = 2,"
        " and at 100% of the points with beta = 3."
    ]
    assert (
        "2 at 0% of the 4 points, and Policy 3 at 25.0% of the 4" in findings.closeness(summary)[0]
    )


def test_without_pm_there_is_no_contest():
    summary = regime_summary(study(np.full((2, 2), 1100), actions=0))
    assert findings.contest(summary) == ["No PM at all is best at all 4 points."]
    assert findings.where_policy_3_wins(summary) == []


def test_drivers():
    def sentences(function):
        ds = grid_of(function, a=[1, 2], b=[1, 2], m=[1, 2])
        return findings.drivers(leasepm.sensitivity(ds), "J1")

    assert sentences(lambda a, b, m: a + 2 * b) == [
        "Over the 8 points of this grid, the cost of Policy 1 (J1) depends most on b, which takes"
        " part in 80.0% of its variance; then on a (20.0%). Under 1%: m."
    ]
    assert "50.0% and 50.0% of its variance; neither" in sentences(lambda a, b, m: a + b)[0]
    assert "on a, b and m, which" in sentences(lambda a, b, m: a + b + m)[0]
    assert "then on b (9.1%) and m (9.1%)." in sentences(lambda a, b, m: 3 * a + b + m)[0]
    assert sentences(lambda a, b, m: 1 + 0 * a) == []


def test_the_first_period():
    def sentence(ds):
        return findings.first_period(best_L1_summary(best_L1(ds)))[0]

    assert sentence(study([[1125, 1250], [1089, 1045]])) == (
        "Over the 2 settings of the other parameters, the best L1 on the grid is from 1 to 2, 1.5"
        " on average. Choosing it saves 5.0% on average and 10.0% at most against L1 = 2. With it,"
        " Policy 3 beats Policy 2 at 50.0% of the 2 settings."
    )
    assert sentence(MIXED.sel(beta=2)).endswith("With it, Policy 3 does not beat Policy 2.")
    assert "makes no difference" in sentence(study(np.full((2, 2), 1050)))
    assert "no cost at any L1" in sentence(study(np.full((2, 2), np.nan)))


def test_crossings():
    def sentence(along):
        return findings.crossings(break_even_summary(break_even(MIXED, along)))[0]

    assert sentence("beta") == (
        "As beta rises, J3/J2 first falls through 1 at 50.0% of the 2 settings of the other"
        " parameters. The break-even beta, interpolated, is 2.909. The grid brackets it only to a"
        " width of 1, between 2 and 3; refine=True finds it by solving."
    )
    assert sentence("L1") == (
        "J3/J2 does not cross 1 between neighbouring values of L1 on the grid, at any of the 2"
        " settings of the other parameters."
    )
