"""Solves a study's leases again, with its own solver, where its grid is too coarse."""

import json
from functools import lru_cache
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import PARAMETERS, Floats
from leasepm_core.solving import solve_policies

from ..sources import sweep_in_memory
from ..study.study import Study
from ..text.parsing import BEST, parse_count
from ..variables import DERIVED, OUTPUTS, VARIABLES, result_arrays
from .base import Point, SolverOptions, base_point, solver_of
from .layout import is_grid, parameter_values, parameters_of, point_count
from .outputs import describe_output, holds_plan_costs

SIDE = {"exact": 240, "published": 48}
"""The points along each side of a sharp map. The paper's search is thousands of times slower."""
MAX_SIDE = 2000


def check_solvable(ds: xr.Dataset, output: str) -> None:
    """Refuse an output that the solver does not give."""
    if output not in OUTPUTS or describe_output(ds, output).variable not in VARIABLES:
        raise InputError(f"{output} is no result of the solver, so it cannot be solved again.")
    if holds_plan_costs(ds):
        raise InputError(
            f"{output} is the cost of a given plan here. It is no result of the solver, so it"
            " cannot be solved again."
        )
    if OUTPUTS[output].variable in DERIVED:
        raise InputError(f"{output} cannot be refined. Use a cost J, a ratio, T, k or failures.")


def solve_output(lease: Lease, output: str, solver: SolverOptions) -> Floats:
    """Return one stored output of some leases, with NaN where it has no value."""
    spec = OUTPUTS[output]
    if spec.policy:
        (solution,) = solve_policies(lease, [spec.policy], **solver)
        values = getattr(solution, spec.variable)
    else:
        values = result_arrays(solve_policies(lease, **solver))[spec.variable]
    return np.where(values >= 0, values, np.nan)


def finite_range(ds: xr.Dataset, name: str, count: int) -> Floats:
    """Spread values over a parameter's range: evenly, or by equal factors if it spans decades."""
    values = parameter_values(ds, name)
    low, high = values.min(), values[np.isfinite(values)].max()
    if not low < high:
        raise InputError(f"{name} has one finite value, so there is no range to solve again.")
    space: Any = np.geomspace if 0 < low < high / 100 else np.linspace
    return space(low, high, count)


def sharp_plane(ds: xr.Dataset, x: str, y: str, at: Point | None, side: bool | int) -> xr.Dataset:
    """Sweep the plane through the base point anew, at `side` points along `x` and along `y`."""
    for name in {x, y} & {*(at or ())}:
        raise InputError(f"{name} is an axis of this map, so it cannot be fixed too.")
    settings = solver_of(ds, at)
    solver = {"name": settings["solver"]} | {
        key: settings[key] for key in settings.keys() & {"step"}
    }
    count = SIDE[settings["solver"]] if side is True else parse_count("refine", side, 2)
    if count > MAX_SIDE:
        raise InputError(f"a map has at most {MAX_SIDE:,} points a side, not {count:,}.")
    grid: dict[str, Any] = base_point(ds, at) | {
        n: finite_range(ds, n, count).tolist() for n in (x, y)
    }
    return _swept(
        json.dumps([grid | ({"L1": BEST} if settings["choose_L1"] else {}), "grid", solver])
    )


@lru_cache(maxsize=1)  # a report draws several maps of one plane
def _swept(study: str) -> xr.Dataset:
    return sweep_in_memory(Study.parse(*json.loads(study)))


def some_points(ds: xr.Dataset, most: int) -> dict[Any, Any]:
    """Return the positions, along each dimension, of all points or of a seeded sample of `most`."""
    sizes = {dim: ds.sizes[dim] for dim in (*PARAMETERS, "case") if dim in ds.dims}
    total = point_count(ds)
    chosen = np.sort(np.random.default_rng(0).choice(total, min(most, total), replace=False))
    return dict(
        zip(sizes, np.unravel_index(chosen, [*sizes.values()]) if sizes else (), strict=True)
    )


def some_leases(ds: xr.Dataset, most: int) -> Lease:
    """Return the leases of `some_points`, in one row."""
    at, first = some_points(ds, most), np.zeros(min(most, point_count(ds)), int)
    values = {}
    for name in parameters_of(ds):
        if not is_grid(ds) and name in ds.coords and ds[name].dims:
            values[name] = ds[name].variable[at["case"]].values
        else:
            values[name] = parameter_values(ds, name)[at.get(name, first)]
    return Lease(**values)
