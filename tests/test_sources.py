"""Every kind of source gives the same leases, and says where their values came from."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm
from leasepm.sources import read_source, source_of_words
from leasepm_core import InputError, Lease, solve

TABLE = "id,beta,L (months)\nx,2,60\ny,4,36\n"


def test_every_kind_of_source_gives_the_same_grid(cli):
    grid = {"C_t": [0, 300], "a": 50}
    expected = leasepm.sweep(grid, "s.zarr")
    Path("study.yaml").write_text("grid: {C_t: [0, 300], a: 70}")
    for leases in (
        read_source(expected),
        read_source(Path("s.zarr")),
        read_source(grid),
        read_source(None, grid),
        read_source({"grid": grid}),
        read_source("paper", {"a": 50}),
        read_source("study.yaml", {"a": 50}),
        read_source(source_of_words(["study.yaml", "a=50"])),
        read_source(source_of_words(["grid=paper", "grid.a=50"])),
        read_source(source_of_words(["C_t=0,300", "a=50"])),
    ):
        xr.testing.assert_equal(leases.dataset, expected)
        changed = {name for name, origin in leases.origins.items() if origin != "nominal"}
        assert changed == {"C_t", "a"}


@pytest.mark.parametrize("name", ["t.csv", "${x}.csv", "a=b.csv", "it's [1], {2}.csv"])
def test_axes_are_crossed_with_the_rows_of_a_table(cli, name):
    Path(name).write_text(TABLE)
    expected = solve(Lease(beta=[2, 2, 4, 4], L=[5, 5, 3, 3], a=[100, 200, 100, 200], b=40)).J
    for leases in (
        read_source(name, {"a": [100, 200], "b": 40}),
        read_source(pd.read_csv(name), {"a": [100, 200], "b": 40}),
        read_source(source_of_words([name, "a=100,200", "b=40"])),
    ):
        np.testing.assert_array_equal(leases.dataset.J.sel(policy=3), expected)
        assert leases.dataset.id.values.tolist() == ["x", "x", "y", "y"]
        assert leases.cases.rows.tolist() == [0, 0, 1, 1]
        assert "converted to years" in leases.dataset.notes
        origins = [leases.origins[name] for name in ("beta", "a", "b", "C_f")]
        assert origins == ["column", "given", "given", "nominal"]


def test_the_readers_options_reach_the_table(cli):
    Path("t.csv").write_text("price;id\n1,500;x\n")
    leases = read_source("t.csv", column={"a": "price"}, decimal="comma")
    assert leases.dataset.a.item() == 1.5


def test_what_would_be_ignored_is_refused(cli):
    Path("t.csv").write_text(TABLE)
    ds = leasepm.sweep({})
    for source, options, message in (
        (ds, {"values": {"a": 3}}, r"sel=\{'a': 3\}"),
        (ds, {"solver": "published"}, "solved already"),
        (ds, {"decimal": "point"}, "no table is read"),
        ("paper", {"sheet": "one"}, "no table is read"),
        ("t.csv", {"values": {"beta": [2, 3]}}, "also the column 'beta'"),
        ("t.csv", {"values": {"a": "range(1,4000)", "b": "range(1,4000)"}}, "the limit is"),
        (ds.J, {}, "not DataArray"),
    ):
        with pytest.raises(InputError, match=message):
            read_source(source, **options)


def test_the_currency_is_a_label_and_no_part_of_the_fingerprint():
    plain, euros = leasepm.sweep({"a": 50}), leasepm.sweep({"a": 50}, currency="eur")
    assert (euros.currency, euros.J.units, euros.C_t.units) == ("EUR", "€", "€/day")
    assert euros.fingerprint == plain.fingerprint
    assert "currency" not in plain.attrs
    assert read_source(plain, currency="€").dataset.currency == "EUR"
    assert read_source(source_of_words(["currency=£"])).dataset.currency == "GBP"
    with pytest.raises(InputError, match="two currencies"):
        read_source(euros, currency="GBP")
