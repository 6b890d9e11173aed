"""Policies 2 and 3 on equipment in service.

A schedule is two runs of evenly spaced actions: one with the step 2h from the start of the lease,
and one with the step h from the end of the first sub-period. Policy 2 is the case rho = 0. Here k
counts the actions of the runs, and each k is solved with and without an opening action.
"""

import math
from typing import NamedTuple

import numpy as np

from ..compiling import inner, subroutine
from ..lease import Floats, Integers
from ..results import OPENING_MARGIN
from .lanes import LANES, Record, Table, fma
from .pieces import (
    BERNOULLI,
    CAPACITY,
    NEWTON_FIELDS,
    SERIES_START,
    TIE,
    Taylor,
    add_to_lane,
    batch_start,
    first_concave,
    first_period_actions,
    newton_steps,
    piece,
    plus,
    start_lane,
)
from .used_wear import Optimum, Wear, area_from, level_at, log_age_at, no_action, opening_only

# Each of these fields holds a value without an opening action, and then one with it.
REGULAR_ROW = np.dtype(
    [
        ("deficit", "f8", 2),
        ("h", "f8", 2),
        ("final_rise", "f8", 2),
        ("cache_key", "i8", 2),  # stands for the wear and the rho that the row was computed for
    ]
)

RUNS = np.dtype(
    [
        *NEWTON_FIELDS,
        ("early_series_from", "f8", LANES),  # the strips before these are added one by one
        ("late_series_from", "f8", LANES),
        ("levels", "f8", 4 * LANES),  # up to four times for each lane, and then the levels there
        (
            "count",
            "u8",
        ),  # LANES, hidden from a compiler that would unroll loops, not vectorise them
    ]
)


class SearchMemory(NamedTuple):
    """The arrays of a `Search`."""

    table: Table
    bounds: Floats
    earliest: Floats
    bounded: Integers


class Search(NamedTuple):
    """One policy's search on one wear curve, with what it remembers between prices."""

    table: Table
    bounds: Floats  # for each k, a lower bound on the deficit with an opening action
    earliest: Floats  # for each k, the earliest time of the first action of the runs
    bounded: Integers  # how many of those two are filled, in an array of one number
    lanes: Table
    cache_key: int
    rho: float
    # The deficit is at least h·(linear − h·quadratic).
    linear: float
    quadratic: float
    quadratic_without_late: float  # for a schedule with no action in the second sub-period


# ---- The area that a schedule covers, as a function of h


@subroutine
def turn_into_levels(times: Floats, count: int, wear: Wear) -> None:
    """Replace the first times by the levels there. The processor overlaps short loops' turns."""
    for i in range(count):
        times[i] = log_age_at(wear, times[i])
    for i in range(count):
        times[i] = level_at(wear, times[i])


@inner
def strip(
    wear: Wear, time: float, speed: float, level: float, width: float, growth: float
) -> Taylor:
    """Return width·level, where the time moves `speed` times as fast as h, the width `growth`."""
    rate = speed / (wear.start + time)
    climb = (level + wear.baseline) * wear.p * rate
    return Taylor(
        level * width,
        climb * width + level * growth,
        climb * ((wear.p - 1) * rate * width + 2 * growth),
    )


@inner
def partial_sum(wear: Wear, step: float, j: float, time: float, level: float) -> Taylor:
    """Return the area of a run's strips before its action j, up to a constant.

    By Euler–Maclaurin it is ∫level − step·level/2 + z^beta·Σ c_n·(step/z)^2n at the age z. The
    derivatives are by the step.
    """
    p, age, height = wear.p, wear.start + time, level + wear.baseline
    inverse = 1 / age
    r = step * inverse
    even = slope = second_derivative = 0.0
    for n in range(len(BERNOULLI), 0, -1):
        c = wear.series[n - 1]
        even = fma(even, r * r, c)
        slope = fma(slope, r * r, 2 * n * c)
        second_derivative = fma(second_derivative, r * r, 2 * n * (2 * n - 1) * c)
    series, slope, rest = r * r * even, r * slope, 1 - j * r
    common = j * ((p + 1) * series - 0.5 * p * r)
    bend = p * j * (j - 1 + common + 0.5 * j * r + 2 * slope * rest)
    return Taylor(
        height * age * series - 0.5 * step * level - area_from(wear, age, wear.span - time, level),
        (j - 0.5) * level + height * (common + slope * rest),
        height * inverse * (bend + second_derivative * rest * rest),
    )


