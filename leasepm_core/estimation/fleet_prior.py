"""The prior of the wider model, as a map from standard normal coordinates to its parameters.

No part of it depends on the unit of time. docs/fitting.md gives the reasons for each choice.
"""

import math

import numpy as np
from scipy import special

from ..lease import Floats
from .fleet_likelihood import MIN_SHAPE, FleetLikelihood, Point
from .fleet_maxima import MIN_SHAPE_WITH_BASE_RATE, Form, Trend

TREND_PROBABILITIES = {
    Trend.FALLING: 0.08,
    Trend.CONSTANT: 0.1,
    Trend.WEAR: 0.37,
    Trend.WEAR_AND_BASE_RATE: 0.45,
}
UNLIKE_UNITS_PROBABILITY = 0.5
MEAN_UNIT_SPREAD = 0.5
"""Where units are unlike, the standard deviation of their factor is exponential with this mean."""
USELESS_PM_PROBABILITY, PERFECT_PM_PROBABILITY = 0.05, 0.2
"""The rest of the efficiency's prior is uniform between 0 and 1."""
LEVEL_SPREAD = 1.5
"""The standard deviation of `Point.log_level`, which is normal with the mean 0."""


def shape_at(trend: Trend, normal: Floats) -> Floats:
    """Return the shapes whose ranks in the trend's prior are those of standard normal values."""
    if trend is Trend.FALLING:  # the density is 2·shape
        return np.sqrt(special.ndtr(normal)).clip(MIN_SHAPE)
    if trend is Trend.WEAR:
        # The density vanishes at 1, just above which one early PM would remove nearly all failures.
        return 1 + 1.1 * np.exp(0.9 * normal)
    # Lognormal with the median 3 and σ = 0.5, cut off below. The tail is light because a log with
    # little wear says nothing of its shape, and wild values would decide a long lease's plan.
    median, spread = 3.0, 0.5
    kept = special.ndtr(math.log(median / MIN_SHAPE_WITH_BASE_RATE) / spread)
    return median * np.exp(-spread * special.ndtri(kept * special.ndtr(-normal)))


class FormPosterior:
    """Prior times likelihood of one form, in coordinates that suit importance sampling.

    Each coordinate but the level's has a standard normal prior. The level's is measured in its
    rough standard error, which grows with the variance between units.
    """

    def __init__(self, likelihood: FleetLikelihood, form: Form) -> None:
        self._likelihood, self._form = likelihood, form
        history = likelihood.history
        self._concentration = float(((history.failures_per_unit / likelihood.count) ** 2).sum())
        self.coordinates: list[str] = []
        if form.trend is Trend.WEAR_AND_BASE_RATE:
            self.coordinates.append("base_share")
        if form.trend is not Trend.CONSTANT:
            self.coordinates.append("shape")
        self._pm_matters = history.has_pm and form.trend in (Trend.WEAR, Trend.WEAR_AND_BASE_RATE)
        if self._pm_matters:
            self.coordinates.append("efficiency")
        if form.unlike_units:
            self.coordinates.append("variance")
        self.coordinates.append("log_level")

    def log_density(self, coordinates: Floats) -> Floats:
        """Return the logarithm of prior times likelihood at each row of `coordinates`."""
        point = self.point(coordinates)
        allowed = (point.shape <= self._likelihood.max_shape) & np.isfinite(point.variance)
        standard = np.c_[coordinates[:, :-1], point.log_level / LEVEL_SPREAD]
        log_prior = -0.5 * (standard**2 + math.log(2 * math.pi)).sum(axis=1)
        log_prior += np.log(self._level_error(point.variance) / LEVEL_SPREAD)
        log_prior += math.log(TREND_PROBABILITIES[self._form.trend])
        unlike = UNLIKE_UNITS_PROBABILITY
        log_prior += math.log(unlike if self._form.unlike_units else 1 - unlike)
        return np.where(allowed, log_prior + self._likelihood(point), -np.inf)

    def point(self, coordinates: Floats, random: np.random.Generator | None = None) -> Point:
        """Return the parameters at each row of `coordinates`.

        Where the efficiency of PM has no effect, `random` draws it from its prior.
        """
        normal = dict(zip(self.coordinates, coordinates.T, strict=True))
        zeros = np.zeros(len(coordinates))
        shape, base_share, efficiency, variance = zeros + 1, zeros, zeros, zeros
        if "shape" in normal:
            shape = shape_at(self._form.trend, normal["shape"])
        if "base_share" in normal:
            base_share = special.ndtr(normal["base_share"])
        if self._pm_matters:
            efficiency = _efficiency_at(normal["efficiency"])
        elif random is not None:
            efficiency = _efficiency_at(random.standard_normal(zeros.size))
        if "variance" in normal:
            variance = (MEAN_UNIT_SPREAD * special.log_ndtr(-normal["variance"])) ** 2
        log_level = normal["log_level"] * self._level_error(variance)
        return Point(shape, base_share, efficiency, variance, log_level)

    def _level_error(self, variance: Floats) -> Floats:
        return np.sqrt(1 / self._likelihood.count + variance * self._concentration)


def _efficiency_at(normal: Floats) -> Floats:
    between = 1 - USELESS_PM_PROBABILITY - PERFECT_PM_PROBABILITY
    return ((special.ndtr(normal) - USELESS_PM_PROBABILITY) / between).clip(0, 1)
