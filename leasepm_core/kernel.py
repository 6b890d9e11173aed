"""The compiled solver. docs/model.md derives what is computed here.

Time is in units of the cut-off E, so a point is three numbers: beta, kappa (the price of an
action) and rho (where the first sub-period ends). A schedule of k actions costs
`deficit + kappa·k`, where the deficit is 1 minus the lower Riemann sum of beta·t^p on [0, 1]
with the actions as nodes, and p = beta − 1.

The tables only remember values that depend on (beta, rho, k) alone, and no search starts from
a neighbour's answer. A point therefore gives the same bits in any company.

All compiled code stays in this file, because Numba renews a cached function only when its own
file changes.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from .results import MAX_ACTIONS, MAX_COST, TOLERANCE, Status

# Helpers are inlined, and allocate nothing, so they need no reference counts and no way in from
# Python. That halves both the run time and the compile time.
_LEAN: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner: Any = njit(error_model="numpy", forceinline=True, **_LEAN)
entry: Any = njit(error_model="numpy", nogil=True, cache=True)

TIE = 1e-12  # costs this close are equal, and the schedule with fewer actions wins
INSIDE = 4 * TOLERANCE  # how far inside the open end of a piece T is reported
SLACK = 0.9 * TOLERANCE  # leaves room for rounding when T is turned back into years
PARTS = 6  # a piece that may have two maxima is searched in this many
CAPACITY = 22 * MAX_ACTIONS // 10  # proving that k is best can take a look at up to 2k

# One row for each number of actions k.
TABLE = np.dtype(
    [
        ("sequential", "f8"),  # Policy 1's deficit
        ("riemann", "f8"),  # R_k, the sum of j^p over j < k, divided by k^beta
        ("deficit", "f8", 2),  # this and the rest: for Policies 2 and 3
        ("T", "f8", 2),
        ("last", "f8", 2),  # t^p at the last action
        ("stamp", "i8", 2),  # the shape that the row was computed for; negative for a bound
    ]
)
PERIODIC, TWO_PERIOD = 0, 1

# B_2n / (2n)!, for Euler–Maclaurin. Seven terms are good to 1e-11 of the deficit from
# SERIES_START steps away from t = 0.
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

Taylor = tuple[float, float, float]  # a value with its first and second derivative
Best = tuple[float, int, float, float]  # deficit, k, T, and t^p at the last action


class Shape(NamedTuple):
    """What the deficits of one policy depend on, and the stamp that stands for it."""

    beta: float
    rho: float
    rho_power: float
    series: tuple[float, ...]
    column: int
    stamp: int


@inner
def power(x: float, p: float) -> float:
    return math.exp(p * math.log(x))


@inner
def plus(x: Taylor, y: Taylor, weight: float) -> Taylor:
    return x[0] + weight * y[0], x[1] + weight * y[1], x[2] + weight * y[2]


# ---- Policy 3 on one piece: the Riemann sum, divided by beta, as a function of h = T/2


@inner
def series_coefficients(p: float) -> tuple[float, ...]:
    """B_2n/(2n)! · p(p−1)…(p−2n+2), from the odd derivatives of t^p."""
    f1 = p * (p - 1) * (p - 2)
    f2 = f1 * (p - 3) * (p - 4)
    f3 = f2 * (p - 5) * (p - 6)
    f4 = f3 * (p - 7) * (p - 8)
    f5 = f4 * (p - 9) * (p - 10)
    f6 = f5 * (p - 11) * (p - 12)
    b = BERNOULLI
    return b[0] * p, b[1] * f1, b[2] * f2, b[3] * f3, b[4] * f4, b[5] * f5, b[6] * f6


@inner
def partial_sum(shape: Shape, h: float, j: int, t: float, height: float) -> Taylor:
    """The sum of h·t^p over the nodes before t = rho + jh, up to a constant.

    By Euler–Maclaurin it is t^beta·f(r), with r = h/t and f = 1/beta − r/2 + Σ c_n r^2n.
    """
    beta, p = shape.beta, shape.beta - 1
    inverse = 1 / t
    r = h * inverse
    even = slope = bend = 0.0
    for n in range(len(BERNOULLI), 0, -1):
        c = shape.series[n - 1]
        even = even * (r * r) + c
        slope = slope * (r * r) + 2 * n * c
        bend = bend * (r * r) + 2 * n * (2 * n - 1) * c
    f = 1 / beta + r * (r * even - 0.5)
    slope = r * slope - 0.5
    rest = 1 - j * r
    return (
        height * t * f,
        height * (beta * j * f + slope * rest),
        height * inverse * (p * j * (beta * j * f + 2 * slope * rest) + bend * rest * rest),
    )


@inner
def strip(p: float, j: float, t: float, height: float, width: float, growth: float) -> Taylor:
    """width·t^p, where t moves j times as fast as h and the width `growth` times as fast."""
    rate = j / t
    return (
        height * width,
        height * (p * rate * width + growth),
        height * p * rate * ((p - 1) * rate * width + 2 * growth),
    )


@inner
def second_period(shape: Shape, k2: int, h: float) -> tuple[Taylor, float]:
    """The strips of the k2 actions at rho + jh, and t^p at the last of them."""
    rho, p = shape.rho, shape.beta - 1
    top = rho + k2 * h
    last = power(top, p)
    total = strip(p, k2, top, last, 1 - top, -k2)
    by_hand = k2 - 1  # strips 1 to by_hand are added one by one
    if k2 > 1 and top >= 1.5 * p * h:  # else t^p is too steep for the series
        if rho >= SERIES_START * h:
            total = plus(total, partial_sum(shape, h, k2, top, last), 1.0)
            total = plus(total, partial_sum(shape, h, 0, rho, shape.rho_power), -1.0)
            return plus(total, (h, 1.0, 0.0), -shape.rho_power), last  # rho is no action
        j = math.ceil(SERIES_START - rho / h)
        if j < k2 - 1:
            t = rho + j * h
            total = plus(total, partial_sum(shape, h, k2, top, last), 1.0)
            total = plus(total, partial_sum(shape, h, j, t, power(t, p)), -1.0)
            by_hand = j - 1
    for j in range(by_hand, 0, -1):
        t = rho + j * h
        height = power(t, p)
        if height <= 1e-18 * last:
            break
        total = plus(total, strip(p, j, t, height, h, 1.0), 1.0)
    return total, last


@inner
def two_period_sum(
    shape: Shape, k1: int, k2: int, riemann: float, h: float
) -> tuple[Taylor, float]:
    """All strips, and t^p at the last action.

    The first period's come to u^p·(next − u·(1 − R_k1)), with u = k1·T its last action.
    """
    total, last = (0.0, 0.0, 0.0), 0.0
    if k1 > 0:
        p, u = shape.beta - 1, 2 * k1 * h
        following, speed = (shape.rho + h, 1.0) if k2 > 0 else (1.0, 0.0)
        last = power(u, p)
        width, growth = following - u * (1 - riemann), speed - 2 * k1 * (1 - riemann)
        total = strip(p, 2 * k1, u, last, width, growth)
    if k2 > 0:
        second, last = second_period(shape, k2, h)
        total = plus(total, second, 1.0)
    return total, last


@inner
def first_period_actions(rho: float, k: int) -> int:
    """k1 on the one piece that has k actions in all."""
    reach = rho * (1 + SLACK)
    return min(k, int((k + 1) * reach / (reach + 2 * (1 - rho - SLACK))))


@inner
def piece(rho: float, k1: int, k2: int) -> tuple[float, float]:
    """The range of h with k1 and k2 actions. Where breakpoints coincide, it is one point."""
    low = max(0.5 * rho / (k1 + 1) * (1 + INSIDE), (1 - rho) / (k2 + 1))
    high = min(0.5 * rho / k1 if k1 else math.inf, (1 - rho) / k2 if k2 else math.inf)
    high = max(high, (1 - rho - SLACK) / (k2 + 1))
    return min(low, high), high


@inner
def climb(
    shape: Shape, k1: int, k2: int, riemann: float, h: float, low: float, high: float
) -> tuple[float, float, float]:
    """The greatest sum on [low, high] by Newton's method from h: (sum, h, t^p at the end)."""
    left, right = low, high  # the maximum stays between these
    low_tried = high_tried = False
    for _ in range(200):
        (value, slope, bend), last = two_period_sum(shape, k1, k2, riemann, h)
        low_tried, high_tried = low_tried or h == low, high_tried or h == high
        if slope >= 0:  # a sum that underflows has slope 0, and is larger further on
            left = h
        else:
            right = h
        target = h - slope / bend if bend < 0 else math.copysign(math.inf, slope)
        if abs(target - h) * shape.beta <= 1e-9 * h or right - left <= 1e-15 * h:
            break
        if target <= left:
            target = low if left == low and not low_tried else 0.5 * (left + right)
        elif target >= right:
            target = high if right == high and not high_tried else 0.5 * (left + right)
        h = target
    return value, h, last


