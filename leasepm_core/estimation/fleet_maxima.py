"""The forms that the wider model can take, and the maximum of the likelihood in each."""

import itertools
import math
from collections.abc import Callable
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy import optimize

from ..lease import Floats
from .fleet_likelihood import MIN_SHAPE, FleetLikelihood, Point

MIN_SHAPE_WITH_BASE_RATE = 1.5
"""Wear with a lower shape is all but constant, and can't be told from a base rate."""
_STEP = 1e-7  # of the finite differences


class Trend(Enum):
    """How the failure rate changes with age. The likelihood is smooth within each trend."""

    FALLING = "a power law with beta below 1"
    CONSTANT = "a constant rate"
    WEAR = "a power law with beta above 1"
    WEAR_AND_BASE_RATE = "wear on top of a base rate"


class Form(NamedTuple):
    """One form of the wider model."""

    trend: Trend
    unlike_units: bool


class Maximum(NamedTuple):
    """The highest log-likelihood of a form, and the one point that has it."""

    log_likelihood: float
    point: Point


class _Axis(NamedTuple):
    """A coordinate of the search: its bounds, the values to start from, and its parameter."""

    low: float
    high: float
    starts: Floats
    to_parameter: Callable[[Floats], Floats]


def maximise(likelihood: FleetLikelihood, form: Form, restricted: bool = False) -> Maximum:
    """Find the maximum within one form, from the best point of a coarse grid.

    With `restricted`, the likelihood allows for the level being estimated, as restricted maximum
    likelihood does. That removes the downward bias of the variance in a small fleet.
    """
    axes = _axes(likelihood, form)

    def point_at(coordinates: Floats) -> Point:
        fields = {name: np.zeros(len(coordinates)) for name in Point._fields}
        fields["shape"] += 1
        for (name, axis), values in zip(axes.items(), coordinates.T, strict=True):
            fields[name] = axis.to_parameter(values)
        return Point(**fields)

    def heights(coordinates: Floats) -> Floats:
        point = point_at(coordinates)
        if restricted:
            return likelihood(point) + likelihood.log_information_loss(point) / 2
        return likelihood(point)

    grid = np.array(list(itertools.product(*(axis.starts for axis in axes.values()))))
    on_grid = heights(grid)
    highs = np.array([axis.high for axis in axes.values()])

    def loss_and_gradient(coordinates: Floats) -> tuple[float, Floats]:
        steps = np.where(coordinates + _STEP > highs, -_STEP, _STEP)
        losses = on_grid.max() - heights(np.vstack([coordinates, coordinates + np.diag(steps)]))
        losses /= likelihood.count
        return losses[0], (losses[1:] - losses[0]) / steps

    result = optimize.minimize(
        loss_and_gradient,
        grid[on_grid.argmax()],
        jac=True,
        method="L-BFGS-B",
        bounds=[(axis.low, axis.high) for axis in axes.values()],
        options={"ftol": 1e-6 / likelihood.count, "gtol": 1e-3 / likelihood.count, "maxfun": 300},
    )
    best = result.x[None]
    return Maximum(float(heights(best)[0]), point_at(best))


def _axes(likelihood: FleetLikelihood, form: Form) -> dict[str, _Axis]:
    """Return the coordinates of a form, by the field of `Point` that each one sets.

    The base rate's share and the variance are squares, so that 0 is no edge of the search.
    """
    axes = {"log_level": _Axis(-10, 10, np.zeros(1), np.positive)}
    top = math.log(likelihood.max_shape - 1)
    if form.trend is Trend.FALLING:
        axes["shape"] = _Axis(math.log(MIN_SHAPE), 0, np.log([0.3, 0.9]), np.exp)
    elif form.trend is Trend.WEAR:
        starts = np.log([0.01, 0.1, 0.3, 1, 2, 4, 10])
        axes["shape"] = _Axis(math.log(1e-6), top, starts, _one_plus_exp)
    elif form.trend is Trend.WEAR_AND_BASE_RATE:
        bottom = math.log(MIN_SHAPE_WITH_BASE_RATE - 1)
        # Steeper wear could shrink to a spike on the last few failures, which always gains.
        steepest = max(10.0, 2 * likelihood.typical_shape, likelihood.count / 4)
        top = min(top, math.log(steepest - 1))
        axes["shape"] = _Axis(bottom, top, np.log([0.6, 1.2, 2.5, 5, 9]), _one_plus_exp)
        axes["base_share"] = _Axis(-0.9999, 0.9999, np.sqrt([0.02, 0.2, 0.5, 0.9]), np.square)
    if form.trend in (Trend.WEAR, Trend.WEAR_AND_BASE_RATE) and likelihood.history.has_pm:
        axes["efficiency"] = _Axis(0, 1, np.array([0.1, 0.6, 0.95]), np.positive)
    if form.unlike_units:
        axes["variance"] = _Axis(-10, 10, np.array([0.15, 0.7]), np.square)
    return axes


def _one_plus_exp(values: Floats) -> Floats:
    return 1 + np.exp(values)
