"""Solves a study's leases again, with its own solver, where its grid is too coarse."""

import json
from functools import lru_cache

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats
from leasepm_core.solving import solve_policies

from ..sources import sweep_in_memory
from ..study.study import Study
from ..text.money import stated_currency, with_currency
from ..text.parsing import BEST, parse_count
from ..variables import DERIVED, OUTPUTS, parameters_of, result_arrays
from .base import Point, SolverOptions, base_point, solver_of
from .layout import is_grid, parameter_values, point_count, point_sizes
from .outputs import is_solver_result
from .slices import check_not_fixed

SIDE = {"exact": 240, "published": 48}
"""The points along each side of a sharp map. The paper's search is thousands of times slower."""
MAX_SIDE = 2000
SCANNED = 256
"""The values of a parameter that are solved in a first look for a crossing."""


def check_solvable(ds: xr.Dataset, output: str) -> None:
    """Refuse an output that the solver does not give."""
    if not is_solver_result(ds, output):
        raise InputError(
            f"in this dataset {output} is no result of the solver, so it cannot be solved again."
        )
    if OUTPUTS[output].variable in DERIVED:
        raise InputError(f"{output} cannot be refined. Use a cost J, a ratio, T, k or failures.")


def solve_output(lease: Lease, output: str, solver: SolverOptions) -> Floats:
    """Return one stored output of some leases, with NaN where it has no value."""
    spec = OUTPUTS[output]
    if spec.policy:
        (solution,) = solve_policies(lease, [spec.policy], **solver)
        values = np.where(np.isnan(solution.J), np.nan, getattr(solution, spec.variable))
    else:
        values = result_arrays(solve_policies(lease, **solver))[spec.variable]
    return np.where(values >= 0, values, np.nan)


def finite_range(ds: xr.Dataset, name: str, count: int) -> Floats:
    """Spread values over the finite part of a parameter's range."""
    values = parameter_values(ds, name)
    finite = values[np.isfinite(values)]
    if len(np.unique(finite)) < 2:
        raise InputError(f"{name} has one finite value, so there is no range to solve again.")
    return _spread(finite.min(), finite.max(), count)


def scan_values(known: Floats) -> Floats:
    """Return rising values to solve, among and between those that are `known`.

    Towards an infinite one they go on by equal factors: closely for nine decades, and then in long
    strides up to 1e300, which stands for infinity.
    """
    finite = known[np.isfinite(known)]
    low, high = finite.min(), finite.max()
    parts = [finite, _spread(low, high, SCANNED)]
    if len(finite) < len(known):
        scale = high or 1.0
        parts.append(high + np.geomspace(scale * 1e-3, scale * 1e6, SCANNED))
        parts.append(high + np.geomspace(scale * 1e6, 1e300, SCANNED // 8))
    return np.unique(np.concatenate(parts))


def _spread(low: float, high: float, count: int) -> Floats:
    """Spread values evenly, or by equal factors if they span decades."""
    if 0 < low < high / 100:
        return np.geomspace(low, high, count)
    return np.linspace(low, high, count)


def sharp_plane(ds: xr.Dataset, x: str, y: str, at: Point | None, side: bool | int) -> xr.Dataset:
    """Sweep the plane through the base point anew, at `side` points along `x` and along `y`."""
    check_not_fixed((x, y), at)
    options = solver_of(ds, at)
    solver: dict[str, str | float] = {"name": options["solver"]}
    if "step" in options:
        solver["step"] = options["step"]
    count = SIDE[options["solver"]] if side is True else parse_count("refine", side, 2)
    if count > MAX_SIDE:
        raise InputError(f"a map has at most {MAX_SIDE:,} points a side, not {count:,}.")
    grid: dict[str, object] = {**base_point(ds, at)}
    grid |= {name: finite_range(ds, name, count).tolist() for name in (x, y)}
    if options["choose_L1"]:
        grid["L1"] = BEST
    return with_currency(_swept(json.dumps([grid, "grid", solver])), stated_currency(ds))


@lru_cache(maxsize=1)  # a report draws several maps of one plane
def _swept(study: str) -> xr.Dataset:
    return sweep_in_memory(Study.parse(*json.loads(study)))


def some_points(ds: xr.Dataset, most: int) -> dict[str, NDArray[np.intp]]:
    """Return the positions, along each dimension, of all points or of a seeded sample of `most`."""
    sizes, total = point_sizes(ds), point_count(ds)
    if not sizes:
        return {}
    chosen = np.sort(np.random.default_rng(0).choice(total, min(most, total), replace=False))
    return dict(zip(sizes, np.unravel_index(chosen, list(sizes.values())), strict=True))


def some_leases(ds: xr.Dataset, most: int) -> Lease:
    """Return the leases of `some_points`, in one row."""
    positions, first = some_points(ds, most), np.zeros(min(most, point_count(ds)), int)
    values = {}
    for name in parameters_of(ds):
        if not is_grid(ds) and name in ds.coords and ds[name].dims:
            values[name] = ds[name].variable[positions["case"]].values
        else:
            values[name] = parameter_values(ds, name)[positions.get(name, first)]
    return Lease(**values)
