"""Rules, the many-action boundary, and what is solved again: thresholds, maps and the best L1."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm
from leasepm import analysis, plots
from leasepm.plots import style
from leasepm.regimes import many_action_boundary
from leasepm_core import InputError, Lease, evaluate, solve


def check_rules(ds):
    """Count every rule again with pandas, and return the share of points that they get right."""
    regimes = analysis.regimes(ds)[["regime", "saving"]]
    found, points = (
        analysis.rules(ds),
        (regimes if regimes.dims else regimes.expand_dims("x")).to_dataframe(),
    )
    points, covered = points.reset_index(), []
    assert [*found] == ["rule", "regime", "points", "purity", "mean_saving"]
    assert len(found) <= 6
    for rule in found.itertuples():
        inside = points.query(rule.rule)
        covered += [*inside.index]
        assert len(inside) == rule.points
        assert (inside.regime == rule.regime).mean() == pytest.approx(rule.purity)
        assert inside.saving.mean() == pytest.approx(rule.mean_saving, nan_ok=True, abs=1e-12)
    assert sorted(covered) == [*points.index]
    return (found.points * found.purity).sum() / len(points)


def test_the_rules_of_the_default_grid():
    ds = leasepm.sweep("default")
    assert check_rules(ds) >= 0.94
    pd.testing.assert_frame_equal(analysis.rules(ds), analysis.rules(ds.chunk(beta=4, a=3)))


@pytest.mark.parametrize(
    "study",
    [
        {"grid": {"beta": [0.8, 1.5, 3], "L1": [2, 6], "tau": [1, np.inf], "a": [100, 3e4]}},
        {"grid": {"beta": [1.5, 4], "L1": [1, 4]}, "design": {"name": "sobol", "n": 512}},
    ],
)
def test_rules_split_any_sweep(study):
    assert check_rules(leasepm.sweep(**study)) > 0.8


@pytest.mark.parametrize("grid", [{}, {"beta": [3, 4], "a": [50, 100]}])
def test_one_regime_gives_one_rule(cli, grid):
    assert check_rules(leasepm.sweep(grid, "s.zarr")) == 1
    (rule,) = json.loads(cli("regimes", "s.zarr", "--rules", "--json", "-o", "r.csv").out)["rules"]
    assert (rule["regime"], rule["share"]) == (0, 1)


def test_with_many_actions_the_winner_changes_at_the_boundary():
    rho = np.linspace(0.05, 0.95, 19)
    for shift, wins in ((0.02, True), (-0.02, False)):
        lease = Lease(beta=many_action_boundary(rho) + shift, L=1, L1=rho, b=0, a=1e-6)
        assert ((solve(lease, 3).J < solve(lease, 2).J) == wins).all()


def ratio(**parameters):
    return solve(Lease(**parameters), 3).J / solve(Lease(**parameters), 2).J


def test_a_break_even_is_found_by_solving(cli):
    leasepm.sweep({"beta": [2, 3, 4]}, "s.zarr")
    rough = " ".join(cli("regimes", "s.zarr", "--break-even", "beta").out.split())
    assert "interpolated, is 2.69. The grid brackets it only to a width of 1" in rough
    printed = cli("regimes", "s.zarr", "--break-even", "beta", "--refine", "--json").out
    (point,) = json.loads(printed)["points"]
    assert point["value"] == pytest.approx(2.465, abs=1e-3)
    assert ratio(beta=point["value"] - 1e-6) > 1 > ratio(beta=point["value"] + 1e-6)


def test_each_refined_crossing_has_the_two_sides_jump_or_not(tmp_path):
    grid = {
        "beta": np.linspace(1.5, 4, 11),
        "L1": [0.5, 4],
        "a": [50, 200],
        "C_t": [0, 300],
    }
    ds = leasepm.sweep(grid, tmp_path / "s.zarr")
    found = analysis.break_even(ds, "L1", refine=True).to_dataframe().query("crossings > 0")
    rest = {name: found.index.get_level_values(name).values for name in ("beta", "a", "C_t")}
    before, after = (ratio(L1=found[end].values, **rest) - 1 for end in ("low", "high"))
    assert (before * found.direction < 0).all()
    assert (after * found.direction > -1e-12).all()
    assert (found.high - found.low < 1e-6).all()
    assert 0 < found.jump.sum() == (abs(after - before) > 1e-5).sum() < len(found)
    assert (found["last"] > found.value).tolist() == (found.crossings > 1).tolist()


def test_a_sharp_map_is_solved_with_the_stores_solver_and_marks_its_points():
    ds = leasepm.sweep(
        {"beta": [2, 3], "L1": [1, 2, 4]}, solver={"name": "published", "step": 0.01}
    )
    ax = plots.heatmap(ds, "J3", refine=5, at={"a": 70}, ax=style.blank())
    lease = Lease(beta=np.linspace(2, 3, 5), L1=np.linspace(1, 4, 5)[:, None], a=70)
    np.testing.assert_array_equal(
        ax.collections[0].get_array(), solve(lease, solver="published", step=0.01).J
    )
    assert len(ax.lines[0].get_xdata()) == 6
    ax = plots.regime_map(
        leasepm.sweep({"beta": [2, 3], "L1": [1, 3]}), refine=True, ax=style.blank()
    )
    boundary = ax.collections[1].get_paths()[0].vertices
    assert boundary[abs(boundary[:, 1] - 2).argmin(), 0] == pytest.approx(2.465, abs=0.01)
    with pytest.raises(InputError, match="cannot be solved again"):
        plots.heatmap(ds.assign(mine=ds.k1), "mine", refine=True, ax=style.blank())


def test_the_chart_marks_each_lease_in_the_panel_of_its_number_of_actions():
    ax = plots.regime_chart(leasepm.sweep({"a": [20, 2000, 1e6]}), ax=style.blank())
    few, some, many = (panel.collections[0].get_offsets() for panel in ax.child_axes)
    assert len(some) == 0
    np.testing.assert_allclose([few[0], many[0]], [[3, 2 / 4.774573]] * 2, rtol=1e-6)


def test_every_command_works_where_L1_is_chosen_and_pm_is_imperfect(cli):
    grid = {"beta": [0.9, 2, 3], "L1": "best", "a": [50, 100], "pm_efficiency": [0.7, 1]}
    ds = leasepm.sweep(grid, "s.zarr")
    xr.testing.assert_identical(ds.load(), leasepm.sweep(grid))
    point = ds.sel(beta=3, a=100, pm_efficiency=1, policy=3)
    assert pytest.approx(7080.29, abs=0.005) == point.J.item()
    assert pytest.approx(point.J.item(), rel=1e-9) == evaluate(Lease(L1=point.L1), 3, point["T"]).J
    gain = analysis.best_L1(ds).gain.sel(beta=3, a=100, pm_efficiency=1).item()
    assert gain == pytest.approx(1 - 7080.29 / 7103.96, rel=1e-3)
    Path("again.yaml").write_text(cli("info", "s.zarr", "--study").out)
    assert "already solved" in cli("sweep", "again.yaml", "output=s.zarr").out
    for name, *words in map(
        str.split,
        [
            "info --verify",
            "sensitivity --of J,L1",
            "sensitivity --main-effects",
            "sensitivity --elasticities",
            "sensitivity --tornado",
            "regimes --rules",
            "regimes --best-L1",
            "regimes --break-even beta --of ratio_21 --level 1.01 --refine",
            "plot heatmap f.svg --of L1 -y pm_efficiency",
            "plot schedules f.svg --at beta=0.9",
            "plan",
            "export s.nc",
            "report",
        ],
    ):
        code, _, err = cli(name, "s.zarr", *words)
        assert code == 0, err
    xr.testing.assert_equal(leasepm.open_sweep("s.nc").load(), ds)
    assert "pm_efficiency" in analysis.tornado(ds).parameter


def test_one_lease_and_a_table_choose_L1(cli):
    solved = json.loads(cli("solve", "L1=best", "--json").out)
    assert solved["policies"][2]["J"] == pytest.approx(7080.29, abs=0.005)
    assert solved["lease"]["L1"] == solved["policies"][2]["L1"]
    for text, words in (
        ("beta,L1\n3,best\n", []),
        ("beta\n3\n", ["L1=best"]),
        ("beta,L1\n3,1\n", ["L1=best"]),
    ):
        Path("t.csv").write_text(text)
        (row,) = json.loads(cli("solve", "--table", "t.csv", *words, "--schedules", "--json").out)[
            "results"
        ]
        assert row.get("result_L1", row["L1"]) == solved["lease"]["L1"]
        assert [*map(float, row["times_3"].split())] == pytest.approx(
            solved["policies"][2]["times"]
        )
    assert leasepm.solve_table("t.csv", L1="best").L1.item() == solved["lease"]["L1"]
    Path("t.csv").write_text("beta,L1\n3,best\n3,2\n")
    assert "all rows or in none" in cli("solve", "--table", "t.csv").err


def test_a_study_that_leaves_the_efficiency_alone_keeps_its_shape_and_its_path():
    plain, explicit = (
        leasepm.sweep({"beta": [2, 3]}),
        leasepm.sweep({"beta": [2, 3], "pm_efficiency": 1}),
    )
    assert plain.fingerprint == explicit.fingerprint
    assert analysis.elasticities(plain).sizes["parameter"] == 12
    assert analysis.elasticities(plain, {"pm_efficiency": 0.8}).sizes["parameter"] == 13
    with pytest.raises(InputError, match="needs pm_efficiency = 1"):
        leasepm.sweep({"pm_efficiency": [0.5, 1]}, solver="published")
    with pytest.raises(InputError, match="lost its value of pm_efficiency"):
        analysis.tornado(leasepm.sweep({"pm_efficiency": 0.5}).drop_vars("pm_efficiency"))


def test_the_indices_of_a_table_are_salibs_and_correlated_inputs_share_credit():
    from SALib.analyze import delta

    rng = np.random.default_rng(0)
    table = pd.DataFrame({"beta": rng.uniform(2, 2.5, 3000), "a": rng.uniform(30, 300, 3000)})
    table["alpha"] = 3.2 - table.beta + rng.normal(0, 0.1, 3000)
    ds = leasepm.solve_table(table)
    found = leasepm.sensitivity(ds, "J3", log=True).sel(output="J3", parameter=[*table])
    cost = np.log(ds.J.sel(policy=3).values)
    edges = np.linspace(0, 3000, 31)
    theirs = [delta.sobol_first(cost, table[name].values, edges) for name in table]
    assert (abs(found.S1 - theirs) < found.S1_conf + 0.01).all()
    assert (found.S1_conf < 0.04).all()
    assert found.S1.sum() > 1.2
    assert "share the credit" in found.method
