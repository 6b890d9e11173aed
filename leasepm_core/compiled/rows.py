"""The arrays that go into the compiled solvers, and those that they fill."""

import math
import mmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..compiling import inner
from ..lease import Booleans, Floats, Integers
from ..results import TOLERANCE
from .lanes import LANES, Table

# All that the solvers need of a lease, except for `a`.
NEW_LEASE = np.dtype(
    [(name, "f8") for name in ("beta", "alpha", "L", "L1", "b", "failure_cost", "efficiency")]
)
USED_LEASE = np.dtype([*NEW_LEASE.descr, ("age", "f8"), ("since_pm", "f8")])


class Points(NamedTuple):
    """Leases in rows that differ only in `a`, so that each row shares the solver's tables."""

    rows: Table  # the other parameters, as NEW_LEASE or USED_LEASE
    prices: Floats  # the values of `a`: one row for all, or one for each
    places: NDArray[np.int64]  # for each row and price, the index of its results


class Wanted(NamedTuple):
    """What to solve besides Policy 1, which bounds the other two and is always solved."""

    periodic: bool
    two_period: bool
    choose_L1: bool


class Outputs(NamedTuple):
    """The results of all points. The first six have a row for each policy."""

    J: Floats
    T: Floats
    failures: Floats
    k: Integers
    status: NDArray[np.int8]
    opening: Booleans
    k1: Integers
    L1: Floats  # empty unless L1 is chosen


def new_outputs(size: int, choose_L1: bool) -> Outputs:
    return Outputs(
        J=np.empty((3, size)),
        T=np.empty((3, size)),
        failures=np.empty((3, size)),
        k=np.empty((3, size), np.int32),
        status=np.empty((3, size), np.int8),
        opening=np.zeros((3, size), bool),
        k1=np.empty(size, np.int32),
        L1=np.empty(size if choose_L1 else 0),
    )


def lazy_zeros(count: int, dtype: np.dtype) -> np.ndarray:
    """Return an array of zeros that takes memory only where it is used."""
    return np.frombuffer(mmap.mmap(-1, count * dtype.itemsize), dtype)


def new_lanes(dtype: np.dtype) -> Table:
    """Return an array of one record, which holds the state of all lanes."""
    lanes = np.zeros(1, dtype)
    lanes["count"] = LANES
    return lanes


@inner
def price_at(points: Points, row: int, j: int) -> float:
    return points.prices[row if len(points.prices) > 1 else 0, j]


@inner
def first_period_share(L1: float, cut_off: float) -> float:
    """Return rho, the share of the time up to the cut-off that lies in the first sub-period."""
    rho = L1 / cut_off if L1 > 0 else 0.0
    return 1.0 if rho > 1 - 2 * TOLERANCE else rho


@inner
def flag(out: Outputs, policy: int, at: int, reason: int) -> None:
    """Mark a point as having no result for a policy."""
    index = policy - 1, at
    out.J[index] = out.T[index] = out.failures[index] = math.nan
    out.k[index], out.status[index] = -1, reason
