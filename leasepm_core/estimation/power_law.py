"""Maximum likelihood for the power-law process, Λ(t) = (t/scale)^shape.

Units are watched over windows of age (S, T] and fail at ages t_i, N times in all:

    log L = N·ln(shape) + (shape − 1)·Σ ln t_i − N·shape·ln(scale)
            − Σ (T^shape − S^shape)/scale^shape

A Weibull sample is the case in which each unit ends at its first event, so repair times
are fitted by the same code. The intervals are profile-likelihood intervals.

Reference: L. H. Crow, Reliability Analysis for Complex, Repairable Systems, AMSAA
Technical Report 138 (1975).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from ..errors import InputError
from ..lease import Floats
from .history import Indices
from .numerics import MAX_LOG, bounded_exp, falling_root

MIN_SHAPE = 0.01
"""No estimate has a lower shape."""
_DRAW_CELLS = 200


class Estimate(NamedTuple):
    """A maximum-likelihood value and its confidence interval."""

    estimate: float
    low: float
    high: float


class _LogExposure(NamedTuple):
    """ln Σ (T^shape − S^shape), and its first two derivatives in the shape."""

    value: float
    slope: float
    curvature: float


class PowerLaw:
    """The likelihood of events at the ages `times`, in windows from `starts`, or 0, to `ends`."""

    def __init__(self, times: Floats, ends: Floats, starts: Floats | None = None) -> None:
        # Ages are taken relative to the longest, so that no power of one overflows.
        self._longest = float(ends.max())
        self._count = times.size
        self._sum_log_times = float(np.log(times / self._longest).sum())
        starts, ends, self._units = _distinct_windows(0 * ends if starts is None else starts, ends)
        self._log_ends = np.log(ends / self._longest)
        self._late = np.flatnonzero(starts > 0)
        self._log_spans = np.log(ends[self._late] / starts[self._late])
        if self._sum_log_times > -1e-12 * self._count:
            raise InputError("the times do not vary, so no shape can be estimated from them.")
        self.shape = self._best_shape()
        self.scale = self.best_scale(self.shape)
        self._peak = self._profile(self.shape)

    def _best_shape(self) -> float:
        if self._late.size == self._units.size and self._slope(MIN_SHAPE) <= 0:
            return MIN_SHAPE  # with late entry alone, the likelihood can rise all the way to 0
        return math.exp(falling_root(lambda x: self._slope(math.exp(x)), 0.0))

    def best_scale(self, shape: float) -> float:
        """Return the likeliest scale for a given shape: (exposure / N)^(1/shape)."""
        return self._longest * bounded_exp(
            (self._log_exposure(shape) - math.log(self._count)) / shape
        )

    def shape_estimate(self, confidence: float) -> Estimate:
        """Return the shape, with its interval."""
        bounds = self._bounds(
            lambda x: self._profile(max(math.exp(x), 1e-7)), self.shape, confidence
        )
        return Estimate(self.shape, *bounds)

    def scale_estimate(self, confidence: float) -> Estimate:
        """Return the scale, with its interval. It is the age by which one event is expected."""
        relative = self.scale / self._longest
        low, high = self._bounds(lambda x: self._best_through(x, 0.0), relative, confidence)
        return Estimate(self.scale, low * self._longest, high * self._longest)

    def count_estimate(self, age: float, confidence: float) -> Estimate:
        """Estimate Λ(age), the events expected of one unit by that age, with its interval."""
        log_age = math.log(age / self._longest)
        count = bounded_exp(self.shape * self._log_in_scales(age))
        return Estimate(
            count, *self._bounds(lambda x: self._best_through(log_age, x), count, confidence)
        )

    def scale_range(self, shape: float, confidence: float) -> tuple[float, float]:
        """Return the range of scales in the joint confidence region at `shape`, or NaN.

        With u = (best scale / scale)^shape, the likelihood falls from its ridge by
        N·(u − 1 − ln u). The two real branches of Lambert's W invert that.
        """
        margin = self._profile(shape) - self._peak - math.log1p(-confidence)  # χ² with 2 d.f.
        if margin <= 0:
            return math.nan, math.nan
        low, high = (
            -special.lambertw(-math.exp(-1 - margin / self._count), branch).real
            for branch in (-1, 0)
        )
        best = self.best_scale(shape)
        return best * bounded_exp(-math.log(low) / shape), best * bounded_exp(
            -math.log(high) / shape
        )

    def correlation(self) -> float:
        """Return the correlation of the two estimates, from the observed information."""
        _, mean, variance = self._exposure_derivatives(self.shape)
        lever = mean - self._log_relative_scale()
        return lever / math.sqrt(max(self.shape**-2 + variance, 0) + lever**2)

    def draws(self, count: int, random: np.random.Generator) -> dict[str, Floats]:
        """Draw shapes and scales in proportion to the plain power law's likelihood.

        Given the shape, the rate scale^−shape has a gamma distribution. Shapes come from a grid.
        """
        edges = self._shape_edges()
        heights = np.array([self._profile(shape) for shape in (edges[1:] + edges[:-1]) / 2])
        cells = random.choice(len(heights), count, p=special.softmax(heights))
        shapes = edges[cells] + np.diff(edges)[cells] * random.random(count)
        exposure = np.interp(shapes, edges, [self._log_exposure(edge) for edge in edges])
        return {"shape": shapes, "scale": self._draw_scales(shapes, exposure, random)}

    def _log_relative_scale(self) -> float:
        """Return ln(scale / the longest age), even if a shape near 0 makes the scale underflow."""
        if 0 < self.scale < math.inf:
            return math.log(self.scale / self._longest)
        return (self._log_exposure(self.shape) - math.log(self._count)) / self.shape

    def _log_in_scales(self, age: float) -> float:
        """Return ln(age / scale)."""
        if 0 < self.scale < math.inf:
            return math.log(age / self.scale)
        return math.log(age / self._longest) - self._log_relative_scale()

    def _shape_edges(self) -> Floats:
        _, low, high = self.shape_estimate(0.99999)
        return np.linspace(
            max(low, min(0.05, self.shape)), min(high, 100 * self.shape + 9), _DRAW_CELLS
        )

    def _draw_scales(
        self, shapes: Floats, log_exposure: Floats, random: np.random.Generator
    ) -> Floats:
        logarithms = (log_exposure - np.log(random.gamma(self._count, size=len(shapes)))) / shapes
        return self._longest * np.exp(logarithms.clip(-600, 600))

    def _exposures(self, shape: float) -> tuple[Floats, Floats]:
        """Return T^shape − S^shape of each window, and 1 − (S/T)^shape of those that begin late."""
        shape = max(shape, 1e-7) if self._late.size else shape  # below that, the slope cancels
        weights: Floats = np.exp(shape * self._log_ends) * self._units
        kept = -np.expm1(-shape * self._log_spans)
        weights[self._late] *= kept
        return weights, kept

    def _log_exposure(self, shape: float) -> float:
        """Return ln Σ (T^shape − S^shape)."""
        exposures, _ = self._exposures(shape)
        return math.log(exposures.sum())

    def _exposure_derivatives(self, shape: float) -> _LogExposure:
        """Return `_log_exposure` and its first two derivatives in the shape."""
        weights, kept = self._exposures(shape)
        slopes, curvature = self._log_ends.copy(), np.zeros(len(weights))
        slopes[self._late] += self._log_spans * (1 - kept) / kept
        curvature[self._late] = -((self._log_spans / kept) ** 2) * (1 - kept)
        total = weights.sum()
        mean = weights @ slopes / total
        variance = weights @ ((slopes - mean) ** 2 + curvature) / total
        return _LogExposure(math.log(total), float(mean), float(variance))

    def _slope(self, shape: float) -> float:
        """Return the derivative of `_profile`, per event. It falls as the shape grows."""
        return (
            1 / shape + self._sum_log_times / self._count - self._exposure_derivatives(shape).slope
        )

    def _log_likelihood(self, shape: float, log_rate: float) -> float:
        """Return the log-likelihood of Λ(t) = rate·t^shape, up to a constant."""
        return (
            self._count * (math.log(shape) + log_rate)
            + shape * self._sum_log_times
            - math.exp(min(log_rate + self._log_exposure(shape), MAX_LOG))
        )

    def _profile(self, shape: float) -> float:
        """Return the highest log L with this shape."""
        return self._log_likelihood(shape, math.log(self._count) - self._log_exposure(shape))

    def _best_through(self, log_age: float, log_count: float) -> float:
        """Return the highest log L among the curves Λ that pass through one point."""

        def slope(log_shape: float) -> float:  # log L is concave in the shape
            shape = math.exp(log_shape)
            log_exposure, mean, _ = self._exposure_derivatives(shape)
            expected = math.exp(min(log_count - shape * log_age + log_exposure, MAX_LOG / 2))
            events = self._count * (1 / shape - log_age) + self._sum_log_times
            return events - expected * (mean - log_age)

        shape = math.exp(falling_root(slope, math.log(self.shape)))
        return self._log_likelihood(shape, log_count - shape * log_age)

    def _bounds(
        self, profile: Callable[[float], float], best: float, confidence: float
    ) -> tuple[float, float]:
        """Find where `profile`, a function of a value's logarithm, has fallen by χ²/2."""
        if not 0 < best < math.inf:
            return 0.0, math.inf
        floor = self._peak - special.chdtri(1, 1 - confidence) / 2
        low = -falling_root(lambda x: profile(-x) - floor, -math.log(best))
        high = falling_root(lambda x: profile(x) - floor, math.log(best))
        return bounded_exp(low), bounded_exp(high)


def _distinct_windows(starts: Floats, ends: Floats) -> tuple[Floats, Floats, Indices]:
    """Return the starts and ends of the distinct windows that are not empty, and their counts."""
    order = np.lexsort((starts, ends))
    order = order[ends[order] > starts[order]]
    starts, ends = starts[order], ends[order]
    first = np.flatnonzero((np.diff(starts, prepend=-1) != 0) | (np.diff(ends, prepend=-1) != 0))
    return starts[first], ends[first], np.diff(first, append=order.size)
