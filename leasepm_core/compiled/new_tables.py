"""The tables for new equipment, and the rows of Policies 1 and 2, which have closed forms.

Time is in units of the cut-off E, and the intensity is beta·t^p. So a point is three numbers:
beta, kappa, and rho, which is where the first sub-period ends.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling import inner
from .lanes import Record, Table

# One row for each number of actions k.
ROW = np.dtype(
    [
        ("sequential", "f8"),  # Policy 1's deficit
        ("riemann", "f8"),  # R_k, the sum of j^p over j < k, divided by k^beta
        ("rho", "f8"),  # the best end of the first sub-period, where that is chosen
        ("k1", "i8"),
        # These have a column each for Policy 2, Policy 3, and Policy 3 with rho chosen.
        ("deficit", "f8", 3),
        ("T", "f8", 3),
        ("last", "f8", 3),  # t^p at the last action
        ("cache_key", "i8", 3),  # stands for the parameters that the row was computed for
    ]
)
PERIODIC, TWO_PERIOD, CHOSEN = 0, 1, 2

# How far the values that depend on beta alone are valid.
FILLED = np.dtype([("sequential", "i8"), ("riemann", "i8"), ("powers", "i8")])

LOG_RATIOS = np.array([-math.inf, *(math.log(j / (j + 1)) for j in range(1, 256))])


class Tables(NamedTuple):
    """What the solver remembers from one point to the next, and its room to work in."""

    rows: Table
    filled: Record
    lanes: Record  # for Policy 3's search
    splits: Record  # for the choice of rho
    bounds: Record  # for Policy 2's search


class PolicyParameters(NamedTuple):
    """What the deficits of one policy depend on, and the cache_key that stands for it."""

    beta: float
    rho: float
    rho_height: float  # rho^p
    series: tuple[float, ...]
    column: int
    cache_key: int


@inner
def power(x: float, p: float) -> float:
    return math.exp(p * math.log(x))


@inner
def sequential_deficit(tables: Tables, beta: float, k: int) -> float:
    """Return d_k = 1 − (1 + d_(k−1)/p)^(−p), from d_0 = 1, keeping small values accurate.

    Each d_k must wait for the one before, so the processor computes R_k meanwhile at no cost.
    """
    rows, filled, p = tables.rows, tables.filled, beta - 1
    while filled.sequential < k:
        previous = rows[filled.sequential].sequential
        filled.sequential += 1
        rows[filled.sequential].sequential = -math.expm1(-p * math.log1p(previous / p))
        riemann_sum(tables, beta, filled.sequential + 2)
    return rows[k].sequential


@inner
def riemann_sum(tables: Tables, beta: float, k: int) -> float:
    """Return R_k from R_1 = 0 and R_(k+1) = (R_k + 1/k)·(k/(k+1))^beta, which cannot overflow."""
    rows, filled = tables.rows, tables.filled
    if filled.riemann < k:
        total = rows[filled.riemann].riemann
        for j in range(filled.riemann, k):
            logarithm = LOG_RATIOS[np.uint64(j)] if j < len(LOG_RATIOS) else math.log(j / (j + 1))
            total = (total + 1 / j) * math.exp(beta * logarithm)
            rows[np.uint64(j + 1)].riemann = total
        filled.riemann = k
    return rows[k].riemann


@inner
def best_last_action(beta: float, share: float, earliest: float) -> float:
    """Return the best time u ≥ `earliest` for the last action, when all others move with it.

    The strips before it cover beta·u^beta·share, so all cover beta·u^p·(1 − u·(1 − share)).
    """
    return max((beta - 1) / (beta * (1 - share)), earliest)


@inner
def deficit_with_last(beta: float, share: float, u: float, last: float) -> float:
    """Return the deficit of such a schedule, whose last action has u^p = `last`."""
    return 1 - beta * last * (1 - u * (1 - share))


@inner
def fill_periodic(row: Record, parameters: PolicyParameters, k: int, riemann: float) -> None:
    """Fill Policy 2's row for k actions."""
    beta = parameters.beta
    u = best_last_action(beta, riemann, k / (k + 1))
    last = power(u, beta - 1)
    row.deficit[PERIODIC] = deficit_with_last(beta, riemann, u, last)
    row.T[PERIODIC], row.last[PERIODIC] = u / k, last
    row.cache_key[PERIODIC] = parameters.cache_key
