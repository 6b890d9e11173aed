"""Every kind of array that xarray makes is exported, and reads back as what it was."""

import datetime
import decimal

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm
from leasepm.export import export
from leasepm_core import InputError

FORMATS = [".csv", ".parquet", ".nc"]
DAYS = pd.date_range("2024-01-31", periods=2)
NOON = DAYS + pd.Timedelta(hours=12, microseconds=1)


@pytest.fixture(scope="module")
def ds():
    return leasepm.sweep({"beta": [2, 2.5, 3], "L1": [2, 6]})


def read_column(path, name):
    if path.suffix == ".nc":
        with xr.open_dataset(path, engine="netcdf4") as dataset:
            return pd.Series(dataset[name].values.ravel())
    return (pd.read_csv(path) if path.suffix == ".csv" else pd.read_parquet(path))[name]


def exported(data, path, name, **options):
    export(data, path, **options)
    return read_column(path, name)


KINDS = {
    "intervals": (pd.interval_range(0, 2), ["(0, 1]", "(1, 2]"]),
    "periods": (pd.period_range("2024-01", periods=2, freq="M"), ["2024-01", "2024-02"]),
    "categories": (pd.Categorical(["low", "high"]), ["low", "high"]),
    "numbered categories": (pd.Categorical([7, 5]), [7, 5]),
    "zoned times": (DAYS.tz_localize("UTC"), [f"{day}+00:00" for day in DAYS]),
    "cftime": (
        xr.date_range("2001-02-29", periods=2, calendar="360_day", use_cftime=True),
        ["2001-02-29 00:00:00", "2001-02-30 00:00:00"],
    ),
    "bytes": (np.array([b"ab", "Ł".encode() + b"\xff"]), ["ab", "Ł\\xff"]),
    "fixed-width text": (np.array(["x", "Łódź"]), ["x", "Łódź"]),
    "NumPy strings": (np.array(["x", "Łódź"], np.dtypes.StringDType()), ["x", "Łódź"]),
    "pandas strings": (pd.array(["x", "y"], "string"), ["x", "y"]),
    "nullable integers": (pd.array([1, -1], "Int64"), [1, -1]),
    "mixed objects": (np.array([1, "x"], object), ["1", "x"]),
    "numbers as objects": (np.array([1, 2.5], object), [1, 2.5]),
    "decimals": (np.array([decimal.Decimal("1.5"), decimal.Decimal(2)]), [1.5, 2]),
    "dates": (
        np.array([datetime.date(2024, 1, day) for day in (1, 2)]),
        ["2024-01-01", "2024-01-02"],
    ),
    "tuples": (pd.Series([(1, "a"), (2, "b")]).to_numpy(), ["(1, 'a')", "(2, 'b')"]),
    "truth values": (np.array([True, False]), [True, False]),
    "single precision": (np.array([0.5, 2], np.float32), [0.5, 2]),
    "big-endian": (np.array([1.5, 2], ">f8"), [1.5, 2]),
    "unsigned": (np.array([1, 2**63], np.uint64), [1, 2**63]),
    "complex": (np.array([1j, 2j]), ["1j", "2j"]),
    "a range": (pd.RangeIndex(2), [0, 1]),
}


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_works_as_an_axis_a_label_and_a_scalar(tmp_path, kind, suffix):
    values, expected = KINDS[kind]
    data = xr.Dataset({"J": ("x", [1.5, 2.5])}, {"x": values, "label": ("x", values)})
    assert exported(data, tmp_path / f"a{suffix}", "x").tolist() == expected
    assert read_column(tmp_path / f"a{suffix}", "label").tolist() == expected
    if kind not in ("zoned times", "pandas strings"):  # xarray drops the zone, and fails on those
        assert exported(data.isel(x=1), tmp_path / f"b{suffix}", "x").tolist() == expected[1:]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("times", [NOON, NOON - DAYS[0], DAYS.as_unit("s")], ids=str)
def test_times_and_durations_keep_their_meaning(tmp_path, times, suffix):
    with_gap = pd.Series([times[0], None], dtype=times.dtype).to_numpy()
    data = xr.Dataset({"J": ("x", [1.5, 2.5]), "due": ("x", with_gap)}, {"x": times})
    parse = pd.to_timedelta if times.dtype.kind == "m" else pd.to_datetime
    assert parse(exported(data, tmp_path / f"a{suffix}", "x")).tolist() == times.tolist()
    assert parse(read_column(tmp_path / f"a{suffix}", "due")).tolist() == [times[0], pd.NaT]


