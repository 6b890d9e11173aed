"""The schedules of many leases as text, one cell for each lease."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from leasepm_core import Lease
from leasepm_core.lease import Floats, Integers
from leasepm_core.schedules import schedule_at


class ScheduleCells(NamedTuple):
    """Each lease's PM times and intensities removed, separated by spaces. None is no action."""

    times: list[str | None]
    deltas: list[str | None]


def schedule_cells(
    lease: Lease,
    policy: int,
    T: Floats,
    k: Integers,
    k1: Integers,
    advance: Callable[[int], object],
) -> ScheduleCells:
    """List the actions of each optimum, and call `advance` with each number of schedules done.

    Leases with equally many actions are done together, as `schedule` on each is too slow.
    """
    times, deltas = np.full(k.size, None), np.full(k.size, None)
    parameters = {name: np.broadcast_to(values, k.shape) for name, values in vars(lease).items()}
    for actions in np.unique(k[k > 0]).tolist():
        rows = np.flatnonzero(k == actions)
        alike = Lease(**{name: values[rows, None] for name, values in parameters.items()})
        plan = schedule_at(alike, policy, T[rows, None], actions, k1[rows, None])
        times[rows], deltas[rows] = _as_texts(plan.times), _as_texts(plan.deltas)
        advance(rows.size)
    return ScheduleCells(times.tolist(), deltas.tolist())


def _as_texts(rows: Floats) -> list[str]:
    pattern = " ".join(["%.8g"] * rows.shape[1])
    texts = [pattern % tuple(row) for row in rows.tolist()]
    return [f"{text}.0" if text.isdigit() else text for text in texts]  # a lone time is a float