@inner
def is_concave(beta: float, k: int) -> bool:
    """Observed for k above 1.1·beta. Below that a piece can have two maxima."""
    return k >= 1.5 * beta


@inner
def best_on_piece(
    shape: Shape, k1: int, k2: int, riemann: float, start: float
) -> tuple[float, float, float]:
    """One climb from `start` on a concave piece; on any other, one from each of some points."""
    low, high = piece(shape.rho, k1, k2)
    concave, width = is_concave(shape.beta, k1 + k2), (high - low) / PARTS
    best = (-1.0, 0.0, 0.0)
    for part in range(1 if concave else PARTS + 1):  # the last part is the point `high`
        left = min(low + part * width, high)
        right = high if concave else min(left + width, high)
        found = climb(shape, k1, k2, riemann, start if concave else left, left, right)
        if found[0] > best[0]:
            best = found
    return best


# ---- The tables


@inner
def sequential_deficit(table: Any, filled: Any, p: float, k: int) -> float:
    """d_0 = 1 and d_k = 1 − (1 + d_(k−1)/p)^(−p), in a form that keeps small d accurate."""
    while filled[0] < k:
        previous = table[filled[0]].sequential
        filled[0] += 1
        table[filled[0]].sequential = -math.expm1(-p * math.log1p(previous / p))
    return table[k].sequential


