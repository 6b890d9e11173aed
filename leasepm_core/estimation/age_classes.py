"""Observed and expected failures in classes of age, from which a model's fit is judged."""

import math
from typing import NamedTuple

import numpy as np

from ..lease import Floats
from .fleet_likelihood import FleetParameters
from .history import History, Spans

_FAILURES_PER_CLASS = 4
_MAX_CLASSES = 24


class AgeClasses(NamedTuple):
    """The failures in each class of age. Times are in the log's unit."""

    edges: Floats
    time_watched: Floats
    observed: Floats
    expected: Floats


class UnitFactors(NamedTuple):
    """The mean and the variance of each unit's factor, given its own failures."""

    mean: Floats
    variance: Floats


def failures_by_age(history: History, fitted: FleetParameters) -> AgeClasses:
    """Compare the failures with those that one set of `fitted` values expects of the same units."""
    edges = class_edges(history.failures.age)
    pieces = history.spans.cut_at(edges)
    expected = expected_in(pieces, fitted, history.oldest)
    expected *= unit_factors(history, pieces, expected, fitted.variance.item()).mean[pieces.unit]
    classes = np.searchsorted(edges, pieces.start, "right")

    def totals(values: Floats) -> Floats:
        return np.bincount(classes, values, edges.size + 1).astype(float)

    return AgeClasses(
        history.oldest * np.r_[pieces.start.min(), edges, 1],
        history.oldest * totals(pieces.end - pieces.start),
        np.bincount(np.searchsorted(edges, history.failures.age)).astype(float),
        totals(expected),
    )


def class_edges(ages: Floats) -> Floats:
    """Return the inner edges of classes that hold about equal numbers of the `ages`.

    They lie halfway between ages, so that ages which were rounded fall on their own side.
    """
    distinct, repeats = np.unique(ages, return_counts=True)
    classes = max(min(ages.size // _FAILURES_PER_CLASS, _MAX_CLASSES), 1)
    quotas = ages.size * np.arange(1, classes) / classes
    below = np.unique(np.searchsorted(repeats.cumsum(), quotas))
    below = below[below < distinct.size - 1]
    return (distinct[below] + distinct[below + 1]) / 2


def expected_in(pieces: Spans, fitted: FleetParameters, oldest: float) -> Floats:
    """Return the failures that an average unit expects in each piece, which are never quite 0."""
    shape, scale, base_rate, efficiency, _ = (field.item() for field in fitted)
    wear = pieces.wear(shape)
    if shape > 1:
        wear = (wear - efficiency * pieces.removable_wear(shape)).clip(0)
    wear_by_oldest = math.exp(shape * math.log(oldest / scale))
    return wear_by_oldest * wear + base_rate * oldest * (pieces.end - pieces.start) + 1e-100


def unit_factors(history: History, pieces: Spans, expected: Floats, variance: float) -> UnitFactors:
    """Estimate each unit's factor from its failures, against those `expected` in its pieces."""
    shrinkage = 1 + variance * np.bincount(pieces.unit, expected, history.units)
    mean = (1 + variance * history.failures_per_unit) / shrinkage
    return UnitFactors(mean, variance * mean / shrinkage)
