"""Stores as they were first written must keep opening, whole. Never regenerate the archives."""

import json
import shutil
import tarfile
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import leasepm
from leasepm.variables import STORED, Variable, parameters_in
from leasepm_core import Lease, solve
from leasepm_core.lease import DEFAULTS, PARAMETERS, Parameter
from leasepm_core.solving import REVISIONS

VARIABLES = "J T failures k k1 ratio_21 ratio_31 ratio_32 status"
DERIVED = "cost_pm cost_repair cost_penalty J_no_pm"


def unpacked(design, folder, version=1):
    with tarfile.open(Path(__file__).parent / f"format-{version}" / f"{design}.tar.gz") as archive:
        archive.extractall(folder, filter="data")
    return folder / f"{design}.zarr"


@pytest.mark.parametrize(("design", "points"), [("grid", 16), ("sample", 16), ("table", 2)])
@pytest.mark.parametrize("version", [1, 2])
def test_each_format_opens_whole(cli, tmp_path, design, points, version):
    store = unpacked(design, tmp_path, version)
    ds = leasepm.open_sweep(store).load()
    assert (ds.format_version, ds.design, ds.status.size) == (version, design, points)
    assert {*ds.data_vars} >= {*VARIABLES.split(), *DERIVED.split()}
    lease = Lease(
        **{name: ds[name].broadcast_like(ds.status).values for name in PARAMETERS if name in ds}
    )
    for policy in (1, 2, 3):
        for name in ("J", "T", "failures", "k"):
            expected = getattr(solve(lease, policy), name)
            np.testing.assert_allclose(ds[name].sel(policy=policy), expected, rtol=1e-9)
    assert json.loads(cli("info", store, "--verify", "--json").out)["complete"]
    if design == "table":
        assert ds.lessee.values.tolist() == ["Acme", "Bühl"]


def test_a_study_still_knows_its_store(cli, tmp_path, monkeypatch):
    store = unpacked("grid", tmp_path)
    monkeypatch.setitem(REVISIONS, "exact", leasepm.open_sweep(store).solver_revision)
    Path("study.yaml").write_text(cli("info", store, "--study").out)
    assert "already solved" in cli("sweep", "study.yaml", "output=grid.zarr").out


def test_an_old_store_outlives_a_new_parameter_and_a_new_variable(cli, tmp_path, monkeypatch):
    store = unpacked("grid", tmp_path)
    Path("grid.yaml").write_text(cli("info", store, "--study").out)
    before = leasepm.open_sweep(store).load()
    default = Path(f"outputs/grid-{before.fingerprint}.zarr")
    shutil.copytree(store, default)
    min(default.glob("J/c*")).unlink()

    monkeypatch.setitem(PARAMETERS, "later", Parameter("a later parameter", "1", 0, True, True))
    monkeypatch.setitem(DEFAULTS, "later", 1.0)
    monkeypatch.setattr(Lease, "later", 1.0, raising=False)
    monkeypatch.setitem(STORED, "twice", Variable("twice J1", "$", False, lambda s: 2 * s[0].J))
    assert leasepm.verify(store)["complete"]
    assert cli("info", store).code == cli("sensitivity", store).code == 0
    resumed = json.loads(cli("sweep", "grid.yaml", "--json").out)
    assert (Path(resumed["store"]), resumed["blocks_solved"]) == (default, 1)
    xr.testing.assert_allclose(leasepm.open_sweep(default).load(), before, rtol=1e-9)
    assert "twice" in leasepm.sweep({"beta": [2, 3]}, "new.zarr")


@pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*StringDType")
@pytest.mark.parametrize("name", ["labels", "variables"])
def test_what_only_has_a_later_parameters_name_is_no_parameter(cli, tmp_path, name):
    """Version 0.2 passed a column `age` through, and let users add a variable of that name."""
    store, new = unpacked(name, tmp_path, 2), leasepm.sweep({"beta": [2, 3]})
    leasepm.open_sweep(store).to_zarr("copy.zarr")
    leasepm.export(leasepm.open_sweep(store), "copy.nc")
    for path in (store, "copy.zarr", "copy.nc"):
        ds = leasepm.open_sweep(path, mask_counts=True)
        assert parameters_in(ds) == parameters_in(new)
        for derived in DERIVED.split():
            np.testing.assert_allclose(ds[derived], new[derived], rtol=1e-9)
        if path != "copy.nc" or name == "labels":
            assert (
                ds.opening.values.tolist() == {"labels": ["yes", "no"], "variables": [-1, 7]}[name]
            )
            assert ("age" in ds.coords) == (name == "labels")

    Path("study.yaml").write_text(cli("info", store, "--study").out)
    before = leasepm.open_sweep(store).load()
    (store / "J/c.1.0").unlink()
    assert json.loads(cli("sweep", "study.yaml", f"output={store}", "--json").out)["blocks_solved"]
    xr.testing.assert_allclose(leasepm.open_sweep(store).load(), before, rtol=1e-9)
