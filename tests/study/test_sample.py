import numpy as np
import pytest
from scipy import stats

from leasepm.study.sample import Sample
from leasepm_core import InputError

GRID = {
    "beta": {"dist": "norm", "loc": 3, "scale": 1, "low": 1.5, "high": 4},
    "a": {"start": 10, "stop": 1000, "log": True},
    "b": [10, 100],
}


def test_draws_follow_their_distributions():
    lease, first_of_row = Sample.parse(GRID, n=1024).lease(), slice(None, None, 8)
    laws = {
        "beta": stats.truncnorm(-1.5, 1, loc=3),
        "a": stats.loguniform(10, 1000),
        "b": stats.uniform(10, 90),
    }
    for name, law in laws.items():  # a Sobol sequence has one point in each 1/n
        assert stats.kstest(getattr(lease, name)[first_of_row], law.cdf).statistic < 1.01 / 1024


@pytest.mark.parametrize("cut", [slice(0, 5), slice(3, 77), slice(77, 512), slice(511, 512)])
def test_a_block_draws_its_part_of_the_whole(cut):
    sample = Sample.parse(GRID, n=64, seed=7)
    for name in GRID:
        whole, part = getattr(sample.lease(), name), getattr(sample.part((cut,)).lease(), name)
        np.testing.assert_array_equal(part, whole[cut])


def test_uniform_between_low_and_high_spans_them():
    L1 = Sample.parse({"L1": {"dist": "uniform", "low": 0.5, "high": 4}}, n=256).lease().L1
    assert (L1.min(), L1.max()) == pytest.approx((0.5, 4), abs=3.5 / 256)


def test_the_seed_decides_the_draws():
    first, again, other = (Sample.parse(GRID, n=8, seed=seed).lease() for seed in (0, 0, 1))
    assert first == again != other


@pytest.mark.parametrize(
    ("grid", "n", "cause"),
    [
        (GRID, 1000, "Use 512 or 1024"),
        (GRID, 2**30, "limit"),
        ({"a": 5}, 8, "nothing to sample"),
        ({"a": [1, 2, 3]}, 8, "draws from ranges"),
        ({"tau": [1, "inf"]}, 8, "finite end"),
        ({"beta": {"dist": "norm", "loc": 3}}, 8, "Cut the distribution off"),
        ({"a": {"dist": "lognormal"}}, 8, "Did you mean 'lognorm'"),
        ({"a": {"dist": "norm", "low": 2, "high": 4}}, 8, "Give loc or scale"),
        ({"a": "range(2,4,0.5)"}, 8, "leaves out its stop"),
        ({"a": {"dist": "gamma"}}, 8, "also needs a"),
        ({"a": {"dist": "norm", "mean": 3}}, 8, "unknown key 'grid.a.mean'"),
        ({"a": {"dist": "expon", "scale": -1}}, 8, "no range of values"),
    ],
)
def test_a_bad_sample_is_refused_with_its_cause(grid, n, cause):
    with pytest.raises(InputError, match=cause):
        Sample.parse(grid, n=n)
