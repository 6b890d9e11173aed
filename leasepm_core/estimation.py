"""Maximum likelihood for the power-law process, Λ(t) = (t/scale)^shape.

Units are watched from age 0 to their own ends T_q and fail at ages t_i, N times in all:

    log L = N·ln(shape) + (shape − 1)·Σ ln t_i − N·shape·ln(scale) − Σ (T_q/scale)^shape

A Weibull sample is the case in which each unit ends at its first event, so repair times
are fitted by the same code. The intervals are profile-likelihood intervals.

Reference: L. H. Crow, Reliability Analysis for Complex, Repairable Systems, AMSAA
Technical Report 138 (1975).
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, special

from .errors import InputError
from .lease import Floats

_MAX_LOG = 700.0  # beyond this, exp overflows; a bound that lies further out is 0 or infinity


class Estimate(NamedTuple):
    """A maximum-likelihood value and its confidence interval."""

    estimate: float
    low: float
    high: float


class TrendTest(NamedTuple):
    """The χ² test of a constant failure rate against a rising one."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


class PowerLaw:
    """The likelihood of events at the ages `times`, in units watched until the ages `ends`."""

    def __init__(self, times: Floats, ends: Floats) -> None:
        # Ages are taken relative to the longest, so that no power of one overflows.
        self._longest = float(ends.max())
        self._count = times.size
        self._sum_log_times = float(np.log(times / self._longest).sum())
        distinct, self._units = np.unique(ends[ends > 0], return_counts=True)
        self._log_ends = np.log(distinct / self._longest)
        if self._sum_log_times > -1e-12 * self._count:
            raise InputError("the times do not vary, so no shape can be estimated from them.")
        self.shape = math.exp(_falling_root(lambda x: self._slope(math.exp(x)), 0.0))
        self.scale = self.best_scale(self.shape)
        self._peak = self._profile(self.shape)

    def best_scale(self, shape: float) -> float:
        """Return the likeliest scale for a given shape: (Σ T_q^shape / N)^(1/shape)."""
        return self._longest * _exp((self._exposure(shape)[0] - math.log(self._count)) / shape)

    def shape_estimate(self, confidence: float) -> Estimate:
        """Return the shape, with its interval."""
        bounds = self._bounds(lambda x: self._profile(math.exp(x)), self.shape, confidence)
        return Estimate(self.shape, *bounds)

    def scale_estimate(self, confidence: float) -> Estimate:
        """Return the scale, with its interval. It is the age by which one event is expected."""
        relative = self.scale / self._longest
        low, high = self._bounds(lambda x: self._best_through(x, 0.0), relative, confidence)
        return Estimate(self.scale, low * self._longest, high * self._longest)

    def count_estimate(self, age: float, confidence: float) -> Estimate:
        """Estimate Λ(age), the events expected of one unit by that age, with its interval."""
        count = _exp(self.shape * math.log(age / self.scale))
        log_age = math.log(age / self._longest)
        return Estimate(
            count, *self._bounds(lambda x: self._best_through(log_age, x), count, confidence)
        )

    def scale_range(self, shape: float, confidence: float) -> tuple[float, float]:
        """Return the scales that lie in the joint confidence region with `shape`; NaN if none do.

        With u = (best scale / scale)^shape, the likelihood falls from its ridge by
        N·(u − 1 − ln u). The two real branches of Lambert's W invert that.
        """
        room = self._profile(shape) - self._peak - math.log1p(-confidence)  # χ² with 2 d.f.
        if room <= 0:
            return math.nan, math.nan
        low, high = (
            -special.lambertw(-math.exp(-1 - room / self._count), branch).real for branch in (-1, 0)
        )
        best = self.best_scale(shape)
        return best * _exp(-math.log(low) / shape), best * _exp(-math.log(high) / shape)

    def correlation(self) -> float:
        """Return the correlation of the two estimates, from the observed information."""
        _, mean, variance = self._exposure(self.shape)
        lever = mean - math.log(self.scale / self._longest)
        return lever / math.sqrt(self.shape**-2 + variance + lever**2)

    def _exposure(self, shape: float) -> tuple[float, float, float]:
        """Return ln Σ T_q^shape, and the mean and variance of ln T_q weighted by T_q^shape."""
        weights = self._units * np.exp(shape * self._log_ends)
        total = weights.sum()
        mean = weights @ self._log_ends / total
        return math.log(total), float(mean), float(weights @ (self._log_ends - mean) ** 2 / total)

    def _slope(self, shape: float) -> float:
        """Return the derivative of `_profile`, per event. It falls as the shape grows."""
        return 1 / shape + self._sum_log_times / self._count - self._exposure(shape)[1]

    def _log_likelihood(self, shape: float, log_rate: float) -> float:
        """Return the log-likelihood of Λ(t) = rate·t^shape, up to a constant."""
        return (
            self._count * (math.log(shape) + log_rate)
            + shape * self._sum_log_times
            - math.exp(min(log_rate + self._exposure(shape)[0], _MAX_LOG))
        )

    def _profile(self, shape: float) -> float:
        """Return the highest log L with this shape."""
        return self._log_likelihood(shape, math.log(self._count) - self._exposure(shape)[0])

    def _best_through(self, log_age: float, log_count: float) -> float:
        """Return the highest log L among the curves Λ that pass through one point."""

        def slope(log_shape: float) -> float:  # log L is concave in the shape
            shape = math.exp(log_shape)
            log_exposure, mean, _ = self._exposure(shape)
            expected = math.exp(min(log_count - shape * log_age + log_exposure, _MAX_LOG / 2))
            events = self._count * (1 / shape - log_age) + self._sum_log_times
            return events - expected * (mean - log_age)

        shape = math.exp(_falling_root(slope, math.log(self.shape)))
        return self._log_likelihood(shape, log_count - shape * log_age)

    def _bounds(
        self, profile: Callable[[float], float], best: float, confidence: float
    ) -> tuple[float, float]:
        """Find where `profile`, a function of a value's logarithm, has fallen by χ²/2."""
        if not 0 < best < math.inf:
            return 0.0, math.inf
        floor = self._peak - special.chdtri(1, 1 - confidence) / 2
        low = -_falling_root(lambda x: profile(-x) - floor, -math.log(best))
        high = _falling_root(lambda x: profile(x) - floor, math.log(best))
        return _exp(low), _exp(high)