@inner
def riemann_sum(table: Any, filled: Any, beta: float, k: int) -> float:
    """R_1 = 0 and R_(k+1) = (R_k + 1/k)·(k/(k+1))^beta, which cannot overflow."""
    while filled[1] < k:
        j = filled[1]
        table[j + 1].riemann = (table[j].riemann + 1 / j) * power(j / (j + 1), beta)
        filled[1] += 1
    return table[k].riemann


@inner
def fill_periodic(row: Any, shape: Shape, k: int, riemann: float) -> None:
    """With the last action at u = kT, the sum is beta·u^p·(1 − u·(1 − R_k))."""
    beta, p = shape.beta, shape.beta - 1
    u = max(p / (beta * (1 - riemann)), k / (k + 1))
    last = power(u, p)
    row.deficit[PERIODIC] = 1 - beta * last * (1 - u * (1 - riemann))
    row.T[PERIODIC] = u / k
    row.last[PERIODIC] = last
    row.stamp[PERIODIC] = shape.stamp


@inner
def bound_two_period(row: Any, shape: Shape, k1: int, k2: int, riemann: float) -> None:
    """A lower bound on the deficit of a piece, from the tangent at its middle."""
    low, high = piece(shape.rho, k1, k2)
    h, bound = 0.5 * (low + high), 0.0
    if is_concave(shape.beta, k1 + k2):
        (value, slope, bend), _ = two_period_sum(shape, k1, k2, riemann, h)
        bound = 1 - shape.beta * (value + abs(slope) * (h - low))
        h = min(max(h - slope / bend, low), high) if bend < 0 else h
    row.deficit[TWO_PERIOD] = bound
    row.T[TWO_PERIOD] = 2 * h  # where the climb will start
    row.stamp[TWO_PERIOD] = -shape.stamp


@inner
def fill_two_period(row: Any, shape: Shape, k1: int, k2: int, riemann: float) -> None:
    value, h, last = best_on_piece(shape, k1, k2, riemann, 0.5 * row.T[TWO_PERIOD])
    row.deficit[TWO_PERIOD] = 1 - shape.beta * value
    row.T[TWO_PERIOD] = 2 * h
    row.last[TWO_PERIOD] = last
    row.stamp[TWO_PERIOD] = shape.stamp


@inner
def fill(table: Any, filled: Any, shape: Shape, k: int, to_beat: float) -> None:
    """Put the least deficit with k actions in the table, or proof that it exceeds `to_beat`."""
    row = table[k]
    if shape.column == PERIODIC:
        fill_periodic(row, shape, k, riemann_sum(table, filled, shape.beta, k))
        return
    k1 = first_period_actions(shape.rho, k)
    riemann = riemann_sum(table, filled, shape.beta, k1)
    if row.stamp[TWO_PERIOD] != -shape.stamp:
        bound_two_period(row, shape, k1, k - k1, riemann)
    if row.deficit[TWO_PERIOD] <= to_beat + 1e-14:
        fill_two_period(row, shape, k1, k - k1, riemann)


