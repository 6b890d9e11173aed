"""Lays broadcast leases out for the compiled solver, so that neighbours share its tables."""

import math
import time
from collections.abc import Sequence

import numpy as np

from .lease import Floats, Lease, failure_cost, removed_share
from .results import Solution, SolutionWithL1


def solve_exact(lease: Lease, policies: Sequence[int], choose_L1: bool = False) -> list[Solution]:
    """Return the true optimum of each policy. Points without one are flagged in `status`."""
    from . import kernel  # Numba is slow to import, and only solving needs it

    shape = lease.shape
    size = math.prod(shape)
    J, T, failures = (np.empty((3, size)) for _ in range(3))
    k, status = np.empty((3, size), np.int32), np.empty((3, size), np.int8)
    k1, L1 = np.empty(size, np.int32), np.empty(size if choose_L1 else 0)
    if size:
        wanted, out = (2 in policies, 3 in policies, choose_L1), (J, T, failures, k, status)
        points, scratch = _arrange(lease), kernel.new_scratch()
        row, count = 0, 16
        while row < len(points[0]):  # in turns of about 0.1 s, between which Ctrl-C is heard
            start = time.perf_counter()
            kernel.solve_rows(row, row + count, points, wanted, scratch, out, k1, L1)
            row += count
            count = 4 * count if time.perf_counter() - start < 0.1 else count // 2 + 1
    solutions = [
        Solution(
            J=J[policy - 1].reshape(shape),
            k=k[policy - 1].reshape(shape),
            k1=k1.reshape(shape) if policy == 3 else np.full(shape, -1, np.int32),
            T=T[policy - 1].reshape(shape),
            failures=failures[policy - 1].reshape(shape),
            status=status[policy - 1].reshape(shape),
        )
        for policy in policies
    ]
    return [
        SolutionWithL1(**vars(it), L1=L1.reshape(shape)) if choose_L1 and policy == 3 else it
        for policy, it in zip(policies, solutions, strict=True)
    ]


def _arrange(lease: Lease) -> tuple[np.ndarray, ...]:
    """Group the points by every parameter except `a`: the rows, their `a`, and their flat indices.

    The dimensions of beta vary slowest, and those that only `a` has vary within a row.
    """
    shape = lease.shape or (1,)

    def padded(values: Floats) -> Floats:
        return np.reshape(values, (1,) * (len(shape) - np.ndim(values)) + np.shape(values))

    parts = (lease.beta, lease.alpha, lease.L, lease.L1, lease.b, failure_cost(lease))
    columns = [padded(values) for values in (*parts, removed_share(lease))]
    row_shape = np.broadcast_shapes(*(values.shape for values in columns))
    order = sorted(range(len(shape)), key=lambda d: (row_shape[d] == 1, columns[0].shape[d] == 1))
    count = math.prod(row_shape)

    rows = np.stack([np.broadcast_to(x, row_shape).transpose(order) for x in columns], axis=-1)
    places = np.arange(math.prod(shape)).reshape(shape).transpose(order).reshape(count, -1)
    a = padded(lease.a)
    if any(n > 1 < m for n, m in zip(a.shape, row_shape, strict=True)):
        a = np.broadcast_to(a, shape)
    a = a.transpose(order).reshape(-1, places.shape[1])
    # Always writable and C-ordered: Numba would compile again for each other kind of array.
    return tuple(np.require(x, requirements=("C", "W")) for x in (rows.reshape(-1, 7), a, places))


def rough_action_count(lease: Lease) -> Floats:
    """Estimate Policy 2's number of actions, with which a point's solving time grows."""
    with np.errstate(all="ignore"):
        cost = failure_cost(lease)
        stake = cost * (np.maximum(lease.L - lease.b / cost, 0) / lease.alpha) ** lease.beta
        return np.sqrt(lease.beta * removed_share(lease) * stake / (2 * lease.a))
