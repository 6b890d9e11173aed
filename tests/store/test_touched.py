"""Stores that people append to, add to, copy and zip."""

import json
import shutil
import warnings
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
import zarr

import leasepm
from leasepm_core import InputError
from tests.processes import WINDOWS, content
from tests.store.test_old_formats import unpacked

G = {"beta": [2, 3], "L1": [1, 2], "a": [50, 100]}
LATER = G | {"beta": [4, 5]}

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*StringDType")


@pytest.fixture
def ds(cli):
    return leasepm.sweep(G, "s.zarr")


@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("opener", [xr.open_zarr, leasepm.open_sweep])
def test_a_store_that_was_appended_to_is_read_and_never_written(cli, ds, opener, consolidated):
    leasepm.sweep(LATER, "later.zarr")
    opener("later.zarr").load().to_zarr("s.zarr", append_dim="beta", consolidated=consolidated)
    before = content("s.zarr")
    for grid in (G, LATER):
        for overwrite in (False, True):
            with pytest.raises(InputError, match="no longer matches its study"):
                leasepm.sweep(grid, "s.zarr", overwrite=overwrite)
    assert content("s.zarr") == before
    whole = leasepm.sweep(G | {"beta": [2, 3, 4, 5]})
    xr.testing.assert_equal(leasepm.open_sweep("s.zarr").load(), whole)
    assert "a changed store" in cli("info", "s.zarr").out


def test_a_store_with_edited_coordinates_is_never_written(ds):
    zarr.open_array("s.zarr/a", mode="r+")[:] = [60, 100]
    with pytest.raises(InputError, match="the values of a have changed"):
        leasepm.sweep(G, "s.zarr")
    with pytest.warns(leasepm.LeasepmWarning, match="values of a are not those"):
        assert leasepm.open_sweep("s.zarr").a.values.tolist() == [60, 100]


@pytest.mark.parametrize("consolidated", [True, False])
@pytest.mark.parametrize("keep_attrs", [True, False])
def test_a_users_variable_is_kept_and_read(cli, ds, keep_attrs, consolidated):
    mine = xr.Dataset({"mine": 2 * ds.J}, attrs=ds.attrs if keep_attrs else {})
    mine.to_zarr("s.zarr", mode="a", consolidated=consolidated)
    Path("s.zarr/T/c.0.0.0.0").unlink()
    for overwrite in (False, True):
        again = leasepm.sweep(G, "s.zarr", overwrite=overwrite)
        np.testing.assert_array_equal(again.mine, 2 * again.J)
        np.testing.assert_array_equal(xr.open_zarr("s.zarr").mine, again.mine)
        assert leasepm.verify("s.zarr")["complete"]
    assert "mine_3" in cli("sensitivity", "s.zarr", "--of", "mine").out
    with pytest.raises(InputError, match=r"variables that you added \(mine\)"):
        leasepm.sweep(LATER, "s.zarr", overwrite=True)


@pytest.mark.parametrize("keep_attrs", [True, False])
def test_a_users_variable_in_format_1_is_read(cli, tmp_path, keep_attrs):
    old = leasepm.open_sweep(store := unpacked("grid", tmp_path))
    Path("study.yaml").write_text(cli("info", store, "--study").out)
    xr.Dataset({"mine": 2 * old.J}, attrs=old.attrs if keep_attrs else {}).to_zarr(store, mode="a")
    assert cli("sweep", "study.yaml", f"output={store}").code == (0 if keep_attrs else 2)
    np.testing.assert_array_equal(leasepm.open_sweep(store).mine, 2 * old.J)


COPIES = {
    "slice.zarr": lambda ds: ds.to_zarr("slice.zarr"),
    "plain.zarr": lambda ds: xr.open_zarr("s.zarr").sel(a=[50, 100]).to_zarr("plain.zarr"),
    "export.nc": lambda ds: leasepm.export(ds, "export.nc"),
    "xarray.nc": lambda ds: leasepm.sweep(G).to_netcdf("xarray.nc"),
    "content.zip": lambda ds: shutil.make_archive("content", "zip", "s.zarr"),
    "folder.zip": lambda ds: shutil.make_archive("folder", "zip", ".", "s.zarr"),
    "copy.zip": lambda ds: (
        ds.to_zarr("c.zarr"),
        shutil.make_archive("copy", "zip", ".", "c.zarr"),
    ),
}


