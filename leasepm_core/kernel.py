"""The compiled solver for new equipment. docs/algorithm.md derives it.

This module turns each lease into the three numbers that decide it, and the best schedule back
into money and years. The searches are in `compiled`.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiled.lanes import LANES, Record, Table
from .compiled.new_bounds import PERIODIC_BOUNDS
from .compiled.new_chosen import SPLITS, many_action_split
from .compiled.new_search import (
    FIRST_DEFICITS,
    Batch,
    Best,
    best_regular,
    best_sequential,
    fill_first_deficits,
    no_better_than,
)
from .compiled.new_tables import (
    CHOSEN,
    FILLED,
    PERIODIC,
    ROW,
    TWO_PERIOD,
    PolicyParameters,
    Tables,
    power,
)
from .compiled.new_two_period import SEARCH
from .compiled.pieces import CAPACITY, TIE, first_period_actions, series_coefficients
from .compiled.rows import (
    Outputs,
    Points,
    Wanted,
    first_period_share,
    flag,
    lazy_zeros,
    new_lanes,
    price_at,
)
from .compiling import entry, inner, subroutine
from .results import MAX_ACTIONS, MAX_BETA, MAX_COST, TOLERANCE, Status

ROWS_AT_ONCE = 32

# A row of leases, with what turns a deficit into money and failures.
POINT = np.dtype(
    [
        *((name, "f8") for name in ("beta", "L", "L1", "failure_cost", "efficiency", "cut_off")),
        ("failures", "f8"),  # without PM
        ("before", "f8"),  # the share of those before the cut-off
        ("after", "f8"),
        ("relief", "f8"),  # the share avoided after the cut-off, per unit of t^p at the last action
        ("stake", "f8"),  # the cost of a deficit of 1
        ("kappa", "f8"),  # at the row's first price
        ("known", "i8"),  # how many of Policy 1's deficits are in `first_deficits`
        ("in_range", "i8"),
    ]
)


class Scratch(NamedTuple):
    """The memory for one set of points. The first five arrays make up the `Tables`."""

    rows: Table
    filled: Table
    lanes: Table
    splits: Table
    bounds: Table
    batch: Batch


def new_scratch() -> Scratch:
    rows = lazy_zeros(CAPACITY + LANES + 1, ROW)
    rows["sequential"][0] = 1.0
    batch = Batch(
        points=np.zeros(ROWS_AT_ONCE, POINT),
        active=np.zeros(ROWS_AT_ONCE, np.int32),
        first_deficits=np.ones((ROWS_AT_ONCE, FIRST_DEFICITS + 1)),
    )
    filled, splits, bounds = (np.zeros(1, dtype) for dtype in (FILLED, SPLITS, PERIODIC_BOUNDS))
    return Scratch(rows, filled, new_lanes(SEARCH), splits, bounds, batch)


@inner
def describe(point: Record, row: Record) -> None:
    beta, L, b, failure_cost = row.beta, row.L, row.b, row.failure_cost
    point.beta, point.L, point.L1 = beta, L, row.L1
    point.failure_cost, point.efficiency = failure_cost, row.efficiency
    point.failures = (L / row.alpha) ** beta
    point.in_range = 1 / MAX_COST < failure_cost * point.failures < MAX_COST and beta <= MAX_BETA
    point.cut_off, point.before, point.after, point.relief = 0.0, 0.0, 1.0, 0.0
    if L - b / failure_cost > 0:
        exponent = beta * math.log1p(-b / failure_cost / L)
        point.cut_off = L - b / failure_cost
        point.before, point.after = math.exp(exponent), -math.expm1(exponent)
        point.relief = beta * point.before * (b / failure_cost) / point.cut_off
    stake = failure_cost * point.failures * point.before if point.in_range else 0.0
    point.stake = stake * row.efficiency


@inner
def kappa_of(point: Record, a: float) -> float:
    return min(a / point.stake, 2.0)  # From 1 on, no action pays.


@subroutine
def prepare_rows(batch: Batch, points: Points, first_row: int, count: int, beta: float) -> None:
    """Describe the next rows, and begin Policy 1's table for each that has another beta."""
    active = 0
    for n in range(count):
        point, i = batch.points[n], first_row + n
        describe(point, points.rows[i])
        point.kappa, point.known = kappa_of(point, price_at(points, i, 0)), 0
        if point.beta != beta and point.kappa < 1:
            batch.active[active] = n
            active += 1
        beta = point.beta
    fill_first_deficits(batch, active)


@inner
def start_tables(tables: Tables, batch: Batch, n: int) -> None:
    """Forget the last beta, and take over the deficits that were prepared for the point n."""
    filled, known = tables.filled, batch.points[n].known
    filled.sequential, filled.riemann, filled.powers = known, 1, 0
    for k in range(np.uint64(1), np.uint64(known + 1)):
        tables.rows[k].sequential = batch.first_deficits[np.uint64(n), k]


@inner
def is_solved(point: Record, best: Best) -> bool:
    return best.k <= MAX_ACTIONS and point.in_range != 0


