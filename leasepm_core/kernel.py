"""The compiled solver. docs/algorithm.md derives what is computed here.

Time is in units of the cut-off E, so a point is three numbers: beta, kappa (the price of an
action) and rho (where the first sub-period ends). A schedule of k actions costs
`deficit + kappa·k`, where the deficit is 1 minus the lower Riemann sum of beta·t^p on [0, 1]
with the actions as nodes, and p = beta − 1.

The tables only remember values that depend on (beta, rho, k) alone, and no result depends on
where its search began. A point's result therefore does not depend on how points are batched.

All compiled code stays in this file, because Numba renews a cached function only when its own
file changes.
"""

import math
import mmap
from typing import Any, NamedTuple

import numpy as np
from numba import float64, njit
from numba.extending import intrinsic

from .compiling import entry
from .results import MAX_ACTIONS, MAX_BETA, MAX_COST, TOLERANCE, Status

# Helpers are inlined, and allocate nothing, so they need no reference counts and no way in from
# Python. That halves both the run time and the compile time.
_LEAN: dict[str, Any] = {"_nrt": False, "no_cpython_wrapper": True, "no_cfunc_wrapper": True}
inner: Any = njit(error_model="numpy", forceinline=True, **_LEAN)


TIE = 1e-12  # costs this close are equal, and the schedule with fewer actions wins
INSIDE = 4 * TOLERANCE  # how far inside the open end of a piece T is reported
SLACK = 0.9 * TOLERANCE  # leaves room for rounding when T is turned back into years
LANES = 8  # searches that run side by side, in the processor's vector registers
CAPACITY = 22 * MAX_ACTIONS // 10  # proving that k is best can take a look at up to 2k

# One row for each number of actions k.
TABLE = np.dtype(
    [
        ("sequential", "f8"),  # Policy 1's deficit
        ("riemann", "f8"),  # R_k, the sum of j^p over j < k, divided by k^beta
        ("rho", "f8"),  # the best end of the first period, where that is chosen
        ("k1", "i8"),
        ("deficit", "f8", 3),  # this and the rest: for Policy 2, Policy 3, and that with rho chosen
        ("T", "f8", 3),
        ("last", "f8", 3),  # t^p at the last action
        ("cache_key", "i8", 3),  # the parameters that the row was computed for
    ]
)
PERIODIC, TWO_PERIOD, CHOSEN = 0, 1, 2

# Each lane seeks the greatest sum of one schedule (k1, k2), over h = T/2 in [left, right].
SEARCH = np.dtype(
    [
        (name, "f8", LANES)
        for name in (
            *("k1", "k2", "riemann", "series_from"),  # the schedule
            *("h", "left", "right", "left_tried", "right_tried"),  # the state of the search
            *("value", "slope", "second_derivative"),  # the strips that are added one by one
            *("best", "best_h"),  # the result
        )
    ]
    + [("powers", "f8", 3 * LANES)]  # three times for each lane, and then their p-th powers
    + [("count", "u8")]  # LANES, hidden from a compiler that would unroll loops, not vectorise them
)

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

LOG_SERIES = tuple(2 / n for n in range(19, 0, -2))  # of log((1 + s)/(1 − s))/s, in s²
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
SQRT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
LOG_2 = math.log(2)
LOG_RATIOS = np.array([-math.inf, *(math.log(j / (j + 1)) for j in range(1, 256))])

Taylor = tuple[float, float, float]  # a value with its first and second derivative
Best = tuple[float, int, float, float]  # deficit, k, T, and t^p at the last action


class PolicyParameters(NamedTuple):
    """What the deficits of one policy depend on, and the cache_key that stands for it."""

    beta: float
    rho: float
    series: tuple[float, ...]
    column: int
    cache_key: int


@intrinsic
def _fma(_: Any, x: Any, y: Any, z: Any) -> Any:
    return float64(float64, float64, float64), lambda _, builder, __, xyz: builder.fma(*xyz)


fma: Any = _fma  # x·y + z, rounded once: faster, and unlike fast-math the same on any processor


