"""Lays broadcast leases out for the compiled solvers, so that neighbours share their tables."""

import math
import time
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING

import numpy as np

from .lease import Booleans, Floats, Lease, failure_cost, removed_share, share_gained
from .results import MAX_COST, Solution, SolutionWithL1, Status

if TYPE_CHECKING:
    from .compiled.rows import Outputs, Points

_AGE_COLUMN = 7  # New equipment has only the columns before this one.


def solve_exact(lease: Lease, policies: Sequence[int], choose_L1: bool = False) -> list[Solution]:
    """Return the true optimum of each policy. Points without one are flagged in `status`."""
    from .compiled.rows import new_outputs  # Numba is slow to import, and only solving needs it

    per_failure = failure_cost(lease)
    columns = [lease.beta, lease.alpha, lease.L, lease.L1, lease.b, per_failure]
    columns.append(removed_share(lease))
    if lease.age.any():
        columns += [lease.age, lease.since_pm]
    # The base rate moves no action, so points that differ only in that are solved once.
    shape = np.broadcast_shapes(lease.a.shape, *(values.shape for values in columns))
    out = new_outputs(math.prod(shape), choose_L1)
    if math.prod(shape):
        _solve_points(_arrange(columns, lease.a, shape), policies, choose_L1, out)
    solutions = [_solution(out, policy, shape, choose_L1) for policy in policies]
    if shape == lease.shape and not lease.base_rate.any():
        return solutions
    return [_with_base_rate(solution, lease, per_failure) for solution in solutions]


def _arrange(columns: list[Floats], prices: Floats, shape: tuple[int, ...]) -> "Points":
    """Group the points into rows that differ only in `a`.

    The dimensions of beta vary slowest. With an age, rows that differ only in L1 are neighbours.
    """
    from .compiled.rows import Points

    shape = shape or (1,)

    def padded(values: Floats) -> Floats:
        return np.reshape(values, (1,) * (len(shape) - np.ndim(values)) + np.shape(values))

    columns, prices = [padded(values) for values in columns], padded(prices)
    beta, _, _, L1, *_ = columns
    row_shape = np.broadcast_shapes(*(values.shape for values in columns))

    def position(dim: int) -> tuple[bool, ...]:
        shares_tables = len(columns) > _AGE_COLUMN and L1.shape[dim] > 1
        return row_shape[dim] == 1, beta.shape[dim] == 1, shares_tables

    order, count = sorted(range(len(shape)), key=position), math.prod(row_shape)
    rows = np.stack([np.broadcast_to(x, row_shape).transpose(order) for x in columns], axis=-1)
    places = np.arange(math.prod(shape)).reshape(shape).transpose(order).reshape(count, -1)
    if any(n > 1 and m > 1 for n, m in zip(prices.shape, row_shape, strict=True)):
        prices = np.broadcast_to(prices, shape)
    prices = prices.transpose(order).reshape(-1, places.shape[1])
    # Always writable and C-ordered: Numba would compile again for each other kind of array.
    return Points(
        rows=np.require(rows.reshape(count, -1), requirements=("C", "W")),
        prices=np.require(prices, requirements=("C", "W")),
        places=np.require(places, np.int64, requirements=("C", "W")),
    )


def _solve_points(
    points: "Points", policies: Sequence[int], choose_L1: bool, out: "Outputs"
) -> None:
    """Give each row to the solver for new equipment, or to that for equipment in service."""
    if points.rows.shape[1] == _AGE_COLUMN:
        _solve_new(points, policies, choose_L1, out)
        return
    used = points.rows[:, _AGE_COLUMN] > 0
    if not used.all():
        new = _select(points, ~used)
        new = new._replace(rows=new.rows[:, :_AGE_COLUMN].copy())
        _solve_new(new, policies, choose_L1, out)
        points = _select(points, used)
    _solve_in_service(points, policies, out)


def _select(points: "Points", chosen: Booleans) -> "Points":
    prices = points.prices if len(points.prices) == 1 else points.prices[chosen]
    return points._replace(rows=points.rows[chosen], prices=prices, places=points.places[chosen])


def _solve_new(points: "Points", policies: Sequence[int], choose_L1: bool, out: "Outputs") -> None:
    from . import kernel

    wanted, scratch = (2 in policies, 3 in policies, choose_L1), kernel.new_scratch()
    _in_turns(
        lambda first, stop: kernel.solve_rows(
            first, stop, tuple(points), wanted, scratch, out[:5], out.k1, out.L1
        ),
        len(points.rows),
    )


def _solve_in_service(points: "Points", policies: Sequence[int], out: "Outputs") -> None:
    from . import in_service
    from .compiled.rows import Wanted

    arguments = (points, Wanted(2 in policies, 3 in policies, False), in_service.new_scratch(), out)
    _in_turns(lambda first, stop: in_service.solve_rows(first, stop, *arguments), len(points.rows))


def _in_turns(solve_rows: Callable[[int, int], None], row_count: int) -> None:
    """Solve all rows in turns of about 0.1 s, between which Ctrl-C is heard."""
    row, count = 0, 16
    while row < row_count:
        start = time.perf_counter()
        solve_rows(row, row + count)
        row += count
        count = 4 * count if time.perf_counter() - start < 0.1 else count // 2 + 1


def _solution(out: "Outputs", policy: int, shape: tuple[int, ...], choose_L1: bool) -> Solution:
    solution = Solution(
        J=out.J[policy - 1].reshape(shape),
        k=out.k[policy - 1].reshape(shape),
        k1=out.k1.reshape(shape) if policy == 3 else np.full(shape, -1, np.int32),
        T=out.T[policy - 1].reshape(shape),
        failures=out.failures[policy - 1].reshape(shape),
        status=out.status[policy - 1].reshape(shape),
        opening=out.opening[policy - 1].reshape(shape),
    )
    if choose_L1 and policy == 3:
        return SolutionWithL1(**vars(solution), L1=out.L1.reshape(shape))
    return solution


def _with_base_rate(solution: Solution, lease: Lease, per_failure: Floats) -> Solution:
    """Add the random failures, and give each result the shape of the lease."""
    results = {name: np.broadcast_to(x, lease.shape).copy() for name, x in vars(solution).items()}
    with np.errstate(all="ignore"):
        failures = lease.base_rate * lease.L
        results["failures"] += failures
        results["J"] += per_failure * failures
        too_costly = (per_failure * failures >= MAX_COST) & (results["status"] == Status.SOLVED)
    if too_costly.any():
        for values in results.values():
            values[too_costly] = {"f": np.nan, "i": -1, "b": False}[values.dtype.kind]
        results["status"][too_costly] = Status.BEYOND_LIMITS
    return type(solution)(**results)


def rough_action_count(lease: Lease) -> Floats:
    """Estimate Policy 2's number of actions, with which a point's solving time grows."""
    with np.errstate(all="ignore"):
        cost = failure_cost(lease)
        end = np.maximum(lease.L - lease.b / cost, 0)
        stake = cost * ((lease.age + end) / lease.alpha) ** lease.beta
        # Only the wear that is gained within the lease calls for regular actions.
        within = share_gained(lease.beta, lease.age, end) * end / (lease.age + end)
        stake = np.where(lease.age > 0, stake * within, stake)
        return np.sqrt(lease.beta * removed_share(lease) * stake / (2 * lease.a))
