import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from leasepm.store.blocks import MAX_POINTS, Blocks, choose_blocks
from leasepm.study.study import Study


def blocks_of(**counts):
    grid = {name: f"linspace(2,4,{count})" for name, count in counts.items()}
    return choose_blocks(Study.parse(grid))


@given(st.lists(st.tuples(st.integers(1, 9), st.integers(1, 9)), max_size=3))
def test_every_point_is_in_one_block(axes):
    blocks = Blocks(tuple(size for size, _ in axes), tuple(chunk for _, chunk in axes))
    visits = np.zeros(blocks.shape, int)
    for number in range(len(blocks)):
        visits[blocks.region(number)] += 1
    assert (visits == 1).all()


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
    usual, costly = (choose_blocks(Study.parse(grid | {"a": a})) for a in (100, 0.001))
    assert len(costly) > 20 * len(usual)