def trend_test(times: Floats, ends: Floats) -> TrendTest:
    """Test failures at `times` for wear-out; `ends` holds the end of each one's own unit.

    At a constant rate 2·Σ ln(end/time) is exactly χ² with two degrees of freedom per
    failure, and wear-out makes it small. Leave out any failure that ended its unit's watch.
    """
    statistic = 2 * float(np.log(ends / times).sum())
    p_value = float(special.chdtr(2 * times.size, statistic)) if times.size else math.nan
    return TrendTest(statistic, 2 * times.size, p_value)


def mean_cumulative_count(times: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """Return the sorted ages, and Nelson's model-free estimate of events per unit by each."""
    ages = np.sort(times)
    watched = ends.size - np.searchsorted(np.sort(ends), ages)
    return ages, np.cumsum(1 / watched)


def _exp(x: float) -> float:
    return math.inf if x >= _MAX_LOG else 0.0 if x <= -_MAX_LOG else math.exp(x)


def _falling_root(function: Callable[[Any], float], start: float) -> float:
    """Return the zero of a function that falls through it, searched outwards from `start`."""
    direction = 1 if function(start) > 0 else -1
    near, step = start, 0.25
    while direction * near < _MAX_LOG:
        far = min(max(near + direction * step, -_MAX_LOG), _MAX_LOG)
        if direction * function(far) <= 0:
            return float(optimize.brentq(function, near, far, xtol=1e-13))
        near, step = far, 2 * step
    return near
