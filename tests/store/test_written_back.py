"""A dataset that xarray saves over the store that it came from."""

import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import leasepm
from leasepm_core import InputError
from tests.processes import content
from tests.store.test_old_formats import unpacked

G = {"beta": [2, 2.5, 3], "a": [50, 100]}
STUDIES = {  # each has chunks that hold no value
    "Policy 1's interval": G,
    "one point": {"L1": 6},
    "no Policy 3": G | {"L1": 6},
    "no action": {"beta": [0.5, 1], "L1": "best"},
    "only an opening action": {"age": [10, 20], "L": 0.01, "L1": 0.005, "a": 100, "b": 0},
    "beyond the limits": {"a": [1e-12, 1e-13]},
    "sample": {"grid": G | {"beta": [2, 3]}, "design": {"name": "sobol", "n": 4}},
}

pytestmark = pytest.mark.filterwarnings("ignore:Consolidated metadata", "ignore:.*StringDType")


def assert_unharmed(store, expected):
    xr.testing.assert_equal(leasepm.open_sweep(store)[list(expected)].load(), expected)
    facts = leasepm.verify(store)
    assert (facts["complete"], facts["damaged"], facts["copy"]) == (True, [], False)


@pytest.mark.parametrize("study", STUDIES)
def test_adding_a_variable_leaves_every_result_as_it_was(cli, study):
    mine = leasepm.sweep(STUDIES[study], "a.zarr")
    expected, files = mine.compute(), content("a.zarr")
    mine.assign(yearly=mine.J / mine.L).to_zarr("a.zarr", mode="a")
    removed = files.keys() - content("a.zarr").keys()
    assert len(removed) >= (1 if study in ("Policy 1's interval", "sample") else 2)
    assert_unharmed("a.zarr", expected.assign(yearly=expected.J / expected.L))
    files = content("a.zarr")
    leasepm.sweep(STUDIES[study], "a.zarr")
    assert content("a.zarr") == files


def write_a_region(ds, store):
    first = ds.isel(policy=[0, 1])[["J", "T", "k"]]
    first.drop_vars(set(first.coords) - {"policy"}).to_zarr(store, region={"policy": slice(0, 2)})


WAYS = {
    "lazy": lambda ds, store: ds.to_zarr(store, mode="a"),
    "in memory": lambda ds, store: ds.compute().to_zarr(store, mode="a"),
    "one variable": lambda ds, store: ds[["T"]].to_zarr(store, mode="a", consolidated=False),
    "plain xarray": lambda ds, store: xr.open_zarr(store).to_zarr(store, mode="r+"),
    "a region": write_a_region,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("version", [1, 2, "new"])
def test_each_way_of_writing_back_does_no_harm_in_any_format(tmp_path, version, way):
    if version == "new":
        leasepm.sweep(G, store := tmp_path / "a.zarr")
    else:
        store = unpacked("grid" if version == 1 else "labels", tmp_path, version)
    ds, files = leasepm.open_sweep(store), content(store)
    expected = ds.compute()
    WAYS[way](ds, store)
    assert files.keys() - content(store).keys()
    assert_unharmed(store, expected)


@pytest.mark.filterwarnings("ignore:saving variable", "ignore:invalid value encountered in cast")
def test_masked_counts_that_are_written_back_keep_their_meaning(cli):
    expected = leasepm.sweep({"L1": [1, 6]}, "a.zarr").compute()
    leasepm.open_sweep("a.zarr", mask_counts=True).to_zarr("a.zarr", mode="a")
    assert_unharmed("a.zarr", expected)


def test_a_column_of_empty_labels_outlives_it(cli):
    cases = pd.DataFrame({"beta": np.linspace(2, 3, 20), "remark": ""})
    ds = leasepm.sweep({"design": {"name": "table", "file": cases}}, "a.zarr")
    expected = ds.compute()
    ds.to_zarr("a.zarr", mode="a")
    assert not Path("a.zarr/remark/c.0").exists()
    assert_unharmed("a.zarr", expected)


@pytest.mark.parametrize("key", ["T/c.1.0.0", "J/c.0.0.0", "k/c.1.0.0", "ratio_21/c.0.0"])
def test_a_chunk_with_values_is_still_missed_afterwards(cli, key):
    leasepm.sweep(G | {"L1": 6}, "a.zarr").to_zarr("a.zarr", mode="a")
    Path("a.zarr", key).unlink()
    with pytest.raises(InputError, match="is damaged"):
        leasepm.open_sweep("a.zarr")
    assert key in leasepm.verify("a.zarr")["damaged"]
    xr.testing.assert_equal(
        leasepm.sweep(G | {"L1": 6}, "a.zarr").load(), leasepm.sweep(G | {"L1": 6})
    )


def test_shards_of_several_chunks_are_written_back_whole_or_known_as_damaged(cli, monkeypatch):
    monkeypatch.setattr("leasepm.store.blocks.FEW_BLOCKS", 1)
    monkeypatch.setattr("leasepm.store.schema.FEW_CHUNKS", 1)
    ds = leasepm.sweep({"beta": "linspace(2,4,90)", "L1": "linspace(1,12,190)"}, "a.zarr")
    expected = ds.compute()
    ds.to_zarr("a.zarr", mode="a", align_chunks=True)
    assert_unharmed("a.zarr", expected)
    # This is what is left where two of xarray's tasks write one shard at once.
    expected[["J"]].where(expected.policy > 1).to_zarr("a.zarr", mode="a")
    assert "J/c.0.0.0" in leasepm.verify("a.zarr")["damaged"]


ERASERS = {
    "the store": lambda store: leasepm.open_sweep(store),
    "plain xarray": lambda store: xr.open_zarr(store),
    "one variable": lambda store: leasepm.open_sweep(store)[["J"]],
    "a loaded status": lambda store: (ds := xr.open_zarr(store)).assign(status=ds.status.compute()),
}


@pytest.mark.parametrize("source", ERASERS)
@pytest.mark.parametrize("is_copy", [False, True])
def test_what_is_left_of_an_erased_store_is_refused(cli, source, is_copy):
    leasepm.sweep(G).to_zarr("a.zarr") if is_copy else leasepm.sweep(G, "a.zarr")
    ds = ERASERS[source]("a.zarr")
    if source in ("the store", "one variable") and not is_copy:
        with pytest.raises(InputError, match="was erased after it was opened"):
            ds.to_zarr("a.zarr", mode="w")
    else:
        ds.to_zarr("a.zarr", mode="w")
    with pytest.raises(InputError, match=r"is damaged.*mode='w'"):
        leasepm.open_sweep("a.zarr")
    code, _, err = cli("info", "a.zarr", "--verify")
    assert (code, "is damaged" in err) == (2, True)


def test_a_loaded_dataset_may_replace_its_store(cli):
    ds = leasepm.sweep(G | {"L1": 6}, "a.zarr").load()
    ds.to_zarr("a.zarr", mode="w")
    xr.testing.assert_equal(leasepm.open_sweep("a.zarr").load(), ds)


def test_a_copy_that_was_cut_off_is_refused(cli):
    leasepm.sweep(G).chunk(beta=1).to_zarr("a.zarr")
    shutil.rmtree("a.zarr/status/c/2")
    with pytest.raises(InputError, match="values of status are missing"):
        leasepm.open_sweep("a.zarr")
