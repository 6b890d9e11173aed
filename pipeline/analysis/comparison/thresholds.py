"""The numbers in a rule: short thresholds that cross no value, and thresholds found by solving."""

import math
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

import numpy as np
from numpy.typing import ArrayLike

from leasepm_core import Lease
from leasepm_core.lease import Floats
from leasepm_core.solving import solve_policies

from ...regimes import TIED, Codes, classify
from ..base import Point, SolverOptions
from ..resolving import scan_values

_ALL_DIGITS = 17
_SHOWN_DIGITS = 6
_SOLVED_DIGITS = 4
_ROUNDS = 4
_PLACES = 33  # solved in each round


def threshold_between(below: float, above: float, prefer_middle: bool = True) -> float:
    """Return a short number t with `below` ≤ t < `above`, near their middle if that is finite.

    >>> threshold_between(2, 3), threshold_between(1 / 3, 2 / 3), threshold_between(1 / 3, math.inf)
    (2.5, 0.5, 0.4)
    """
    if math.isinf(above):
        return below if _rounded(below, 12) == below else _rounded(below, 1, ROUND_CEILING)
    middle = below / 2 + above / 2
    choices = [_rounded(middle, digits) for digits in range(1, _ALL_DIGITS + 1)]
    if prefer_middle and _rounded(middle, 3) == _rounded(middle, 12):
        choices.insert(0, _rounded(middle, 3))
    near = [choice for choice in choices if abs(choice - middle) < (above - below) / 4]
    return next((choice for choice in near if below <= choice < above), below)


def exact_text(value: float) -> str:
    """Write a number so that it reads back as the same float."""
    return repr(float(value)).removesuffix(".0")


def outward_text(value: float, neighbour: float) -> str:
    """Write the end of a range briefly, so that it holds `value` and leaves `neighbour` out."""
    if math.isinf(value):
        return "inf"
    rounding = ROUND_CEILING if neighbour > value else ROUND_FLOOR
    tidy = _rounded(value, 12)  # 2.3000000000000003 on an evenly spaced axis stands for 2.3
    for digits in range(_SHOWN_DIGITS, 13):
        shown = _rounded(tidy, digits, rounding)
        if abs(shown - value) < abs(neighbour - value) / 2:
            return exact_text(shown)
    return exact_text(value)


def solve_threshold(
    point: Point, name: str, below: float, above: float, solver: SolverOptions
) -> float | None:
    """Find where the regime changes between two values of a parameter, the rest being `point`.

    Return None unless a scan shows exactly one change. Policies 2 and 3 may tie on the way.
    """

    def regimes_at(values: Floats) -> Codes:
        parameters: dict[str, ArrayLike] = {**point, name: values}
        sequential, periodic, two_period = solve_policies(Lease(**parameters), **solver)
        return classify(periodic.J, two_period.J, sequential.k)

    values = scan_values(np.array([below, above]))
    codes = regimes_at(values)
    lower_regime, upper_regime = codes[0], codes[-1]
    if lower_regime == upper_regime:
        return None
    for _ in range(_ROUNDS):
        first_other = int((codes != lower_regime).argmax())
        rest = codes[first_other:]
        if rest[0] == TIED and upper_regime != TIED:
            rest = rest[1:]
        if not first_other or (rest != upper_regime).any():
            return None
        start, end = values[first_other - 1 : first_other + 1]
        values = np.linspace(start, end, _PLACES)
        codes = regimes_at(values)
    for digits in range(_SOLVED_DIGITS, _ALL_DIGITS + 1):
        threshold = _rounded(start, digits)
        if below <= threshold < above:
            return threshold
    return None


def _rounded(value: float, digits: int, rounding: str | None = None) -> float:
    """Round to significant digits: to the nearest, or in one of `decimal`'s ways."""
    if rounding is None:
        return float(f"{value:.{digits}g}")
    return float(Context(prec=digits, rounding=rounding).create_decimal(exact_text(value)))
