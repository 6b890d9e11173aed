"""The base point of a study, and solving afresh around it."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import NOMINAL, PARAMETERS, checked, is_valid
from leasepm_core.solving import solve_policies

from ..variables import RATIOS, result_arrays
from .layout import check_sweep, is_grid, parameter_values, parameters_of

Point = Mapping[str, float]


def base_point(ds: xr.Dataset, at: Point | None = None) -> dict[str, float]:
    """Return the parameters of one typical lease of the study; `at` overrides any of them.

    An axis gives its value nearest to the paper's nominal one, or its middle value if the nominal
    one lies outside it. Cases give their median.
    """
    check_sweep(ds)
    point = {name: _typical(ds, name) for name in parameters_of(ds)}
    for name, value in (at or {}).items():
        if name not in PARAMETERS:
            raise InputError(f"'{name}' is no parameter. {did_you_mean(name, PARAMETERS)}")
        if (array := checked(name, value)).ndim:
            raise InputError(f"the base point takes one value of {name}, not {value!r:.80}.")
        point[name] = float(array)
    return {name: point[name] for name in PARAMETERS if name in point}


def _typical(ds: xr.Dataset, name: str) -> float:
    values = np.sort(parameter_values(ds, name))
    if is_grid(ds) and values[0] <= NOMINAL[name] <= values[-1]:
        return float(values[np.abs(values - NOMINAL[name]).argmin()])
    return float(values[(len(values) - 1) // 2])


def solver_of(ds: xr.Dataset) -> dict[str, Any]:
    """Return the keywords that make the core solve as it did for this dataset."""
    settings = json.loads(ds.attrs.get("config", "{}")).get("solver", {"name": "exact"})
    return {"solver" if key == "name" else key: value for key, value in settings.items()}


def solve_around(point: Point, moves: Mapping[str, Any], **solver: Any) -> Any:
    """Solve for the main outputs as one parameter at a time takes each of its `moves`.

    The shape is (output, parameter, move), with NaN where a move is not valid or has no optimum.
    """
    targets = np.array(list(moves.values()), dtype=float)
    valid = np.array([is_valid(name, row) for name, row in zip(moves, targets, strict=True)])
    leases = {name: np.full(targets.shape, value) for name, value in point.items()}
    for row, name in enumerate(moves):
        leases[name][row, valid[row]] = targets[row, valid[row]]
    arrays = result_arrays(solve_policies(Lease(**leases), **solver))
    return np.where(valid, [*arrays["J"], *(arrays[name] for name in RATIOS)], np.nan)
