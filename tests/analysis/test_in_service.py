"""The analyses of equipment that has an age, a last PM, random failures or any repair time."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm
from leasepm import analysis
from leasepm.analysis.base import base_point
from leasepm.analysis.layout import fixed, varied
from leasepm.regimes import many_action_boundary
from leasepm_core import InputError, Lease, solve

GRID = {"age": [0, 2], "since_pm": [0.5, np.inf], "base_rate": [0, 1.5], "repair_q": [0, 1]}
USED = {"age": 2, "since_pm": 0.5, "base_rate": 1.5, "repair_q": 0.5}


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep(GRID)


def cost(policy=1, **parameters):
    return float(solve(Lease(**parameters), policy).J)


def test_the_base_point_is_nominal_where_the_grid_has_that(ds):
    assert base_point(ds).items() >= {"age": 0, "since_pm": np.inf, "repair_q": 1}.items()


def test_elasticities_are_the_slopes_and_zero_at_zero_and_infinity(ds):
    local = analysis.elasticities(ds, USED)["elasticity"].sel(output="J1")
    for name, value in USED.items():
        up, down = (cost(**USED | {name: value * np.exp(step)}) for step in (1e-5, -1e-5))
        assert local.sel(parameter=name) == pytest.approx(np.log(up / down) / 2e-5, rel=1e-4)
    at_ends = analysis.elasticities(ds, {"repair_q": 0}).sel(parameter=[*GRID])
    assert (at_ends["elasticity"] == 0).all()


def test_the_tornado_solves_each_end_and_says_why_since_pm_does_nothing(ds):
    swings = analysis.tornado(ds, {"age": 2})
    for name, ends in GRID.items():
        expected = [cost(3, **{"age": 2, name: end}) for end in ends]
        assert swings["result"].sel(output="J3", parameter=name).values == pytest.approx(expected)
    assert "notes" not in swings.attrs
    assert "since_pm has no effect" in analysis.tornado(ds).attrs["notes"]
    assert analysis.tornado(ds, swing=0.1)["result"].notnull().all()


def test_indices_and_main_effects_are_those_of_the_costs(ds):
    J = ds["J"].sel(policy=1)
    indices, effects = leasepm.sensitivity(ds).sel(output="J1"), analysis.main_effects(ds)
    for name in GRID:
        means = J.mean([other for other in GRID if other != name])
        share = float(means.var() / J.var())
        assert indices["S1"].sel(parameter=name).item() == pytest.approx(share, abs=1e-12)
        assert effects[name]["mean"].sel(output="J1").values == pytest.approx(means.values)


def test_age_takes_policy_3s_advantage_away():
    ds = leasepm.sweep({"age": [0, 2]})
    assert analysis.regimes(ds)["saving"].values == pytest.approx([0.0192, -0.0030], abs=5e-5)
    age = analysis.break_even(ds, "age", refine=True)["value"].item()
    assert cost(3, age=age - 1e-6) < cost(2, age=age - 1e-6)
    assert cost(3, age=age + 1e-6) > cost(2, age=age + 1e-6)
    assert analysis.rules(ds)["rule"].tolist() == [f"age <= {age:.4g}", f"age > {age:.4g}"]


@pytest.mark.parametrize("age", [0.01, 0.3, 2])
def test_the_many_action_boundary_holds_with_an_age(age):
    rho = np.linspace(0.1, 0.9, 5)
    for shift, wins in ((1.01, True), (0.99, False)):
        beta = many_action_boundary(rho, age) * shift
        lease = Lease(beta=beta, alpha=1 + age, L=1, L1=rho, b=0, a=1e-6, age=age)
        assert ((solve(lease, 3).J < solve(lease, 2).J) == wins).all()


def test_a_label_or_a_variable_called_age_is_no_parameter():
    table = leasepm.solve_table(pd.DataFrame({"beta": [2.0, 3.0]}))
    grid = leasepm.sweep({"beta": [2, 3]})
    for plain, changed in (
        (table, table.assign_coords(age=("case", ["old", "new"]))),
        (table, table.assign_coords(age=("case", [4.0, 9.0]))),
        (grid, grid.assign(age=grid["T"].sel(policy=2, drop=True), opening=grid.k1 * 0 - 1)),
    ):
        assert varied(changed) == ["beta"]
        assert "age" not in fixed(changed)
        xr.testing.assert_equal(analysis.tornado(changed), analysis.tornado(plain))
        pd.testing.assert_frame_equal(analysis.rules(changed), analysis.rules(plain))
    assert analysis.main_effects(changed, "opening")["beta"]["mean"].values.tolist() == [[-1, -1]]
    with pytest.raises(InputError, match="'age' is no parameter of this sweep"):
        analysis.regime_summary(grid.expand_dims(age=[0.0, 2.0]))


@pytest.mark.parametrize(
    "words",
    [
        "sensitivity --of J,opening",
        "sensitivity --main-effects",
        "sensitivity --elasticities",
        "sensitivity --tornado",
        "regimes",
        "regimes --rules",
        "regimes --break-even since_pm --of J1 --level 12150 --refine",
        "regimes --break-even age --of opening_1 --level 0.5 --refine",
    ],
)
def test_the_commands_give_strict_json(cli, words):
    leasepm.sweep(GRID, "s.zarr")
    name, *options = words.split()
    code, out, err = cli(name, "s.zarr", *options, "--json")
    assert code == 0, err
    assert json.loads(out, parse_constant=pytest.fail)
