"""Finds where values cross a level: between stored points, or by solving ever more closely."""

from functools import partial
from typing import Any

import numpy as np

from leasepm_core import Lease
from leasepm_core.lease import Floats

from ...regimes import TIE
from ..resolving import solve_output

PRECISION = 1e-7  # of a value, and of 1 for a value above 1
_ROUNDING = 1e-13
_LINES_AT_ONCE = 1024


@np.errstate(all="ignore")
def first_crossing(values: Floats, axis: Floats, level: float) -> tuple[Any, ...]:
    """Return the value, the bracket and the direction of the first crossing, and count them all."""
    excess = values / level - 1
    side = (excess > TIE).astype(np.int8) - (excess < -TIE)
    # Find the last point, up to each one, that is not on the level. A missing value is not on it.
    off = (side != 0) | np.isnan(excess)
    last_off = np.maximum.accumulate(np.where(off, np.arange(len(axis)), 0), axis=-1)
    crosses = side[..., 1:] * np.take_along_axis(side, last_off[..., :-1], -1) < 0
    high = crosses.argmax(axis=-1, keepdims=True) + 1
    low = np.take_along_axis(last_off, high - 1, -1)
    before, after = (np.take_along_axis(excess, at, -1) for at in (low, high))
    between = axis[low] + (axis[high] - axis[low]) * before / (before - after)
    value = np.where(high - low > 1, axis[low + 1], np.where(np.isinf(between), np.nan, between))
    count = crosses.sum(axis=-1)
    found = (value, axis[low], axis[high], np.sign(after))
    return (*(np.where(count > 0, array[..., 0], np.nan) for array in found), count)


def solve_crossings(
    along: str, axis: Floats, output: str, level: float, solver: dict[str, Any], leases: Lease
) -> Floats:
    """Return the seven results of a refined break-even for each lease, along a last dimension."""
    columns = {
        n: np.broadcast_to(it, leases.shape).reshape(-1, 1) for n, it in vars(leases).items()
    }
    found = np.full((len(columns[along]), 7), np.nan)

    def solve(rows: Any, values: Floats) -> Floats:
        lease = Lease(**{name: it[rows] for name, it in columns.items()} | {along: values})
        return solve_output(lease, output, solver)

    for rows in np.array_split(np.arange(len(found)), len(found) // _LINES_AT_ONCE + 1):
        values = solve(rows, axis)
        _, low, high, direction, count = first_crossing(values, axis, level)
        _, after, before, back, _ = first_crossing(values[:, ::-1], axis[::-1], level)
        found[rows, 3], found[rows, 4], some, several = direction, count, count > 0, count > 1
        bounds = _narrow(partial(solve, rows[some]), low[some], high[some], level, -direction[some])
        found[rows[some], 1], found[rows[some], 2], found[rows[some], 5] = bounds
        found[rows, 0] = found[rows, 6] = found[rows, 1:3].mean(axis=1)
        ends = after[several], before[several], level, -back[several]
        found[rows[several], 6] = np.mean(_narrow(partial(solve, rows[several]), *ends)[:2], axis=0)
    return found.reshape(*leases.shape, 7)


def _narrow(solve: Any, start: Floats, end: Floats, level: float, side: Floats) -> Any:
    """Close in on where an output leaves the `side` of the level that it has at `start`.

    Only the side is used, never a slope, so a jump is found as exactly as a root.
    """
    rows, jump = np.arange(len(start)), np.zeros(len(start))
    for _ in range(20 if len(start) else 0):
        places = np.linspace(start, end, 9, axis=1)
        excess = (solve(places) / level - 1) * side[:, None]
        beyond = np.c_[excess[:, :-1] < -_ROUNDING, np.ones(len(start), bool)].argmax(axis=1)
        still = (excess > _ROUNDING) & (np.arange(9) < beyond[:, None])
        at = np.where(still, np.arange(9), 0).max(axis=1)
        start, end = places[rows, at], places[rows, at + 1]
        jump = np.abs(excess[rows, at] - excess[rows, at + 1]) > 100 * PRECISION
        if (np.abs(end - start) <= PRECISION * np.minimum(start, 1) + 4 * np.spacing(start)).all():
            break
    return start, end, jump
