"""Linked axes, lists of cases, and multiruns."""

import json
import os
from pathlib import Path

import pytest
import xarray as xr

import leasepm
from leasepm_core import Lease, solve
from tests.store.test_old_formats import unpacked


def test_an_axis_that_copies_another_is_swept_with_a_note(cli):
    Path("s.yaml").write_text("grid:\n  L: [3, 5]\n  L1: ${grid.L}\n")
    for words in (["s.yaml"], ["grid=nominal", "grid.L=3,5", "grid.L1=${grid.L}"]):
        _, out, err = cli("sweep", *words, "dry_run=true", "--json")
        assert json.loads(out)["points"] == 4
        assert "L1 copies the values of L" in err
        assert "design=table design.file=FILE" in err
    assert not cli("sweep", "s.yaml", "grid.L=4", "dry_run=true").err


def test_a_table_is_swept_row_by_row(cli):
    Path("my cases.csv").write_text("id,L,L1\nx,3,3\ny,5,5\n")
    done = cli("sweep", "design=table", "design.file=my cases.csv", "grid.beta=2.5", "--json")
    ds = leasepm.open_sweep(json.loads(done.out)["store"])
    assert (
        ds.J.sel(policy=3).values.tolist() == solve(Lease(beta=2.5, L=[3, 5], L1=[3, 5])).J.tolist()
    )
    xr.testing.assert_equal(ds, leasepm.solve_table("my cases.csv", beta=2.5))
    design = {"name": "table", "file": "my cases.csv"}
    xr.testing.assert_equal(ds, leasepm.sweep({"beta": 2.5}, design=design))


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("design=table", "design.file=FILE"),
        ("design.file=t.csv", "Add design=table"),
        ("design=table design.file=t.csv design.decimal=point grid.b=1,2", "also the column"),
        ("design=table design.file=t.csv", "design.decimal=point"),
        ("design=table design.file=absent.csv", "cannot read absent.csv"),
    ],
)
def test_a_mistake_with_a_table_is_named(cli, words, message):
    Path("t.csv").write_text("b;id\n1,500;x\n")
    code, _, err = cli("sweep", *words.split())
    assert (code, message in err) == (2, True), err


def test_the_study_of_a_table_store_runs(cli, tmp_path):
    old = leasepm.open_sweep(store := unpacked("table", tmp_path))
    Path("again.yaml").write_text(cli("info", store, "--study").out)
    new = leasepm.open_sweep(json.loads(cli("sweep", "again.yaml", "--json").out)["store"])
    assert new.fingerprint == old.fingerprint
    xr.testing.assert_allclose(new.J.drop_vars("lessee"), old.J.drop_vars("lessee"), rtol=1e-9)
    assert "already solved" in cli("sweep", "again.yaml", f"output={store}").out


def test_a_multirun_keeps_hydras_output_folders_here(cli):
    sweep = ("sweep", "-m", "grid=nominal", "grid.beta=2,3", "--json")
    results = json.loads(cli(*sweep, "output=${hydra:runtime.output_dir}/s.zarr").out)
    stores = sorted(Path.cwd().glob("multirun/*/*/*/s.zarr"))
    assert [Path(it["store"]) for it in results] == stores
    assert [leasepm.open_sweep(it).beta.item() for it in stores] == [2, 3]
    os.mkdir("tidy")
    os.chdir("tidy")
    assert cli(*sweep).code == 0
    assert os.listdir() == ["outputs"]
