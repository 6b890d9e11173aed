"""What the searches for Policy 3's interval share, on new equipment and on equipment in service.

As h = T/2 shrinks, actions appear one by one, so each number of actions has one range of h: its
piece. `rho` is where the first sub-period ends, as a share of the time up to the cut-off.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling import inner
from ..results import MAX_ACTIONS, TOLERANCE
from .lanes import LANES, Record

TIE = 1e-12  # costs this close are equal, and the schedule with fewer actions wins
INSIDE = 4 * TOLERANCE  # how far inside the open end of a piece T is reported
SLACK = 0.9 * TOLERANCE  # leaves room for rounding when T is turned back into years
CAPACITY = 22 * MAX_ACTIONS // 10  # proving that k is best can take a look at up to 2k

# B_2n / (2n)!, for Euler–Maclaurin. Seven terms are good to 1e-11 of the deficit from
# SERIES_START steps away from the age 0.
BERNOULLI = (
    1 / 12,
    -1 / 720,
    1 / 30240,
    -1 / 1209600,
    1 / 47900160,
    -691 / 1307674368000,
    1 / 74724249600,
)
SERIES_START = 4.0

NEWTON_FIELDS = [
    (name, "f8", LANES)
    for name in (
        *("k1", "k2"),  # the schedule
        *("h", "left", "right", "left_tried", "right_tried"),  # the state of the search
        *("value", "slope", "second_derivative"),  # the area that the strips cover
        *("best", "best_h"),  # the result
    )
]
"""Each lane seeks the greatest area that one schedule covers, over h in [left, right]."""


class Taylor(NamedTuple):
    """A function of h at one point, with its first two derivatives."""

    value: float
    slope: float
    second_derivative: float


@inner
def plus(x: Taylor, y: Taylor, weight: float) -> Taylor:
    """Return x + weight·y."""
    return Taylor(
        x.value + weight * y.value,
        x.slope + weight * y.slope,
        x.second_derivative + weight * y.second_derivative,
    )


@inner
def add_to_lane(lanes: Record, i: int, term: Taylor) -> None:
    lanes.value[i] += term.value
    lanes.slope[i] += term.slope
    lanes.second_derivative[i] += term.second_derivative


@inner
def series_coefficients(p: float) -> tuple[float, ...]:
    """Return B_2n/(2n)! · p(p−1)…(p−2n+2), from the odd derivatives of t^p."""
    f1 = p * (p - 1) * (p - 2)
    f2 = f1 * (p - 3) * (p - 4)
    f3 = f2 * (p - 5) * (p - 6)
    f4 = f3 * (p - 7) * (p - 8)
    f5 = f4 * (p - 9) * (p - 10)
    f6 = f5 * (p - 11) * (p - 12)
    b = BERNOULLI
    return b[0] * p, b[1] * f1, b[2] * f2, b[3] * f3, b[4] * f4, b[5] * f5, b[6] * f6


@inner
def first_period_actions(rho: float, k: float) -> float:
    """Return k1 on the one piece that has k actions in all."""
    reach = rho * (1 + SLACK)
    return min(k, np.floor((k + 1) * reach / (reach + 2 * (1 - rho - SLACK))))


@inner
def piece(rho: float, k1: float, k2: float) -> tuple[float, float]:
    """Return the range of h with k1 and k2 actions. Where breakpoints coincide, it is one point."""
    low = max(0.5 * rho / (k1 + 1) * (1 + INSIDE), (1 - rho) / (k2 + 1))
    high = min(0.5 * rho / k1 if k1 else math.inf, (1 - rho) / k2 if k2 else math.inf)
    high = max(high, (1 - rho - SLACK) / (k2 + 1))
    return min(low, high), high


@inner
def first_concave(beta: float) -> float:
    """Return a k from which pieces are concave. Below 1.1·beta, some have two maxima."""
    return np.ceil(1.5 * beta)


@inner
def start_lane(lanes: Record, i: int, rho: float, k: int, concave: bool) -> float:
    """Give lane i the piece k + i or, if k's is not concave, one of its ends or parts.

    Return the upper end of the piece.
    """
    actions = float(k + i if concave else k)
    k1 = first_period_actions(rho, actions)
    low, high = piece(rho, k1, actions - k1)
    part = (high - low) / (LANES - 2)
    left = low if concave else min(max(low + (i - 1) * part, low), high)
    right = high if concave else min(low + i * part, high)
    lanes.k1[i], lanes.k2[i] = k1, actions - k1
    lanes.left[i], lanes.h[i], lanes.right[i] = left, 0.5 * (left + right), right
    lanes.left_tried[i] = lanes.right_tried[i] = 0.0
    return high


@inner
def newton_step(lanes: Record, i: int, steepness: float) -> bool:
    """Move a lane's h, halving its range rather than trying an end twice. True once it is done.

    The last step is taken along the Taylor series, which is then off by about 1e-14.
    """
    h, value = lanes.h[i], lanes.value[i]
    slope, second_derivative = lanes.slope[i], lanes.second_derivative[i]
    lanes.value[i] = lanes.slope[i] = lanes.second_derivative[i] = 0.0
    left, left_tried = lanes.left[i], lanes.left_tried[i]
    right, right_tried = lanes.right[i], lanes.right_tried[i]
    left, left_tried = (h, 1.0) if slope >= 0 else (left, left_tried)
    right, right_tried = (right, right_tried) if slope >= 0 else (h, 1.0)
    uphill_end = right if slope >= 0 else left
    target = h - slope / second_derivative if second_derivative < 0 else uphill_end
    target = min(max(target, left), right)
    done = abs(target - h) * steepness <= 3e-5 * h
    step = target - h if done else 0.0
    tried = left_tried if target == left else right_tried if target == right else 0.0
    lanes.left[i], lanes.left_tried[i] = left, left_tried
    lanes.right[i], lanes.right_tried[i] = right, right_tried
    lanes.h[i] = h if done else (0.5 * (left + right) if tried else target)
    lanes.best[i] = value + step * (slope + 0.5 * step * second_derivative)
    lanes.best_h[i] = h + step
    return done


@inner
def newton_steps(lanes: Record, steepness: float) -> bool:
    """Take a step in each lane. One that is done stays put, so none affects another."""
    done = 0
    for i in range(lanes.count):
        done += newton_step(lanes, i, steepness)
    return done == LANES


@inner
def batch_start(k: int, has_below: bool, has_above: bool) -> int:
    """Return the first of `LANES` rows that include k, and those likely to be asked for next."""
    if has_below:
        return k
    return k - (LANES - 1 if has_above else LANES // 2 - 1)


@inner
def pays(deficit: float, following: float, kappa: float, k: int) -> bool:
    """Check whether one more action than k lowers the cost by more than a tie."""
    return deficit - following > kappa + TIE * (deficit + kappa * k)