@inner
def power(x: float, p: float) -> float:
    return math.exp(p * math.log(x))


@inner
def lane_exponent(x: float, p: float) -> float:
    """Return log2 of x^p for x in (0, 1], without a call that would keep a loop from vectorising.

    Whole powers of two come from the exponent bits, and a short series does the rest.
    """
    bits: Any = np.float64(x).view(np.int64)
    twos = (bits - SQRT_HALF_BITS) >> 52
    rest: Any = np.int64(bits - (twos << 52)).view(np.float64)  # from √½ to √2
    s = (rest - 1) / (rest + 1)
    log2 = np.int32(twos) + s * polynomial(LOG_SERIES, s * s) * (1 / LOG_2)
    return min(max(p * log2, -1022.0), 0.0)


@inner
def lane_exp2(exponent: float) -> float:
    """Return 2 to a power from −1022 to 0, in the same way."""
    whole = np.rint(exponent)
    scale: Any = np.int64((np.int32(whole) + 1023) << 52).view(np.float64)
    return scale * polynomial(EXP_SERIES, (exponent - whole) * LOG_2)


@njit(error_model="numpy", **_LEAN)
def raise_to(values: Any, count: int, p: float) -> None:
    """Raise the first values to the power p. The processor overlaps the turns of short loops."""
    for i in range(count):
        values[i] = lane_exponent(values[i], p)
    for i in range(count):
        values[i] = lane_exp2(values[i])


@inner
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Evaluate a polynomial, highest power first, by Horner's rule in two parallel halves."""
    odd, even = coefficients[0], coefficients[1]
    for n in range(2, len(coefficients), 2):
        odd, even = fma(odd, x * x, coefficients[n]), fma(even, x * x, coefficients[n + 1])
    return fma(odd, x, even)


@inner
def plus(x: Taylor, y: Taylor, weight: float) -> Taylor:
    return x[0] + weight * y[0], x[1] + weight * y[1], x[2] + weight * y[2]


# ---- Policy 3 on one piece: the Riemann sum, divided by beta, as a function of h = T/2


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
    return (
        height * t * f,
        height * (beta * j * f + slope * rest),
        height
        * inverse
        * (p * j * (beta * j * f + 2 * slope * rest) + second_derivative * rest * rest),
    )


@inner
def strip(p: float, j: float, t: float, height: float, width: float, growth: float) -> Taylor:
    """Return width·t^p, where t moves j times as fast as h and the width `growth` times."""
    rate = j / t
    return (
        height * width,
        height * (p * rate * width + growth),
        height * p * rate * ((p - 1) * rate * width + 2 * growth),
    )


@inner
def add_to_lane(lanes: Any, i: int, term: Taylor) -> None:
    lanes.value[i] += term[0]
    lanes.slope[i] += term[1]
    lanes.second_derivative[i] += term[2]


@inner
def add_other_strips(lanes: Any, parameters: PolicyParameters) -> None:
    """Add the strips of the first period, and those of the second from `series_from` on.

    The first period's come to u^p·(next − u·(1 − R_k1)), with u = k1·T its last action.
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
        early, highest, lowest = (
            lanes.powers[i],
            lanes.powers[LANES + i],
            lanes.powers[2 * LANES + i],
        )
        following, speed = (rho + h, 1.0) if k2 > 0 else (1.0, 0.0)
        rest = 1 - lanes.riemann[i]
        width, growth = following - u * rest, speed - 2 * k1 * rest
        total = strip(p, 2 * k1, u, early if k1 > 0 else 0.0, width, growth)
        highest = highest if k2 > 0 else 0.0
        total = plus(total, strip(p, k2, top, highest, 1 - top, -k2), 1.0)
        series = partial_sum(parameters, h, k2, top, highest)
        series = plus(series, partial_sum(parameters, h, j, t, lowest), -1.0)
        add_to_lane(lanes, i, plus(total, series, 1.0) if j < k2 else total)


@inner
def add_single_strips(lanes: Any, parameters: PolicyParameters, first: int, stop: int) -> None:
    """Add the second period's strips `first` to `stop` − 1 where the series leaves them out."""
    p = parameters.beta - 1
    for start in range(first, stop, 3):
        count = min(stop - start, 3)
        for n in range(count):
            for i in range(LANES):
                lanes.powers[np.uint64(n * LANES + i)] = parameters.rho + (start + n) * lanes.h[i]
        raise_to(lanes.powers, count * LANES, p)
        for n in range(count):
            for i in range(lanes.count):
                j, height = start + n, lanes.powers[np.uint64(n * LANES + i)]
                t, height = (
                    parameters.rho + j * lanes.h[i],
                    height if j < lanes.series_from[i] else 0.0,
                )
                add_to_lane(lanes, i, strip(p, j, t, height, lanes.h[i], 1.0))


