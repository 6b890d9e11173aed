import csv
import signal
import tracemalloc
from pathlib import Path

import dask.array
import numpy as np
import pandas as pd
import pyarrow.parquet
import pytest
import xarray as xr

import leasepm
from leasepm.commands.main import main
from leasepm.export import export, streaming, tidy
from leasepm.text import progress
from leasepm_core import InputError
from tests.tables.csv_readers import READERS

FORMATS = [".csv", ".parquet", ".nc"]


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    """Has points with Policy 3 undefined (L1 = 6), with no PM (a = 1e6) and with an infinity."""
    path = tmp_path_factory.mktemp("export") / "study.zarr"
    grid = {"beta": [2, 2.5, 3], "L1": [2, 6], "tau": [0.3, np.inf], "a": [50, 100, 1e6]}
    leasepm.sweep(grid, output=path)
    return path


@pytest.fixture
def ds(store):
    return leasepm.open_sweep(store)


@pytest.fixture
def small_slabs(monkeypatch):
    monkeypatch.setattr(streaming, "SLAB_POINTS", 7)
    monkeypatch.setattr(tidy, "BATCH_POINTS", 2)


def contracts(folder, notes):
    """The store of a table with one lease for each note."""
    with (folder / "in.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([("a", "Customer's note"), *enumerate(notes, 50)])
    assert main(["solve", "--table", str(folder / "in.csv"), "-o", str(folder / "in.zarr")]) == 0
    return leasepm.open_sweep(folder / "in.zarr")


def read_table(path):
    if path.suffix == ".csv":
        return pd.read_csv(path, engine="pyarrow")
    return pd.read_parquet(path)


def assert_holds(path, ds):
    if path.suffix == ".nc":
        with xr.open_dataset(path, engine="netcdf4") as found:
            xr.testing.assert_equal(found, ds)
        return
    order = sorted(ds["J"].dims, key=lambda dim: dim == "policy")
    expected = (ds if order else ds.expand_dims("beta")).to_dataframe(order or None).reset_index()
    expected = expected.replace({"k": -1, "k1": -1}, np.nan)
    pd.testing.assert_frame_equal(
        read_table(path), expected, check_like=True, check_dtype=False, check_exact=True
    )


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize(
    "selection",
    [
        {},
        {"policy": 3, "a": [1e6, 50], "beta": 2.5},
        {"policy": 2, "a": 50, "beta": 2, "L1": 2, "tau": 0.3},
    ],
    ids=["whole", "slice", "point"],
)
def test_a_file_holds_the_stores_values_to_the_last_bit(
    ds, tmp_path, small_slabs, suffix, selection
):
    export(ds.sel(selection), tmp_path / f"out{suffix}")
    assert_holds(tmp_path / f"out{suffix}", ds.sel(selection))
    assert len(list(tmp_path.iterdir())) == 1


def test_what_has_no_value_is_an_empty_cell_or_a_null(ds, tmp_path):
    undefined = ds.sel(policy=3, L1=6)
    export(undefined, tmp_path / "out.csv", ["J", "k"])
    export(undefined, tmp_path / "out.parquet", ["J", "k"])
    lines = (tmp_path / "out.csv").read_text(encoding="utf-8").split()[1:]
    assert [line[-4:] for line in lines] == [",3,,"] * 18
    table = pyarrow.parquet.read_table(tmp_path / "out.parquet")
    assert (table["J"].null_count, table["k"].null_count, table["k"].type) == (18, 18, "int32")


def test_units_and_provenance_go_along(ds, tmp_path):
    export(ds, tmp_path / "out.parquet")
    export(ds, tmp_path / "out.nc")
    schema = pyarrow.parquet.read_schema(tmp_path / "out.parquet")
    assert schema.field("T").metadata[b"units"] == b"year"
    assert schema.metadata[b"fingerprint"].decode() == ds.attrs["fingerprint"]
    with xr.open_dataset(tmp_path / "out.nc") as found:
        assert found["T"].attrs == ds["T"].attrs
        assert found["status"].attrs["flag_values"].tolist() == [0, 1, 2, 3]
        assert found.attrs == ds.attrs | {"complete": "true"}


def test_text_stays_text_in_a_spreadsheet(tmp_path):
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)"]
    harmless = ['a, "b"\nc', "-5.5", "x=1", "Zürich", ""]
    table = contracts(tmp_path, formulas + harmless).rename(Customer_s_note="=A1")
    export(table.sel(policy=1), tmp_path / "out.csv")
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        assert file.read(1) == "\ufeff"
        found = [row["'=A1"] for row in csv.DictReader(file)]
    assert found == [f"'{text}" for text in formulas] + harmless


