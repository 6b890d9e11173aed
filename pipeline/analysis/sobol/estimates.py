"""What the estimators of Sobol indices share: their result, and the jackknife."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy import special

from leasepm_core.lease import Floats

CONFIDENCE = 0.95
GROUPS = 32
"""The jackknife leaves out each of this many groups of cases in turn."""


class OutputIndices(NamedTuple):
    """One output's indices by name, and what is needed to judge whether they mean anything."""

    indices: dict[str, Floats]
    mean: float
    std: float
    spread: float
    """The highest value less the lowest."""
    missing: int
    """The number of points without a value."""
    effective_cases: float = np.inf
    """How many cases the variance rests on: (Σd²)²/Σd⁴, with d the deviations from the mean."""


def with_statistics(
    indices: dict[str, Floats], overall: xr.Dataset, effective_cases: float
) -> OutputIndices:
    """Combine the indices with the output's summary statistics, from `profile`."""
    return OutputIndices(
        indices,
        mean=float(overall["mean"]),
        std=float(overall["std"]),
        spread=float(overall["max"]) - float(overall["min"]),
        missing=overall.attrs["points"] - int(overall["count"]),
        effective_cases=effective_cases,
    )


def jackknife_half_width(without_each_group: Floats) -> Floats:
    """Return the half-width of an estimate's confidence interval.

    Along the first axis lie the estimates that leave out each group of cases in turn. If one group
    holds all the variance, the cases say nothing about the error, and the width is infinite.
    """
    freedom = len(without_each_group) - 1
    standard_error = np.sqrt(freedom) * np.std(without_each_group, axis=0)
    half_width = special.stdtrit(freedom, (1 + CONFIDENCE) / 2) * standard_error
    return np.where(np.isnan(half_width), np.inf, half_width)