# ---- The best h on a piece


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
def lay_out(lanes: Any, rho: float, k: int, concave: bool) -> None:
    """Give the lanes the pieces from k on or, if k's is not concave, its two ends and its parts."""
    for i in range(LANES):
        actions = float(k + i if concave else k)
        k1 = first_period_actions(rho, actions)
        low, high = piece(rho, k1, actions - k1)
        part = (high - low) / (LANES - 2)
        left = low if concave else min(max(low + (i - 1) * part, low), high)
        right = high if concave else min(low + i * part, high)
        lanes.k1[i], lanes.k2[i] = k1, actions - k1
        lanes.left[i], lanes.h[i], lanes.right[i] = left, 0.5 * (left + right), right
        lanes.left_tried[i] = lanes.right_tried[i] = 0.0
        # With so few actions that the piece is not concave, t^p is too steep for the series.
        j = max(np.ceil(SERIES_START - rho / high), 1.0) if concave else math.inf
        lanes.series_from[i] = min(j, actions - k1)


@inner
def newton_step(lanes: Any, i: int, beta: float, total: Taylor) -> bool:
    """Move a lane's h, halving its range rather than trying an end twice. True once it is done.

    The last step is taken along the Taylor series, which is then off by about 1e-14.
    """
    h, (value, slope, second_derivative) = lanes.h[i], total
    left, left_tried = lanes.left[i], lanes.left_tried[i]
    right, right_tried = lanes.right[i], lanes.right_tried[i]
    left, left_tried = (h, 1.0) if slope >= 0 else (left, left_tried)
    right, right_tried = (right, right_tried) if slope >= 0 else (h, 1.0)
    target = (
        h - slope / second_derivative if second_derivative < 0 else (right if slope >= 0 else left)
    )
    target = min(max(target, left), right)
    done = abs(target - h) * beta <= 3e-5 * h
    step = target - h if done else 0.0
    tried = left_tried if target == left else right_tried if target == right else 0.0
    lanes.left[i], lanes.left_tried[i] = left, left_tried
    lanes.right[i], lanes.right_tried[i] = right, right_tried
    lanes.h[i] = h if done else (0.5 * (left + right) if tried else target)
    lanes.best[i], lanes.best_h[i] = (
        value + step * (slope + 0.5 * step * second_derivative),
        h + step,
    )
    return done


@inner
def newton_maximise(lanes: Any, parameters: PolicyParameters, first: int, stop: int) -> None:
    """Run Newton's method in all lanes. One that is done stays put, so none affects another.

    It leaves t^p at each lane's last action in `powers`.
    """
    for _ in range(200):
        add_single_strips(lanes, parameters, first, stop)
        add_other_strips(lanes, parameters)
        done = 0
        for i in range(lanes.count):
            total = lanes.value[i], lanes.slope[i], lanes.second_derivative[i]
            lanes.value[i] = lanes.slope[i] = lanes.second_derivative[i] = 0.0
            done += newton_step(lanes, i, parameters.beta, total)
        if done == LANES:
            break
    for i in range(LANES):
        k1, k2, h = lanes.k1[i], lanes.k2[i], lanes.best_h[i]
        lanes.powers[i] = parameters.rho + k2 * h if k2 > 0 else 2 * k1 * h
    raise_to(lanes.powers, lanes.count, parameters.beta - 1)