@pytest.mark.parametrize("name", COPIES)
def test_a_copy_opens_in_the_commands_that_read(cli, ds, name):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "numpy.ndarray size changed")
        COPIES[name](ds)
    xr.testing.assert_equal(leasepm.open_sweep(name).load(), ds.load())
    for command in ("sensitivity", "regimes"):
        assert cli(command, name, "--json").out == cli(command, "s.zarr", "--json").out
    assert (
        json.loads(cli("info", name, "--verify", "--json").out)["J3"]
        == (leasepm.verify("s.zarr")["J3"])
    )
    assert cli("info", name).code == cli("export", name, "out.csv").code == 0
    assert cli("sweep", "grid=paper", f"output={name}", "overwrite=true").code == 2


def test_a_saved_slice_gets_a_report(cli, ds):
    ds.sel(a=50).to_zarr("part.zarr")
    assert cli("report", "part.zarr").out == "part.html\n"
    assert json.loads(cli("info", "part.zarr", "--json").out)["points"] == 4


def test_damage_in_a_copy_is_named(cli, ds):
    ds.to_zarr("part.zarr")
    Path("part.zarr/J/c/0/0/0/0").write_bytes(b"rubbish")
    Path("s.zarr/J/c.0.0.0.0").write_bytes(b"rubbish")
    for name in ("part.zarr", shutil.make_archive("s", "zip", "s.zarr")):
        code, _, err = cli("regimes", name)
        assert (code, "is damaged" in err) == (2, True)


@pytest.mark.parametrize("clutter", [".DS_Store", "Thumbs.db", "desktop.ini", "._.DS_Store"])
def test_a_folder_with_only_a_file_managers_file_is_empty(tmp_path, clutter):
    (tmp_path / clutter).write_text("x")
    assert leasepm.sweep(G, tmp_path).complete
    assert leasepm.verify(tmp_path)["complete"]


def test_no_selection_of_a_store_is_exported_over_its_own_file(ds):
    leasepm.export(ds, "copy.nc")
    before, copy = Path("copy.nc").read_bytes(), leasepm.open_sweep("copy.nc")
    for selection in (copy.sel(beta=2), copy[["J"]].mean("a"), (copy * 1).compute()):
        with pytest.raises(InputError, match="would overwrite an input"):
            leasepm.export(selection, "./copy.nc", overwrite=True)
    assert Path("copy.nc").read_bytes() == before


def test_a_sweep_never_replaces_a_store_that_is_or_holds_its_input(cli):
    Path("cases.csv").write_text("beta,site\n2,north\n3,south\n")
    assert cli("sweep", "design=table", "design.file=cases.csv", "output=s.zarr").code == 0
    shutil.copy("cases.csv", "s.zarr/J/cases.csv")
    Path("s.zarr/study.yaml").write_text("grid: {beta: [4, 5]}")
    before = content("s.zarr")
    for words in (
        ["design=table", "design.file=s.zarr", "grid.a=7"],
        ["design=table", "design.file=s.zarr/J/cases.csv"],
        ["s.zarr/study.yaml"],
    ):
        code, _, err = cli("sweep", *words, "output=s.zarr/../s.zarr", "overwrite=true")
        assert (code, "would overwrite an input" in err) == (2, True)
    with pytest.raises(InputError, match="would overwrite an input"):
        leasepm.sweep("s.zarr/study.yaml", "s.zarr", overwrite=True)
    assert content("s.zarr") == before
    assert (
        "already solved" in cli("sweep", "design=table", "design.file=s.zarr", "output=s.zarr").out
    )


def test_what_is_no_sweep_is_refused_with_its_cause(cli):
    Path("empty").mkdir()
    Path("text.zarr").write_text("beta\n2\n")
    Path("cut.nc").write_bytes(b"\x89HDF and no more")
    xr.Dataset({"x": ("n", [1.0])}).to_zarr("other.zarr")
    leasepm.sweep(G).assign_attrs(complete=0).to_netcdf("unfinished.nc")
    for path, cause in {
        "absent.zarr": "does not exist",
        "what?.zarr": "Windows does not allow" if WINDOWS else "does not exist",
        "empty": "zarr.json is missing",
        "text.zarr": "is not a leasepm store",
        "cut.nc": "or it is damaged",
        "other.zarr": "holds no results",
        "unfinished.nc": "saved from an unfinished sweep",
        "ftp://example.invalid/s.zarr": "URL of an unknown kind",
        "a\0b": "null character",
        7: "not int",
    }.items():
        with pytest.raises(InputError, match=cause):
            leasepm.open_sweep(path)
