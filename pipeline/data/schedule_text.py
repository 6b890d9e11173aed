"""The schedules of many leases as text, one cell for each lease."""

import numpy as np

from leasepm_core import Lease
from leasepm_core.lease import Floats, cut_off, intensity
from leasepm_core.results import Solution

from .sheet import Cell


def schedule_cells(lease: Lease, policy: int, best: Solution) -> tuple[list[Cell], list[Cell]]:
    """The PM times and the intensities removed, separated by spaces. None is no action.

    Leases with equally many actions are done together, as `schedule` on each is too slow.
    """
    cells = np.full((2, best.k.size), None)
    fields = {name: np.broadcast_to(values, best.k.shape) for name, values in vars(lease).items()}
    for k in np.unique(best.k[best.k > 0]).tolist():
        rows = np.flatnonzero(best.k == k)
        alike = Lease(**{name: values[rows, None] for name, values in fields.items()})
        if policy == 1:
            times = _sequential_times(alike, k)
        else:
            j, T = np.arange(1, k + 1), best.T[rows, None]
            early = k if policy == 2 else best.k1[rows, None]
            times = np.where(j <= early, j * T, alike.L1 + (j - early) * (T / 2))
        deltas = np.diff(intensity(alike, times), prepend=0.0)
        pattern = " ".join(["%.8g"] * k)
        for column, values in zip(cells, (times, deltas), strict=True):
            column[rows] = [pattern % tuple(row.tolist()) for row in values]
    return cells[0].tolist(), cells[1].tolist()


def _sequential_times(leases: Lease, k: int) -> Floats:
    """Policy 1's times for a column of leases, by the recursion in `leasepm_core.schedules`."""
    p, deficit, log_x = leases.beta - 1, 1.0, []
    for _ in range(k):
        log_x.append(-np.log1p(deficit / p))
        deficit = -np.expm1(p * log_x[-1])
    return cut_off(leases) * np.exp(np.hstack(log_x[::-1]).cumsum(axis=1)[:, ::-1])