# ---- The tables


@inner
def sequential_deficit(table: Any, filled: Any, beta: float, k: int) -> float:
    """Return d_k = 1 − (1 + d_(k−1)/p)^(−p), from d_0 = 1, keeping small values accurate.

    Each d_k must wait for the one before, so the processor computes R_k meanwhile at no cost.
    """
    p = beta - 1
    while filled[0] < k:
        previous = table[filled[0]].sequential
        filled[0] += 1
        table[filled[0]].sequential = -math.expm1(-p * math.log1p(previous / p))
        riemann_sum(table, filled, beta, filled[0] + 2)
    return table[k].sequential


@inner
def riemann_sum(table: Any, filled: Any, beta: float, k: int) -> float:
    """Return R_k from R_1 = 0 and R_(k+1) = (R_k + 1/k)·(k/(k+1))^beta, which cannot overflow."""
    while filled[1] < k:
        j = filled[1]
        logarithm = LOG_RATIOS[j] if j < len(LOG_RATIOS) else math.log(j / (j + 1))
        table[j + 1].riemann = (table[j].riemann + 1 / j) * math.exp(beta * logarithm)
        filled[1] += 1
    return table[k].riemann


@inner
def fill_periodic(row: Any, parameters: PolicyParameters, k: int, riemann: float) -> None:
    """Fill Policy 2's row. With the last action at u, its sum is beta·u^p·(1 − u·(1 − R_k))."""
    beta, p = parameters.beta, parameters.beta - 1
    u = max(p / (beta * (1 - riemann)), k / (k + 1))
    last = power(u, p)
    row.deficit[PERIODIC] = 1 - beta * last * (1 - u * (1 - riemann))
    row.T[PERIODIC] = u / k
    row.last[PERIODIC] = last
    row.cache_key[PERIODIC] = parameters.cache_key


@njit(error_model="numpy", **_LEAN)
def fill_two_period(
    table: Any, filled: Any, lanes: Any, parameters: PolicyParameters, k: int
) -> None:
    """Fill row k and, if its piece is concave, the rows that are likely to be asked for next."""
    beta = parameters.beta
    concave = k >= first_concave(beta)
    if concave and table[k - 1].cache_key[TWO_PERIOD] != parameters.cache_key:
        back = (
            LANES - 1
            if table[k + 1].cache_key[TWO_PERIOD] == parameters.cache_key
            else LANES // 2 - 1
        )
        k = max(k - back, int(first_concave(beta)))
    lay_out(lanes, parameters.rho, k, concave)
    stop = 0
    for i in range(LANES):
        lanes.riemann[i] = riemann_sum(table, filled, beta, int(lanes.k1[i]))
        stop = max(stop, int(lanes.series_from[i]))
    # As h > 1/(2k + 2), strips before `first` are under e^−42 of the last one.
    first = 1 if concave else int(max(stop - 84 * (k + 1) / (beta - 1), 1.0))
    newton_maximise(lanes, parameters, first, stop)
    for i in range(LANES):
        row = table[k + i if concave else k]
        deficit = 1 - beta * lanes.best[i]
        if row.cache_key[TWO_PERIOD] != parameters.cache_key or deficit < row.deficit[TWO_PERIOD]:
            row.deficit[TWO_PERIOD] = deficit
            row.T[TWO_PERIOD] = 2 * lanes.best_h[i]
            row.last[TWO_PERIOD] = lanes.powers[i]
            row.cache_key[TWO_PERIOD] = parameters.cache_key


# ---- Policy 3 with rho chosen too. In units of h, the actions are at 2, 4, …, 2·k1 and then at
# 2·k1 + offset + 1, + 2, …, with an offset from 0 to below 2. The best h has a closed form.


