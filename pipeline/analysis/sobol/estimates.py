"""What both estimators of Sobol indices return for one output."""

from typing import NamedTuple

from leasepm_core.lease import Floats


class Estimate(NamedTuple):
    """The indices by name, and what is needed to judge whether they mean anything."""

    indices: dict[str, Floats]
    mean: float
    std: float
    spread: float
    """The highest value less the lowest."""
    missing: int
    """The number of points without a value."""
