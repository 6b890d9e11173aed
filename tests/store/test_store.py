"""The format, and what becomes of a store that is damaged, foreign or old."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr
from dask.callbacks import Callback

import leasepm
from leasepm.engine.tasks import blocks_to_solve, store_block
from leasepm.store.blocks import choose_chunks
from leasepm.store.location import locate
from leasepm.study.study import Study
from leasepm_core import InputError, Lease, evaluate, schedule, solve
from leasepm_core.solving import REVISIONS
from tests.processes import content, stamps

GRID = {"beta": "linspace(2,4,101)", "L1": [0, 2, 6], "a": "linspace(50,150,101)"}
SWEEP = ["sweep", "grid=nominal", *(f"grid.{k}={v}" for k, v in GRID.items()), "output=s.zarr"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    leasepm.sweep(GRID, path := tmp_path_factory.mktemp("original") / "s.zarr")
    return path


@pytest.fixture
def store(original, tmp_path):
    return Path(shutil.copytree(original, tmp_path / "s.zarr"))


def edit_attributes(store, **attributes):
    root = json.loads((store / "zarr.json").read_text())
    root["attributes"] |= attributes
    (store / "zarr.json").write_text(json.dumps(root))


def test_plain_xarray_opens_it(original, recwarn):
    ds = xr.open_zarr(original).load()
    assert not recwarn.list
    assert ds.J.dims == ("policy", "beta", "L1", "a")
    assert {name: str(it.dtype) for name, it in ds.data_vars.items()} == {
        **dict.fromkeys(["J", "T", "failures", "ratio_21", "ratio_31", "ratio_32"], "float64"),
        **{"k": "int32", "k1": "int32", "status": "int8"},
    }
    assert ds.tau.item() == 2
    assert all({"long_name", "units"} <= it.attrs.keys() for it in ds.variables.values())
    assert ds.status.flag_values == [0, 1, 2, 3]
    assert (ds.format_version, ds.design, ds.complete, ds.solver) == (2, "grid", True, "exact")


def test_each_value_stands_at_its_labels(original):
    ds = leasepm.open_sweep(original)
    lease = Lease(beta=ds.beta.values[:, None, None], L1=ds.L1.values[:, None], a=ds.a.values)
    for policy in (1, 2, 3):
        best = solve(lease, policy)
        for name in ("J", "T", "failures", "k"):
            np.testing.assert_array_equal(ds[name].sel(policy=policy), getattr(best, name))
    np.testing.assert_array_equal(ds.k1, best.k1)
    np.testing.assert_array_equal(ds.status, best.status)
    np.testing.assert_array_equal(ds.ratio_32, ds.J.sel(policy=3) / ds.J.sel(policy=2))
    assert (ds.status.sel(L1=6) == 2).all()


def test_the_files_are_those_that_zarr_writes_but_for_the_stamp(original, store):
    with zarr.config.set({"array.write_empty_chunks": True}):
        for _, array in zarr.open_group(store, mode="r+").arrays():
            values = array[...]
            for file in (store / array.path).glob("c*"):
                file.unlink()
            array[...] = values
    assert content(store).keys() == content(original).keys()
    for key in content(original):
        without_stamp = re.sub(rb"leasepm:.{8}", b"", (original / key).read_bytes(), flags=re.S)
        assert (store / key).read_bytes() == without_stamp, key


def test_the_derived_costs_are_lazy_and_right(original):
    tasks = []
    with Callback(pretask=lambda key, *_: tasks.append(key)):
        ds = leasepm.open_sweep(original)
    assert not [key for key in tasks if "-J-" in str(key)]
    assert all(it.chunks for it in ds.data_vars.values())
    point, plan = ds.sel(beta=3, L1=2, a=100, policy=3).load(), schedule(Lease(), 3)
    assert point.cost_pm == pytest.approx(100 * len(plan.times) + 50 * plan.deltas.sum())
    assert point.cost_repair == pytest.approx(100 * point.failures)
    assert point.cost_pm + point.cost_repair + point.cost_penalty == pytest.approx(point.J)
    assert point.J_no_pm == pytest.approx(evaluate(Lease(), 2, np.nan).J)


@pytest.mark.parametrize(
    "study",
    [
        {"grid": GRID},
        {"grid": {}},
        {"grid": {"tau": [1, "inf"], "a": [1e-12, 100]}},
        {"grid": {"beta": [2, 3]}, "solver": {"name": "published", "step": 0.01}},
        {"grid": {"beta": [2, 3], "a": [50, 99]}, "design": {"name": "sobol", "n": 2048}},
    ],
)
def test_memory_and_disk_hold_the_same(tmp_path, study):
    stored = leasepm.sweep(**study, output=tmp_path / "s.zarr")
    xr.testing.assert_identical(stored.load(), leasepm.sweep(**study))


def test_a_rerun_leaves_a_finished_store_untouched(cli, store):
    before = stamps(store)
    assert "already solved" in cli(*SWEEP).out
    assert stamps(store) == before


DAMAGE = {
    "deleted": Path.unlink,
    "cut": lambda file: file.write_bytes(file.read_bytes()[:-9]),
    "emptied": lambda file: file.write_bytes(b""),
    "altered": lambda file: file.write_bytes(b"\xff" * 8 + file.read_bytes()[8:]),
}


@pytest.mark.parametrize("damage", DAMAGE)
@pytest.mark.parametrize("key", ["T/c.0.1.0.0", "status/c.0.0.0", "beta/c.0", "tau/c"])
def test_damage_is_found_never_read_and_repaired(cli, original, store, key, damage):
    DAMAGE[damage](store / key)
    with pytest.raises(InputError, match="is damaged"):
        leasepm.open_sweep(store).load()
    code, out, _ = cli("info", "s.zarr", "--verify", "--json")
    assert (code, json.loads(out)["damaged"], json.loads(out)["complete"]) == (1, [key], False)
    repaired = json.loads(cli(*SWEEP, "--json").out)
    assert repaired["blocks_solved"] == (key.split("/")[0] in ("T", "status"))
    assert content(store) == content(original)


def test_a_chunk_deleted_after_opening_is_no_result(store):
    ds = leasepm.open_sweep(store)
    (store / "J/c.0.0.0.0").unlink()
    with pytest.raises(InputError, match="is damaged"):
        ds.J.load()


def test_an_open_dataset_never_reads_the_study_that_replaced_it(tmp_path):
    before = leasepm.sweep({"beta": [2, 3]}, tmp_path / "s.zarr")
    with pytest.raises(InputError, match="holds another study"):
        leasepm.sweep({"beta": [4, 5]}, tmp_path / "s.zarr", overwrite="false")
    leasepm.sweep({"beta": [2, 3]}, tmp_path / "s.zarr", overwrite=True)
    assert before.J.sel(policy=3, beta=3).compute() == pytest.approx(7103.96, abs=0.005)
    leasepm.sweep({"beta": [4, 5]}, tmp_path / "s.zarr", overwrite=True)
    with pytest.raises(InputError, match="was replaced"):
        before.J.compute()


def test_a_worker_that_outlived_its_sweep_writes_nothing(tmp_path):
    path, study = tmp_path / "s.zarr", Study.parse({"beta": [2, 3]})
    leasepm.sweep({"beta": [2, 3]}, path)
    (block,) = blocks_to_solve(study, choose_chunks(study), [0])
    store_block(locate(path), study.fingerprint, block)
    leasepm.sweep({"beta": [4, 5]}, path, overwrite=True)
    before = content(path)
    with pytest.raises(OSError, match="no longer holds this study"):
        store_block(locate(path), study.fingerprint, block)
    assert content(path) == before
    shutil.rmtree(path)
    with pytest.raises(OSError, match="no longer holds this study"):
        store_block(locate(path), study.fingerprint, block)
    assert not path.exists()


def test_an_unfinished_store_opens_only_on_request(cli, store):
    edit_attributes(store, complete=False)
    for file in store.glob("*/c*.0.0.0"):
        file.unlink()
    with pytest.raises(InputError, match="is incomplete"):
        leasepm.open_sweep(store)
    ds = leasepm.open_sweep(store, allow_incomplete=True)
    assert 0 < (ds.status == 0).mean() < 1
    np.testing.assert_array_equal(ds.k.sel(policy=1) == -1, ds.status == 0)
    assert "incomplete" in cli("info", "s.zarr").out


def test_another_study_is_refused_with_what_differs(cli, original, store):
    code, _, err = cli(*SWEEP, "grid.tau=3")
    assert code == 2
    assert "tau: 2.0 there, 3.0 here" in err
    assert content(store) == content(original)


def test_another_solver_revision_is_not_mixed_in(cli, store, monkeypatch):
    monkeypatch.setitem(REVISIONS, "exact", REVISIONS["exact"] + 1)
    assert "solver revision:" in cli(*SWEEP).err
    assert leasepm.open_sweep(store).complete


def test_overwrite_replaces_only_a_store_of_ours(cli, store, tmp_path):
    (store / "notes.txt").write_text("mine")
    assert cli("sweep", "grid=paper", "output=s.zarr", "overwrite=true").code == 0
    assert leasepm.open_sweep(store).sizes == {"policy": 3, "C_t": 2}
    assert (store / "notes.txt").read_text() == "mine"

    xr.Dataset({"J": ("x", [1.0])}).to_zarr(tmp_path / "other.zarr", consolidated=False)
    before = content(tmp_path)
    for path in ("other.zarr", "s.zarr/notes.txt", "."):
        code, _, err = cli("sweep", "grid=paper", f"output={path}", "overwrite=true")
        assert code == 2
        assert "is not a leasepm store" in err
    assert content(tmp_path) == before


def test_a_newer_format_is_refused(cli, store):
    edit_attributes(store, format_version=3)
    with pytest.raises(InputError, match="Upgrade leasepm"):
        leasepm.open_sweep(store)
    assert cli(*SWEEP, "overwrite=true").code == 2