@inner
def series_at(parameters: PolicyParameters, t: float, height: float) -> tuple[float, float]:
    """Return the sum of j^p below t, up to a constant, and its slope, for t^p = `height`."""
    beta, r = parameters.beta, 1 / t
    even = slope = 0.0
    for n in range(len(BERNOULLI), 0, -1):
        even = fma(even, r * r, parameters.series[n - 1])
        slope = fma(slope, r * r, (beta - 2 * n) * parameters.series[n - 1])
    return height * (t / beta + r * even - 0.5), height * (1 + r * (r * slope - 0.5 * (beta - 1)))


@njit(error_model="numpy", **_LEAN)
def deficit_at_offset(
    parameters: PolicyParameters, k1: int, k2: int, riemann: float, offset: float
) -> tuple[float, float, float, float]:
    """Return the least deficit over h, its slope in the offset, that h, and the last t^p."""
    beta, p = parameters.beta, parameters.beta - 1
    start = 2 * k1 + offset
    top = start + k2
    height = power(2 * k1 / top, p) if k1 else 0.0
    total, slope = height * (2 * k1 * riemann + offset + 1), height
    single = k2  # strips from here on come from the series
    if k1 + k2 >= first_concave(beta) and k2 > 3:
        single = max(int(SERIES_START) - 2 * k1, 1)
    if single < k2:
        upper = series_at(parameters, top, 1.0)
        lower = series_at(parameters, start + single, power((start + single) / top, p))
        total, slope = total + upper[0] - lower[0], slope + upper[1] - lower[1]
    for j in range(min(single, k2) - 1, 0, -1):
        height = power((start + j) / top, p)
        total, slope = total + height, slope + p * height / (start + j)
        if height < 1e-19:
            break
    share = total / top
    free = p / (beta * (1 - share))
    u = max(free, top / (top + 1))
    last = power(u, p)
    rise = u * (slope - beta * share) / top + (p / u - beta * (1 - share)) / (top + 1) ** 2
    return 1 - beta * last * (1 - u * (1 - share)), -beta * last * rise, u / top, last


@njit(error_model="numpy", **_LEAN)
def try_split(table: Any, filled: Any, parameters: PolicyParameters, k: int, k1: int) -> float:
    """Return the least deficit with k1 of k actions early, and keep it in row k if it is the best.

    A minimum inside a part of the offset's range is a root of the slope, found by regula falsi.
    """
    row, riemann = table[k], riemann_sum(table, filled, parameters.beta, k1)
    parts, widest = 1 if k >= first_concave(parameters.beta) else 8, 2 - INSIDE * (2 * k1 + 2)
    least, end, end_slope = math.inf, 0.0, 0.0
    for part in range(parts + 1):
        left, left_slope, offset = end, end_slope, widest * part / parts
        right, right_slope, side = offset, 0.0, 0
        for step in range(60):
            deficit, slope, h, last = deficit_at_offset(parameters, k1, k - k1, riemann, offset)
            least = min(least, deficit)
            if deficit < row.deficit[CHOSEN]:
                row.deficit[CHOSEN], row.T[CHOSEN], row.last[CHOSEN] = deficit, 2 * h, last
                row.rho, row.k1 = (2 * k1 + offset) * h, k1
            if step == 0:
                end, end_slope, right_slope = offset, slope, slope
            elif 4 * slope * slope * (right - left) < 1e-13 * deficit * (right_slope - left_slope):
                break
            elif slope < 0:  # an end that stays twice gets half its weight
                left, left_slope, right_slope = offset, slope, right_slope / (1 + (side < 0))
                side = -1
            else:
                right, right_slope, left_slope = offset, slope, left_slope / (1 + (side > 0))
                side = 1
            if not left_slope < 0 < right_slope:
                break
            offset = left + (right - left) * left_slope / (left_slope - right_slope)
    return least


