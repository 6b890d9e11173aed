import numpy as np
import pytest
from numpy.testing import assert_allclose

import leasepm
from leasepm.analysis import elasticities, tornado
from leasepm.analysis.base import base_point
from leasepm_core import InputError, Lease, solve
from leasepm_core.lease import NOMINAL


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep({"beta": [2, 2.8, 4], "a": [200, 300, 400], "L": 6})


def cost(policy, point, **changes):
    return solve(Lease(**point | changes), policy).J


def test_the_base_point_is_near_nominal_or_else_central(ds):
    assert base_point(ds) == NOMINAL | {"beta": 2.8, "a": 300, "L": 6}
    assert base_point(ds, {"beta": 3.3})["beta"] == 3.3
    for at, cause in (
        ({"beta": 0}, "greater than 0"),
        ({"bta": 2}, "'beta'"),
        ({"a": [1, 2]}, "one"),
    ):
        with pytest.raises(InputError, match=cause):
            base_point(ds, at)


@pytest.mark.parametrize("seed", range(6))
def test_elasticities_match_differences_of_optima_solved_again(ds, seed):
    scales = np.random.default_rng(seed).uniform(0.7, 1.3, len(NOMINAL))
    point = {
        name: scale * (NOMINAL[name] or 30) for name, scale in zip(NOMINAL, scales, strict=True)
    }
    found = elasticities(ds, point)["elasticity"]
    for policy in (1, 2, 3):
        for name, value in point.items():
            less, more = cost(policy, point, **{name: value * np.exp([-2e-5, 2e-5])})
            expected = np.log(more / less) / 4e-5
            assert found.sel(output=f"J{policy}", parameter=name) == pytest.approx(
                expected, abs=1e-6
            )
    # All costs scale together, and each action costs `a`.
    money = found.sel(parameter=["C_f", "C_t", "C_n", "a", "b"]).sum("parameter")
    assert_allclose(money, [1, 1, 1, 0, 0, 0], atol=1e-5)
    best = solve(Lease(**point), 3)
    assert found.sel(output="J3", parameter="a") == pytest.approx(point["a"] * best.k / best.J)


@pytest.mark.parametrize("open_end", [0, 1])
def test_an_optimum_on_a_moving_breakpoint_follows_it(ds, open_end):
    candidates = np.linspace(0.51, 3.9, 300)
    best = solve(Lease(L1=candidates), 3)
    L1 = candidates[np.isclose(best.T * (best.k1 + open_end), candidates, rtol=1e-9, atol=0)][0]
    less, more = cost(3, NOMINAL, L1=L1 * np.exp([-1e-4, 1e-4]))
    found = elasticities(ds, NOMINAL | {"L1": L1})["elasticity"].sel(output="J3", parameter="L1")
    assert found == pytest.approx(np.log(more / less) / 2e-4, abs=1e-6)


def test_a_kink_has_two_sides(ds):
    def net_of_actions(a):
        best = solve(Lease(a=a), 1)
        return best.J - a * best.k, best.k

    (rest, k), (other_rest, other_k) = net_of_actions(100), net_of_actions(115)
    assert other_k == k - 1
    kink = other_rest - rest
    found = elasticities(ds, NOMINAL | {"a": kink}).sel(output="J1", parameter="a")
    assert found["kink"]
    assert found["elasticity"].isnull()
    assert_allclose(
        [found["left"], found["right"]], np.array([k, k - 1]) * kink / found["value"].item()
    )


def test_a_jump_is_infinite(ds):
    def largest_step(low, high):
        values = np.linspace(low, high, 200)
        at = np.abs(np.diff(cost(3, NOMINAL, L1=values, beta=2, a=300))).argmax()
        return values[at], values[at + 1]

    ends = 0.5, 3.0
    for _ in range(4):
        ends = largest_step(*ends)
    found = elasticities(ds, NOMINAL | {"L1": ends[0], "beta": 2, "a": 300})
    found = found.sel(output="J3", parameter="L1")
    assert np.isfinite(found["left"])
    assert np.isinf(found["right"])


def test_the_edges_of_the_model(ds):
    found = elasticities(ds, NOMINAL | {"L1": 5, "tau": np.inf}).sel(output="J3")
    assert found["left"].sel(parameter="L1") == 0
    assert found["right"].sel(parameter="L1").isnull()
    assert (found["elasticity"].sel(parameter=["tau", "C_n", "C_t"]) == 0).all()
    undefined = elasticities(ds, {"L1": 7}).sel(output="J3")
    assert undefined["elasticity"].isnull().all()
    assert not undefined["kink"].any()


@pytest.mark.parametrize("solver", ["exact", {"name": "published", "step": 0.01}])
def test_the_tornado_meets_the_grid_at_the_ends_of_its_axes(solver):
    ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100, 200]}, solver=solver)
    found, stored = tornado(ds).sel(output="J2"), ds["J"].sel(policy=2)
    assert found["value"] == stored.sel(beta=3, a=100)
    expected = [stored.sel(beta=[2, 4], a=100), stored.sel(beta=3, a=[50, 200])]
    assert_allclose(found["result"], expected, rtol=1e-14)


def test_a_swing_moves_every_parameter_and_skips_what_is_not_valid(ds):
    found = tornado(ds, {"pm_efficiency": 0.9}, swing=0.25).sel(output="J1")
    assert list(found["parameter"].values) == [*NOMINAL, "pm_efficiency"]
    expected = cost(1, base_point(ds), pm_efficiency=0.675)
    assert_allclose(found["result"].sel(parameter="pm_efficiency"), [expected, np.nan])
    with pytest.raises(InputError, match=r"write 0\.1"):
        tornado(ds, swing=10)
