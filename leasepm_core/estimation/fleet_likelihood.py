"""The likelihood of the wider model: wear, a base rate, imperfect PM and unlike units.

After PM at the age s, unit i fails at the rate z_i·(c + λ₀(t) − ε·λ₀(s)). The factors z_i are
gamma-distributed with the mean 1 and the variance θ. With them integrated out, a unit with n
failures, of which an average unit would expect Λ, adds to the log-likelihood

    Σ ln λ(failures) + ln Γ(n + 1/θ) − ln Γ(1/θ) + n·ln θ − (n + 1/θ)·ln(1 + θΛ)

Reference: J. F. Lawless, Regression Methods for Poisson Process Data, JASA 82 (1987).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..lease import Floats
from .history import History, Indices
from .numerics import batches, class_means, class_width, classes_of, stirling_remainder

MIN_SHAPE = 0.05
"""With a lower shape, the scale could underflow."""
_SHAPE_STEP = 0.08  # of ln(shape), between the nodes at which the exposures are tabulated
_TINY = 1e-300


class Point(NamedTuple):
    """Values of the wider model, in terms that the log determines nearly independently.

    Each field is an array with one value for each point.
    """

    shape: Floats
    base_share: Floats
    """The share of the log's expected failures that is due to the base rate."""
    efficiency: Floats
    variance: Floats
    log_level: Floats
    """ln(the failures that average units expect in the log / the failures in the log)."""


class FleetParameters(NamedTuple):
    """Values of the wider model, in the log's unit of time. Each field is an array."""

    shape: Floats
    scale: Floats
    base_rate: Floats
    efficiency: Floats
    variance: Floats