@njit(error_model="numpy", **_LEAN)
def fill_chosen(table: Any, filled: Any, parameters: PolicyParameters, k: int) -> None:
    """Fill row k with the best of all ways to split k actions between the two periods.

    Over k1 the deficit has at most three minima: near each end, and near `many_action_split`.
    With a steep intensity the last of these can split into two, a few actions apart.
    """
    row, beta, p = table[k], parameters.beta, parameters.beta - 1
    # With no late action, L1 ends just before the next early one, and the lease T/2 after that.
    riemann, span = riemann_sum(table, filled, beta, k), (2 * k + 2) * (1 - INSIDE)
    u = max(p / (beta * (1 - riemann)), 2 * k / (span + 1))
    row.last[CHOSEN] = power(u, p)
    row.deficit[CHOSEN] = 1 - beta * row.last[CHOSEN] * (1 - u * (1 - riemann))
    row.T[CHOSEN], row.rho, row.k1 = u / k, min(span * u / (2 * k), 1.0), k
    row.cache_key[CHOSEN] = parameters.cache_key
    if k <= 6:
        for k1 in range(k):
            try_split(table, filled, parameters, k, k1)
        return
    for start in (0, k - 1, min(int(k * parameters.rho / (2 - parameters.rho) + 0.5), k - 1)):
        if start == 0 and beta > 4 and k > 12:  # early actions then always help
            continue
        at, least = start, try_split(table, filled, parameters, k, start)
        for direction in (1, -1):
            stride = 1
            while stride and 0 <= at + direction < k:
                k1 = min(max(at + direction * stride, 0), k - 1)
                deficit = try_split(table, filled, parameters, k, k1)
                if deficit >= least:
                    stride //= 2
                    continue
                at, least, stride = k1, deficit, 1 + (abs(k1 - start) >> 3)
    reach, best = 2 + int(math.log(beta)) if beta > 4 else 0, row.k1
    for k1 in range(max(best - reach, 0), min(best + reach + 1, k)):
        if k1 != best:
            try_split(table, filled, parameters, k, k1)


@inner
def many_action_split(beta: float) -> float:
    """Return the rho that minimises (2 − rho)(1 + rho^p), the scale of a deficit with large k."""
    p, low, high = beta - 1, 0.0, 1.0
    if p <= 1:
        return 0.0
    high = min(2 * (p - 1) / beta, 1.0)  # where the slope is steepest
    for _ in range(24):
        rho = 0.5 * (low + high)
        rising = power(rho, p - 1) * (2 * p - beta * rho) > 1
        low, high = (low, rho) if rising else (rho, high)
    return low


@inner
def least_deficit(
    table: Any, filled: Any, lanes: Any, parameters: PolicyParameters, k: int
) -> float:
    """Return the least deficit over all T that give k actions."""
    row = table[np.uint64(k)]
    if row.cache_key[parameters.column] != parameters.cache_key:
        if parameters.column == PERIODIC:
            fill_periodic(row, parameters, k, riemann_sum(table, filled, parameters.beta, k))
        elif parameters.column == CHOSEN:
            fill_chosen(table, filled, parameters, k)
        else:
            fill_two_period(table, filled, lanes, parameters, k)
    return row.deficit[parameters.column]


# ---- The search over k


@inner
def surely_too_many(kappa: float, scale: float) -> bool:
    """Check whether the optimum, near √(scale/kappa) for k ≫ beta, is beyond the limit."""
    return scale > kappa * (1.05 * MAX_ACTIONS) ** 2


@inner
def best_sequential(table: Any, filled: Any, beta: float, kappa: float, near: int) -> Best:
    """Solve Policy 1. Its deficit is convex in k, so stop at the first action that cannot pay.

    The walk starts from `near`, a filled row, and ends at the same k from anywhere.
    """
    k = near
    if kappa >= 1:  # no action can pay
        return 1.0, 0, math.nan, 0.0
    if surely_too_many(kappa, 2 * (beta - 1) / beta):
        return math.nan, CAPACITY, math.nan, math.nan
    while k > 0 and not pays(table[k - 1].sequential, table[k].sequential, kappa, k - 1):
        k -= 1
    deficit = table[k].sequential
    while k < CAPACITY:
        following = sequential_deficit(table, filled, beta, k + 1)
        if not pays(deficit, following, kappa, k):
            break
        k, deficit = k + 1, following
    return deficit, k, math.nan, 1 - deficit


