"""The one check that a dataset's stored results belong to its coordinates.

xarray lets the two part: `interp`, `assign_coords`, `reindex`, `rolling`, `shift` and arithmetic
all give a dataset that looks like a sweep. An analysis of the stored values alone can take them as
they are. One that joins them with new calculations cannot, so it solves some points of each block
again and compares.

A small block is checked whole. In a larger one the points cover every value of every axis, and
include the lowest and the highest result. So a change to a few scattered points of a large dataset
can pass. A point without a value counts as masked, and always passes.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats

from ..text.formatting import briefly, number
from ..variables import COSTS, COUNTS, MAIN_OUTPUTS, OUTPUTS
from .base import SolverOptions, parameter_arrays, solver_of
from .outputs import fields
from .resolving import check_solvable, solve_output

MAX_PROBES = {"exact": 2048, "published": 4}
"""The points of one block that are solved again. The paper's search is far slower."""
MIN_PROBES = 128
MAX_BLOCKS_READ = 8
COST_TOLERANCE = 1e-6
"""Costs that were saved with 32 bits still pass."""
OTHER_TOLERANCE = 1e-4
MAX_TIED_SHARE = 0.25
"""Two schedules can tie in cost, so this share of the other results, such as `k`, may differ."""


def checked_fields(ds: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Return outputs as `fields` does, and refuse values that are not those of their coordinates.

    Results in memory are checked at once. Lazy ones stay lazy: each block is checked when it is
    computed, and the InputError comes then.
    """
    data = fields(ds, names)
    solver = solver_of(ds)
    checked = {}
    for name, array in data.items():
        check_solvable(ds, str(name))
        parameters = parameter_arrays(ds, array.chunksizes)
        # Fixed values stay out of Dask's graph, in which each would be an input of every task.
        fixed = {key: float(values) for key, values in parameters.items() if not values.dims}
        varying = {key: values for key, values in parameters.items() if values.dims}
        values = xr.apply_ufunc(
            partial(_checked_block, str(name), solver, fixed, list(varying)),
            array.variable,
            *varying.values(),
            dask="parallelized",
            output_dtypes=[array.dtype],
        )
        checked[name] = values.data
    return data.copy(data=checked)


def check_results(ds: xr.Dataset, names: Iterable[str] = tuple(COSTS.values())) -> None:
    """Refuse, now, a dataset whose outputs `names` are not those of its coordinates.

    Of a lazy dataset this reads a few blocks along the diagonal. Use `checked_fields` instead
    wherever all the values are read anyway.
    """
    for array in checked_fields(ds, names).values():
        if array.chunks is None:
            continue
        counts = array.data.numblocks
        steps = min(max(counts, default=1), MAX_BLOCKS_READ)
        diagonal = [np.linspace(0, count - 1, steps).round().astype(int) for count in counts]
        for step in range(steps):
            array.data.blocks[tuple(int(pieces[step]) for pieces in diagonal)].compute()


def _checked_block(
    output: str,
    solver: SolverOptions,
    fixed: dict[str, float],
    names: list[str],
    stored: np.ndarray,
    *parameters: Floats,
) -> np.ndarray:
    """Return the stored values of one block, once some of them have been solved again."""
    values = np.atleast_1d(stored)
    if OUTPUTS[output].variable in COUNTS:
        values = np.where(values >= 0, values, np.nan)
    probes = _probes(values, MAX_PROBES[solver["solver"]])
    expected = values[probes]
    if not expected.size:
        return stored
    varying = {
        name: np.broadcast_to(array, values.shape)[probes]
        for name, array in zip(names, parameters, strict=True)
    }
    solved = np.broadcast_to(solve_output(Lease(**fixed, **varying), output, solver), len(expected))
    is_cost = output in MAIN_OUTPUTS
    tolerance = COST_TOLERANCE if is_cost else OTHER_TOLERANCE
    differs = ~np.isclose(expected, solved, rtol=tolerance, atol=0)
    if differs.mean() > (0 if is_cost else MAX_TIED_SHARE):
        first = differs.argmax()
        point = fixed | {name: float(column[first]) for name, column in varying.items()}
        raise InputError(_mismatch(output, point, names, expected[first], solved[first]))
    return stored


def _probes(values: np.ndarray, limit: int) -> tuple[np.ndarray, ...]:
    """Choose the points to solve again, among those with a value, as an index of `values`."""
    if values.size <= limit:
        return np.nonzero(~np.isnan(values))
    count = min(max(*values.shape, MIN_PROBES), limit)
    generator = np.random.default_rng(0)
    # A Latin hypercube, which meets every position of an axis that is no longer than `count`.
    spread = [np.linspace(0, size - 1, count).round().astype(int) for size in values.shape]
    chosen = np.ravel_multi_index([generator.permutation(axis) for axis in spread], values.shape)
    flat = values.ravel()
    extremes = [flat.argmin(), flat.argmax()]
    if np.isnan(flat[extremes[0]]):
        known = np.flatnonzero(~np.isnan(flat))
        if not known.size:
            return np.unravel_index(known, values.shape)
        # Each point without a value gives way to the next that has one.
        chosen = known[np.searchsorted(known, chosen) % len(known)]
        extremes = [np.nanargmin(flat), np.nanargmax(flat)]
    return np.unravel_index(np.union1d(chosen, extremes), values.shape)


def _mismatch(
    output: str, point: dict[str, float], varying: list[str], stored: float, solved: float
) -> str:
    truth = "no value" if np.isnan(solved) else number(solved, 8)
    return (
        f"the dataset's results do not belong to its coordinates: at {briefly(point, varying)} it"
        f" has {output} = {number(stored, 8)}, but solving gives {truth}. That happens after"
        " interp, assign_coords, reindex, rolling, shift or arithmetic on the results. Sweep the"
        " values that you want, or pass the sweep itself or a .sel() of it."
    )
