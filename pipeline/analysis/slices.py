"""Parts of a dataset that are small enough to draw."""

import math
from collections.abc import Collection

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import DEFAULTS, PARAMETERS, Floats

from ..variables import parameters_of
from .base import Point, base_point
from .layout import check_axis, index_on_axis, is_grid, nearest_position, parameter_values, varied


def thinned(
    ds: xr.Dataset, most_points: int, longest: int, keep: Point | None = None
) -> xr.Dataset:
    """Select evenly spread points within both limits. An axis keeps its ends and `keep`."""
    return ds.isel(thinning(ds, most_points, longest, keep))


def thinning(
    ds: xr.Dataset, most_points: int, longest: int, keep: Point | None
) -> dict[str, NDArray[np.intp]]:
    """Return the positions that `thinned` keeps along each dimension that it thins."""
    kept = {str(dim): min(size, longest) for dim, size in ds.sizes.items() if dim != "policy"}
    while math.prod(kept.values()) > most_points:
        kept[max(kept, key=kept.__getitem__)] -= 1
    picks = {}
    for dim, count in kept.items():
        if count == (size := ds.sizes[dim]):
            continue
        if dim == "case":  # a stride would keep meeting the same place in a sample's rows
            picks[dim] = np.sort(np.random.default_rng(0).choice(size, count, replace=False))
            continue
        chosen = np.linspace(0, size - 1, count).round().astype(int)
        if keep and count > 2:
            wanted = (ds[dim].values == keep[dim]).argmax()
            if 0 < wanted < size - 1:  # it takes the place of the nearest inner position
                chosen[1 + np.abs(chosen[1:-1] - wanted).argmin()] = wanted
        picks[dim] = chosen
    return picks


def nearest_on_grid(ds: xr.Dataset, point: Point) -> dict[str, float]:
    """Return the stored value of each parameter that is nearest to the point's."""
    nearest = {}
    for name, wanted in point.items():
        values = _stored_values(ds, name)
        nearest[name] = float(values[nearest_position(values, wanted)])
    return nearest


def _stored_values(ds: xr.Dataset, name: str) -> Floats:
    """Return a parameter's values, or its nominal one if the study leaves it out."""
    if name in parameters_of(ds) or not PARAMETERS[name].optional:
        return parameter_values(ds, name)
    return np.array([DEFAULTS[name]])


def through(ds: xr.Dataset, point: Point, free: Collection[str]) -> xr.Dataset:
    """Select the line or plane of a grid that runs through `point` along the axes `free`."""
    fixed = [name for name in point if name in ds.dims and name not in free]
    return ds.isel({name: index_on_axis(name, ds[name].values, point[name]) for name in fixed})


def two_axes(ds: xr.Dataset, x: str | None, y: str | None) -> tuple[str, str]:
    """Choose the axes of a map: those asked for, and else the first that vary."""
    for name in filter(None, (x, y)):
        check_axis(ds, name, "a map")
    if x and x == y:
        raise InputError(f"a map needs two different axes, and both are {x}.")
    spare = [name for name in varied(ds) if name not in (x, y)]
    if len(spare) < sum(not name for name in (x, y)):
        raise InputError(
            f"a map needs two parameters that vary, and these points vary"
            f" {', '.join(varied(ds)) or 'none'}. The main effects show a single axis."
        )
    return x or spare.pop(0), y or spare.pop(0)


def plane(ds: xr.Dataset, x: str, y: str, at: Point | None) -> xr.Dataset:
    """Select the grid over `x` and `y`, with the other axes at the base point, or all cases."""
    point = base_point(ds, at)
    if at and not is_grid(ds):
        raise InputError("a map of cases shows them all, so it takes no base point.")
    check_not_fixed((x, y), at)
    for name in at or ():
        index_on_axis(name, _stored_values(ds, name), point[name])
    return through(ds, point, (x, y))


def check_not_fixed(axes: Collection[str], at: Point | None) -> None:
    """Refuse a base point that sets an axis of a map."""
    for name in axes:
        if name in (at or ()):
            raise InputError(f"{name} is an axis of this map, so it cannot be fixed too.")