@pytest.mark.parametrize("suffix", [".parquet", ".nc"])
def test_other_formats_keep_text_as_it_is(tmp_path, small_slabs, suffix):
    table = contracts(tmp_path, ["=1+1", "Zürich", "", "007"] * 3)
    export(table, tmp_path / f"out{suffix}")
    assert_holds(tmp_path / f"out{suffix}", table)


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_sample_has_its_parameters_in_every_row(tmp_path, small_slabs, suffix):
    ranges = {"beta": {"start": 2, "stop": 3}, "a": {"start": 50, "stop": 90}}
    sample = leasepm.sweep(ranges, design={"name": "sobol", "n": 4})
    export(sample, tmp_path / f"out{suffix}")
    assert_holds(tmp_path / f"out{suffix}", sample)


@pytest.mark.parametrize("suffix", FORMATS)
def test_memory_holds_a_slab_not_the_dataset(tmp_path, monkeypatch, suffix):
    costs = dask.array.arange(2.0**20, chunks=2**14).reshape(2**10, 2**10)
    large = xr.Dataset({"J": (("beta", "a"), costs)})
    export(large.isel(beta=[0]), tmp_path / f"imports{suffix}")
    monkeypatch.setattr(streaming, "SLAB_POINTS", 2**15)
    tracemalloc.start()
    export(large, tmp_path / f"out{suffix}")
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < large.nbytes / 2


