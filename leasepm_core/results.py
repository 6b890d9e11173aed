"""What the solvers return, and the limits beyond which they return nothing."""

from dataclasses import dataclass, field
from enum import IntEnum
from typing import Any

import numpy as np

from .lease import Floats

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
    """

    J: Any
    """Expected cost to the lessor, in $."""
    k: Any
    """Number of PM actions."""
    k1: Any
    """Actions in the first sub-period. Only Policy 3 has one."""
    T: Any
    """Interval between actions, in years. Policy 1 has none, nor has an optimum without PM."""
    failures: Any
    """Expected number of failures over the lease."""
    status: Any
    """1 solved, 2 Policy 3 undefined, 3 beyond the solver's limits."""
    opening: Any = field(default=False, kw_only=True)
    """Whether the first action is at time 0. It counts in `k` and `k1`."""

    def __post_init__(self) -> None:
        for name, values in vars(self).items():
            object.__setattr__(self, name, np.asarray(values)[()])


@dataclass(frozen=True)
class SolutionWithL1(Solution):
    """The optimum of Policy 3 when L1 is chosen as well as T."""

    L1: Any
    """The best first sub-period, in years. Without PM it is the whole lease."""


@dataclass(frozen=True)
class Schedule:
    """The PM actions of one lease."""

    times: Floats
    """When each action is done, in years."""
    deltas: Floats
    """The intensity that each removes, in failures per year."""