@subroutine
def add_single_strips(
    lanes: Record, wear: Wear, origin: float, stride: float, series_from: Floats, skip: float
) -> None:
    """Add the strips of a run that its series leaves out, but for all before the last `skip`."""
    stop = 0.0
    for i in range(LANES):
        stop = max(stop, series_from[i])
    for start in range(int(max(stop - skip, 1.0)), int(stop), 4):
        count = min(int(stop) - start, 4)
        for n in range(count):
            for i in range(LANES):
                lanes.levels[np.uint64(n * LANES + i)] = origin + (start + n) * stride * lanes.h[i]
        turn_into_levels(lanes.levels, count * LANES, wear)
        for n in range(count):
            for i in range(lanes.count):
                speed, h = (start + n) * stride, lanes.h[i]
                level = lanes.levels[np.uint64(n * LANES + i)]
                term = strip(wear, origin + speed * h, speed, level, stride * h, stride)
                add_to_lane(lanes, i, term if start + n < series_from[i] else Taylor(0.0, 0.0, 0.0))


@inner
def run_series(
    wear: Wear, origin: float, step: float, first: float, last: float, low: float, high: float
) -> Taylor:
    """Return a run's strips from action `first` to action `last`, whose levels are low and high."""
    upper = partial_sum(wear, step, last, origin + last * step, high)
    lower = partial_sum(wear, step, first, origin + first * step, low)
    return plus(upper, lower, -1.0) if first < last else Taylor(0.0, 0.0, 0.0)


@inner
def add_late_run(lanes: Record, i: int, wear: Wear, L1: float, opening_level: float) -> None:
    """Add the series and the last strip of the second sub-period, and the lease's first strip."""
    k1, k2, h = lanes.k1[i], lanes.k2[i], lanes.h[i]
    high, low = lanes.levels[i], lanes.levels[LANES + i]
    total = run_series(wear, L1, h, lanes.late_series_from[i], k2, low, high)
    time = L1 + k2 * h
    last_strip = strip(wear, time, k2, high, wear.span - time, -k2)
    total = plus(total, last_strip, 1.0) if k2 > 0 else total
    first_action = Taylor(2 * h, 2.0, 0.0) if k1 > 0 else Taylor(L1 + h, 1.0, 0.0)
    add_to_lane(lanes, i, plus(total, first_action, opening_level))


@inner
def add_early_run(lanes: Record, i: int, wear: Wear, L1: float) -> None:
    """Add the series and the last strip of the first sub-period."""
    k1, k2, h = lanes.k1[i], lanes.k2[i], lanes.h[i]
    high, low = lanes.levels[2 * LANES + i], lanes.levels[3 * LANES + i]
    by_step = run_series(wear, 0.0, 2 * h, lanes.early_series_from[i], k1, low, high)
    total = Taylor(by_step.value, 2 * by_step.slope, 4 * by_step.second_derivative)
    following, speed = (L1 + h, 1.0) if k2 > 0 else (wear.span, 0.0)
    time = 2 * k1 * h
    last_strip = strip(wear, time, 2 * k1, high, following - time, speed - 2 * k1)
    add_to_lane(lanes, i, plus(total, last_strip, 1.0) if k1 > 0 else total)


@inner
def add_runs(lanes: Record, wear: Wear, L1: float, opening_level: float) -> None:
    for i in range(LANES):
        h = lanes.h[i]
        lanes.levels[i] = L1 + lanes.k2[i] * h
        lanes.levels[LANES + i] = L1 + lanes.late_series_from[i] * h
        lanes.levels[2 * LANES + i] = 2 * lanes.k1[i] * h
        lanes.levels[3 * LANES + i] = 2 * lanes.early_series_from[i] * h
    turn_into_levels(lanes.levels, 4 * LANES if L1 > 0 else 2 * LANES, wear)
    for i in range(lanes.count):
        add_late_run(lanes, i, wear, L1, opening_level)
    if L1 > 0:
        for i in range(lanes.count):
            add_early_run(lanes, i, wear, L1)


