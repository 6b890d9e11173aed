"""Regions cover an array once, in the order that is asked."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from leasepm.study.regions import Tiling, region_size, regions_of


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 7)), max_size=3))
def test_a_tiling_covers_every_point_once(dims):
    tiling = Tiling(tuple(size for size, _ in dims), tuple(chunk for _, chunk in dims))
    covered = np.zeros(tiling.shape, int)
    for number, region in enumerate(tiling):
        covered[region] += 1
        assert tiling.points(number) == covered[region].size
    assert (covered == 1).all()


def test_uneven_pieces_come_in_the_given_order():
    regions = dict(regions_of(((2, 1), (1, 3)), order=[1, 0]))
    assert list(regions) == [(0, 0), (1, 0), (0, 1), (1, 1)]
    assert regions[1, 1] == (slice(2, 3), slice(1, 4))
    assert [region_size(region) for region in regions.values()] == [2, 1, 6, 3]
