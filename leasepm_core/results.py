"""What the solvers return, and the limits beyond which they return nothing."""

from dataclasses import dataclass, field
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from .lease import Booleans, Floats, Integers

Statuses = NDArray[np.int8]

POLICIES = (1, 2, 3)
POLICY_NAMES = {1: "sequential", 2: "periodic", 3: "two-period"}

TOLERANCE = 1e-12
"""Times this close, relatively, are equal: L1 = 0.3 with T = 0.1 gives three actions."""
MAX_ACTIONS = 100_000
"""The most PM actions in one lease."""
MAX_BETA = 1e6
"""Beyond this, t^beta magnifies the rounding of t past the promised 1e-9."""
MAX_COST = 1e300
"""The cost without PM must lie between this and its reciprocal."""
MAX_AGE_RATIO = 1e100
"""The most lease periods in an age. Beyond this, the square of their ratio can underflow."""
OPENING_MARGIN = 1e-10
"""An opening action is done if it saves its fixed cost and this share more, so not in a tie."""


class Status(IntEnum):
    """Whether a point has a result. The values are part of the store's format."""

    NOT_COMPUTED = 0
    SOLVED = 1
    POLICY_3_UNDEFINED = 2
    BEYOND_LIMITS = 3


@dataclass(frozen=True)
class Solution:
    """A policy's results, each in the shape of the lease: NumPy scalars for a single one.

    What has no value is NaN, or −1 in an integer.

    Attributes
    ----------
    J : ndarray of float
        Expected cost to the lessor, in $.
    k : ndarray of int
        Number of PM actions.
    k1 : ndarray of int
        Actions in the first sub-period. Only Policy 3 has one.
    T : ndarray of float
        Interval between actions, in years. Policy 1 has none, nor has an optimum that has no
        action after time 0.
    failures : ndarray of float
        Expected number of failures over the lease.
    status : ndarray of int
        1 if the point is solved, 2 if Policy 3 is undefined, and 3 beyond the solver's limits.
    opening : ndarray of bool
        Whether the first action is at time 0. It counts in `k` and `k1`.

    Examples
    --------
    >>> from leasepm_core import Lease, solve
    >>> best = solve(Lease(age=[0, 2]), policy=2)
    >>> best.k.tolist(), best.opening.tolist()
    ([18, 26], [False, True])
    """

    J: Floats
    k: Integers
    k1: Integers
    T: Floats
    failures: Floats
    status: Statuses
    opening: Booleans = field(default_factory=lambda: np.zeros((), bool), kw_only=True)

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            object.__setattr__(self, name, np.asarray(values)[()])


@dataclass(frozen=True)
class SolutionWithL1(Solution):
    """The optimum of Policy 3 when L1 is chosen as well as T. It has all of `Solution` too.

    Attributes
    ----------
    L1 : ndarray of float
        The best first sub-period, in years. Without PM it is the whole lease.

    Examples
    --------
    >>> from leasepm_core import Lease, solve
    >>> print(f"{solve(Lease(), policy=3, choose_L1=True).L1:.2f}")
    1.46
    """

    L1: Floats


@dataclass(frozen=True)
class Schedule:
    """The PM actions of one lease.

    Attributes
    ----------
    times : ndarray of float
        When each action is done, in years from the start of the lease.
    deltas : ndarray of float
        The intensity that each action removes, in failures per year.

    Examples
    --------
    >>> from leasepm_core import Lease, schedule
    >>> actions = schedule(Lease(beta=2, age=1), policy=2, T=2)
    >>> actions.times, actions.deltas
    (array([0., 2., 4.]), array([2., 4., 4.]))
    """

    times: Floats
    deltas: Floats
