"""The posterior of the repair times' distribution, within the generalised gamma family.

A repair takes the time Y with ln Y = ln φ + W/m. For q > 0, exp(q·W)/q² is gamma-distributed with
the shape 1/q², and for q = 0, W is standard normal. So q = 1 is the Weibull distribution, q = 0
the lognormal, and q = 1/m the gamma.

Reference: R. L. Prentice, A Log Gamma Model and Its Maximum Likelihood Estimation, Biometrika 61
(1974).
"""

import math
from enum import Enum
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np
from scipy import special

from ..lease import Floats
from .numerics import batches, class_means, class_width, classes_of, stirling_remainder
from .sampling import Proposal, adapt, draw_from_models, model_probabilities

MAX_Q = 3.0
_NORMAL_BELOW = 1e-4  # with a smaller q, W is normal to within rounding
_MIN_REPAIRS_FOR_TAIL_TEST = 20


class Family(Enum):
    """The shapes of distribution."""

    WEIBULL = "Weibull"
    LOGNORMAL = "lognormal"
    GAMMA = "gamma"
    OTHER = "other"
    """Any q from 0 to `MAX_Q`, with a uniform prior."""


# The lognormal is the usual model of repair times. It is also the edge of the family, so with a
# smaller share the draws would understate its tail.
FAMILY_PRIOR = {
    Family.WEIBULL: 0.25,
    Family.LOGNORMAL: 0.45,
    Family.GAMMA: 0.15,
    Family.OTHER: 0.15,
}


class RepairParameters(NamedTuple):
    """Values of m, φ and q. Each field is an array, and φ is in the durations' unit."""

    shape: Floats
    scale: Floats
    q: Floats


class _Values(NamedTuple):
    """The parameters at some coordinates, and the logarithm of the prior's density there."""

    log_scale: Floats
    sigma: Floats
    q: Floats
    log_prior: Floats


class RepairModel:
    """The generalised gamma model of positive `durations`, of which at least two must differ.

    The prior is flat in the mean of ln Y and in the logarithm of its standard deviation, times the
    ratio of Y's geometric mean to its mean. Without that factor the posterior mean of a lognormal
    repair time is infinite, and a few wild draws would decide a plan.
    """

    def __init__(self, durations: Floats) -> None:
        logarithms = np.log(durations)
        self._count = durations.size
        self._mean, self._spread = float(logarithms.mean()), float(logarithms.std())
        standard = (logarithms - self._mean) / self._spread
        self._skewness = float((standard**3).mean())
        classes = classes_of([standard], class_width(self._count) / 4)
        self._repairs = np.bincount(classes).astype(float)
        self._logarithms = class_means(classes, logarithms)

    @property
    def family_support(self) -> dict[Family, float]:
        """Return how probable the times alone make each shape, as if all were equal beforehand."""
        support = model_probabilities(self._proposals) / [FAMILY_PRIOR[family] for family in Family]
        return dict(zip(Family, (support / support.sum()).tolist(), strict=True))

    @property
    def long_tail_p_value(self) -> float:
        """Return a p-value that is small if the tail is longer than any in the family.

        In the whole family ln Y is symmetric or skewed to the left. With few repairs it is NaN.
        """
        count = self._count
        if count < _MIN_REPAIRS_FOR_TAIL_TEST:
            return math.nan
        standard_error = math.sqrt(6 * (count - 2) / ((count + 1) * (count + 3)))
        return float(special.ndtr(-self._skewness / standard_error))

    def draws(self, count: int, random: np.random.Generator) -> RepairParameters:
        """Draw from the posterior, in random order."""
        coordinates = draw_from_models(self._proposals, count, random)
        parts = [
            self._values(family, rows) for family, rows in zip(Family, coordinates, strict=True)
        ]
        order = random.permutation(count)
        values = _Values(*(np.concatenate(field)[order] for field in zip(*parts, strict=True)))
        return RepairParameters(1 / values.sigma, np.exp(values.log_scale), values.q)

    @cached_property
    def _proposals(self) -> list[Proposal]:
        return [
            adapt(partial(self._log_density, family), np.zeros(3 if family is Family.OTHER else 2))
            for family in Family
        ]

    def _values(self, family: Family, coordinates: Floats) -> _Values:
        """Read the last two coordinates as ln Y's spread and mean, in rough standard errors.

        A third, before them, is q's rank as a standard normal value.
        """
        error = 1 / math.sqrt(self._count)
        spread = self._spread * np.exp(error * coordinates[:, -2])
        mean = self._mean + error * spread * coordinates[:, -1]
        # The mean's coordinate is in units of the spread.
        log_prior = np.log(FAMILY_PRIOR[family] * spread)
        if family is Family.GAMMA:
            q = sigma = _gamma_q(spread)
        else:
            q = np.full(spread.size, 1.0 if family is Family.WEIBULL else 0.0)
            if family is Family.OTHER:
                q = MAX_Q * special.ndtr(coordinates[:, 0])
                log_prior -= 0.5 * (coordinates[:, 0] ** 2 + math.log(2 * math.pi))
            sigma = spread / _spread_of_w(q)
        shift = sigma * _mean_of_w(q)
        log_prior -= _log_mean_time(sigma, q) - shift
        return _Values(mean - shift, sigma, q, log_prior)

    def _log_density(self, family: Family, coordinates: Floats) -> Floats:
        log_scale, sigma, q, log_prior = self._values(family, coordinates)
        density = log_prior - self._count * (np.log(sigma) + stirling_remainder(q * q))
        for rows in batches(q.size, self._repairs.size):
            w = (self._logarithms - log_scale[rows, None]) / sigma[rows, None]
            bend = q[rows, None].clip(1e-6)
            density[rows] -= ((np.expm1(bend * w) - bend * w) / bend**2) @ self._repairs
        return density


def _mean_of_w(q: Floats) -> Floats:
    shape = q.clip(_NORMAL_BELOW) ** -2
    return np.where(q > _NORMAL_BELOW, (special.psi(shape) - np.log(shape)) * shape**0.5, -q / 2)


def _spread_of_w(q: Floats) -> Floats:
    shape = q.clip(1e-8) ** -2
    return np.sqrt(shape * special.zeta(2, shape))


def _log_mean_time(sigma: Floats, q: Floats) -> Floats:
    """Return ln E[Y/φ], which is ln E[exp(σW)]."""
    bend = q.clip(_NORMAL_BELOW)
    shape, power = bend**-2, sigma / bend
    general = special.gammaln(shape + power) - special.gammaln(shape) - power * np.log(shape)
    return np.where(q > _NORMAL_BELOW, general, sigma**2 / 2)


def _gamma_q(spread: Floats) -> Floats:
    """Return the q of the gamma distribution whose logarithm has the standard deviation `spread`.

    That is the root of trigamma(1/q²) = spread², which Newton's method finds in a few steps.
    """
    variance = spread**2
    shape = (1 + np.sqrt(1 + 4 * variance)) / (2 * variance)
    for _ in range(4):
        trigamma = special.zeta(2, shape)
        shape *= (trigamma / variance) ** (trigamma / (2 * shape * special.zeta(3, shape)))
    return shape**-0.5
