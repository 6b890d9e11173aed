"""Lower bounds on the deficit of Policies 2 and 3 on new equipment, which need no power.

docs/algorithm.md proves that, over beta, the deficit is at least this quadratic in h:

    h·(1 + rho^p)/2 − h²·curvature + gap_slope·v²/2 − last_slope·u·(h − u)/2

Here v = rho − 2·k1·h is the gap before rho, and u = 1 − rho − k2·h is the last strip's width.
"""

import numpy as np

from ..compiling import inner, subroutine
from .lanes import Record
from .new_tables import PolicyParameters
from .pieces import first_period_actions, piece

WINDOW = 16

# Policy 2's bounds for a range of k. They are so cheap that it pays to compute them side by side.
PERIODIC_BOUNDS = np.dtype([("values", "f8", WINDOW), ("first_k", "i8"), ("cache_key", "i8")])


@inner
def least_on_piece(
    p: float, rho: float, rho_height: float, k1: float, k2: float, low: float, high: float
) -> float:
    """Return the least value of the quadratic for h from `low` to `high`. It needs k2 > 0."""
    rho_slope = p * rho_height / rho if rho > 0 else 0.0
    gap_slope, curvature, last_slope = rho_slope, 0.0, min(p / (1 - high), 1.0)
    if p > 1:
        gap_slope *= max(1 - max(p - 1, 1.0) * 2 * high / rho, 0.0) if rho > 0 else 0.0
        curvature, last_slope = 0.375 * rho_slope + 0.125 * p, p
    linear, rest = 0.5 * (1 + rho_height), 1 - rho
    square = 4 * gap_slope * k1 * k1 + last_slope * k2 * (k2 + 1) - 2 * curvature
    vertex = (2 * gap_slope * k1 * rho + last_slope * rest * (k2 + 0.5) - linear) / square
    h = min(max(vertex, low), high)
    v, u = rho - 2 * k1 * h, rest - k2 * h
    corners = gap_slope * v * v - last_slope * u * (h - u)
    return h * (linear - h * curvature) + 0.5 * corners if square > 0 else 0.0


@inner
def two_period_bound(parameters: PolicyParameters, k: int) -> float:
    beta, rho = parameters.beta, parameters.rho
    k1 = first_period_actions(rho, k)
    if k1 == k:
        return 0.0
    low, high = piece(rho, k1, k - k1)
    return beta * least_on_piece(beta - 1, rho, parameters.rho_height, k1, k - k1, low, high)


@subroutine
def fill_periodic_bounds(bounds: Record, beta: float, first_k: int) -> None:
    """Fill the window from `first_k` on. Policy 2 is the case rho = 0, with the interval h."""
    for i in range(WINDOW):
        k = float(first_k) + i
        bounds.values[i] = beta * least_on_piece(beta - 1, 0.0, 0.0, 0.0, k, 1 / (k + 1), 1 / k)
    bounds.first_k = first_k


@inner
def periodic_bound(bounds: Record, parameters: PolicyParameters, k: int) -> float:
    if bounds.cache_key != parameters.cache_key or not 0 <= k - bounds.first_k < WINDOW:
        fill_periodic_bounds(bounds, parameters.beta, max(k - WINDOW // 2 + 1, 1))
        bounds.cache_key = parameters.cache_key
    return bounds.values[np.uint64(k - bounds.first_k)]
