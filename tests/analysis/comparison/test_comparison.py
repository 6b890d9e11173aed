import dask
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import leasepm
from leasepm.analysis import best_L1, break_even, regime_summary, regimes
from leasepm.analysis.comparison.first_period import best_L1_summary
from leasepm_core import InputError, Lease, solve
from tests.analysis.known import grid_of

GRID = {"beta": [1.5, 2, 3, 4], "L1": [0, 1, 2, 6], "b": [50, 200, 5000]}


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep(GRID)


@pytest.mark.parametrize(
    ("beta", "L1", "b", "meaning"),
    [
        (3, 2, 50, "policy_3_cheaper"),
        (3, 0, 50, "tie"),
        (2, 2, 50, "policy_2_cheaper"),
        (3, 2, 5000, "no_pm"),
        (3, 6, 5000, "no_pm"),
        (3, 6, 50, "undefined"),
    ],
)
def test_the_regimes_of_known_points(ds, beta, L1, b, meaning):
    regime = regimes(ds)["regime"].sel(beta=beta, L1=L1, b=b)
    assert regime.attrs["flag_meanings"].split()[regime.item()] == meaning


def test_the_margin_and_the_saving_at_the_papers_case(ds):
    paper = ds.sel(beta=3, L1=2, b=50)  # 7009.95, 7243.19 and 7103.96
    assert regimes(paper)["saving"] == pytest.approx(1 - solve(Lease(), 3).J / solve(Lease(), 2).J)
    for margin, expected in ((0.01, [0, 0]), (0.02, [0, 1]), (0.04, [1, 1])):
        assert regimes(paper, margin)["within_margin"].values.tolist() == expected
    assert regimes(ds, 0)["within_margin"].sel(policy=2, beta=2).all()
    with pytest.raises(InputError, match=r"write 0\.01"):
        regimes(ds, margin=5)


def test_the_summary_counts_the_points(ds):
    points, summary = regimes(ds, 0.02), regime_summary(ds.chunk(2), 0.02)
    assert_array_equal(summary["points"], np.bincount(points["regime"].values.ravel()))
    wins = points["saving"].where(points["regime"] == 0)
    found = summary.sel(regime="policy_3_cheaper")
    assert_allclose([found["mean_gap"], found["max_gap"]], [wins.mean(), wins.max()])
    assert_allclose(found["share_by_beta"], wins.notnull().mean(["L1", "b"]))
    within = points["within_margin"].sum(list(GRID)) / ds["J"].count(list(GRID))
    assert_allclose(summary["within_margin"], within)


def test_results_at_every_point_stay_lazy(ds):
    def refuse(*arguments, **options):
        raise AssertionError("something was computed")

    lazy = ds.chunk(2)
    with dask.config.set(scheduler=refuse):
        results = [regimes(lazy), best_L1(lazy), break_even(lazy, "beta")]
    assert all(array.chunks for result in results for array in result.values())


def test_the_best_first_period_is_the_cheapest_when_solved_again(ds):
    best = best_L1(ds.chunk(2)).compute()
    for beta in GRID["beta"]:
        costs = solve(Lease(beta=beta, L1=[0, 1, 2]), 3).J
        found = best.sel(beta=beta, b=50)
        assert (found["L1"], found["J"]) == (costs.argmin(), costs.min())
        assert found["gain"] == pytest.approx(1 - costs.min() / costs[2])
        assert found["saving"] == pytest.approx(1 - costs.min() / solve(Lease(beta=beta), 2).J)
    assert_array_equal(best["matters"].sel(b=[50, 5000]), [[True, False]] * 4)
    summary = best_L1_summary(best)
    assert summary["count"].sel(output="best") == best["matters"].sum()
    assert summary["max"].sel(output="gain") == best["gain"].max()


def test_a_tie_goes_to_the_shortest_first_period_whatever_the_rounding():
    ds = grid_of(lambda L1: 100 - 1e-13 * L1, L1=[3, 1, 2])
    assert (best_L1(ds)["L1"], best_L1(ds)["matters"]) == (1, False)


def test_the_best_first_period_says_what_it_lacks(ds):
    assert best_L1(leasepm.sweep({"L1": [6, 7]}))["L1"].isnull()
    with pytest.raises(InputError, match="several values of L1"):
        best_L1(ds.sel(L1=2))
    with pytest.raises(InputError, match="Nearest: 1 and 2"):
        best_L1(ds, reference=1.5)


@pytest.mark.parametrize(
    ("costs", "expected"),  # value, low, high, direction, crossings at the level 10
    [
        ([7, 9, 13, 15], [2.25, 2, 3, 1, 1]),
        ([12, 8, 12, 8], [1.5, 1, 2, -1, 3]),
        ([9, 10, 10, 11], [2, 1, 4, 1, 1]),
        ([10, 9, 11, 11], [2.5, 2, 3, 1, 1]),
        ([9, 10 + 1e-12, 9, 9], [np.nan] * 4 + [0]),
        ([9, np.nan, 11, 11], [np.nan] * 4 + [0]),
    ],
)
def test_crossings(costs, expected):
    ds = grid_of(lambda a: np.array(costs, float), a=[1, 2, 3, 4])
    for arranged in (ds, ds.isel(a=slice(None, None, -1)).chunk(a=1)):
        assert_allclose(break_even(arranged, "a", "J1", 10).to_dataarray(), expected)


def test_the_policies_do_break_even_there():
    found = break_even(leasepm.sweep({"beta": np.linspace(2, 3, 101), "a": [50, 100]}), "beta")
    lease = Lease(beta=found["value"].values, a=[50, 100])
    assert_allclose(solve(lease, 3).J, solve(lease, 2).J, rtol=1e-5)
    assert (found["direction"] == -1).all()


def test_a_crossing_towards_infinity_is_only_bracketed():
    found = break_even(leasepm.sweep({"tau": [2, np.inf]}), "tau", "J3", 6000)
    assert_array_equal(found[["value", "low", "high"]].to_dataarray(), [np.nan, 2, np.inf])


def test_break_even_says_what_it_lacks(ds):
    for arguments, cause in [
        (("betta",), "Did you mean 'beta'"),
        (("a",), "several values of a"),
        (("beta", "J3"), "needs a level"),
        (("beta", "J"), "no output"),
    ]:
        with pytest.raises(InputError, match=cause):
            break_even(ds, *arguments)
