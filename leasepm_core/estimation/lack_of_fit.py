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
from .fleet_likelihood import FleetParameters
from .history import History, Spans, UnitAges

MIN_FAILURES = 20
"""With fewer failures there is no test."""
_FAILURES_PER_CLASS = 4
_MAX_CLASSES = 24
_DEGREE = 4


def lack_of_fit_p_value(history: History, fitted: FleetParameters) -> float:
    """Return the test's p-value for the one set of `fitted` values, or NaN if there is no test."""
    if history.failures.age.size < MIN_FAILURES:
        return math.nan
    edges = _class_edges(history.failures.age)
    pieces = history.spans.cut_at(edges)
    expected, fitted_terms = _expected_failures(pieces, fitted, history.oldest)
    ranks = (2 * np.searchsorted(edges, pieces.start, "right") + 1) / (edges.size + 1) - 1
    polynomials = np.polynomial.legendre.legvander(ranks, min(_DEGREE, edges.size))
    terms = np.column_stack([*fitted_terms, polynomials])
    score, information = _score_and_information(
        history, pieces, expected, terms, float(fitted.variance[0])
    )
    fitted_count = len(fitted_terms) + 1  # the constant polynomial stands for the level
    whole, whole_rank = _chi_square(score, information)
    part, part_rank = _chi_square(score[:fitted_count], information[:fitted_count, :fitted_count])
    if whole_rank <= part_rank:
        return math.nan
    return float(special.chdtrc(whole_rank - part_rank, max(whole - part, 0)))


def _class_edges(ages: Floats) -> Floats:
    """Return edges that lie halfway between failures, so that rounded ages fall on their side."""
    distinct, repeats = np.unique(ages, return_counts=True)
    classes = min(ages.size // _FAILURES_PER_CLASS, _MAX_CLASSES)
    below = np.unique(
        np.searchsorted(repeats.cumsum(), ages.size * np.arange(1, classes) / classes)
    )
    below = below[below < distinct.size - 1]
    return (distinct[below] + distinct[below + 1]) / 2


def _expected_failures(
    pieces: Spans, fitted: FleetParameters, oldest: float
) -> tuple[Floats, list[Floats]]:
    """Return an average unit's failures in each piece, and their relative slopes.

    There is one slope for each parameter besides the level that was fitted away from its bounds.
    """
    shape, scale, base_rate, efficiency, _ = (float(field[0]) for field in fitted)
    if shape <= 1:
        efficiency = 0.0
    factor = math.exp(shape * math.log(oldest / scale))

    def wear_at(shape: float) -> Floats:
        return factor * (pieces.wear(shape) - efficiency * pieces.removable_wear(shape)).clip(0)

    wear, base = wear_at(shape), base_rate * oldest * (pieces.end - pieces.start)
    expected = wear + base + 1e-300
    slopes = [(wear_at(shape * (1 + 1e-6)) - wear) / 1e-6]
    if base_rate > 0:
        slopes.append(base)
    if 0 < efficiency < 1:
        slopes.append(factor * pieces.removable_wear(shape))
    return expected, [slope / expected for slope in slopes]


def _score_and_information(
    history: History, pieces: Spans, expected: Floats, terms: Floats, variance: float
) -> tuple[Floats, Floats]:
    """Return the score and the information of the `terms`' coefficients in ln(intensity)."""
    beginnings = UnitAges(pieces.unit, pieces.start)
    piece = beginnings.latest_before(history.failures)
    at_entry = (piece < 0) | (history.failures.age > pieces.end[piece])
    if at_entry.any():
        piece[at_entry] = beginnings.latest_before(history.failures, inclusive=True)[at_entry]
    observed = np.bincount(piece[piece >= 0], minlength=expected.size)

    def per_unit(values: Floats) -> Floats:
        return np.bincount(pieces.unit, values, history.units)

    shrinkage = 1 + variance * per_unit(expected)
    factors = (1 + variance * per_unit(1.0 * observed)) / shrinkage
    adjusted = expected * factors[pieces.unit]
    unit_sums = np.array([per_unit(expected * term) for term in terms.T])
    information = (terms.T * adjusted) @ terms
    information -= (unit_sums * (variance * factors / shrinkage)) @ unit_sums.T
    return (observed - adjusted) @ terms, information


def _chi_square(score: Floats, information: Floats) -> tuple[float, int]:
    """Return the score statistic and its degrees of freedom, without redundant directions."""
    sizes = np.sqrt(information.diagonal().clip(1e-300))
    eigenvalues, directions = np.linalg.eigh(information / np.outer(sizes, sizes))
    kept = eigenvalues > 1e-8
    components = (score / sizes) @ directions[:, kept]
    return float((components**2 / eigenvalues[kept]).sum()), int(kept.sum())