@inner
def report(out: Outputs, policy: int, at: int, point: Record, a: float, best: Best) -> None:
    if not is_solved(point, best):
        flag(out, policy, at, Status.BEYOND_LIMITS)
        return
    index = policy - 1, at
    efficiency, share = point.efficiency, 1.0
    if best.k:
        share = efficiency * (point.after + point.before * best.deficit) + (1 - efficiency)
    out.J[index] = point.failure_cost * point.failures * share + a * best.k
    out.T[index] = best.T * point.cut_off
    out.failures[index] = point.failures * (share - efficiency * point.relief * best.last)
    out.k[index] = best.k
    out.status[index] = Status.SOLVED


@inner
def report_chosen(
    out: Outputs, at: int, point: Record, a: float, row: Record, periodic: Best, chosen: Best
) -> None:
    """Report Policy 3 with its best L1, which is in `row`, unless Policy 2's schedule ties."""
    kappa = kappa_of(point, a)
    best, k1, L1 = chosen, row.k1, row.rho * point.cut_off
    if (chosen.deficit + kappa * chosen.k) * (1 + TIE) >= periodic.deficit + kappa * periodic.k:
        best, k1, L1 = periodic, periodic.k, point.cut_off if periodic.k else point.L
    report(out, 3, at, point, a, best)
    out.k1[at], out.L1[at] = (k1, L1) if is_solved(point, best) else (-1, math.nan)


@inner
def report_given(out: Outputs, at: int, point: Record, a: float, rho: float, best: Best) -> None:
    """Report Policy 3 with L1 given. If rho is 0 or 1, `best` is Policy 2's schedule."""
    if point.L * (1 + TOLERANCE) < point.L1:
        flag(out, 3, at, Status.POLICY_3_UNDEFINED)
        out.k1[at] = -1
        return
    report(out, 3, at, point, a, best)
    if rho == 0:
        out.T[-1, at] *= 2  # Policy 2's interval is then T/2.
    k1 = best.k if rho == 1 else int(first_period_actions(rho, best.k))
    out.k1[at] = k1 if is_solved(point, best) else -1


@inner
def solve_row(
    tables: Tables,
    point: Record,
    periodic: PolicyParameters,
    two_period: PolicyParameters,
    points: Points,
    i: int,
    wanted: Wanted,
    out: Outputs,
    near: int,
) -> int:
    """Solve row i at all its prices, and return a k from which to start Policy 1's next walk."""
    # With rho at 0 or 1, all actions fall in one of the two sub-periods.
    as_periodic = not wanted.choose_L1 and (two_period.rho == 0 or two_period.rho == 1)
    needs_periodic = wanted.periodic or (wanted.two_period and (as_periodic or wanted.choose_L1))
    for j in range(points.places.shape[1]):
        at, a = points.places[i, j], price_at(points, i, j)
        kappa = kappa_of(point, a)
        first = second = best_sequential(tables, point.beta, kappa, near)
        near = min(first.k, tables.filled.sequential)
        report(out, 1, at, point, a, first)
        if needs_periodic:
            second = no_better_than(best_regular(tables, periodic, kappa, first.k), first, kappa)
            report(out, 2, at, point, a, second)
        if not wanted.two_period:
            continue
        third = second
        if not as_periodic:
            third = no_better_than(best_regular(tables, two_period, kappa, first.k), first, kappa)
        if wanted.choose_L1:
            report_chosen(out, at, point, a, tables.rows[third.k], second, third)
        else:
            report_given(out, at, point, a, two_period.rho, third)
    return near


@inner
def two_period_parameters(
    point: Record, periodic: PolicyParameters, last: PolicyParameters, choose_L1: bool, key: int
) -> PolicyParameters:
    """Return Policy 3's parameters: the `last` ones if they still hold, to keep their table."""
    beta = point.beta
    if choose_L1:
        rho, column = last.rho if beta == last.beta else many_action_split(beta), CHOSEN
    else:
        rho, column = first_period_share(point.L1, point.cut_off), TWO_PERIOD
    if beta == last.beta and rho == last.rho:
        return last
    return PolicyParameters(beta, rho, power(rho, beta - 1), periodic.series, column, key)


@subroutine
def solve_in_order(
    first_row: int, stop_row: int, points: Points, wanted: Wanted, scratch: Scratch, out: Outputs
) -> None:
    tables = Tables(
        scratch.rows, scratch.filled[0], scratch.lanes[0], scratch.splits[0], scratch.bounds[0]
    )
    periodic = PolicyParameters(math.nan, 1.0, 1.0, series_coefficients(0.0), PERIODIC, 0)
    two_period, batch, near = periodic, scratch.batch, 0
    for i in range(first_row, stop_row):
        n = (i - first_row) % ROWS_AT_ONCE
        if n == 0:
            prepare_rows(batch, points, i, min(stop_row - i, ROWS_AT_ONCE), periodic.beta)
        point = batch.points[n]
        if point.beta != periodic.beta:
            start_tables(tables, batch, n)
            series, near = series_coefficients(point.beta - 1), max(point.known - 1, 0)
            periodic = PolicyParameters(point.beta, 1.0, 1.0, series, PERIODIC, i + 1)
        two_period = two_period_parameters(point, periodic, two_period, wanted.choose_L1, i + 1)
        near = solve_row(tables, point, periodic, two_period, points, i, wanted, out, near)


@entry
def solve_rows(
    first_row: int, stop_row: int, points: Points, wanted: Wanted, scratch: Scratch, out: Outputs
) -> None:
    """Solve the rows from `first_row` up to `stop_row`, each at all of its prices."""
    solve_in_order(first_row, min(stop_row, len(points.rows)), points, wanted, scratch, out)
