import os

import pytest
import xarray as xr

from leasepm.files.paths import check_output, is_portable_name, protecting_inputs
from leasepm.files.reading import read_bytes
from leasepm.files.writing import replacing
from leasepm_core import InputError


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("USERPROFILE" if os.name == "nt" else "HOME", str(tmp_path))
    (tmp_path / "in.csv").write_text("beta\n2\n")
    return tmp_path / "in.csv"


@pytest.mark.parametrize("spelling", ["in.csv", "./in.csv", "~/in.csv", "absent/../in.csv"])
def test_an_input_is_no_output_however_it_is_spelt(table, spelling):
    for overwrite in (True, False):  # and nobody is told to add the option that would lose it
        with pytest.raises(InputError, match="would overwrite an input"):
            check_output("output", spelling, [".csv"], [table], overwrite=overwrite)


@pytest.mark.posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_link_to_an_input_is_no_output(table, link):
    link(table, "other.csv")
    with pytest.raises(InputError, match="would overwrite an input"):
        check_output("output", "other.csv", [".csv"], ["in.csv"])


def test_the_file_behind_a_dataset_is_an_input(table):
    xr.Dataset({"J": ("beta", [1.0, 2.0])}, {"beta": [2, 3]}).to_netcdf("g.nc")
    with xr.open_dataset("g.nc") as ds:
        for part in (ds.sel(beta=2), ds["J"], ds[["J"]].assign(twice=ds["J"] * 2)):
            with pytest.raises(InputError, match="would overwrite an input"):
                check_output("path", "g.nc", [".nc"], [part])


def test_a_folder_that_holds_an_input_is_no_output(table):
    os.mkdir("old.zarr")
    table.rename("old.zarr/in.csv")
    with pytest.raises(InputError, match="would overwrite an input"):
        check_output("output", "old.zarr", [".zarr"], ["old.zarr/in.csv"])


def test_whatever_was_read_is_protected_until_the_block_ends(table):
    with protecting_inputs():
        with protecting_inputs():
            read_bytes(table, 100)
        with pytest.raises(InputError, match="would overwrite an input"), replacing(table):
            pass
    assert table.read_text() == "beta\n2\n"
    with replacing(table) as scratch:
        scratch.write_text("new")
    assert table.read_text() == "new"


def test_another_file_is_replaced_only_when_that_is_allowed(table):
    assert check_output("output", table, [".csv"], ["other.csv"]) == table
    with pytest.raises(InputError, match=r"exists.*overwrite=True"):
        check_output("output", table, [".csv"], overwrite=False)


@pytest.mark.parametrize("marker", ["zarr.json", ".zgroup"])
def test_nothing_is_written_into_a_store(table, marker):
    table.with_name(marker).touch()
    with pytest.raises(InputError, match="inside the store"):
        check_output("output", "deep/out.csv", [".csv"])


@pytest.mark.parametrize("name", ["NUL", "com1.csv", "aux .txt", "a:b.csv", "why?", "end ", "a\\b"])
def test_names_that_windows_reserves_are_known(name):
    assert not is_portable_name(name)


@pytest.mark.parametrize("name", ["console.csv", "Łódź", "com10", ".hidden", "a b"])
def test_ordinary_names_are_portable(name):
    assert is_portable_name(name)


def test_a_folder_given_as_a_file_is_called_a_folder(tmp_path):
    with pytest.raises(InputError, match="it is a folder"):
        read_bytes(tmp_path, 100)