# ---- The search over k


@inner
def surely_too_many(kappa: float, scale: float) -> bool:
    """For k ≫ beta the deficit tends to scale/k, which puts the optimum at √(scale/kappa)."""
    return scale > kappa * (1.05 * MAX_ACTIONS) ** 2


@inner
def best_sequential(table: Any, filled: Any, beta: float, kappa: float) -> Best:
    """Policy 1's deficit is convex in k, so stop at the first action that does not pay."""
    p = beta - 1
    if surely_too_many(kappa, 2 * p / beta):
        return math.nan, CAPACITY, math.nan, math.nan
    k, deficit = 0, 1.0
    while k < CAPACITY:
        following = sequential_deficit(table, filled, p, k + 1)
        if deficit - following <= kappa + TIE * (deficit + kappa * k):
            break
        k, deficit = k + 1, following
    return deficit, k, math.nan, 1 - deficit


@inner
def best_regular(table: Any, filled: Any, shape: Shape, kappa: float, start: int) -> Best:
    """Policy 2 or 3: walk up, then down, from Policy 1's k while Policy 1 leaves room to win.

    Beyond Policy 1's table, 1/d_k rises by at most `rise` a step: its increments tend
    monotonically to beta/2p.
    """
    beta, column = shape.beta, shape.column
    if start == 0:
        return 1.0, 0, math.nan, 0.0
    scale = 0.25 * beta * (2 - shape.rho) * (1 + shape.rho_power)
    if start >= CAPACITY or (beta < MAX_ACTIONS / 100 and surely_too_many(kappa, scale)):
        return math.nan, CAPACITY, math.nan, math.nan
    reciprocal = 1 / table[start].sequential
    rise = max(1 / table[start + 1].sequential - reciprocal, 0.5 * beta / (beta - 1))
    best_cost, best_k = 1.0, 0
    k, step = start, 1
    while k > 0:
        to_beat = best_cost * (1 + TIE if k < best_k else 1 - TIE) - kappa * k
        if step > 0 and to_beat * (reciprocal + (k - start) * rise) < 1 - 1e-9:
            k, step = start - 1, -1
            continue
        if step < 0 and to_beat < table[k].sequential * (1 - 1e-9):
            break
        if k == CAPACITY:
            return math.nan, CAPACITY, math.nan, math.nan
        row = table[k]
        stamp = row.stamp[column]
        if stamp != shape.stamp and (
            stamp != -shape.stamp or row.deficit[column] <= to_beat + 1e-14
        ):
            fill(table, filled, shape, k, to_beat)
        if row.deficit[column] < to_beat:
            best_cost, best_k = row.deficit[column] + kappa * k, k
        k += step
    if best_k == 0:
        return 1.0, 0, math.nan, 0.0
    row = table[best_k]
    return row.deficit[column], best_k, row.T[column], row.last[column]


# ---- From leases to the three numbers, and back


class Scales(NamedTuple):
    """What turns a deficit into dollars and failures. It does not depend on `a`."""

    in_range: bool
    cut_off: float
    failure_cost: float
    failures: float  # without PM
    before: float  # the share of those before the cut-off
    after: float
    relief: float  # the share avoided after the cut-off, per unit of t^p at the last action


@inner
def scales_of(beta: float, alpha: float, L: float, b: float, failure_cost: float) -> Scales:
    failures = (L / alpha) ** beta
    in_range = 1 / MAX_COST < failure_cost * failures < MAX_COST
    cut_off = L - b / failure_cost
    if not cut_off > 0:
        return Scales(in_range, 0.0, failure_cost, failures, 0.0, 1.0, 0.0)
    exponent = beta * math.log1p(-b / failure_cost / L)
    before = math.exp(exponent)
    relief = beta * before * (b / failure_cost) / cut_off
    return Scales(in_range, cut_off, failure_cost, failures, before, -math.expm1(exponent), relief)


