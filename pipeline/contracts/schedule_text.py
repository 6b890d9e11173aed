"""The schedules of many leases as text, one cell for each lease."""

import numpy as np

from leasepm_core import Lease
from leasepm_core.results import Solution
from leasepm_core.schedules import schedule_at

from ..tables.sheet import Cell


def schedule_cells(lease: Lease, policy: int, best: Solution) -> tuple[list[Cell], list[Cell]]:
    """Return the PM times and the intensities removed, separated by spaces. None is no action.

    Leases with equally many actions are done together, as `schedule` on each is too slow.
    """
    cells = np.full((2, best.k.size), None)
    fields = {name: np.broadcast_to(values, best.k.shape) for name, values in vars(lease).items()}
    for k in np.unique(best.k[best.k > 0]).tolist():
        rows = np.flatnonzero(best.k == k)
        alike = Lease(**{name: values[rows, None] for name, values in fields.items()})
        plan = schedule_at(alike, policy, best.T[rows, None], k, best.k1[rows, None])
        pattern = " ".join(["%.8g"] * k)
        for column, values in zip(cells, (plan.times, plan.deltas), strict=True):
            column[rows] = [pattern % tuple(row.tolist()) for row in values]
    return cells[0].tolist(), cells[1].tolist()
