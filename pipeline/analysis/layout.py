"""What a dataset varies, what it fixes, and which outputs it holds."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS, Floats

OUTPUTS = {
    "J1": "cost of Policy 1",
    "J2": "cost of Policy 2",
    "J3": "cost of Policy 3",
    "ratio_21": "cost of Policy 2 relative to Policy 1",
    "ratio_31": "cost of Policy 3 relative to Policy 1",
    "ratio_32": "cost of Policy 3 relative to Policy 2",
}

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
    """Whether the points are every combination of some axes, rather than a list of cases."""
    return "case" not in ds.dims


def is_table(ds: xr.Dataset) -> bool:
    """Whether the points are cases whose parameters may move together, as contracts' do."""
    return not is_grid(ds) and ds.attrs.get("design") != "sample"


def point_count(ds: xr.Dataset) -> int:
    """The number of leases."""
    return int(np.prod([size for dim, size in ds.sizes.items() if dim != "policy"]))


def parameter_values(ds: xr.Dataset, name: str) -> Floats:
    """An axis, a fixed value, or the values of evenly spaced cases, as a flat array."""
    if name not in ds.coords:
        raise InputError(f"the dataset has lost its value of {name}. Select without drop=True.")
    values = ds[name].variable
    if "case" in values.dims:
        values = values[:: -(-values.size // MOST_CASES_READ)]
    return np.ravel(values.values).astype(float)


def varied(ds: xr.Dataset) -> list[str]:
    """The parameters that take more than one value."""
    check_sweep(ds)
    return [name for name in PARAMETERS if name in ds.coords and _varies(ds, name)]


def fixed(ds: xr.Dataset) -> dict[str, float]:
    """The parameters that take one value, and that value."""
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
    """The position of `value`. Six digits, as tables print them, are enough if unambiguous."""
    for tolerance in (0, 1e-11, 5e-6):
        (found,) = np.nonzero(np.isclose(axis, value, rtol=tolerance, atol=0))
        if len(found) == 1:
            return int(found[0])
    around = [*np.sort(axis[axis < value])[-1:], *np.sort(axis[axis > value])[:1]]
    raise InputError(
        f"{name} = {value:.12g} is not among the values of {name}."
        f" Nearest: {' and '.join(f'{near:.12g}' for near in around)}."
    )


def symbol(output: str) -> str:
    """An output as the paper writes it, such as J3/J2."""
    return f"J{output[-2]}/J{output[-1]}" if output.startswith("ratio") else output


def check_output(name: str) -> None:
    """Refuse a name that is none of the six outputs."""
    if name not in OUTPUTS:
        raise InputError(f"'{name}' is no output. Choose from {', '.join(OUTPUTS)}.")


def fields(ds: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Lazy arrays over the points alone. "J3" or "k_1" is `J` or `k` of that policy."""
    check_sweep(ds)
    found = {}
    for name in names:
        if (array := _field(ds, name)) is None:
            raise InputError(
                f"this needs {name}, which the selection leaves out."
                " Keep every policy and variable, and select along the parameters."
            )
        found[name] = array
    return xr.Dataset(found).transpose(*(dim for dim in (*PARAMETERS, "case") if dim in ds.dims))


def outputs(ds: xr.Dataset) -> xr.Dataset:
    """Those of the six outputs that the dataset holds."""
    check_sweep(ds)
    return fields(ds, [name for name in OUTPUTS if _field(ds, name) is not None] or OUTPUTS)


def only(ds: xr.Dataset, output: str) -> xr.Dataset:
    """The sweep without its other outputs, so that an analysis reads no more than this one."""
    fields(ds, [output])
    if output.startswith("ratio"):
        return ds[[output]]
    return ds[["J"]].sel(policy=[int(output[-1])]) if "policy" in ds.dims else ds[["J"]]


def _field(ds: xr.Dataset, name: str) -> xr.DataArray | None:
    if name.startswith("ratio"):
        array = ds.data_vars.get(name)
    elif (array := ds.data_vars.get(name[:-1].rstrip("_"))) is not None:
        policy = int(name[-1])
        if "policy" not in ds.coords or policy not in np.ravel(ds["policy"]):
            return None
        array = array.sel(policy=policy) if "policy" in array.dims else array
    return None if array is None else array.drop_vars("policy", errors="ignore")
