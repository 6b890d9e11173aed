"""Draws from a posterior that is spread over several models, by adaptive importance sampling.

Each model gets a proposal, a mixture of Student distributions, that is moved towards its
posterior in rounds. The mean weight of the proposal's points is the model's evidence. Draws are
resampled from a larger pool of weighted points, so the proposal affects only their efficiency.

Reference: O. Cappé et al., Adaptive Importance Sampling in General Mixture Classes, Statistics
and Computing 18 (2008).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..lease import Floats

_FREEDOM = 7  # of the Student distributions, whose tails must be heavier than the posterior's
_POINTS_PER_DIMENSION = 150  # in a round
_MAX_ROUNDS = 60
_ELITE_SHARE = 0.12  # the largest weights of a round are levelled, so that this many count
_GOOD_EFFICIENCY = 0.55
_SLICES = 3
_POOL_PER_DRAW = 5
_MIN_POOL, _MAX_SURPLUS = 4000, 200_000

LogDensity = Callable[[Floats], Floats]
"""Takes points as rows, and returns the logarithm of prior times likelihood at each."""


class Student(NamedTuple):
    """One multivariate Student distribution of a mixture."""

    share: float
    centre: Floats
    factor: Floats
    """The Cholesky factor of its scale matrix."""

    def log_density(self, points: Floats) -> Floats:
        """Return the logarithm of its share times its density."""
        dimensions = self.centre.size
        standard = (points - self.centre) @ np.linalg.inv(self.factor).T
        distances = np.einsum("ij,ij->i", standard, standard)
        power = (_FREEDOM + dimensions) / 2
        constant = math.lgamma(power) - math.lgamma(_FREEDOM / 2) + math.log(self.share)
        constant -= dimensions / 2 * math.log(_FREEDOM * math.pi)
        constant -= np.log(self.factor.diagonal()).sum()
        return constant - power * np.log1p(distances / _FREEDOM)

    def draw(self, count: int, random: np.random.Generator) -> Floats:
        """Return `count` points as rows."""
        normal = random.standard_normal((count, self.centre.size)) @ self.factor.T
        return self.centre + normal * np.sqrt(_FREEDOM / random.chisquare(_FREEDOM, (count, 1)))


class WeightedPoints(NamedTuple):
    """Points as rows, with the logarithms of their importance weights."""

    points: Floats
    log_weights: Floats

    @property
    def log_evidence(self) -> float:
        """Return the logarithm of the mean weight, which estimates the density's integral."""
        top = self.log_weights.max()
        return float(top + np.log(np.exp(self.log_weights - top).mean()))

    @property
    def efficiency(self) -> float:
        """Return the effective number of points, as a share of their number."""
        weights = np.exp(self.log_weights - self.log_weights.max())
        return float(weights.mean() ** 2 / (weights**2).mean())


@dataclass(frozen=True)
class Proposal:
    """A mixture that is close to one model's posterior, and that model's evidence."""

    log_density: LogDensity
    mixture: list[Student]
    log_evidence: float = math.nan

    def sample(self, count: int, random: np.random.Generator) -> WeightedPoints:
        """Draw points from the mixture, and weigh them by the posterior."""
        counts = random.multinomial(count, [student.share for student in self.mixture])
        points = np.concatenate(
            [student.draw(size, random) for student, size in zip(self.mixture, counts, strict=True)]
        )
        proposed = np.logaddexp.reduce([student.log_density(points) for student in self.mixture])
        with np.errstate(all="ignore"):  # the far tails may overflow, and then have no weight
            target = self.log_density(points)
        return WeightedPoints(points, np.where(np.isfinite(target), target - proposed, -1e300))


def adapt(log_density: LogDensity, start: Floats) -> Proposal:
    """Find a proposal for a density, starting from unit spread around the point `start`.

    If the density is curved, its first coordinate should run along the curve. The result is the
    same in every call.
    """
    random, count = np.random.default_rng(0), _POINTS_PER_DIMENSION * (start.size + 1)
    mixture, settled_rounds = [Student(1.0, start, np.eye(start.size))], 0
    for _ in range(_MAX_ROUNDS):
        sample = Proposal(log_density, mixture).sample(count, random)
        if sample.efficiency > _ELITE_SHARE:
            settled_rounds += 1
        mixture = _fit_mixture(sample, sliced=settled_rounds > 0)
        if sample.efficiency > _GOOD_EFFICIENCY or settled_rounds == 3:
            break
    return Proposal(log_density, mixture, sample.log_evidence)


def model_probabilities(proposals: Sequence[Proposal]) -> Floats:
    """Return each model's posterior probability. Its density must include its prior one."""
    log_evidence = np.array([proposal.log_evidence for proposal in proposals])
    evidence = np.exp(log_evidence - log_evidence.max())
    return evidence / evidence.sum()


def draw_from_models(
    proposals: Sequence[Proposal], count: int, random: np.random.Generator
) -> list[Floats]:
    """Draw `count` points in all from the joint posterior, and return those of each model."""
    pool_size = max(min(_POOL_PER_DRAW * count, count + _MAX_SURPLUS), _MIN_POOL)
    sizes = np.ceil(pool_size * model_probabilities(proposals)).astype(int).clip(10)
    samples = [
        proposal.sample(size, random) for proposal, size in zip(proposals, sizes, strict=True)
    ]
    log_weights = np.concatenate([sample.log_weights for sample in samples])
    log_weights -= np.repeat(np.log(sizes), sizes)
    cumulative = np.cumsum(np.exp(log_weights - log_weights.max()))
    # Systematic resampling takes a point twice only if its weight is above 1/count.
    marks = (np.arange(count) + random.random()) / count * cumulative[-1]
    chosen = np.searchsorted(cumulative, marks).clip(max=cumulative.size - 1)
    copies = np.split(np.bincount(chosen, minlength=cumulative.size), np.cumsum(sizes)[:-1])
    return [
        np.repeat(sample.points, repeats, axis=0)
        for sample, repeats in zip(samples, copies, strict=True)
    ]


def _fit_mixture(sample: WeightedPoints, sliced: bool) -> list[Student]:
    """Fit one distribution to all the points, and if `sliced` one to each of a few slices."""
    ceiling = np.quantile(sample.log_weights, 1 - _ELITE_SHARE / (4 if sliced else 1))
    weights = np.exp(np.minimum(sample.log_weights - ceiling, 0))
    whole = _fit_student(sample.points, weights, 1.0)
    if not sliced:
        return [whole]
    order = np.argsort(sample.points[:, 0])
    cumulative = np.cumsum(weights[order])
    cuts = np.searchsorted(cumulative, cumulative[-1] * np.arange(1, _SLICES) / _SLICES)
    slices = [
        _fit_student(sample.points[rows], weights[rows], 0.6 / _SLICES)
        for rows in np.split(order, cuts)
    ]
    # The wide distribution bounds the weights of whatever the others miss.
    return [*slices, whole._replace(share=0.3), Student(0.1, whole.centre, 2 * whole.factor)]


def _fit_student(points: Floats, weights: Floats, share: float) -> Student:
    weights = weights / weights.sum()
    centre = weights @ points
    deviations = points - centre
    covariance = (deviations.T * weights) @ deviations
    return Student(share, centre, np.linalg.cholesky(covariance + 1e-14 * np.eye(centre.size)))
