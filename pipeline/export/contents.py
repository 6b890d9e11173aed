"""What an export holds: the chosen arrays, in the few types that every format has."""

import json
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from leasepm_core.errors import InputError, did_you_mean

from ..regimes import REGIMES
from ..text.money import with_currency
from ..variables import COUNTS, VARIABLES, parameters_in, results_in

UNNAMED = "value"
"""The name under which a DataArray without one is written."""


@dataclass(frozen=True)
class Contents:
    """A dataset whose arrays hold numbers, truth values, times or text, under names of text."""

    dataset: xr.Dataset
    parameters: list[str]
    counts: list[str]
    """Our own counts and codes, in which −1 stands for no value. Any other −1 is a number."""

    @property
    def names(self) -> list[str]:
        """Return what names a point, its other parameters, the policy, and then the results."""
        ds = self.dataset
        labels = [name for name in ds.coords if name not in (*self.parameters, "policy")]
        names = [*point_sizes(ds), *labels, *self.parameters, "policy", *ds.data_vars]
        return [str(name) for name in dict.fromkeys(names) if name in ds.variables]


def contents_of(
    data: xr.Dataset | xr.DataArray, variables: str | Sequence[str] | None, currency: str | None
) -> Contents:
    """Check the selection, and prepare it for writing. Arrays of numbers are not loaded."""
    if isinstance(data, xr.DataArray):
        name = UNNAMED if data.name is None or data.name in data.coords else data.name
        data = data.to_dataset(name=name)
    if not isinstance(data, xr.Dataset):
        raise InputError(f"expected the Dataset of leasepm.open_sweep, not {type(data).__name__}.")
    whole = with_currency(_without_multiindexes(data), currency)
    chosen = whole[_chosen_names(whole, variables)]
    if not chosen.data_vars or 0 in chosen.sizes.values():
        raise InputError("there is nothing to export: the selection has no variable or no point.")
    dataset = xr.Dataset(
        {str(name): _in_plain_type(chosen.variables[name]) for name in chosen.data_vars},
        xr.Coordinates(
            {str(name): _in_plain_type(chosen.variables[name]) for name in chosen.coords},
            indexes={},
        ),
        dict(chosen.attrs),
    )
    if len(dataset.variables) < len(chosen.variables):
        raise InputError("two arrays have the same name when it is written as text. Rename one.")
    if isinstance(complete := dataset.attrs.get("complete"), int | np.integer):
        dataset.attrs["complete"] = bool(complete)
    counts = [str(name) for name in chosen.variables if _is_own_count(whole, name)]
    return Contents(dataset, parameters_in(whole), counts)


def _is_own_count(ds: xr.Dataset, name: Hashable) -> bool:
    """Tell one of our counts or codes from a user's array, which may well have the same name."""
    attrs = ds.variables[name].attrs
    if name == "regime":
        return attrs.get("flag_meanings") == " ".join(REGIMES)
    if (
        name not in COUNTS
        or name not in results_in(ds)
        or ds.variables[name].dtype.kind not in "if"
    ):
        return False
    if any(variable.attrs for variable in ds.variables.values()):
        return attrs.get("long_name") == VARIABLES[str(name)].long_name
    return "J" in ds.data_vars  # every record was dropped, so only its company tells


def _without_multiindexes(ds: xr.Dataset) -> xr.Dataset:
    """Make each level of a stacked dimension a coordinate like any other."""
    stacked = [dim for dim, index in ds.indexes.items() if index.nlevels > 1 and dim in ds.dims]
    return ds.reset_index(stacked) if stacked else ds


def _chosen_names(ds: xr.Dataset, variables: str | Sequence[str] | None) -> list[Hashable]:
    if variables is None:
        return list(ds.data_vars)
    names: list[Hashable] = [variables] if isinstance(variables, str) else list(variables)
    for name in names:
        if name in ds.coords:
            raise InputError(f"'{name}' is a coordinate, and is always written. Leave it out.")
        if name not in ds.data_vars:
            hint = did_you_mean(str(name), [str(known) for known in ds.data_vars])
            raise InputError(f"there is no variable '{name}'. {hint}")
    return list(dict.fromkeys(names))


def _in_plain_type(variable: xr.Variable) -> xr.Variable:
    dims, dtype = [str(dim) for dim in variable.dims], variable.dtype
    if not isinstance(dtype, np.dtype) or dtype.kind not in "biufMm":
        return xr.Variable(dims, _plain_values(variable), variable.attrs)
    plain = variable.to_base_variable().copy(deep=False)
    plain.dims = tuple(dims)
    if dtype.kind == "f" and dtype.itemsize not in (4, 8):
        return plain.astype(np.float64)
    return plain if dtype.isnative else plain.astype(dtype.newbyteorder("="))


def _plain_values(variable: xr.Variable) -> np.ndarray:
    """Return numbers where all values are numbers, and otherwise text, with None for no value.

    Intervals, periods, the dates of other calendars and so on become the text that they print as.
    """
    if isinstance(variable.dtype, np.dtype) or variable.ndim != 1:
        objects = variable.values.astype(object).ravel()
    else:  # one of pandas' own types, of which `values` would drop a time zone
        objects = np.array(list(variable.data), object)
    is_missing = pd.isna(objects)
    kind = pd.api.types.infer_dtype(objects[~is_missing])
    if kind in ("integer", "boolean") and not is_missing.any():
        values = np.array(objects.tolist())
        if values.dtype.kind in "biu":  # or else they are too large, and only text keeps them
            return values.reshape(variable.shape)
    elif kind in ("integer", "floating", "mixed-integer-float", "decimal"):
        return np.where(is_missing, np.nan, objects).astype(float).reshape(variable.shape)
    texts = np.array([_as_text(value) for value in objects], object)
    texts[is_missing] = None
    return texts.reshape(variable.shape)


def _as_text(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode(errors="backslashreplace")
    return str(value).encode(errors="backslashreplace").decode()


def is_text(variable: xr.Variable) -> bool:
    """Check whether an array of a `Contents` holds text."""
    return variable.dtype.kind == "O"


def point_sizes(ds: xr.Dataset) -> dict[Hashable, int]:
    """Return the dimensions other than `policy`, in the order that the variables have them."""
    dims = [*widest_variable(ds).dims, *ds.dims]
    return {dim: ds.sizes[dim] for dim in dims if dim != "policy"}


def widest_variable(ds: xr.Dataset) -> xr.Variable:
    """Return the first variable with the most dimensions."""
    return max((ds.variables[name] for name in ds.data_vars), key=lambda variable: variable.ndim)


def attributes_as_text(attrs: Mapping[Hashable, object]) -> dict[str, str]:
    """Keep the attributes that are text, and write the others as JSON."""
    return {
        str(key): value if isinstance(value, str) else json.dumps(value, default=_jsonable)
        for key, value in attrs.items()
    }


def _jsonable(value: object) -> object:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)