@inner
def pays(deficit: float, following: float, kappa: float, k: int) -> bool:
    """Check whether one more action than k lowers the cost by more than a tie."""
    return deficit - following > kappa + TIE * (deficit + kappa * k)


@inner
def best_regular(
    table: Any, filled: Any, lanes: Any, parameters: PolicyParameters, kappa: float, start: int
) -> Best:
    """Solve Policy 2 or 3 by walking up, then down, from Policy 1's k while a win is possible.

    Beyond Policy 1's table, 1/d_k rises by at most `rise` a step: its increments tend
    monotonically to beta/2p.
    """
    beta, column = parameters.beta, parameters.column
    if start == 0:
        return 1.0, 0, math.nan, 0.0
    if start >= CAPACITY:
        return math.nan, CAPACITY, math.nan, math.nan
    if beta < MAX_ACTIONS / 100 < start:
        scale = 0.25 * beta * (2 - parameters.rho) * (1 + power(parameters.rho, beta - 1))
        if surely_too_many(kappa, scale):
            return math.nan, CAPACITY, math.nan, math.nan
    reciprocal = 1 / table[start].sequential
    rise = max(1 / table[start + 1].sequential - reciprocal, 0.5 * beta / (beta - 1))
    best_k, to_beat, k = 0, 1 - TIE, start
    while (to_beat - kappa * k) * (reciprocal + (k - start) * rise) >= 1 - 1e-9:
        if k == CAPACITY:
            return math.nan, CAPACITY, math.nan, math.nan
        cost = least_deficit(table, filled, lanes, parameters, k) + kappa * k
        if cost < to_beat:
            best_k, to_beat = k, cost * (1 - TIE)
        k += 1
    to_beat, k = to_beat * (1 + 2 * TIE if best_k else 1.0), start - 1
    while k > 0 and to_beat - kappa * k >= table[k].sequential * (1 - 1e-9):
        cost = least_deficit(table, filled, lanes, parameters, k) + kappa * k
        if cost < to_beat:
            best_k, to_beat = k, cost * (1 + TIE)
        k -= 1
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
    efficiency: float


@inner
def scales_of(
    beta: float, alpha: float, L: float, b: float, failure_cost: float, efficiency: float
) -> Scales:
    failures = (L / alpha) ** beta
    in_range = 1 / MAX_COST < failure_cost * failures < MAX_COST and beta <= MAX_BETA
    cut_off = L - b / failure_cost
    if not cut_off > 0:
        return Scales(in_range, 0.0, failure_cost, failures, 0.0, 1.0, 0.0, efficiency)
    exponent = beta * math.log1p(-b / failure_cost / L)
    before = math.exp(exponent)
    relief = beta * before * (b / failure_cost) / cut_off
    return Scales(
        in_range, cut_off, failure_cost, failures, before, -math.expm1(exponent), relief, efficiency
    )


@inner
def report(out: Any, policy: int, at: int, scales: Scales, a: float, best: Best) -> None:
    J, T, failures, k, status = out
    deficit, actions, interval, last = best
    if actions > MAX_ACTIONS or not scales.in_range:
        flag(out, policy, at, Status.BEYOND_LIMITS)
        return
    efficiency = scales.efficiency
    share = (
        efficiency * (scales.after + scales.before * deficit) + (1 - efficiency) if actions else 1.0
    )
    J[policy, at] = scales.failure_cost * scales.failures * share + a * actions
    T[policy, at] = interval * scales.cut_off
    failures[policy, at] = scales.failures * (share - efficiency * scales.relief * last)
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
    """Keep rounding from putting a policy below Policy 1, which it can equal at most."""
    if best[1] == 0:
        return best
    return (
        max(best[0], sequential[0] + kappa * (sequential[1] - best[1])),
        best[1],
        best[2],
        best[3],
    )


def new_scratch() -> tuple[np.ndarray, np.ndarray]:
    """Return the table and the lanes for one set of points. Untouched pages cost nothing."""
    lanes = np.zeros(1, SEARCH)
    lanes["count"] = LANES
    return np.frombuffer(mmap.mmap(-1, (CAPACITY + LANES + 1) * TABLE.itemsize), TABLE), lanes


