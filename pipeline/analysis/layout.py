"""What a dataset varies and what it fixes."""

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS, Floats

from ..variables import VARIABLES, has_chosen_L1, parameters_in, parameters_of, results_in  # noqa: F401

MAX_CASES_READ = 200_000


def check_sweep(ds: object) -> None:
    """Refuse what is not a sweep, or a selection that holds no point."""
    if not isinstance(ds, xr.Dataset):
        raise InputError(
            f"expected the Dataset of leasepm.sweep or leasepm.open_sweep, not {type(ds).__name__}."
        )
    known_dims = (*parameters_in(ds), *parameters_of(ds), "policy", "case")
    for dim, size in ds.sizes.items():
        if dim not in known_dims:
            raise InputError(
                f"the dimension '{dim}' is no parameter of this sweep. Undo any rename or stack,"
                " and select along the axes only."
            )
        if size == 0:
            raise InputError(f"the selection holds no point: nothing is left of {dim}.")
        if dim != "case" and dim not in ds.indexes:
            raise InputError(f"the dimension {dim} has lost its values. Keep its coordinate.")
        if dim != "case" and not (index := ds.indexes[dim]).is_unique:
            raise InputError(
                f"{dim} = {index[index.duplicated()][0]} appears twice, and would count double."
                f" Use .drop_duplicates('{dim}')."
            )
    _check_labels(ds)
    _check_variables(ds)


def _check_labels(ds: xr.Dataset) -> None:
    """Refuse parameters that lie along the wrong dimension, or that carry another's name."""
    axes = [dim for dim in ds.dims if dim in PARAMETERS]
    if "case" in ds.dims and axes:
        raise InputError(f"the points lie along both case and {axes[0]}. Use .unstack('case').")
    parameters, results = parameters_in(ds), results_in(ds)
    names_by_meaning = {
        record.long_name: name
        for records in (PARAMETERS, VARIABLES)
        for name, record in records.items()
    }
    for name, variable in ds.variables.items():
        original = names_by_meaning.get(variable.attrs.get("long_name", ""), name)
        if original != name and (name in parameters or name in results):
            raise InputError(f"{name} holds the values of {original}. Rename it back.")
        other = [dim for dim in variable.dims if dim not in (name, "case")]
        if other and name in (*parameters, "case", "policy") and name in ds.coords:
            raise InputError(
                f"{name} varies along {other[0]}, so these points are neither a grid nor cases."
                " Undo swap_dims, and join only sweeps that fix the same values."
            )


def _check_variables(ds: xr.Dataset) -> None:
    for name in results_in(ds):
        if "policy" in ds[name].dims and not VARIABLES[name].per_policy:
            raise InputError(
                f"{name} has gained the dimension policy. Mask with a condition on one policy, as"
                " in ds.where(ds.J.sel(policy=3, drop=True) < 8000)."
            )


def is_averaged(ds: xr.Dataset) -> bool:
    """Check whether a dimension was reduced, as by `mean`, which leaves the counts as floats."""
    counts = [ds[name] for name in ("k", "k1", "status") if name in ds]
    lost = [name for name in (*parameters_of(ds), "policy") if name not in ds.variables]
    if lost == ["policy"] and "k" not in ds:  # what is left never lay over the policies
        return False
    return bool(lost) and any(array.dtype.kind == "f" for array in counts)


def check_not_averaged(ds: xr.Dataset, purpose: str) -> None:
    """Refuse an average over points. `purpose` names what needs the points themselves."""
    if is_averaged(ds):
        raise InputError(
            f"{purpose} cannot be had from an average over points, which also takes a count of −1"
            " for a number. Pass the sweep itself, or a .sel() of it without drop=True."
        )


def is_grid(ds: xr.Dataset) -> bool:
    """Check whether the points are every combination of some axes, rather than a list of cases."""
    return "case" not in ds.dims


def is_table(ds: xr.Dataset) -> bool:
    """Check whether the points are cases whose parameters may move together, as contracts' do."""
    return not is_grid(ds) and ds.attrs.get("design") != "sample"


def point_sizes(ds: xr.Dataset) -> dict[str, int]:
    """Return the length of each dimension along which the leases lie, in the store's order."""
    return {dim: ds.sizes[dim] for dim in (*PARAMETERS, "case") if dim in ds.dims}


def point_count(ds: xr.Dataset) -> int:
    """Return the number of leases."""
    return int(np.prod([size for dim, size in ds.sizes.items() if dim != "policy"]))


def check_has_values(ds: xr.Dataset, name: str) -> None:
    """Refuse a dataset that no longer says which values the parameter `name` has."""
    if name not in ds.coords:
        raise InputError(
            f"the dataset has lost its value of {name}. Select without drop=True, and neither"
            " rename nor average it."
        )


def parameter_values(ds: xr.Dataset, name: str) -> Floats:
    """Return an axis, a fixed value, or the values of evenly spaced cases, as a flat array."""
    check_has_values(ds, name)
    values = ds[name].variable
    if "case" in values.dims:
        values = values[:: -(-values.size // MAX_CASES_READ)]
    return np.ravel(values.values).astype(float)


def varied(ds: xr.Dataset) -> list[str]:
    """Return the parameters that take more than one value."""
    check_sweep(ds)
    return [name for name in parameters_in(ds) if name in ds.coords and _varies(ds, name)]


def fixed(ds: xr.Dataset) -> dict[str, float]:
    """Return the parameters that take one value, and that value."""
    moving = varied(ds)
    names = [name for name in parameters_in(ds) if name in ds.coords and name not in moving]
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


def nearest_position(values: Floats, wanted: float) -> int:
    """Return where the value nearest to `wanted` is. The nearest to infinity is the highest."""
    return int(values.argmax() if np.isinf(wanted) else np.abs(values - wanted).argmin())


def index_on_axis(name: str, axis: Floats, value: float) -> int:
    """Find `value` on an axis. Six digits, as tables print them, are enough if unambiguous."""
    for tolerance in (0, 1e-11, 5e-6):
        (matches,) = np.nonzero(np.isclose(axis, value, rtol=tolerance, atol=0))
        if len(matches) == 1:
            return int(matches[0])
    around = [*np.sort(axis[axis < value])[-1:], *np.sort(axis[axis > value])[:1]]
    raise InputError(
        f"{name} = {value:.12g} is not among the values of {name}."
        f" Nearest: {' and '.join(f'{near:.12g}' for near in around)}."
    )
