"""Small numerical tools that the likelihoods share."""

import math
from collections.abc import Callable, Sequence

import numpy as np
from scipy import optimize, special

from ..lease import Floats
from .history import Indices

MAX_LOG = 700.0
"""Beyond this, exp overflows. A bound that lies further out is 0 or infinity."""
MAX_UNPOOLED = 100
"""A sum of up to this many terms is evaluated term by term."""
_VALUES_AT_ONCE = 2**15  # keeps the intermediate arrays in the processor's cache


def bounded_exp(x: float) -> float:
    """Return exp(x), or 0 or infinity where x lies beyond `MAX_LOG`."""
    if x >= MAX_LOG:
        return math.inf
    return 0.0 if x <= -MAX_LOG else math.exp(x)


def falling_root(function: Callable[[float], float], start: float) -> float:
    """Return the zero of a function that falls through it, searched outwards from `start`."""
    direction = 1 if function(start) > 0 else -1
    near, step = start, 0.25
    while direction * near < MAX_LOG:
        far = min(max(near + direction * step, -MAX_LOG), MAX_LOG)
        if direction * function(far) <= 0:
            return float(optimize.brentq(function, near, far, xtol=1e-13))
        near, step = far, 2 * step
    return near


def stirling_remainder(inverse: Floats) -> Floats:
    """Return ln Γ(x) − (x − ½)·ln x + x − ½·ln 2π for x = 1/`inverse`. It is 0 at `inverse` = 0."""
    square = inverse * inverse
    remainder = inverse * (1 / 12 - square * (1 / 360 - square * (1 / 1260 - square / 1680)))
    beyond_series = inverse > 0.1
    x = 1 / inverse[beyond_series]
    remainder[beyond_series] = (
        special.gammaln(x) - (x - 0.5) * np.log(x) + x - 0.5 * math.log(2 * math.pi)
    )
    return remainder


def class_width(count: int) -> float:
    """Return the relative width of the classes in which a likelihood's terms are pooled.

    Replacing the terms of a class by their mean leaves an error of about width²/24 in each. That
    is 0.02/√count, so it stays at a fiftieth of the statistical error for a log of any size.
    """
    return 0.7 * count**-0.25


def classes_of(features: Sequence[Floats], width: float) -> Indices:
    """Return each item's class, from 0. In a class, each feature rounds to one step of `width`."""
    if features[0].size <= MAX_UNPOOLED:
        return np.arange(features[0].size)
    classes = np.zeros(features[0].size, np.intp)
    for feature in features:
        steps = np.rint((feature - feature.min()) / width).astype(np.intp)
        classes = np.unique(classes * (steps.max() + 1) + steps, return_inverse=True)[1]
    return classes


def class_means(classes: Indices, values: Floats) -> Floats:
    """Return the mean of the `values` in each class."""
    return np.bincount(classes, values) / np.bincount(classes)


def batches(rows: int, terms: int) -> list[slice]:
    """Cut the rows of a calculation with `terms` values in each into slices of a bounded size."""
    step = max(_VALUES_AT_ONCE // terms, 8)
    return [slice(start, start + step) for start in range(0, rows, step)]
