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
from .age_classes import class_edges, expected_in, failures_in, unit_factors
from .fleet_likelihood import FleetParameters
from .history import History, Spans

MIN_FAILURES = 20
"""With fewer failures there is no test."""
_DEGREE = 4


def lack_of_fit_p_value(history: History, fitted: FleetParameters) -> float:
    """Return the test's p-value for the one set of `fitted` values, or NaN if there is no test."""
    if history.failures.age.size < MIN_FAILURES:
        return math.nan
    edges = class_edges(history.failures.age)
    pieces = history.spans.cut_at(edges)
    fitted_terms = _fitted_terms(pieces, fitted, history.oldest)
    ranks = (2 * np.searchsorted(edges, pieces.start, "right") + 1) / (edges.size + 1) - 1
    polynomials = np.polynomial.legendre.legvander(ranks, min(_DEGREE, edges.size))
    terms = np.column_stack([*fitted_terms, polynomials])
    score, information = _score_and_information(history, pieces, fitted, terms)
    fitted_count = len(fitted_terms) + 1  # the constant polynomial stands for the level
    whole, whole_rank = _chi_square(score, information)
    part, part_rank = _chi_square(score[:fitted_count], information[:fitted_count, :fitted_count])
    if whole_rank <= part_rank:
        return math.nan
    return float(special.chdtrc(whole_rank - part_rank, max(whole - part, 0)))


def _fitted_terms(pieces: Spans, fitted: FleetParameters, oldest: float) -> list[Floats]:
    """Return how ln(expected failures) in each piece changes with each fitted parameter.

    The level is left out, and so is a parameter whose estimate lies on its bound.
    """
    expected, step = expected_in(pieces, fitted, oldest), 1e-6
    # The scale moves with the shape, so that the wear by the oldest age stays as it is.
    steeper_scale = oldest * (fitted.scale / oldest) ** (1 / (1 + step))
    is_wearing = fitted.shape[0] > 1
    efficiency = fitted.efficiency if is_wearing else np.zeros(1)
    steeper = fitted._replace(
        shape=fitted.shape * (1 + step), scale=steeper_scale, efficiency=efficiency
    )
    terms = [(expected_in(pieces, steeper, oldest) / expected - 1) / step]
    if fitted.base_rate[0] > 0:
        terms.append((pieces.end - pieces.start) / expected)
    if 0 < efficiency[0] < 1:
        terms.append(pieces.removable_wear(fitted.shape[0]) / expected)
    return terms


def _score_and_information(
    history: History, pieces: Spans, fitted: FleetParameters, terms: Floats
) -> tuple[Floats, Floats]:
    """Return the score and the information of the `terms`' coefficients in ln(intensity)."""
    observed, expected = failures_in(pieces, history), expected_in(pieces, fitted, history.oldest)
    factors = unit_factors(pieces, observed, expected, fitted.variance[0])
    adjusted = expected * factors.mean[pieces.unit]
    unit_sums = np.array([np.bincount(pieces.unit, expected * term) for term in terms.T])
    information = (terms.T * adjusted) @ terms - (unit_sums * factors.variance) @ unit_sums.T
    return (observed - adjusted) @ terms, information


def _chi_square(score: Floats, information: Floats) -> tuple[float, int]:
    """Return the score statistic and its degrees of freedom, without redundant directions."""
    sizes = np.sqrt(information.diagonal().clip(1e-300))
    eigenvalues, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
    kept = eigenvalues > 1e-8
    components = (score / sizes) @ directions[:, kept]
    return float((components**2 / eigenvalues[kept]).sum()), int(kept.sum())
