"""Finds where values cross a level: between stored points, or by solving ever more closely."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasepm_core import Lease
from leasepm_core.lease import Floats

from ...regimes import TIE
from ..base import SolverOptions
from ..resolving import solve_output

PRECISION = 1e-7  # of a value, and of 1 for a value above 1
_ROUNDING = 1e-13
_PLACES = 9  # solved in each round, which narrows a bracket eightfold
_MAX_ROUNDS = 32


class Crossing(NamedTuple):
    """The first crossing of each line of values. Where `crossings` is 0, the rest is NaN."""

    value: Floats
    low: Floats
    high: Floats
    direction: Floats
    crossings: NDArray[np.int64]


class SolvedCrossing(NamedTuple):
    """The fields of `Crossing`, whether the first crossing is a jump, and the last crossing."""

    value: Floats
    low: Floats
    high: Floats
    direction: Floats
    crossings: NDArray[np.int64]
    jump: Floats
    last: Floats


class _Bracket(NamedTuple):
    """Two close values around a crossing, and 1 where the output jumps between them."""

    start: Floats
    end: Floats
    jump: Floats

    @property
    def middle(self) -> Floats:
        return (self.start + self.end) / 2


@np.errstate(all="ignore")
def first_crossing(values: Floats, axis: Floats, level: float) -> Crossing:
    """Find where `values` first cross `level` along their last dimension, which lies at `axis`."""
    excess = values / level - 1
    side = (excess > TIE).astype(np.int8) - (excess < -TIE)
    # Find the last point, up to each one, that is not on the level. A missing value is not on it.
    is_off = (side != 0) | np.isnan(excess)
    last_off = np.maximum.accumulate(np.where(is_off, np.arange(len(axis)), 0), axis=-1)
    crosses = side[..., 1:] * np.take_along_axis(side, last_off[..., :-1], -1) < 0
    high = crosses.argmax(axis=-1, keepdims=True) + 1
    low = np.take_along_axis(last_off, high - 1, -1)
    before, after = (np.take_along_axis(excess, end, -1) for end in (low, high))
    between = axis[low] + (axis[high] - axis[low]) * before / (before - after)
    value = np.where(high - low > 1, axis[low + 1], np.where(np.isinf(between), np.nan, between))
    count = crosses.sum(axis=-1)

    def where_crossed(array: Floats) -> Floats:
        return np.where(count > 0, array[..., 0], np.nan)

    return Crossing(
        value=where_crossed(value),
        low=where_crossed(axis[low]),
        high=where_crossed(axis[high]),
        direction=where_crossed(np.sign(after)),
        crossings=count,
    )


def solve_crossings(
    along: str, axis: Floats, output: str, level: float, solver: SolverOptions, leases: Lease
) -> Floats:
    """Return the fields of `SolvedCrossing` for each lease, along a last dimension."""
    columns = {
        name: np.broadcast_to(values, leases.shape).reshape(-1, 1)
        for name, values in vars(leases).items()
    }

    def solve(rows: NDArray[np.bool_], values: Floats) -> Floats:
        parameters = {name: column[rows] for name, column in columns.items()}
        return solve_output(Lease(**parameters | {along: values}), output, solver)

    def narrowed(crossing: Crossing, rows: NDArray[np.bool_]) -> _Bracket:
        start, end, jump = np.full((3, len(rows)), np.nan)
        if rows.any():
            rough = crossing.low[rows], crossing.high[rows]
            side = -crossing.direction[rows]
            start[rows], end[rows], jump[rows] = _narrow(partial(solve, rows), *rough, level, side)
        return _Bracket(start, end, jump)

    values = solve(np.ones(len(columns[along]), bool), axis)
    forwards = first_crossing(values, axis, level)
    backwards = first_crossing(values[:, ::-1], axis[::-1], level)
    repeats = forwards.crossings > 1
    first, last = narrowed(forwards, forwards.crossings > 0), narrowed(backwards, repeats)
    solved = SolvedCrossing(
        value=first.middle,
        low=first.start,
        high=first.end,
        direction=forwards.direction,
        crossings=forwards.crossings,
        jump=first.jump,
        last=np.where(repeats, last.middle, first.middle),
    )
    return np.stack(solved, axis=-1, dtype=float).reshape(*leases.shape, len(solved))


def _narrow(
    solve: Callable[[Floats], Floats], start: Floats, end: Floats, level: float, side: Floats
) -> _Bracket:
    """Close in on where an output leaves the `side` of the level that it has at `start`.

    Only the side is used, never a slope, so a jump is found as exactly as a root.
    """
    rows, steps = np.arange(len(start)), np.arange(_PLACES)
    for _ in range(_MAX_ROUNDS):
        places = np.linspace(start, end, _PLACES, axis=1)
        excess = (solve(places) / level - 1) * side[:, None]
        is_beyond = excess < -_ROUNDING
        is_beyond[:, -1] = True
        is_before = (excess > _ROUNDING) & (steps < is_beyond.argmax(axis=1)[:, None])
        last_before = np.where(is_before, steps, 0).max(axis=1)
        start, end = places[rows, last_before], places[rows, last_before + 1]
        if (np.abs(end - start) <= PRECISION * np.minimum(start, 1) + 4 * np.spacing(start)).all():
            break
    change = np.abs(excess[rows, last_before] - excess[rows, last_before + 1])
    return _Bracket(start, end, (change > 100 * PRECISION).astype(float))