@inner
def report(out: Any, policy: int, at: int, scales: Scales, a: float, best: Best) -> None:
    J, T, failures, k, status = out
    deficit, actions, interval, last = best
    if actions > MAX_ACTIONS or not scales.in_range:
        flag(out, policy, at, Status.BEYOND_LIMITS)
        return
    share = scales.after + scales.before * deficit if actions else 1.0
    J[policy, at] = scales.failure_cost * scales.failures * share + a * actions
    T[policy, at] = interval * scales.cut_off
    failures[policy, at] = scales.failures * (share - scales.relief * last)
    k[policy, at] = actions
    status[policy, at] = Status.SOLVED


@inner
def flag(out: Any, policy: int, at: int, reason: int) -> None:
    J, T, failures, k, status = out
    J[policy, at] = T[policy, at] = failures[policy, at] = math.nan
    k[policy, at] = -1
    status[policy, at] = reason


@inner
def no_better_than(best: Best, sequential: Best, kappa: float) -> Best:
    """Keeps rounding from putting a policy below Policy 1, which it can equal at most."""
    if best[1] == 0:
        return best
    return (
        max(best[0], sequential[0] + kappa * (sequential[1] - best[1])),
        best[1],
        best[2],
        best[3],
    )


@entry
def solve_rows(
    rows: Any, a: Any, places: Any, wanted: tuple[bool, bool], table: Any, out: Any, k1: Any
) -> None:
    """Solve row i of (beta, alpha, L, L1, b, C′) with each a[i, j], into `places[i, j]`.

    Policy 1 is always solved, as it bounds the others; `wanted` asks for Policies 2 and 3.
    """
    filled = np.empty(2, np.int64)  # how far `sequential` and `riemann` are valid
    table[0].sequential, table[0].riemann, table[1].riemann = 1.0, 0.0, 0.0
    periodic = two_period = Shape(math.nan, 1.0, 1.0, series_coefficients(0.0), PERIODIC, 0)
    for i in range(len(places)):
        beta, alpha, L, L1, b, failure_cost = rows[i]
        if beta != periodic.beta:
            filled[0], filled[1] = 0, 1
            periodic = Shape(beta, 1.0, 1.0, series_coefficients(beta - 1), PERIODIC, i + 1)
        scales = scales_of(beta, alpha, L, b, failure_cost)
        rho = min(L1 / scales.cut_off, 1.0) if L1 > 0 else 0.0
        as_periodic = rho == 0 or rho > 1 - 2 * TOLERANCE
        if beta != two_period.beta or rho != two_period.rho:
            two_period = Shape(beta, rho, power(rho, beta - 1), periodic.series, TWO_PERIOD, i + 1)
        stake = failure_cost * scales.failures * scales.before if scales.in_range else 0.0
        for j in range(places.shape[1]):
            at, price = places[i, j], a[i % len(a), j]
            kappa = min(price / stake, 2.0)  # from 1 on, no action pays
            first = second = best_sequential(table, filled, beta, kappa)
            report(out, 0, at, scales, price, first)
            if wanted[0] or (wanted[1] and as_periodic):
                second = best_regular(table, filled, periodic, kappa, first[1])
                second = no_better_than(second, first, kappa)
                report(out, 1, at, scales, price, second)
            if not wanted[1]:
                continue
            if L * (1 + TOLERANCE) < L1:
                flag(out, 2, at, Status.POLICY_3_UNDEFINED)
                k1[at] = -1
                continue
            if as_periodic:  # all actions fall in one of the two periods
                third = (second[0], second[1], second[2] * (2 if rho == 0 else 1), second[3])
                early = 0 if rho == 0 else second[1]
            else:
                third = best_regular(table, filled, two_period, kappa, first[1])
                third = no_better_than(third, first, kappa)
                early = first_period_actions(rho, third[1])
            report(out, 2, at, scales, price, third)
            k1[at] = early if third[1] <= MAX_ACTIONS and scales.in_range else -1


@entry
def avoided_share(beta: Any, rho: Any, T: Any, k1: Any, k: Any, share: Any, last: Any) -> None:
    """The Riemann sum of given schedules, strip by strip. Here the time unit is L."""
    for i in range(len(beta)):
        total = height = t = 0.0
        for j in range(1, k[i] + 1):
            following = j * T[i] if j <= k1[i] else rho[i] + (j - k1[i]) * 0.5 * T[i]
            total += height * (following - t)
            t = following
            height = beta[i] * t ** (beta[i] - 1)
        share[i], last[i] = total + height * (1 - t), height
