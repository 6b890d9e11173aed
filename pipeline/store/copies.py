"""Opens results that another program wrote or changed: a saved slice, or a NetCDF file."""

import uuid
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import dask.array as da
import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.results import Status

from ..files.netcdf_paths import path_for_netcdf
from ..study.regions import Region, Tiling
from ..variables import RATIOS, results_in
from .array import DamageError
from .blocks import MAX_POINTS
from .storage import ROOT, Storage

ERASED = (
    "Saving a lazy dataset over its own store, with to_zarr(mode='w'), erases it before it is"
    " read. Delete what is left and run the sweep again. Next time, save to another path, or add"
    " variables with mode='a'."
)

_METADATA_FILES = (ROOT, ".zarray", ".zattrs")
_NEVER_NAN_IF_SOLVED = ("J", "failures", *RATIOS)
_UNREADABLE = (OSError, ValueError, KeyError, RuntimeError)


def open_netcdf(path: Path, name: str) -> xr.Dataset:
    """Open a NetCDF file lazily. A part that cannot be read raises InputError."""
    path = path_for_netcdf(path)
    try:
        ds = xr.open_dataset(path, engine="netcdf4", cache=False, decode_timedelta=False)
    except _UNREADABLE as error:
        raise _unreadable(name, error) from None
    return _in_chunks(ds, name)


def open_group(storage: Storage, drop: Collection[str]) -> xr.Dataset:
    """Open a Zarr group lazily. A chunk that cannot be read raises InputError."""
    return _in_chunks(_open_with_xarray(storage, drop), str(storage))


def _open_with_xarray(storage: Storage, drop: Collection[str]) -> xr.Dataset:
    source = storage.as_zarr()
    try:
        with warnings.catch_warnings():  # of files that are no part of Zarr, such as .DS_Store
            warnings.filterwarnings("ignore", "Object at .* is not recognized")
            ds = xr.open_dataset(
                source.store,  # type: ignore[arg-type]
                group=source.group,
                engine="zarr",
                consolidated=False,
                drop_variables=list(drop),
                cache=False,
                decode_timedelta=False,
            )
    except _UNREADABLE as error:
        raise _unreadable(str(storage), error) from None
    return ds


def open_copy(storage: Storage, drop: Collection[str]) -> xr.Dataset:
    """Open a sweep that xarray saved, and refuse one whose values never arrived."""
    ds = _open_with_xarray(storage, drop)
    if says_complete(ds) and (lost := _find_lost_values(storage, ds)):
        raise DamageError(
            f"{storage} is damaged: values of {lost} are missing. Saving it may have been cut off."
            f" {ERASED}"
        )
    return _in_chunks(ds, str(storage))


def says_complete(ds: xr.Dataset) -> bool:
    """Read the attribute `complete`, as any of the formats keeps it."""
    return ds.attrs.get("complete", True) in (True, "true")


def _find_lost_values(storage: Storage, ds: xr.Dataset) -> str | None:
    """Name a result that lacks files which it must have. Zarr would read them as NaN or 0."""
    results = [name for name in results_in(ds) if ds[name].size]
    files = {name: _count_chunk_files(storage, name) for name in results}
    if "status" not in results:
        return results[0] if results and not any(files.values()) else None
    status = ds.variables["status"]
    file_shape = status.encoding.get("shards") or status.encoding["chunks"]
    # No point of a finished sweep has the status 0, so Zarr leaves out none of its chunks.
    if status.dtype.kind == "i" and files["status"] < len(Tiling(status.shape, file_shape)):
        return "status"
    empty = [name for name in _NEVER_NAN_IF_SOLVED if files.get(name) == 0]
    return empty[0] if empty and (status.chunk() == Status.SOLVED).any() else None


def _count_chunk_files(storage: Storage, name: str) -> int:
    return sum(key not in _METADATA_FILES for key in storage.sizes(name))


def _unreadable(name: str, error: Exception) -> InputError:
    return InputError(f"{name} is not a leasepm store, or it is damaged: {error}")


def _in_chunks(ds: xr.Dataset, name: str) -> xr.Dataset:
    """Read each numeric variable through Dask, in chunks of one policy as in a store."""
    for key, array in ds.data_vars.items():
        if array.dtype.kind not in "biuf":
            continue
        sizes = {dim: size for dim, size in array.sizes.items() if dim != "policy"}
        cuts = da.core.normalize_chunks("auto", tuple(sizes.values()), 8 * MAX_POINTS, float)
        chunks = dict(zip(sizes, cuts, strict=True))
        lazy = da.from_array(
            _Reader(name, array.variable, array.shape, array.dtype),
            tuple(chunks.get(dim, 1) for dim in array.dims),
            f"read-{key}-{uuid.uuid4().hex}",
            getitem=_Reader.read,
            meta=np.ndarray,
        )
        ds[key] = xr.Variable(array.dims, lazy, array.attrs)
    return ds


@dataclass
class _Reader:
    name: str
    variable: xr.Variable
    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, region: Region, *_dask_options: object) -> np.ndarray:
        try:
            return self.variable[region].values
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"{self.name} is damaged: {error}") from None
