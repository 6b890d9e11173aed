"""The figures that a sweep gives for each lease."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from leasepm_core.results import Solution, Status

TIE = 1e-9
"""Costs within this share of each other tie: the solver promises no more."""

RATIOS = {"ratio_21": (2, 1), "ratio_31": (3, 1), "ratio_32": (3, 2)}


def result_arrays(solutions: Sequence[Solution]) -> dict[str, np.ndarray]:
    """The store's variables from the solutions of Policies 1, 2 and 3.

    `status` is the worst of the three. A policy that has a result keeps it.
    """
    arrays = {
        name: np.stack([getattr(solution, name) for solution in solutions])
        for name in ("J", "T", "failures", "k")
    }
    J = arrays["J"]
    with np.errstate(over="ignore"):
        arrays |= {name: J[over - 1] / J[under - 1] for name, (over, under) in RATIOS.items()}
    status = np.max([solution.status for solution in solutions], axis=0, initial=Status.SOLVED)
    arrays |= {"k1": solutions[2].k1, "status": status.astype(np.int8, copy=False)}
    return {name: np.asarray(values) for name, values in arrays.items()}


def plain(value: Any) -> Any:
    """In the types of strict JSON: NaN becomes None, and an infinity "inf" or "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value
