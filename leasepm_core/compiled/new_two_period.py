"""Policy 3 on new equipment, with rho given: the best h = T/2 on each piece.

The area that the strips cover, divided by beta, is a function of h that Newton's method maximises.
"""

import math

import numpy as np

from ..compiling import inner, subroutine
from .lanes import LANES, Record, fma, raise_to
from .new_tables import TWO_PERIOD, PolicyParameters, Tables, riemann_sum
from .pieces import (
    BERNOULLI,
    NEWTON_FIELDS,
    SERIES_START,
    Taylor,
    add_to_lane,
    batch_start,
    first_concave,
    newton_steps,
    plus,
    start_lane,
)

SEARCH = np.dtype(
    [
        *NEWTON_FIELDS,
        ("riemann", "f8", LANES),  # R_k1
        ("series_from", "f8", LANES),  # the strips before this one are added one by one
        ("powers", "f8", 3 * LANES),  # three times for each lane, and then their p-th powers
        ("count", "u8"),  # LANES, hidden from a compiler that would unroll loops, not vectorise
    ]
)


@inner
def partial_sum(
    parameters: PolicyParameters, h: float, j: float, t: float, height: float
) -> Taylor:
    """Return the sum of h·t^p over the nodes before t = rho + jh, up to a constant.

    By Euler–Maclaurin it is t^beta·f(r), with r = h/t and f = 1/beta − r/2 + Σ c_n r^2n.
    """
    beta, p = parameters.beta, parameters.beta - 1
    inverse = 1 / t
    r = h * inverse
    even = slope = second_derivative = 0.0
    for n in range(len(BERNOULLI), 0, -1):
        c = parameters.series[n - 1]
        even = fma(even, r * r, c)
        slope = fma(slope, r * r, 2 * n * c)
        second_derivative = fma(second_derivative, r * r, 2 * n * (2 * n - 1) * c)
    f = 1 / beta + r * (r * even - 0.5)
    slope = r * slope - 0.5
    rest = 1 - j * r
    bend = p * j * (beta * j * f + 2 * slope * rest) + second_derivative * rest * rest
    return Taylor(height * t * f, height * (beta * j * f + slope * rest), height * inverse * bend)


@inner
def strip(p: float, j: float, t: float, height: float, width: float, growth: float) -> Taylor:
    """Return width·t^p, where t moves j times as fast as h and the width `growth` times."""
    rate = j / t
    return Taylor(
        height * width,
        height * (p * rate * width + growth),
        height * p * rate * ((p - 1) * rate * width + 2 * growth),
    )


@inner
def add_other_strips(lanes: Record, parameters: PolicyParameters) -> None:
    """Add the strips of the first sub-period, and those of the second from `series_from` on.

    The first sub-period's come to u^p·(next − u·(1 − R_k1)), with u = k1·T its last action.
    """
    rho, p = parameters.rho, parameters.beta - 1
    for i in range(LANES):
        lanes.powers[i] = 2 * max(lanes.k1[i], 1.0) * lanes.h[i]
        lanes.powers[LANES + i] = rho + lanes.k2[i] * lanes.h[i]
        lanes.powers[2 * LANES + i] = rho + lanes.series_from[i] * lanes.h[i]
    raise_to(lanes.powers, 3 * LANES, p)
    for i in range(LANES):
        k1, k2, j, h = lanes.k1[i], lanes.k2[i], lanes.series_from[i], lanes.h[i]
        u, t, top = 2 * max(k1, 1.0) * h, rho + j * h, rho + k2 * h
        early = lanes.powers[i] if k1 > 0 else 0.0
        highest = lanes.powers[LANES + i] if k2 > 0 else 0.0
        lowest = lanes.powers[2 * LANES + i]
        following, speed = (rho + h, 1.0) if k2 > 0 else (1.0, 0.0)
        rest = 1 - lanes.riemann[i]
        total = strip(p, 2 * k1, u, early, following - u * rest, speed - 2 * k1 * rest)
        total = plus(total, strip(p, k2, top, highest, 1 - top, -k2), 1.0)
        series = partial_sum(parameters, h, k2, top, highest)
        series = plus(series, partial_sum(parameters, h, j, t, lowest), -1.0)
        add_to_lane(lanes, i, plus(total, series, 1.0) if j < k2 else total)


@inner
def add_single_strips(lanes: Record, parameters: PolicyParameters, first: int, stop: int) -> None:
    """Add the second sub-period's strips `first` to `stop` − 1 where the series leaves them out."""
    rho, p = parameters.rho, parameters.beta - 1
    for start in range(first, stop, 3):
        count = min(stop - start, 3)
        for n in range(count):
            for i in range(LANES):
                lanes.powers[np.uint64(n * LANES + i)] = rho + (start + n) * lanes.h[i]
        raise_to(lanes.powers, count * LANES, p)
        for n in range(count):
            for i in range(lanes.count):
                j, h, height = start + n, lanes.h[i], lanes.powers[np.uint64(n * LANES + i)]
                height = height if j < lanes.series_from[i] else 0.0
                add_to_lane(lanes, i, strip(p, j, rho + j * h, height, h, 1.0))


@inner
def maximise(lanes: Record, parameters: PolicyParameters, first: int, stop: int) -> None:
    """Run Newton's method in all lanes, and leave t^p at each one's last action in `powers`."""
    for _ in range(200):
        add_single_strips(lanes, parameters, first, stop)
        add_other_strips(lanes, parameters)
        if newton_steps(lanes, parameters.beta):
            break
    for i in range(LANES):
        k1, k2, h = lanes.k1[i], lanes.k2[i], lanes.best_h[i]
        lanes.powers[i] = parameters.rho + k2 * h if k2 > 0 else 2 * k1 * h
    raise_to(lanes.powers, lanes.count, parameters.beta - 1)


@subroutine
def fill_two_period(tables: Tables, parameters: PolicyParameters, k: int) -> None:
    """Fill row k and, if its piece is concave, the rows that are likely to be asked for next."""
    rows, lanes = tables.rows, tables.lanes
    beta, rho, key = parameters.beta, parameters.rho, parameters.cache_key
    concave = k >= first_concave(beta)
    if concave:
        has_below = rows[k - 1].cache_key[TWO_PERIOD] == key
        has_above = rows[k + 1].cache_key[TWO_PERIOD] == key
        k = max(batch_start(k, has_below, has_above), int(first_concave(beta)))
    for i in range(lanes.count):
        high = start_lane(lanes, i, rho, k, concave)
        # With so few actions that the piece is not concave, t^p is too steep for the series.
        j = max(np.ceil(SERIES_START - rho / high), 1.0) if concave else math.inf
        lanes.series_from[i] = min(j, lanes.k2[i])
    stop = 0
    for i in range(LANES):
        lanes.riemann[i] = riemann_sum(tables, beta, int(lanes.k1[i]))
        stop = max(stop, int(lanes.series_from[i]))
    # As h > 1/(2k + 2), strips before `first` are under e^−42 of the last one.
    first = 1 if concave else int(max(stop - 84 * (k + 1) / (beta - 1), 1.0))
    maximise(lanes, parameters, first, stop)
    for i in range(LANES):
        row = rows[k + i if concave else k]
        deficit = 1 - beta * lanes.best[i]
        if row.cache_key[TWO_PERIOD] != key or deficit < row.deficit[TWO_PERIOD]:
            row.deficit[TWO_PERIOD] = deficit
            row.T[TWO_PERIOD], row.last[TWO_PERIOD] = 2 * lanes.best_h[i], lanes.powers[i]
            row.cache_key[TWO_PERIOD] = key
