"""The search for the best number of actions on new equipment."""

import math
from typing import NamedTuple

import numpy as np

from ..compiling import inner, subroutine
from ..lease import Floats, Integers
from ..results import MAX_ACTIONS
from .lanes import Table
from .new_bounds import periodic_bound, two_period_bound
from .new_chosen import chosen_bound, fill_chosen
from .new_tables import (
    CHOSEN,
    PERIODIC,
    PolicyParameters,
    Tables,
    fill_periodic,
    riemann_sum,
    sequential_deficit,
)
from .new_two_period import fill_two_period
from .pieces import CAPACITY, TIE, pays

FIRST_DEFICITS = 64  # how many of Policy 1's deficits are computed for several points at once


class Batch(NamedTuple):
    """The next few rows of leases."""

    points: Table  # with the fields beta, kappa and known
    active: Integers  # the indices of those that are still worked on
    first_deficits: Floats  # a row of Policy 1's first deficits for each


class Best(NamedTuple):
    """A policy's best schedule."""

    deficit: float
    k: int
    T: float
    last: float  # t^p at the last action


NO_ACTION = Best(1.0, 0, math.nan, 0.0)
TOO_MANY = Best(math.nan, CAPACITY, math.nan, math.nan)


@inner
def surely_too_many(kappa: float, scale: float) -> bool:
    """Check whether the optimum, near √(scale/kappa) for k ≫ beta, is beyond the limit."""
    return scale > kappa * (1.05 * MAX_ACTIONS) ** 2


@subroutine
def fill_first_deficits(batch: Batch, count: int) -> None:
    """Run Policy 1's recurrence for the first `count` active points, while an action pays.

    Within one point each step must wait for the last, but the processor overlaps those of many.
    """
    points, active, deficits = batch.points, batch.active, batch.first_deficits
    for k in range(np.uint64(FIRST_DEFICITS)):
        following = k + np.uint64(1)
        for n in range(count):
            i = np.uint64(active[n])
            p = points[i].beta - 1
            deficits[i, following] = -p * math.log1p(deficits[i, k] / p)
        still_active = 0
        for n in range(count):
            i = np.uint64(active[n])
            deficits[i, following] = -math.expm1(deficits[i, following])
            points[i].known = following
            active[np.uint64(still_active)] = i
            still_active += pays(deficits[i, k], deficits[i, following], points[i].kappa, k)
        count = still_active
        if count == 0:
            return


@inner
def best_sequential(tables: Tables, beta: float, kappa: float, near: int) -> Best:
    """Solve Policy 1. Its deficit is convex in k, so stop at the first action that cannot pay.

    The walk starts from `near`, a filled row, and ends at the same k from anywhere.
    """
    rows, k = tables.rows, near
    if kappa >= 1:
        return NO_ACTION
    if surely_too_many(kappa, 2 * (beta - 1) / beta):
        return TOO_MANY
    while k > 0 and not pays(rows[k - 1].sequential, rows[k].sequential, kappa, k - 1):
        k -= 1
    deficit = rows[k].sequential
    while k < CAPACITY:
        following = sequential_deficit(tables, beta, k + 1)
        if not pays(deficit, following, kappa, k):
            break
        k, deficit = k + 1, following
    return Best(deficit, k, math.nan, 1 - deficit)


@inner
def lower_bound(tables: Tables, parameters: PolicyParameters, k: int) -> float:
    """Return a deficit that no schedule with k actions gets below, with room for rounding."""
    if parameters.column == PERIODIC:
        return periodic_bound(tables.bounds, parameters, k) - 1e-10
    if parameters.column == CHOSEN:
        return chosen_bound(tables, parameters.beta, k) - 1e-10
    return two_period_bound(parameters, k) - 1e-10


@inner
def fill_row(tables: Tables, parameters: PolicyParameters, k: int) -> None:
    if parameters.column == PERIODIC:
        fill_periodic(tables.rows[k], parameters, k, riemann_sum(tables, parameters.beta, k))
    elif parameters.column == CHOSEN:
        fill_chosen(tables, parameters, k)
    else:
        fill_two_period(tables, parameters, k)


@inner
def cost_with(
    tables: Tables, parameters: PolicyParameters, kappa: float, k: int, to_beat: float
) -> float:
    """Return the least cost over all T that give k actions, or infinity if that cannot win."""
    row = tables.rows[np.uint64(k)]
    if row.cache_key[parameters.column] != parameters.cache_key:
        if to_beat < math.inf and lower_bound(tables, parameters, k) + kappa * k > to_beat:
            return math.inf
        fill_row(tables, parameters, k)
    return row.deficit[parameters.column] + kappa * k


@inner
def best_regular(tables: Tables, parameters: PolicyParameters, kappa: float, start: int) -> Best:
    """Solve Policy 2 or 3 by walking up, then down, from Policy 1's k while a win is possible.

    Beyond Policy 1's table, 1/d_k rises by at most `rise` a step: its increments tend
    monotonically to beta/2p.
    """
    rows, beta, column = tables.rows, parameters.beta, parameters.column
    if start == 0:
        return NO_ACTION
    if start >= CAPACITY:
        return TOO_MANY
    scale = 0.25 * beta * (2 - parameters.rho) * (1 + parameters.rho_height)
    if beta < MAX_ACTIONS / 100 < start and surely_too_many(kappa, scale):
        return TOO_MANY
    reciprocal, final_rise = 1 / rows[start].sequential, 0.5 * beta / (beta - 1)
    rise = max(1 / rows[start + 1].sequential - reciprocal, final_rise)
    best_k, to_beat, k = 0, 1 - TIE, start
    if rows[start].cache_key[column] != parameters.cache_key:
        # Knowing the cost at a likely k lets the bounds rule out more of the others.
        likely = min(int(start * min(math.sqrt(scale * final_rise), 1.5) + 0.5), CAPACITY - 1)
        to_beat = min(cost_with(tables, parameters, kappa, likely, math.inf) * (1 + 1e-6), to_beat)
    while (to_beat - kappa * k) * (reciprocal + (k - start) * rise) >= 1 - 1e-9:
        if k == CAPACITY:
            return TOO_MANY
        cost = cost_with(tables, parameters, kappa, k, to_beat)
        if cost < to_beat:
            best_k, to_beat = k, cost * (1 - TIE)
        k += 1
    to_beat, k = to_beat * (1 + 2 * TIE if best_k else 1.0), start - 1
    while k > 0 and to_beat - kappa * k >= rows[k].sequential * (1 - 1e-9):
        cost = cost_with(tables, parameters, kappa, k, to_beat)
        if cost < to_beat:
            best_k, to_beat = k, cost * (1 + TIE)
        k -= 1
    if best_k == 0:
        return NO_ACTION
    row = rows[best_k]
    return Best(row.deficit[column], best_k, row.T[column], row.last[column])


@inner
def no_better_than(best: Best, sequential: Best, kappa: float) -> Best:
    """Keep rounding from putting a policy below Policy 1, which it can equal at most."""
    if best.k == 0:
        return best
    deficit = max(best.deficit, sequential.deficit + kappa * (sequential.k - best.k))
    return Best(deficit, best.k, best.T, best.last)
