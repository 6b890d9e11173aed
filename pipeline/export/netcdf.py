"""Writes a dataset as NetCDF-4, with its dimensions and its attributes.

xarray's `to_netcdf` is not used, because it can deadlock on its file locks when interrupted.
"""

import errno
import re
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import xarray as xr

from leasepm_core import InputError

from ..files.netcdf_paths import path_for_netcdf
from ..text.progress import progress
from . import streaming
from .contents import Contents, attributes_as_text, is_text

if TYPE_CHECKING:
    import netCDF4

_VALID_NAME = re.compile(r"[\w\x80-\U0010ffff][^/\x00-\x1f\x7f]*(?<! )")
_TIME_UNITS = {"s": "seconds", "ms": "milliseconds", "us": "microseconds", "ns": "nanoseconds"}
# With these, the library or a reader would take the values for others than they are.
_ENCODING_ATTRIBUTES = ("_FillValue", "missing_value", "scale_factor", "add_offset", "coordinates")


def write_netcdf(contents: Contents, path: Path) -> None:
    """Write the file at `path`, reading each chunk of the dataset once."""
    import netCDF4

    ds = contents.dataset
    for name in [*ds.dims, *ds.variables]:
        if not _VALID_NAME.fullmatch(str(name)):
            raise InputError(
                f"NetCDF does not allow the name {name!r}: it must start with a letter or a digit,"
                " have no / and end in no space. Rename it, or write .csv or .parquet."
            )
    streaming.check_disk_space(path, ds.nbytes)
    try:
        with netCDF4.Dataset(path_for_netcdf(path), "w") as file:
            file.set_fill_off()  # every value is written
            file.setncatts(_netcdf_attributes(ds.attrs))
            for dim, size in ds.sizes.items():
                file.createDimension(str(dim), size)
            _fill(ds, {name: _declare(file, contents, name) for name in contents.names})
    except RuntimeError as error:  # all that the library says of a failed write
        raise OSError(errno.EIO, f"cannot write the file: {error}") from error


def _fill(ds: xr.Dataset, targets: Mapping[str, "netCDF4.Variable[Any]"]) -> None:
    with progress("exporting", streaming.count_points(ds)) as advance:
        for region, slab in streaming.ahead(streaming.slabs(ds, streaming.whole_chunks_shape(ds))):
            for name, target in targets.items():
                variable = slab.variables[name]
                where = tuple(region.get(dim, slice(None)) for dim in variable.dims)
                target[where or ...] = _stored_values(variable)
            advance(streaming.count_points(slab))


def _stored_type(variable: xr.Variable) -> type:
    if is_text(variable):
        return str
    return {"b": np.int8, "M": np.int64, "m": np.int64}.get(
        variable.dtype.kind, variable.dtype.type
    )


def _stored_values(variable: xr.Variable) -> np.ndarray:
    values = variable.values
    if is_text(variable):
        return np.where(pd.isna(values), "", values)
    return values.astype(_stored_type(variable), copy=False)


def _declare(file: "netCDF4.Dataset", contents: Contents, name: str) -> "netCDF4.Variable[Any]":
    ds = contents.dataset
    variable = ds.variables[name]
    chunks = None
    if variable.chunks and variable.ndim > 1:  # as the slabs come
        chunks = [streaming.chunk_shape(ds).get(dim, 1) for dim in variable.dims]
    target: netCDF4.Variable[Any] = file.createVariable(
        name,
        _stored_type(variable),
        tuple(map(str, variable.dims)),
        fill_value=np.nan if variable.dtype.kind == "f" and name not in ds.dims else None,
        chunksizes=chunks,
    )
    if chunks:
        target.set_var_chunk_cache(size=2**22)
    target.setncatts(_variable_attributes(contents, name))
    return target


def _variable_attributes(contents: Contents, name: str) -> dict[str, object]:
    """Return a variable's own attributes, and those by which the CF conventions decode it."""
    ds = contents.dataset
    variable = ds.variables[name]
    attrs = {key: value for key, value in variable.attrs.items() if key not in _ENCODING_ATTRIBUTES}
    attributes = _netcdf_attributes(attrs)
    if "flag_values" in attrs and variable.dtype.kind in "iuf":
        attributes["flag_values"] = np.array(attrs["flag_values"], variable.dtype)
    if name in contents.counts:  # not a missing_value, of which xarray would make floats
        attributes["valid_min"] = np.array(0, variable.dtype)
    if variable.dtype.kind in "Mm":
        resolution, _ = np.datetime_data(variable.dtype)
        unit = _TIME_UNITS[resolution]
        if variable.dtype.kind == "M":
            attributes |= {"units": f"{unit} since 1970-01-01", "calendar": "proleptic_gregorian"}
        else:
            attributes |= {"units": unit, "dtype": str(variable.dtype)}
    labels = [str(label) for label in ds[name].coords if label not in ds.dims]
    if labels and name in ds.data_vars:
        attributes["coordinates"] = " ".join(labels)
    return attributes


def _netcdf_attributes(attrs: Mapping[Hashable, object]) -> dict[str, object]:
    """Keep numbers and texts, and turn the rest into JSON, as NetCDF has no other kinds."""
    numbers = {
        str(key): value
        for key, value in attrs.items()
        if isinstance(value, int | float | np.integer) and not isinstance(value, bool)
    }
    return {**attributes_as_text(attrs), **numbers}
