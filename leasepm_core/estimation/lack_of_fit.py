"""A smooth test of whether failures are spread over age as the fitted intensity says.

The ages are cut into classes with about equal numbers of failures. The alternative multiplies the
intensity by the exponential of a polynomial in the class's rank. Its score is made orthogonal to
those of the fitted parameters, as in Neyman's C(α) test, so the statistic is χ² although they
were estimated. Each unit is compared with its own estimated factor, so unlike units do not raise
it.
"""

import math

import numpy as np
from scipy import special

from ..lease import Floats
from .age_classes import class_edges, expected_in, unit_factors
from .fleet_likelihood import FleetParameters
from .history import History

MIN_FAILURES = 20
"""With fewer failures there is no test."""
_DEGREE = 4
_GAUSS_NODES = 3  # in each piece of a span
_EARLY_CUTS = 3.0 ** np.arange(-8, 0)  # of the first class, in which the intensity is steep


def lack_of_fit_p_value(history: History, fitted: FleetParameters) -> float:
    """Return the test's p-value for the one set of `fitted` values, or NaN if there is no test."""
    edges = class_edges(history.failures.age)
    if history.failures.age.size < MIN_FAILURES or not edges.size:
        return math.nan
    terms = _Terms(fitted, history.oldest, edges)
    score, information = _score_and_information(history, fitted, terms)
    null = slice(score.size - terms.degree)  # the fitted parameters, and the constant polynomial
    whole, whole_rank = _chi_square(score, information)
    part, part_rank = _chi_square(score[null], information[null, null])
    if whole_rank <= part_rank:
        return math.nan
    return float(special.chdtrc(whole_rank - part_rank, max(whole - part, 0)))


class _Terms:
    """The slopes of ln(intensity) in the fitted parameters, and the alternative's polynomials.

    A parameter whose estimate lies on its bound has no term.
    """

    def __init__(self, fitted: FleetParameters, oldest: float, edges: Floats) -> None:
        self.edges, self.degree = edges, min(_DEGREE, edges.size)
        self._shape = fitted.shape.item()
        self._efficiency = fitted.efficiency.item() if self._shape > 1 else 0.0
        # Intensities are in units of the wear's at the oldest age, without PM.
        final_wear = self._shape * math.exp(self._shape * math.log(oldest / fitted.scale.item()))
        self._base_rate = fitted.base_rate.item() * oldest / final_wear
        ranks = (2 * np.arange(edges.size + 1) + 1) / (edges.size + 1) - 1
        self._polynomials = np.polynomial.legendre.legvander(ranks, self.degree).T

    def intensity(self, ages: Floats, last_pm: Floats) -> Floats:
        """Return the intensity at some ages, up to a factor."""
        wear = ages ** (self._shape - 1) - self._efficiency * self._wear_at_pm(last_pm)
        return wear.clip(0) + self._base_rate + 1e-100

    def at(self, ages: Floats, last_pm: Floats) -> Floats:
        """Return each term's values at some ages, as a row."""
        at_pm = self._wear_at_pm(last_pm)
        by_shape = ages ** (self._shape - 1) * np.log(ages)
        slopes = [by_shape - self._efficiency * special.xlogy(at_pm, last_pm)]
        if self._base_rate > 0:
            slopes.append(np.ones(ages.size))
        if 0 < self._efficiency < 1:
            slopes.append(at_pm)
        polynomials = self._polynomials[:, np.searchsorted(self.edges, ages)]
        return np.vstack([slopes / self.intensity(ages, last_pm), polynomials])

    def _wear_at_pm(self, last_pm: Floats) -> Floats:
        return last_pm ** (self._shape - 1) if self._efficiency else np.zeros(last_pm.size)


def _score_and_information(
    history: History, fitted: FleetParameters, terms: _Terms
) -> tuple[Floats, Floats]:
    """Return the score and the information of the `terms`' coefficients in ln(intensity)."""
    pieces = history.spans.cut_at(np.r_[terms.edges[0] * _EARLY_CUTS, terms.edges])
    expected = expected_in(pieces, fitted, history.oldest)
    factors = unit_factors(history, pieces, expected, fitted.variance.item())
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_NODES)
    node_ages = pieces.start + np.outer((1 + nodes) / 2, pieces.end - pieces.start)
    shares = weights[:, None] * [terms.intensity(ages, pieces.last_pm) for ages in node_ages]
    shares /= shares.sum(axis=0)

    score = terms.at(history.failures.age, history.pm_before_failure).sum(axis=1)
    information = np.zeros((score.size, score.size))
    unit_sums = np.zeros((score.size, history.units))
    for ages, share in zip(node_ages, shares, strict=True):
        values = terms.at(ages, pieces.last_pm)
        weighted = values * (share * expected)
        unit_sums += [np.bincount(pieces.unit, row, history.units) for row in weighted]
        information += (weighted * factors.mean[pieces.unit]) @ values.T
    information -= (unit_sums * factors.variance) @ unit_sums.T
    return score - unit_sums @ factors.mean, information


def _chi_square(score: Floats, information: Floats) -> tuple[float, int]:
    """Return the score statistic and its degrees of freedom, without redundant directions."""
    sizes = np.sqrt(information.diagonal().clip(1e-300))
    eigenvalues, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
    kept = eigenvalues > 1e-8
    components = (score / sizes) @ directions[:, kept]
    return float((components**2 / eigenvalues[kept]).sum()), int(kept.sum())
