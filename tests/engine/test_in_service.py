"""The parameters of equipment in service, in grids, samples and tables."""

import json
import math
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import leasepm
from leasepm.engine.compilation import Kernel, kernels_for
from leasepm.study.study import Study
from leasepm.variables import parameters_in
from leasepm_core import Lease, solve
from tests.processes import content

GRID = {
    "L1": [2, 6],
    "age": [0, 2],
    "since_pm": [0, 1, math.inf],
    "base_rate": [0, 1.5],
    "repair_q": [0, 1],
}
RANGES = {"age": [0, 4], "since_pm": [0, 2], "base_rate": [0, 2], "repair_q": [0, 2]}


def check_against_the_solver(ds):
    names = parameters_in(ds)
    arrays = xr.broadcast(ds.status, *(ds[name] for name in names))[1:]
    lease = Lease(**{name: array.values for name, array in zip(names, arrays, strict=True)})
    for policy in (1, 2, 3):
        expected, stored = solve(lease, policy), ds.sel(policy=policy)
        np.testing.assert_allclose(stored.J, expected.J, rtol=1e-12)
        np.testing.assert_array_equal(
            stored.opening, np.where(expected.k < 0, -1, expected.opening)
        )
    assert {0, 1} <= set(ds.opening.values.flat)


@pytest.mark.filterwarnings("ignore:The column .* is used as")
@pytest.mark.parametrize("output", [None, "s.zarr"])
@pytest.mark.parametrize("design", ["grid", "sobol", "table"])
def test_every_design_gives_the_solvers_results(cli, design, output):
    Path("t.csv").write_text("age,since_pm,base_rate,repair_q\n0,inf,0,1\n2,1,1.5,0\n3,inf,0,2\n")
    config = {
        "grid": {"grid": GRID},
        "sobol": {"grid": RANGES, "design": {"name": "sobol", "n": 8}},
        "table": {"design": {"name": "table", "file": "t.csv"}},
    }[design]
    ds = leasepm.sweep(config, output).load()
    assert parameters_in(ds)[-4:] == [*RANGES]
    check_against_the_solver(ds)
    if output:
        assert leasepm.verify(output)["complete"]
        Path("again.yaml").write_text(cli("info", output, "--study").out)
        again = cli("sweep", "again.yaml", f"output={output}", "--json")
        assert json.loads(again.out, parse_constant=pytest.fail)["blocks_solved"] == 0


def test_nominal_values_change_neither_the_fingerprint_nor_the_shape():
    nominal = {"age": 0, "since_pm": "inf", "base_rate": 0, "repair_q": 1}
    xr.testing.assert_identical(leasepm.sweep(nominal), leasepm.sweep({}))
    assert "opening" not in leasepm.sweep({"base_rate": [0, 1]})


@pytest.mark.parametrize(("grid", "design"), [(GRID, "grid"), (RANGES, {"name": "sobol", "n": 4})])
def test_the_order_of_the_keys_does_not_change_a_store(cli, grid, design):
    leasepm.sweep(grid, "one.zarr", design=design)
    leasepm.sweep(dict(reversed(grid.items())), "other.zarr", design=design)
    assert content("one.zarr") == content("other.zarr")


def test_an_undefined_opening_action_is_masked_like_a_count():
    opening = leasepm.sweep({"age": 2, "L1": [2, 6]}, mask_counts=True).opening.sel(policy=3)
    np.testing.assert_array_equal(opening, [1, np.nan])


def test_pm_before_the_lease_counts_towards_the_warning_about_beta(cli):
    words = ["grid.beta=1.1,3", "grid.a=1e6", "grid.age=2", "grid.since_pm=range(0,5,0.0005)"]
    swept = json.loads(cli("sweep", "grid=nominal", *words, "output=s.zarr", "--json").out)
    assert swept["blocks"] > 1
    leasepm.export(leasepm.open_sweep("s.zarr"), "s.nc")
    counts = [leasepm.verify(path)["points_on_jump"] for path in ("s.zarr", "s.nc")]
    assert [swept["points_on_jump"], *counts] == [4000] * 3  # where since_pm < age


def test_a_study_loads_only_the_solvers_that_it_calls():
    new, used = Kernel(), Kernel(in_service=True)
    assert kernels_for(Study.parse({"base_rate": 1})) == (new,)
    assert kernels_for(Study.parse({"age": [1, 2]})) == (used,)
    assert kernels_for(Study.parse({"age": [0, 2]})) == (new, used)
    assert kernels_for(Study.parse({"age": [0, 2]}, "sobol")) == (used,)
    assert kernels_for(Study.parse({}, solver="published")) == ()