# ---- The best h on a piece


@inner
def steepness_of(wear: Wear) -> float:
    """Return what takes the place of beta: that on new equipment, and 1 on very old equipment."""
    return 1 + wear.p * wear.span


@inner
def lay_out(lanes: Record, wear: Wear, rho: float, k: int, concave: bool) -> None:
    """Start the lanes, and turn their steps from shares of the span into ages."""
    for i in range(lanes.count):
        longest = start_lane(lanes, i, rho, k, concave) * wear.span
        lanes.left[i] *= wear.span
        lanes.h[i] *= wear.span
        lanes.right[i] *= wear.span
        early = max(np.ceil(SERIES_START - 0.5 * wear.start / longest), 1.0)
        late = max(np.ceil(SERIES_START - (wear.start + rho * wear.span) / longest), 1.0)
        # With so few actions that the piece is not concave, the wear is too steep for the series.
        lanes.early_series_from[i] = min(early, lanes.k1[i]) if concave else lanes.k1[i]
        lanes.late_series_from[i] = min(late, lanes.k2[i]) if concave else lanes.k2[i]


@subroutine
def fill_regular(search: Search, wear: Wear, k: int, opening: int) -> None:
    """Fill row k and, if its piece is concave, the rows that are likely to be asked for next."""
    table, lanes, key = search.table, search.lanes[0], search.cache_key
    steepness, L1 = steepness_of(wear), search.rho * wear.span
    concave = k >= first_concave(steepness)
    if concave:
        has_below = table[k - 1].cache_key[opening] == key
        has_above = table[k + 1].cache_key[opening] == key
        k = max(batch_start(k, has_below, has_above), int(first_concave(steepness)))
    lay_out(lanes, wear, search.rho, k, concave)
    # As h > span/(2k + 2), the strips before a run's last so many are under e^−42 of its last one.
    skip = math.inf if concave else np.ceil(84 * (k + 1) / (wear.p * wear.span))
    opening_level = wear.start_level if opening else wear.start_level - wear.backlog
    for _ in range(200):
        add_single_strips(lanes, wear, 0.0, 2.0, lanes.early_series_from, skip)
        add_single_strips(lanes, wear, L1, 1.0, lanes.late_series_from, skip)
        add_runs(lanes, wear, L1, opening_level)
        if newton_steps(lanes, steepness):
            break
    for i in range(LANES):
        k1, k2, h = lanes.k1[i], lanes.k2[i], lanes.best_h[i]
        lanes.levels[i] = L1 + k2 * h if k2 > 0 else 2 * k1 * h
    turn_into_levels(lanes.levels, LANES, wear)
    for i in range(LANES):
        row, deficit = table[k + i if concave else k], wear.area - lanes.best[i]
        if row.cache_key[opening] != key or deficit < row.deficit[opening]:
            row.deficit[opening], row.h[opening] = deficit, lanes.best_h[i] / wear.span
            row.final_rise[opening] = 1 - wear.baseline - lanes.levels[i]
            row.cache_key[opening] = key


# ---- The search over k


@inner
def new_search(
    memory: SearchMemory, lanes: Table, wear: Wear, rho: float, cache_key: int
) -> Search:
    """Begin a search, and find the terms of the bound that docs/algorithm.md proves.

    A strip leaves half its width times its rise uncovered. If the wear is convex, it can leave up
    to width²/8 times the rise of the slope less. A short last strip leaves less too.
    """
    p, age = wear.p, wear.start + rho * wear.span
    level = level_at(wear, log_age_at(wear, rho * wear.span)) if rho > 0 else wear.start_level
    linear = 0.5 * (wear.rise + (level - wear.start_level))
    quadratic, slope = 0.0, wear.rise / wear.span
    if p > 1:
        start_slope = p * (wear.start_level + wear.baseline) / max(wear.start, 1e-300)
        middle_slope = p * (level + wear.baseline) / max(age, 1e-300)
        quadratic, slope = 0.5 * (middle_slope - start_slope) + 0.125 * (p - middle_slope), p
    memory.bounded[0] = 0
    return Search(
        memory.table,
        memory.bounds,
        memory.earliest,
        memory.bounded,
        lanes,
        cache_key,
        rho,
        linear,
        quadratic + 0.125 * slope,
        quadratic + 0.75 * slope,
    )


