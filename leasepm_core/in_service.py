"""The compiled solver for equipment that is not new. docs/algorithm.md derives it.

It is compiled apart from `kernel`, so that a study of new equipment does not wait for it.
"""

import math
from typing import NamedTuple

import numpy as np

from .compiled.lanes import LANES, Record, Table
from .compiled.pieces import CAPACITY, first_period_actions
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
from .compiled.used_regular import REGULAR_ROW, RUNS, SearchMemory, best_regular, new_search
from .compiled.used_sequential import (
    CHAINS,
    SEQUENTIAL_ROW,
    best_sequential,
    many_action_scale,
    solve_from,
    time_at,
)
from .compiled.used_wear import SHORT, Optimum, Wear, log_age_ratio, short_area, wear_of
from .compiling import entry, inner, subroutine
from .lease import Floats
from .results import MAX_ACTIONS, MAX_AGE_RATIO, MAX_BETA, MAX_COST, TOLERANCE, Status


class Scratch(NamedTuple):
    """The tables and the lanes for one set of points."""

    sequential: Table
    periodic: SearchMemory
    two_period: SearchMemory
    chains: Table
    runs: Table


def new_scratch() -> Scratch:
    rows = CAPACITY + LANES + 1
    periodic, two_period = (
        SearchMemory(
            table=lazy_zeros(rows, REGULAR_ROW),
            bounds=lazy_zeros(rows, np.dtype(float)),
            earliest=lazy_zeros(rows, np.dtype(float)),
            bounded=np.zeros(1, np.int32),
        )
        for _ in range(2)
    )
    sequential = lazy_zeros(rows, SEQUENTIAL_ROW)
    return Scratch(sequential, periodic, two_period, new_lanes(CHAINS), new_lanes(RUNS))


class Scales(NamedTuple):
    """What turns a deficit into failures and dollars. It does not depend on `a`."""

    in_range: bool
    cut_off: float
    failure_cost: float
    per_deficit: float  # failures for each unit of deficit, or 0 if no action can pay
    unavoidable: float  # the failures that remain if PM is continuous up to the cut-off
    per_final_rise: float  # the failures after the cut-off, for each unit of `final_rise`
    least_cost: float  # of the unavoidable failures, and of removing all wear up to the cut-off


@inner
def added_failures(beta: float, age: float, time: float) -> float:
    """Return the failures that the wear gained from `age` on causes within `time`.

    The unit is all the failures up to the age `age + time`.
    """
    p, span = beta - 1, time / (age + time)
    rise = -math.expm1(p * log_age_ratio(age, time))
    if beta * span < SHORT:
        return beta * (rise * span + short_area(p, span))
    return rise - p * span * (1 - rise)


@subroutine
def wear_and_scales(row: Record) -> tuple[Wear, Scales]:
    beta, L, b, age = row.beta, row.L, row.b, row.age
    failure_cost, efficiency = row.failure_cost, row.efficiency
    whole_life = ((age + L) / row.alpha) ** beta
    in_range = 1 / MAX_COST < failure_cost * whole_life < MAX_COST and beta <= MAX_BETA
    in_range = in_range and age <= MAX_AGE_RATIO * L
    unremovable = 0.0
    if efficiency < 1:
        unremovable = (efficiency - 1) * whole_life * math.expm1(beta * log_age_ratio(age, L))
    cut_off = L - b / failure_cost
    can_pay = in_range and cut_off > 0 and efficiency > 0
    end, after = (cut_off, b / failure_cost) if can_pay else (L, 0.0)
    wear = wear_of(beta, age, row.since_pm, end)
    if efficiency == 0:
        cost = failure_cost * unremovable
        return wear, Scales(in_range, 0.0, failure_cost, 0.0, unremovable, 0.0, cost)
    per_deficit = efficiency * beta * whole_life * math.exp(beta * log_age_ratio(age + end, after))
    unavoidable = unremovable + efficiency * whole_life * added_failures(beta, age + end, after)
    per_final_rise = per_deficit * after / (age + end)
    least_cost = failure_cost * (unavoidable + per_final_rise * (wear.rise + wear.backlog))
    cut_off = cut_off if can_pay else 0.0
    return wear, Scales(
        in_range, cut_off, failure_cost, per_deficit, unavoidable, per_final_rise, least_cost
    )


@inner
def report(out: Outputs, policy: int, at: int, scales: Scales, a: float, best: Optimum) -> None:
    """Write a policy's results. Rounding may not put it below Policy 1, which is written first."""
    if best.k > MAX_ACTIONS or not scales.in_range:
        flag(out, policy, at, Status.BEYOND_LIMITS)
        return
    index = policy - 1, at
    failures = final_failures = 0.0
    if scales.per_deficit > 0:
        failures = scales.per_deficit * best.deficit
        final_failures = scales.per_final_rise * best.final_rise
    J = scales.least_cost + scales.failure_cost * failures + a * best.k
    out.J[index] = out.J[0, at] if policy > 1 and out.J[0, at] > J else J
    out.T[index] = best.h * scales.cut_off
    out.failures[index] = scales.unavoidable + failures + final_failures
    out.k[index], out.opening[index] = best.k, best.opening
    out.status[index] = Status.SOLVED