@pytest.mark.parametrize("suffix", FORMATS)
def test_bins_and_stacked_dimensions_of_a_sweep(ds, tmp_path, suffix):
    costs = ds[["J"]].sel(policy=1)
    binned = costs.sel(L1=2).groupby_bins("beta", [1, 2, 3]).mean()
    assert exported(binned, tmp_path / f"a{suffix}", "beta_bins").tolist() == ["(1, 2]", "(2, 3]"]
    assert read_column(tmp_path / f"a{suffix}", "J").tolist() == pytest.approx(binned["J"].values)
    stacked = costs.stack(point=["beta", "L1"])
    assert exported(stacked, tmp_path / f"b{suffix}", "L1").tolist() == [2, 6] * 3
    assert exported(stacked.isel(point=3), tmp_path / f"c{suffix}", "beta").tolist() == [2.5]


@pytest.mark.parametrize("suffix", [".csv", ".parquet"])
def test_a_dimension_without_a_coordinate_is_numbered(tmp_path, suffix):
    unnamed = xr.DataArray([1.5, 2.5], dims="run")
    assert exported(unnamed, tmp_path / f"a{suffix}", "run").tolist() == [0, 1]
    assert read_column(tmp_path / f"a{suffix}", "value").tolist() == [1.5, 2.5]


@pytest.mark.parametrize("suffix", FORMATS)
def test_missing_text_is_empty(tmp_path, suffix):
    data = xr.Dataset({"J": ("x", [1.5, 2.5])}, {"site": ("x", pd.Categorical(["a", None]))})
    assert exported(data, tmp_path / f"a{suffix}", "site").fillna("").tolist() == ["a", ""]


@pytest.mark.parametrize("suffix", FORMATS)
@pytest.mark.parametrize("name", ["gap", "k", "k1", "opening", "age", "status", "regime"])
def test_a_users_minus_one_is_a_number_under_any_name(ds, tmp_path, name, suffix):
    users = ds["k1"] * 0 - 1 if name == "gap" else (ds["k1"] * 0 - 1).drop_attrs(deep=False)
    column = exported(ds.assign({name: users}), tmp_path / f"a{suffix}", name, variables=name)
    assert column.tolist() == [-1] * 6
    if suffix == ".nc":
        with xr.open_dataset(tmp_path / "a.nc", engine="netcdf4") as written:
            assert "valid_min" not in written[name].attrs


def test_our_own_minus_one_is_empty_however_it_was_selected(ds, tmp_path):
    masked = leasepm.analysis.regimes(ds.where(ds["L1"] < 5))["regime"]
    selections = [(ds, "k1"), (ds["k1"], "k1"), (ds.drop_attrs(), "k1"), (masked, "regime")]
    for number, (data, name) in enumerate(selections):
        column = exported(data, tmp_path / f"{number}.csv", name, variables=name)
        assert column.isna().tolist() == [False, True] * 3


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_users_text_may_have_one_of_our_names(ds, tmp_path, suffix):
    data = ds[["ratio_32"]].isel(L1=0).assign(k=("beta", ["a", "b", "c"]), age="old")
    assert exported(data, tmp_path / f"a{suffix}", "k").tolist() == ["a", "b", "c"]
    assert set(read_column(tmp_path / f"a{suffix}", "age")) == {"old"}


@pytest.mark.parametrize("suffix", FORMATS)
def test_half_precision_is_widened(tmp_path, suffix):
    data = xr.DataArray(np.array([0.5, 2], np.float16), dims="x", name="share")
    assert exported(data, tmp_path / f"a{suffix}", "share").tolist() == [0.5, 2]


def test_a_name_that_netcdf_would_take_for_a_path_is_refused(ds, tmp_path):
    with pytest.raises(InputError, match="NetCDF does not allow the name 'J/L'"):
        export(ds.assign({"J/L": ds["J"] / ds["L"]}), tmp_path / "a.nc")
    assert list(tmp_path.iterdir()) == []