@entry
def solve_rows(
    first_row: int,
    stop_row: int,
    points: Any,
    wanted: tuple[bool, bool, bool],
    scratch: Any,
    out: Any,
    k1: Any,
    chosen_L1: Any,
) -> None:
    """Solve row i of (beta, alpha, L, L1, b, C′, ε) with each a[i, j], into `places[i, j]`.

    Policy 1 is always solved, as it bounds the others. `wanted` asks for Policy 2, for Policy 3,
    and for that to choose L1.
    """
    rows, a, places = points
    table, lanes = scratch[0], scratch[1][0]
    filled = np.empty(2, np.int64)  # how far `sequential` and `riemann` are valid
    table[0].sequential, table[0].riemann, table[1].riemann = 1.0, 0.0, 0.0
    periodic = two_period = PolicyParameters(math.nan, 1.0, series_coefficients(0.0), PERIODIC, 0)
    near = 0
    for i in range(first_row, min(stop_row, len(places))):
        beta, alpha, L, L1, b, failure_cost, efficiency = rows[i]
        if beta != periodic.beta:
            filled[0], filled[1], near = 0, 1, 0
            periodic = PolicyParameters(beta, 1.0, series_coefficients(beta - 1), PERIODIC, i + 1)
        scales = scales_of(beta, alpha, L, b, failure_cost, efficiency)
        rho = min(L1 / scales.cut_off, 1.0) if L1 > 0 else 0.0
        as_periodic = rho == 0 or rho > 1 - 2 * TOLERANCE
        if wanted[2]:
            as_periodic = True  # Policy 2 is among the choices
            if beta != two_period.beta:
                split = many_action_split(beta)
                two_period = PolicyParameters(beta, split, periodic.series, CHOSEN, i + 1)
        elif beta != two_period.beta or rho != two_period.rho:
            two_period = PolicyParameters(beta, rho, periodic.series, TWO_PERIOD, i + 1)
        stake = failure_cost * scales.failures * scales.before if scales.in_range else 0.0
        stake *= efficiency
        for j in range(places.shape[1]):
            at, price = places[i, j], a[i % len(a), j]
            kappa = min(price / stake, 2.0)  # from 1 on, no action pays
            first = second = best_sequential(table, filled, beta, kappa, near)
            near = min(first[1], filled[0])
            report(out, 0, at, scales, price, first)
            if wanted[0] or (wanted[1] and as_periodic):
                second = best_regular(table, filled, lanes, periodic, kappa, first[1])
                second = no_better_than(second, first, kappa)
                report(out, 1, at, scales, price, second)
            if not wanted[1]:
                continue
            if wanted[2]:
                third = best_regular(table, filled, lanes, two_period, kappa, first[1])
                third = no_better_than(third, first, kappa)
                early, end = table[third[1]].k1, table[third[1]].rho * scales.cut_off
                if (third[0] + kappa * third[1]) * (1 + TIE) >= second[0] + kappa * second[1]:
                    third, early, end = second, second[1], scales.cut_off if second[1] else L
                report(out, 2, at, scales, price, third)
                solved = third[1] <= MAX_ACTIONS and scales.in_range
                k1[at], chosen_L1[at] = (early, end) if solved else (-1, math.nan)
                continue
            if L * (1 + TOLERANCE) < L1:
                flag(out, 2, at, Status.POLICY_3_UNDEFINED)
                k1[at] = -1
                continue
            if as_periodic:  # all actions fall in one of the two periods
                third = (second[0], second[1], second[2] * (2 if rho == 0 else 1), second[3])
                early = 0 if rho == 0 else second[1]
            else:
                third = best_regular(table, filled, lanes, two_period, kappa, first[1])
                third = no_better_than(third, first, kappa)
                early = int(first_period_actions(rho, third[1]))
            report(out, 2, at, scales, price, third)
            k1[at] = early if third[1] <= MAX_ACTIONS and scales.in_range else -1