@inner
def same_but_for_L1(row: Record, other: Record) -> bool:
    return (
        (row.beta, row.alpha, row.age, row.since_pm)
        == (other.beta, other.alpha, other.age, other.since_pm)
        and (row.L, row.b, row.failure_cost) == (other.L, other.b, other.failure_cost)
        and row.efficiency == other.efficiency
    )


@inner
def report_two_period(
    out: Outputs, at: int, scales: Scales, a: float, rho: float, best: Optimum
) -> None:
    report(out, 3, at, scales, a, best)
    early = regular = best.k - best.opening
    if rho < 1:
        early = int(first_period_actions(rho, regular))
        out.T[-1, at] *= 2  # The search gives h, which is T/2.
    out.k1[at] = early + best.opening if out.k[-1, at] >= 0 else -1


@subroutine
def solve_group(
    first_row: int, stop_row: int, points: Points, wanted: Wanted, scratch: Scratch, out: Outputs
) -> None:
    """Solve rows that differ only in L1, and so share the tables of Policies 1 and 2."""
    wear, scales = wear_and_scales(points.rows[first_row])
    chains, cache_key, scale = scratch.chains[0], first_row + 1, many_action_scale(wear)
    periodic = new_search(scratch.periodic, scratch.runs, wear, 0.0, cache_key)
    stake = scales.failure_cost * scales.per_deficit if scales.cut_off > 0 else 0.0
    for i in range(first_row, stop_row):
        L, L1 = points.rows[i].L, points.rows[i].L1
        rho = first_period_share(L1, scales.cut_off)
        as_periodic = rho == 0 or rho == 1  # All actions fall in one of the two sub-periods.
        two_period = new_search(scratch.two_period, scratch.runs, wear, rho, i + 1)
        for j in range(points.places.shape[1]):
            at, a = points.places[i, j], price_at(points, i, j)
            kappa = a / stake
            best = best_sequential(scratch.sequential, chains, wear, cache_key, scale, kappa)
            report(out, 1, at, scales, a, best)
            settled = best.k == 0 or best.k == CAPACITY  # Then the other policies do the same.
            if wanted.periodic or (wanted.two_period and as_periodic):
                best = best if settled else best_regular(periodic, wear, kappa)
                report(out, 2, at, scales, a, best)
            if wanted.two_period and L * (1 + TOLERANCE) < L1:
                flag(out, 3, at, Status.POLICY_3_UNDEFINED)
                out.k1[at] = -1
            elif wanted.two_period:
                best = best if settled or as_periodic else best_regular(two_period, wear, kappa)
                report_two_period(out, at, scales, a, rho, best)


@entry
def solve_rows(
    first_row: int, stop_row: int, points: Points, wanted: Wanted, scratch: Scratch, out: Outputs
) -> None:
    """Solve the rows from `first_row` up to `stop_row`, each at all of its prices."""
    rows, stop_row = points.rows, min(stop_row, len(points.rows))
    for i in range(first_row + 1, stop_row + 1):
        if i == stop_row or not same_but_for_L1(rows[first_row], rows[i]):
            solve_group(first_row, i, points, wanted, scratch, out)
            first_row = i


def sequential_times(
    beta: Floats, age: Floats, since_pm: Floats, cut_off: Floats, k: int
) -> Floats:
    """Return a row of Policy 1's best k times for each lease, in years."""
    times = np.empty((len(beta), k))
    fill_sequential_times(beta, age, since_pm, cut_off, new_lanes(CHAINS), times)
    return times


@entry
def fill_sequential_times(
    beta: Floats, age: Floats, since_pm: Floats, cut_off: Floats, lanes: Table, times: Floats
) -> None:
    chains, k = lanes[0], times.shape[1]
    for i in range(len(times)):
        wear = wear_of(beta[i], age[i], since_pm[i], cut_off[i])
        solve_from(chains, wear, k)
        opening = int(chains.opening[0])
        log_ratio = chains.log_first[0] + chains.correction[0] + chains.log_length[0]
        for j in range(opening, k):
            log_ratio = math.log1p(-math.expm1(-wear.p * log_ratio) / wear.p)
            times[i, j] = log_ratio
        log_age = 0.0
        for j in range(k - 1, opening - 1, -1):
            log_age -= times[i, j]
            times[i, j] = time_at(wear, log_age) * (age[i] + cut_off[i])
        if opening:
            times[i, 0] = 0.0