@pytest.fixture
def ctrl_c():
    """Python ignores SIGINT if it was started in the background."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.mark.usefixtures("small_slabs", "ctrl_c")
@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_halfway_leaves_the_old_file_and_no_other(tmp_path, suffix, stop):
    def read(block):
        if block[-1] == 27:
            assert signal.getsignal(stop) not in (signal.SIG_DFL, signal.SIG_IGN)
            signal.raise_signal(stop)
        return block

    costs = dask.array.arange(28.0, chunks=7).map_blocks(read, meta=np.empty(0))
    path = tmp_path / f"out{suffix}"
    path.write_text("old")
    with dask.config.set(scheduler="sync"), pytest.raises((KeyboardInterrupt, SystemExit)):
        export(xr.Dataset({"J": ("case", costs)}), path, overwrite=True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    assert signal.getsignal(signal.SIGTERM) == signal.SIG_DFL


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_file_that_cannot_fit_on_the_disk_is_given_up_early(tmp_path, small_slabs, suffix):
    shape = {f"axis_{n}": 1000 for n in range(6)}
    vast = xr.Dataset({"J": (list(shape), np.broadcast_to(1.5, list(shape.values())))})
    with pytest.raises(InputError, match="GB are free"):
        export(vast, tmp_path / f"out{suffix}")
    assert list(tmp_path.iterdir()) == []


def test_an_empty_selection_is_refused(ds, tmp_path):
    with pytest.raises(InputError, match="nothing to export"):
        export(ds.sel(a=slice(1, 2)), tmp_path / "out.csv")


def test_the_command_selects_variables_and_a_slice(cli, store, ds, tmp_path):
    options = ["--variables", "J, k", "--sel", "beta=2,3", "--sel", "a=50:150"]
    assert cli("export", store, "new folder/Out.CSV", *options).code == 0
    found = (tmp_path / "new folder/Out.CSV").rename(tmp_path / "out.csv")
    assert_holds(found, ds[["J", "k"]].sel(beta=[2, 3], a=[50, 100]))


def test_variables_without_a_policy_give_one_row_a_point(cli, store, tmp_path):
    cli("export", store, "out.csv", "--variables", "ratio_32", "--variables", "status")
    table = read_table(tmp_path / "out.csv")
    assert (len(table), "policy" in table) == (36, False)
    assert [*table.columns[:4], *table.columns[-2:]] == [
        "beta",
        "L1",
        "tau",
        "a",
        "ratio_32",
        "status",
    ]


def test_an_existing_file_is_replaced_only_on_request(cli, store, ds, tmp_path):
    path = tmp_path / "out.csv"
    path.write_text("mine")
    code, _, err = cli("export", store, path)
    assert (code, "--overwrite" in err, path.read_text()) == (2, True, "mine")
    assert cli("export", store, path, "--overwrite").code == 0
    assert_holds(path, ds)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["out.xlsx"], ".csv, .parquet or .nc"),
        (["out.csv", "--variables", "ratio32"], "'ratio_32'"),
        (["out.csv", "--variables", "beta"], "always written"),
        (["out.csv", "--sel", "beta=7"], "beta"),
        (["{store}/out.csv"], "inside the store"),
        (["{store}/J/c/new/out.nc", "--overwrite"], "inside the store"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(cli, store, tmp_path, arguments, cause):
    before = sorted(store.rglob("*"))
    code, _, err = cli("export", store, *(word.format(store=store) for word in arguments))
    assert (code, list(tmp_path.iterdir()), sorted(store.rglob("*"))) == (2, [], before)
    assert cause in err


def test_the_file_that_is_read_is_never_replaced(cli, ds, tmp_path):
    export(ds, "g.nc")
    before = Path("g.nc").read_bytes()
    for spelling in ("g.nc", "./sub/../g.nc", tmp_path / "g.nc"):
        code, _, err = cli("export", "g.nc", spelling, "--sel", "beta=2", "--overwrite")
        assert (code, "would overwrite an input" in err) == (2, True)
    with xr.open_dataset("g.nc", engine="netcdf4") as plain:
        for opened in (leasepm.open_sweep("g.nc"), plain):
            for selection in (opened.sel(beta=2), opened["J"] * 2, opened[["J"]].mean("a")):
                with pytest.raises(InputError, match="would overwrite an input"):
                    export(selection, "g.nc", overwrite=True)
    assert Path("g.nc").read_bytes() == before


def test_each_format_carries_the_currency(cli, store, ds):
    for suffix in FORMATS:
        assert cli("export", store, f"out{suffix}", "--currency", "eur").code == 0
    assert set(read_table(Path("out.csv"))["currency"]) == {"EUR"}
    schema = pyarrow.parquet.read_schema("out.parquet")
    assert schema.metadata[b"currency"] == b"EUR"
    assert schema.field("C_t").metadata[b"units"].decode() == "€/day"
    euros = leasepm.open_sweep("out.nc")
    assert (euros.attrs["currency"], euros["J"].units, euros["T"].units) == ("EUR", "€", "year")
    with pytest.raises(InputError, match="two currencies"):
        export(euros, "pounds.csv", currency="GBP")
    export(ds, "francs.parquet", currency="CHF")
    assert pyarrow.parquet.read_schema("francs.parquet").field("J").metadata[b"units"] == b"CHF"
    assert ds["J"].units == "$"


def test_a_long_export_shows_its_progress_in_a_log(ds, tmp_path, small_slabs, monkeypatch, capsys):
    monkeypatch.setattr(progress, "FIRST_LINE", 0)
    for suffix, total in ((".csv", "108 rows"), (".nc", "36 points")):
        export(ds.load(), tmp_path / f"out{suffix}")
        assert f"exporting: 100% of {total}" in capsys.readouterr().err.splitlines()[-1]


def test_the_opening_action_is_exported_for_each_policy(tmp_path):
    used = leasepm.sweep({"age": [0, 2], "L1": [2, 6]})
    export(used, tmp_path / "out.csv", "opening")
    opening = read_table(tmp_path / "out.csv").set_index(["age", "L1", "policy"])["opening"]
    opening = opening.sort_index(kind="stable")
    assert opening[0, 2].tolist() == [0, 0, 0]
    assert opening[2, 2].tolist() == [1, 1, 1]
    assert opening[2, 6].isna().tolist() == [False, False, True]


@pytest.mark.parametrize("read", READERS)
def test_an_axis_that_starts_with_whole_numbers_reads_as_floats(tmp_path, read):
    costs = xr.DataArray(np.ones((2, 30_000)), {"beta": [2, 2.5], "a": np.arange(30_000.0)})
    export(costs.assign_coords(L=5.0).to_dataset(name="J"), tmp_path / "out.csv")
    table = read(tmp_path / "out.csv")
    assert table.schema.types == [pyarrow.float64()] * 4
    assert table["beta"].to_pylist() == [2] * 30_000 + [2.5] * 30_000