class FleetLikelihood:
    """The log-likelihood of a history, for many points at once.

    Like failures and like units are pooled, and the exposures are interpolated in the shape. So
    the cost of a point grows more slowly than the log. `typical_shape` is a rough estimate of the
    shape, which decides what counts as like units.
    """

    def __init__(self, history: History, typical_shape: float) -> None:
        self.history = history
        self.count = history.failures.age.size
        self.typical_shape = typical_shape
        self.max_shape = max(100.0, 10 * typical_shape)
        self._pool_failures()
        self._pool_units(typical_shape)
        self._counts, self._units_with_count = np.unique(
            history.failures_per_unit, return_counts=True
        )

    def __call__(self, point: Point) -> Floats:
        """Return the log-likelihood at each point, up to a constant."""
        values = np.empty(point.shape.size)
        for rows in batches(values.size, self._log_ages.size + self._class_size.size):
            batch = Point(*(field[rows] for field in point))
            values[rows] = self._failure_terms(batch) + self._unit_terms(batch)
        return values

    def parameters(self, point: Point) -> FleetParameters:
        """Return the points as the model's parameters."""
        expected, oldest = self.count * np.exp(point.log_level), self.history.oldest
        wear_by_oldest = expected * (1 - point.base_share) / self._total_wear(point)
        log_scale = -np.log(wear_by_oldest + _TINY) / point.shape
        return FleetParameters(
            point.shape,
            oldest * np.exp(log_scale.clip(-600, 600)),
            expected * point.base_share / (self._total_time * oldest),
            point.efficiency,
            point.variance,
        )

    def log_information_loss(self, point: Point) -> Floats:
        """Return ln(the information on the level if units are alike / that with the variance)."""
        expected = self._expected_per_unit(point._replace(log_level=0 * point.log_level))
        discounted = expected / (1 + point.variance[:, None] * expected)
        return np.log((expected @ self._class_size) / (discounted @ self._class_size))

    def _pool_failures(self) -> None:
        """Pool failures by ln(age) and ln(age / age at the last PM), each to a relative width.

        Both are multiplied by shape − 1 in an exponent, so a relative width suits every shape.
        """
        ages, last_pm = self.history.failures.age, self.history.pm_before_failure
        after_pm, log_ages = last_pm > 0, np.log(ages)
        gaps = np.log(ages / np.where(after_pm, last_pm, ages))
        features = [
            np.log(1 / self.max_shape - log_ages),
            np.log(gaps + 1e-12),
            after_pm.astype(float),
        ]
        classes = classes_of(features, class_width(self.count))
        self._failures = np.bincount(classes).astype(float)
        self._log_ages = class_means(classes, log_ages)
        self._gaps = class_means(classes, gaps)
        self._after_pm = class_means(classes, after_pm.astype(float))

    def _pool_units(self, typical_shape: float) -> None:
        """Pool units with the same failures and like exposures, and tabulate those by the shape."""
        spans, classes = self.history.spans, self._unit_classes(typical_shape)
        self._class_size = np.bincount(classes).astype(float)
        self._class_failures = class_means(classes, self.history.failures_per_unit.astype(float))

        def per_unit(values: Floats) -> Floats:
            return np.bincount(classes[spans.unit], values, classes.max() + 1) / self._class_size

        self._total_time = float((spans.end - spans.start).sum())
        self._time_shares = per_unit(spans.end - spans.start) / self._total_time
        first, last = (math.log(shape) / _SHAPE_STEP for shape in (MIN_SHAPE, self.max_shape))
        nodes = _SHAPE_STEP * np.arange(math.floor(first), math.ceil(last) + 1)
        wear = np.array([per_unit(spans.wear(shape)) for shape in np.exp(nodes)])
        totals = wear @ self._class_size + _TINY
        self._log_total_wear = CubicSpline(nodes, np.log(totals))
        self._wear_shares = CubicSpline(nodes, wear / totals[:, None])
        if self.history.has_pm:
            rising = nodes >= 0
            removable = np.array([per_unit(spans.removable_wear(x)) for x in np.exp(nodes[rising])])
            removable /= totals[rising, None]
            self._removable_shares = CubicSpline(nodes[rising], removable)
            self._removable_total = CubicSpline(nodes[rising], removable @ self._class_size)
        self._has_pm = self.history.has_pm

    def _unit_classes(self, typical_shape: float) -> Indices:
        history, spans = self.history, self.history.spans
        shape = max(typical_shape, 2.0)
        wear = spans.wear(shape)
        exposures = [spans.end - spans.start, wear, wear - spans.removable_wear(shape)]
        features = [history.failures_per_unit.astype(float)]
        for exposure in exposures:
            of_units = np.bincount(spans.unit, exposure, history.units).clip(0)
            # The likelihood is linear in an exposure that is far below that of one failure.
            features.append(np.log(of_units + 0.1 * of_units.sum() / self.count + _TINY))
        return classes_of(features, class_width(self.count))

    def _efficiency(self, point: Point) -> Floats:
        return np.where(point.shape > 1, point.efficiency, 0.0)

    def _wear_left(self, point: Point) -> Floats:
        """Return the share of the fleet's wear that its PM leaves."""
        if not self._has_pm:
            return np.ones(point.shape.size)
        removable = self._removable_total(np.log(point.shape).clip(0))
        return (1 - self._efficiency(point) * removable).clip(1e-12)

    def _total_wear(self, point: Point) -> Floats:
        return np.exp(self._log_total_wear(np.log(point.shape))) * self._wear_left(point)

    def _failure_terms(self, point: Point) -> Floats:
        """Return Σ ln λ over the failures."""
        power = point.shape[:, None] - 1
        rates = np.exp(power * self._log_ages)
        if self._has_pm:
            removed = np.exp(-power.clip(0) * self._gaps) * self._after_pm
            rates *= 1 - self._efficiency(point)[:, None] * removed
        rates *= ((1 - point.base_share) * point.shape / self._total_wear(point))[:, None]
        rates += (point.base_share / self._total_time + _TINY)[:, None]
        return np.log(rates) @ self._failures + self.count * point.log_level

    def _expected_per_unit(self, point: Point) -> Floats:
        """Return Λ for each point and each class of units."""
        log_shape = np.log(point.shape)
        wear = self._wear_shares(log_shape)
        if self._has_pm:
            wear -= self._efficiency(point)[:, None] * self._removable_shares(log_shape.clip(0))
        shares = wear.clip(0) * ((1 - point.base_share) / self._wear_left(point))[:, None]
        shares += point.base_share[:, None] * self._time_shares
        return shares * (self.count * np.exp(point.log_level))[:, None]

    def _unit_terms(self, point: Point) -> Floats:
        """Return the terms that depend on the units' numbers of failures."""
        if not point.variance.any():
            return -self.count * np.exp(point.log_level)
        variance = point.variance.clip(1e-100)[:, None]
        logarithms = np.log1p(variance * self._expected_per_unit(point))
        exposure_terms = ((self._class_failures + 1 / variance) * logarithms) @ self._class_size
        # Stirling's form of the gamma functions does not cancel as the variance goes to 0.
        counts = self._counts
        gamma_terms = (counts + 1 / variance - 0.5) * np.log1p(counts * variance) - counts
        gamma_terms += stirling_remainder(variance / (1 + counts * variance))
        gamma_terms -= stirling_remainder(variance)
        return gamma_terms @ self._units_with_count - exposure_terms
