"""What a dataset varies and what it fixes."""

import json
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS, Floats

MOST_CASES_READ = 200_000


def check_sweep(ds: Any) -> None:
    """Refuse what is not a sweep, or a selection that holds no point."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"expected the Dataset of leasepm.sweep or leasepm.open_sweep, not {type(ds).__name__}."
        )
    for dim, size in ds.sizes.items():
        if dim not in (*PARAMETERS, "policy", "case"):
            raise InputError(f"the dimension '{dim}' is no parameter. Select along the axes only.")
        if size == 0:
            raise InputError(f"the selection holds no point: nothing is left of {dim}.")


def is_grid(ds: xr.Dataset) -> bool:
    """Check whether the points are every combination of some axes, rather than a list of cases."""
    return "case" not in ds.dims


def is_table(ds: xr.Dataset) -> bool:
    """Check whether the points are cases whose parameters may move together, as contracts' do."""
    return not is_grid(ds) and ds.attrs.get("design") != "sample"


def point_count(ds: xr.Dataset) -> int:
    """Return the number of leases."""
    return int(np.prod([size for dim, size in ds.sizes.items() if dim != "policy"]))


def parameters_of(ds: xr.Dataset) -> list[str]:
    """Name the parameters that describe the dataset: all, but an optional one only if it is set."""
    study = json.loads(ds.attrs.get("identity", "{}"))
    return [n for n, it in PARAMETERS.items() if not it.optional or n in ds.coords or n in study]


def parameter_values(ds: xr.Dataset, name: str) -> Floats:
    """Return an axis, a fixed value, or the values of evenly spaced cases, as a flat array."""
    if name not in ds.coords:
        raise InputError(f"the dataset has lost its value of {name}. Select without drop=True.")
    values = ds[name].variable
    if "case" in values.dims:
        values = values[:: -(-values.size // MOST_CASES_READ)]
    return np.ravel(values.values).astype(float)


def varied(ds: xr.Dataset) -> list[str]:
    """Return the parameters that take more than one value."""
    check_sweep(ds)
    return [name for name in PARAMETERS if name in ds.coords and _varies(ds, name)]


def fixed(ds: xr.Dataset) -> dict[str, float]:
    """Return the parameters that take one value, and that value."""
    moving = varied(ds)
    names = [name for name in PARAMETERS if name in ds.coords and name not in moving]
    return {name: float(parameter_values(ds, name)[0]) for name in names}


def _varies(ds: xr.Dataset, name: str) -> bool:
    values = parameter_values(ds, name)
    if values.min() < values.max():
        return True
    return values.size < ds[name].size and bool((ds[name] != values[0]).any().compute())


def check_axis(ds: xr.Dataset, name: str, purpose: str) -> None:
    """Refuse `name` unless the dataset varies it."""
    if name not in PARAMETERS:
        raise InputError(f"'{name}' is no parameter. {did_you_mean(name, PARAMETERS)}")
    if name not in (choices := varied(ds)):
        raise InputError(
            f"{purpose} needs several values of {name}, but it has one."
            f" These points vary {', '.join(choices) or 'nothing'}."
        )


def index_on_axis(name: str, axis: Floats, value: float) -> int:
    """Find `value` on an axis. Six digits, as tables print them, are enough if unambiguous."""
    for tolerance in (0, 1e-11, 5e-6):
        (found,) = np.nonzero(np.isclose(axis, value, rtol=tolerance, atol=0))
        if len(found) == 1:
            return int(found[0])
    around = [*np.sort(axis[axis < value])[-1:], *np.sort(axis[axis > value])[:1]]
    raise InputError(
        f"{name} = {value:.12g} is not among the values of {name}."
        f" Nearest: {' and '.join(f'{near:.12g}' for near in around)}."
    )
