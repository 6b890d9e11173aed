"""Policy 3 on new equipment, with rho chosen too.

In units of h, the actions are at 2, 4, …, 2·k1 and then at 2·k1 + offset + 1, + 2, …, with an
offset from 0 to below 2. The best h has a closed form. A split is a choice of k1 for a given k.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling import inner, subroutine
from .lanes import Record, fma, raise_to
from .new_tables import (
    CHOSEN,
    PolicyParameters,
    Tables,
    best_last_action,
    deficit_with_last,
    power,
    riemann_sum,
)
from .pieces import BERNOULLI, INSIDE, SERIES_START, first_concave

# Within these limits, every split is either solved or ruled out by an estimate.
MAX_SCREENED_BETA = 8.0
MAX_SCREENED_ACTIONS = 127
ESTIMATE_MARGIN = 0.1  # of the second difference over the offset
NODES = 2 * MAX_SCREENED_ACTIONS + 2

SPLITS = np.dtype(
    [
        ("height", "f8", NODES),  # (j/NODES)^p
        ("below", "f8", NODES),  # the sum of the heights before j
        ("scale", "f8", NODES),  # 1/(j·height)
        ("share", "f8", MAX_SCREENED_ACTIONS + 1),  # for each k1, no less than its best share
    ]
)


class AtOffset(NamedTuple):
    """The best h for one split and one offset."""

    deficit: float
    slope: float  # of the deficit, by the offset
    h: float
    last: float  # t^p at the last action


# ---- The best offset of one split


@inner
def series_at(parameters: PolicyParameters, t: float, height: float) -> tuple[float, float]:
    """Return the sum of j^p below t, up to a constant, and its slope, for t^p = `height`."""
    beta, r = parameters.beta, 1 / t
    even = slope = 0.0
    for n in range(len(BERNOULLI), 0, -1):
        even = fma(even, r * r, parameters.series[n - 1])
        slope = fma(slope, r * r, (beta - 2 * n) * parameters.series[n - 1])
    return height * (t / beta + r * even - 0.5), height * (1 + r * (r * slope - 0.5 * (beta - 1)))


@subroutine
def at_offset(
    parameters: PolicyParameters, k1: int, k2: int, riemann: float, offset: float
) -> AtOffset:
    beta, p = parameters.beta, parameters.beta - 1
    start = 2 * k1 + offset
    top = start + k2
    height = power(2 * k1 / top, p) if k1 else 0.0
    total, slope = height * (2 * k1 * riemann + offset + 1), height
    series_from = k2
    if k1 + k2 >= first_concave(beta) and k2 > 3:
        series_from = max(int(SERIES_START) - 2 * k1, 1)
    if series_from < k2:
        bottom = start + series_from
        upper, upper_slope = series_at(parameters, top, 1.0)
        lower, lower_slope = series_at(parameters, bottom, power(bottom / top, p))
        total, slope = total + upper - lower, slope + upper_slope - lower_slope
    for j in range(min(series_from, k2) - 1, 0, -1):
        height = power((start + j) / top, p)
        total, slope = total + height, slope + p * height / (start + j)
        if height < 1e-19:
            break
    share = total / top
    u = best_last_action(beta, share, top / (top + 1))
    last = power(u, p)
    rise = u * (slope - beta * share) / top + (p / u - beta * (1 - share)) / (top + 1) ** 2
    return AtOffset(deficit_with_last(beta, share, u, last), -beta * last * rise, u / top, last)


@inner
def try_offset(
    row: Record, parameters: PolicyParameters, k: int, k1: int, riemann: float, offset: float
) -> AtOffset:
    """Solve one offset, and keep the result in the row if it is the best so far."""
    result = at_offset(parameters, k1, k - k1, riemann, offset)
    if result.deficit < row.deficit[CHOSEN]:
        row.deficit[CHOSEN], row.last[CHOSEN] = result.deficit, result.last
        row.T[CHOSEN], row.rho, row.k1 = 2 * result.h, (2 * k1 + offset) * result.h, k1
    return result


@subroutine
def try_split(tables: Tables, parameters: PolicyParameters, k: int, k1: int) -> float:
    """Return the least deficit with k1 of k actions early, and keep it in row k if it is the best.

    A minimum inside a part of the offset's range is a root of the slope, found by regula falsi
    in its Illinois form: an end that stays twice gets half its weight.
    """
    row, riemann = tables.rows[k], riemann_sum(tables, parameters.beta, k1)
    parts, widest = 1 if k >= first_concave(parameters.beta) else 8, 2 - INSIDE * (2 * k1 + 2)
    least, end, end_slope = math.inf, 0.0, 0.0
    for part in range(parts + 1):
        left, left_slope, end = end, end_slope, widest * part / parts
        result = try_offset(row, parameters, k, k1, riemann, end)
        least, end_slope = min(least, result.deficit), result.slope
        right, right_slope, moved = end, end_slope, 0  # −1 if the left end moved last, 1 the right
        for _ in range(59):
            if not left_slope < 0 < right_slope:
                break
            offset = left + (right - left) * left_slope / (left_slope - right_slope)
            result = try_offset(row, parameters, k, k1, riemann, offset)
            least, slope = min(least, result.deficit), result.slope
            allowed = 1e-13 * result.deficit * (right_slope - left_slope)
            if 4 * slope * slope * (right - left) < allowed:
                break
            if slope < 0:
                right_slope = 0.5 * right_slope if moved < 0 else right_slope
                left, left_slope, moved = offset, slope, -1
            else:
                left_slope = 0.5 * left_slope if moved > 0 else left_slope
                right, right_slope, moved = offset, slope, 1
    return least


# ---- Ruling splits out. With a whole offset, all actions lie at whole multiples of h, so one table
# of powers gives the share at the offsets 0, 1 and 2, and a parabola estimates what lies between.


@inner
def is_screened(beta: float, k: int) -> bool:
    return beta <= MAX_SCREENED_BETA and first_concave(beta) <= k <= MAX_SCREENED_ACTIONS


@inner
def fill_powers(tables: Tables, p: float, count: int) -> None:
    """Fill the table of powers for at least the first `count` multiples of h."""
    splits, first = tables.splits, tables.filled.powers
    if first >= count:
        return
    stop = min(first + 16 * ((count - first) // 16 + 1), NODES)
    for j in range(first, stop):
        splits.height[j] = j / NODES
    raise_to(splits.height[first:stop], stop - first, p)
    splits.height[0] = splits.below[0] = 0.0
    for j in range(max(first, 1), stop):
        splits.below[j] = splits.below[j - 1] + splits.height[j - 1]
        splits.scale[j] = 1 / (j * splits.height[j])
    tables.filled.powers = stop


@inner
def share_at(splits: Record, early: float, k: int, k1: int, offset: int) -> float:
    """Return the share at a whole offset. `early` is the area before the last early action."""
    bridge = splits.height[np.uint64(2 * k1)] * (offset + 1)
    first_late, top = np.uint64(2 * k1 + offset + 1), np.uint64(k + k1 + offset)
    return (early + bridge + (splits.below[top] - splits.below[first_late])) * splits.scale[top]


@subroutine
def estimate_splits(tables: Tables, beta: float, k: int) -> int:
    """Bound the share of each split from above, and return the k1 with the highest bound."""
    fill_powers(tables, beta - 1, 2 * k + 2)
    splits = tables.splits
    doubling = 2 * splits.height[2] / splits.height[1]  # 2^beta
    for k1 in range(k):
        early = doubling * splits.below[np.uint64(k1)]
        first = share_at(splits, early, k, k1, 0)
        middle = share_at(splits, early, k, k1, 1)
        last = share_at(splits, early, k, k1, 2)
        slope, bend = 0.5 * (last - first), 2 * middle - first - last
        peak = middle + 0.5 * slope * slope / bend if abs(slope) < bend else max(first, last)
        splits.share[np.uint64(k1)] = peak + ESTIMATE_MARGIN * (abs(bend) + abs(slope) / k)
    best = 0
    for k1 in range(1, k):
        best = k1 if splits.share[np.uint64(k1)] > splits.share[np.uint64(best)] else best
    return best


@subroutine
def chosen_bound(tables: Tables, beta: float, k: int) -> float:
    """Return a lower bound on the deficit with k actions, whatever rho is."""
    if not is_screened(beta, k):
        return 0.0
    splits, best = tables.splits, estimate_splits(tables, beta, k)
    share = max(splits.share[best], splits.below[k] * splits.scale[k])  # or with no late action
    return 1 - power(best_last_action(beta, share, 0.0), beta - 1)


@inner
def share_needed(beta: float, deficit: float) -> float:
    """Return the share that a schedule needs at least, to have no more than this deficit."""
    return 1 - (beta - 1) / (beta * power(1 - deficit, 1 / (beta - 1))) - 1e-9


@inner
def try_promising_splits(tables: Tables, parameters: PolicyParameters, k: int) -> None:
    beta, splits = parameters.beta, tables.splits
    likeliest = estimate_splits(tables, beta, k)
    try_split(tables, parameters, k, likeliest)
    needed = share_needed(beta, tables.rows[k].deficit[CHOSEN])
    for k1 in range(k):
        if k1 != likeliest and splits.share[k1] >= needed:
            try_split(tables, parameters, k, k1)


# ---- The best split


@subroutine
def descend_from(tables: Tables, parameters: PolicyParameters, k: int, start: int) -> None:
    """Follow the deficit downhill over k1, in strides that grow with the distance gone."""
    at, least = start, try_split(tables, parameters, k, start)
    for direction in (1, -1):
        stride = 1
        while stride and 0 <= at + direction < k:
            k1 = min(max(at + direction * stride, 0), k - 1)
            deficit = try_split(tables, parameters, k, k1)
            if deficit >= least:
                stride //= 2
            else:
                at, least, stride = k1, deficit, 1 + abs(k1 - start) // 8


@inner
def try_splits_by_descent(tables: Tables, parameters: PolicyParameters, k: int) -> None:
    """Descend to each minimum over k1: one near each end, and one near `many_action_split`.

    With a steep intensity the last of these can split into two, a few actions apart.
    """
    beta, rho = parameters.beta, parameters.rho
    for start in (0, k - 1, min(int(k * rho / (2 - rho) + 0.5), k - 1)):
        early_actions_help = beta > 4 and k > 12
        if start > 0 or not early_actions_help:
            descend_from(tables, parameters, k, start)
    reach, best = 2 + int(math.log(beta)) if beta > 4 else 0, tables.rows[k].k1
    for k1 in range(max(best - reach, 0), min(best + reach + 1, k)):
        if k1 != best:
            try_split(tables, parameters, k, k1)


@subroutine
def fill_chosen(tables: Tables, parameters: PolicyParameters, k: int) -> None:
    """Fill row k with the best of all ways to split k actions between the two sub-periods."""
    row, beta = tables.rows[k], parameters.beta
    # With no late action, L1 ends just before the next early one, and the lease T/2 after that.
    riemann, span = riemann_sum(tables, beta, k), (2 * k + 2) * (1 - INSIDE)
    u = best_last_action(beta, riemann, 2 * k / (span + 1))
    row.last[CHOSEN] = power(u, beta - 1)
    row.deficit[CHOSEN] = deficit_with_last(beta, riemann, u, row.last[CHOSEN])
    row.T[CHOSEN], row.rho, row.k1 = u / k, min(span * u / (2 * k), 1.0), k
    row.cache_key[CHOSEN] = parameters.cache_key
    if is_screened(beta, k):
        try_promising_splits(tables, parameters, k)
    elif k > 6:
        try_splits_by_descent(tables, parameters, k)
    else:
        for k1 in range(k):
            try_split(tables, parameters, k, k1)


@inner
def many_action_split(beta: float) -> float:
    """Return the rho that minimises (2 − rho)(1 + rho^p), the scale of a deficit with large k."""
    p = beta - 1
    if p <= 1:
        return 0.0
    low, high = 0.0, min(2 * (p - 1) / beta, 1.0)  # where the slope is steepest
    for _ in range(24):
        rho = 0.5 * (low + high)
        rising = power(rho, p - 1) * (2 * p - beta * rho) > 1
        low, high = (low, rho) if rising else (rho, high)
    return low
