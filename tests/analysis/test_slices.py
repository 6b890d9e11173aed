import numpy as np

from leasepm.analysis.slices import thinned
from leasepm.text.formatting import percent
from tests.analysis.known import grid_of


def test_thinning_keeps_the_ends_the_base_point_and_short_axes():
    ds = grid_of(lambda a, b, m: a + b + m, a=np.arange(1, 1001), b=np.arange(50), m=[1, 2])
    part = thinned(ds, most_points=200, longest=30, keep={"a": 123, "b": 49, "m": 1})
    assert dict(part.sizes) == {"policy": 3, "a": 10, "b": 10, "m": 2}
    assert {1, 123, 1000} <= set(part["a"].values)
    assert (np.diff(part["a"]) > 0).all()


def test_a_share_is_never_rounded_to_none_or_all():
    shares = [0, 1e-9, 0.004, 0.5, 1 - 1e-9, 1, np.nan]
    assert list(map(percent, shares)) == ["0%", "<0.01%", "0.40%", "50.0%", ">99.9%", "100%", "-"]
