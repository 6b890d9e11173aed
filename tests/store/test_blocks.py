import json
import math
from pathlib import Path

import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st

import leasepm
from leasepm.store.blocks import MAX_POINTS, choose_chunks, number_at, positions_within
from leasepm.study.regions import Tiling
from leasepm.study.study import Study
from tests.processes import content


def blocks_of(**counts):
    grid = {name: f"linspace(2,4,{count})" for name, count in counts.items()}
    return choose_chunks(Study.parse(grid))


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9), st.integers(1, 3)), max_size=3))
def test_every_chunk_is_in_one_block(axes):
    shape = tuple(size for size, _, _ in axes)
    chunks = Tiling(shape, tuple(chunk for _, chunk, _ in axes))
    blocks = Tiling(shape, tuple(chunk * span for _, chunk, span in axes))
    numbers = [number_at(chunks, at) for block in blocks for at in positions_within(chunks, block)]
    assert sorted(numbers) == list(range(len(chunks)))


@pytest.mark.parametrize(
    "counts",
    [
        {"beta": 10**6, "L1": 7},
        {"beta": 3, "a": 2 * 10**6},
        dict.fromkeys(["beta", "L1", "C_t", "tau", "a", "b"], 47),
        dict.fromkeys(["beta", "L1", "C_t", "tau", "b"], 23),
    ],
)
def test_blocks_of_lopsided_and_huge_grids_are_neither_tiny_nor_vast(counts):
    assert MAX_POINTS / 4 < math.prod(blocks_of(**counts).chunks) <= MAX_POINTS


def test_many_actions_make_smaller_blocks():
    grid = {"L1": "linspace(1,4,2000)", "b": "linspace(10,100,2000)"}
    usual, costly = (choose_chunks(Study.parse(grid | {"a": a})) for a in (100, 0.001))
    assert len(costly) > 20 * len(usual)
    assert len(choose_chunks(Study.parse(grid | {"a": 0.001, "age": 0.01}))) > 3 * len(costly)


@pytest.mark.parametrize(
    ("grid", "most"),
    [
        ("grid=large", 1000),
        *[
            ("grid=nominal " + " ".join(f"grid.{it}=linspace(2,4,{n})" for it in names), 20_000)
            for names, n in ((["beta", "L1", "C_t", "tau", "a", "b"], 47), (["beta", "a"], 10**5))
        ],
    ],
)
def test_a_large_study_makes_few_files(cli, grid, most):
    preview = json.loads(cli("sweep", *grid.split(), "dry_run=true", "--json").out)
    assert 64 <= preview["blocks"] < preview["files"] <= most
    assert math.prod(preview["block_shape"].values()) <= 2**24


def test_blocks_of_several_chunks_hold_the_same_values_in_the_files_foretold(cli, monkeypatch):
    monkeypatch.setattr("leasepm.store.blocks.FEW_BLOCKS", 4)
    monkeypatch.setattr("leasepm.store.schema.FEW_CHUNKS", 4)
    for grid, design in (
        ({"beta": "linspace(2,4,53)", "L1": "linspace(1,6,47)", "a": "linspace(50,99,41)"}, "grid"),
        ({"beta": [2, 3], "a": [50, 99]}, {"name": "sobol", "n": 2**14}),
    ):
        Path("s.yaml").write_text(json.dumps({"grid": grid, "design": design, "overwrite": True}))
        preview = json.loads(cli("sweep", "s.yaml", "output=s.zarr", "dry_run=true", "--json").out)
        stored, expected = leasepm.sweep("s.yaml", "s.zarr"), leasepm.sweep(grid, design=design)
        assert preview["blocks"] <= 4 < stored.status.data.npartitions
        assert len(content("s.zarr")) == preview["files"]
        xr.testing.assert_identical(stored.load(), expected)
        xr.testing.assert_equal(xr.open_zarr("s.zarr").J.load(), expected.J)
        assert leasepm.verify("s.zarr")["status"]["solved"] == (expected.status == 1).sum()
