"""What a log says without a model: whether failures have a trend, and their mean count."""

import math
from typing import NamedTuple

import numpy as np
from scipy import special

from ..lease import Floats


class TrendTest(NamedTuple):
    """The χ² test of a constant failure rate against a rising one."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


def trend_test(times: Floats, ends: Floats) -> TrendTest:
    """Test failures at `times` for wear-out; `ends` holds the end of each one's own unit.

    Both count only the time for which that unit was watched, so late entry and breaks drop out.

    At a constant rate 2·Σ ln(end/time) is exactly χ² with two degrees of freedom per
    failure, and wear-out makes it small. Leave out any failure that ended its unit's watch.
    """
    statistic = 2 * float(np.log(ends / times).sum())
    p_value = float(special.chdtr(2 * times.size, statistic)) if times.size else math.nan
    return TrendTest(statistic, 2 * times.size, p_value)


def mean_cumulative_count(
    times: Floats, ends: Floats, starts: Floats | None = None
) -> tuple[Floats, Floats]:
    """Return the sorted ages, and Nelson's model-free estimate of events per unit by each."""
    ages = np.sort(times)
    begun = ends.size if starts is None else np.searchsorted(np.sort(starts), ages, "right")
    return ages, np.cumsum(1 / (begun - np.searchsorted(np.sort(ends), ages)))