@subroutine
def fill_bounds(search: Search, span: float, last_k: int) -> None:
    """Bound the deficit of each piece up to `last_k`.

    Dividing h by a whole number only adds actions, so the bound need never fall as h grows.
    """
    rho, linear = search.rho, search.linear
    usual, without_late = search.quadratic, search.quadratic_without_late
    usual_peak, peak_without_late = linear / (3 * usual), linear / (3 * without_late)
    first_k = search.bounded[0] + 1
    bounds, earliest = search.bounds[first_k : last_k + 1], search.earliest[first_k : last_k + 1]
    for i in range(len(bounds)):
        k = float(np.int32(first_k + i))
        k1 = first_period_actions(rho, k)
        low = piece(rho, k1, k - k1)[0]
        quadratic, peak = (usual, usual_peak) if k1 < k else (without_late, peak_without_late)
        h = min(low * span, peak)
        bounds[i] = h * (linear - h * quadratic) * (1 - 1e-9)
        earliest[i] = span * (2 * low if k1 > 0 else rho + low)
    search.bounded[0] = last_k


@inner
def cost_of(schedule: Optimum, kappa: float) -> float:
    margin = OPENING_MARGIN if schedule.opening else 0.0
    return schedule.deficit + kappa * (schedule.k + margin)


@inner
def cheaper_of(best: Optimum, other: Optimum, kappa: float) -> Optimum:
    """Return the cheaper schedule, or in a tie the one with fewer actions."""
    allowance = 1 + TIE if other.k < best.k else 1 - TIE
    return other if cost_of(other, kappa) < cost_of(best, kappa) * allowance else best


@inner
def with_piece(search: Search, wear: Wear, k: int, opening: bool) -> Optimum:
    """Return the best schedule on the piece k, with an opening action or without."""
    row, column = search.table[np.uint64(k)], int(opening)
    if row.cache_key[column] != search.cache_key:
        fill_regular(search, wear, k, column)
    return Optimum(row.deficit[column], k + column, opening, row.h[column], row.final_rise[column])


@inner
def try_piece(search: Search, wear: Wear, kappa: float, k: int, best: Optimum) -> Optimum:
    """Return the best of `best` and the piece k. Skip the search that cannot be the better one."""
    if wear.backlog * search.earliest[k] <= kappa * (1 + OPENING_MARGIN):
        best = cheaper_of(best, with_piece(search, wear, k, False), kappa)
    latest = search.earliest[k - 1] * (1 + 1e-9) if k > 1 else wear.span
    if wear.backlog * latest > kappa:
        best = cheaper_of(best, with_piece(search, wear, k, True), kappa)
    return best


@subroutine
def best_regular(search: Search, wear: Wear, kappa: float) -> Optimum:
    """Solve Policy 2 or 3. Each k is either solved, or ruled out by its bound."""
    best = cheaper_of(no_action(wear), opening_only(wear), kappa)
    to_beat = cost_of(best, kappa)
    guess = math.sqrt(search.linear * wear.span * (1 - 0.5 * search.rho) / kappa)
    start = int(max(min(guess, 0.5 * to_beat / kappa, CAPACITY - 1), 1.0))
    k, direction = start, 1
    while k > 0:
        if direction > 0 and kappa * k >= to_beat:
            k, direction = start - 1, -1
            continue
        if k >= CAPACITY:
            return Optimum(math.nan, CAPACITY, False, math.nan, math.nan)
        if k > search.bounded[0]:
            fill_bounds(search, wear.span, min(max(k, 2 * start) + LANES, CAPACITY))
        backlog_cost = min(wear.backlog * search.earliest[k], kappa)
        if search.bounds[k] + kappa * k + backlog_cost < to_beat:
            best = try_piece(search, wear, kappa, k, best)
            to_beat = cost_of(best, kappa) * (1 + TIE)
        k += direction
    return best
