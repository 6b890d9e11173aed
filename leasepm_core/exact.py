"""Lays broadcast leases out for the compiled solvers, so that neighbours share their tables."""

import math
import time
from collections.abc import Sequence
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np

from .lease import Booleans, Floats, Lease, failure_cost, removed_share, share_gained
from .results import MAX_COST, Solution, SolutionWithL1, Status

if TYPE_CHECKING:
    from .compiled.rows import Outputs, Points, Wanted


def solve_exact(lease: Lease, policies: Sequence[int], choose_L1: bool = False) -> list[Solution]:
    """Return the true optimum of each policy. Points without one are flagged in `status`."""
    from .compiled.rows import NEW_LEASE, USED_LEASE, Wanted, new_outputs  # Numba is slow to load

    per_failure = failure_cost(lease)
    available = vars(lease) | {"failure_cost": per_failure, "efficiency": removed_share(lease)}
    row_type = USED_LEASE if lease.age.any() else NEW_LEASE
    columns = {name: available[name] for name in row_type.names or ()}
    # The base rate moves no action, so points that differ only in that are solved once.
    shape = np.broadcast_shapes(lease.a.shape, *(values.shape for values in columns.values()))
    out = new_outputs(math.prod(shape), choose_L1)
    if math.prod(shape):
        wanted = Wanted(2 in policies, 3 in policies, choose_L1)
        _solve_points(_arrange(columns, lease.a, shape), wanted, out)
    solutions = [_solution(out, policy, shape, choose_L1) for policy in policies]
    if shape == lease.shape and not lease.base_rate.any():
        return solutions
    return [_with_base_rate(solution, lease, per_failure) for solution in solutions]


def _arrange(columns: dict[str, Floats], prices: Floats, shape: tuple[int, ...]) -> "Points":
    """Group the points into rows that differ only in `a`.

    The dimensions of beta vary slowest. With an age, rows that differ only in L1 are neighbours.
    """
    from .compiled.rows import Points

    shape = shape or (1,)

    def padded(values: Floats) -> Floats:
        return np.reshape(values, (1,) * (len(shape) - np.ndim(values)) + np.shape(values))

    columns, prices = {name: padded(values) for name, values in columns.items()}, padded(prices)
    row_shape = np.broadcast_shapes(*(values.shape for values in columns.values()))

    def position(dim: int) -> tuple[bool, ...]:
        shares_tables = "age" in columns and columns["L1"].shape[dim] > 1
        return row_shape[dim] == 1, columns["beta"].shape[dim] == 1, shares_tables

    order, count = sorted(range(len(shape)), key=position), math.prod(row_shape)
    rows = np.empty([row_shape[dim] for dim in order], [(name, "f8") for name in columns])
    for name, values in columns.items():
        rows[name] = values.transpose(order)
    places = np.arange(math.prod(shape)).reshape(shape).transpose(order).reshape(count, -1)
    if any(n > 1 and m > 1 for n, m in zip(prices.shape, row_shape, strict=True)):
        prices = np.broadcast_to(prices, shape)
    prices = prices.transpose(order).reshape(-1, places.shape[1])
    # Always writable and C-ordered: Numba would compile again for each other kind of array.
    return Points(
        rows=rows.reshape(count),
        prices=np.require(prices, requirements=("C", "W")),
        places=np.require(places, np.int64, requirements=("C", "W")),
    )


def _solve_points(points: "Points", wanted: "Wanted", out: "Outputs") -> None:
    """Give each row to the solver for new equipment, or to that for equipment in service."""
    from .compiled.rows import NEW_LEASE

    if points.rows.dtype == NEW_LEASE:
        _solve_in_turns("kernel", points, wanted, out)
        return
    used = points.rows["age"] > 0
    if not used.all():
        new = _select(points, ~used)
        rows = new.rows[list(NEW_LEASE.names or ())].astype(NEW_LEASE)
        _solve_in_turns("kernel", new._replace(rows=rows), wanted, out)
        points = _select(points, used)
    _solve_in_turns("in_service", points, wanted, out)


def _select(points: "Points", chosen: Booleans) -> "Points":
    prices = points.prices if len(points.prices) == 1 else points.prices[chosen]
    return points._replace(rows=points.rows[chosen], prices=prices, places=points.places[chosen])


def _solve_in_turns(module: str, points: "Points", wanted: "Wanted", out: "Outputs") -> None:
    """Run a compiled solver on all rows in turns of about 0.1 s, between which Ctrl-C is heard."""
    solver = import_module(f".{module}", __package__)
    row, count, scratch = 0, 16, solver.new_scratch()
    while row < len(points.rows):
        start = time.perf_counter()
        solver.solve_rows(row, row + count, points, wanted, scratch, out)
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
