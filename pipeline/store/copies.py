"""Opens results that another program wrote or changed: a saved slice, or a NetCDF file."""

import uuid
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from leasepm_core import InputError

from .blocks import MAX_POINTS


def open_with_xarray(name: str, drop: Collection[str] = (), **source: Any) -> xr.Dataset:
    """Open a file or a Zarr group lazily. A chunk that cannot be read raises InputError."""
    try:
        ds = xr.open_dataset(**source, drop_variables=[*drop], cache=False, decode_timedelta=False)
    except (OSError, ValueError, KeyError, RuntimeError) as error:
        raise InputError(f"{name} is not a leasepm store, or it is damaged: {error}") from None
    for key, array in ds.data_vars.items():
        if array.dtype.kind in "biuf":
            cuts = da.core.normalize_chunks(
                "auto", (*_points(array).values(),), 8 * MAX_POINTS, float
            )
            chunks = dict(zip(_points(array), cuts, strict=True))
            lazy = da.from_array(
                _Reader(name, array.variable, array.shape, array.dtype),
                tuple(chunks.get(dim, 1) for dim in array.dims),
                f"read-{key}-{uuid.uuid4().hex}",
                getitem=_Reader.read,
                meta=np.ndarray,
            )
            ds[key] = xr.Variable(array.dims, lazy, array.attrs)
    return ds


def _points(array: xr.DataArray) -> dict[Any, int]:
    return {dim: size for dim, size in array.sizes.items() if dim != "policy"}


@dataclass
class _Reader:
    name: str
    variable: xr.Variable
    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, region: tuple[slice, ...], *_: Any) -> np.ndarray:
        try:
            return self.variable[region].values
        except (OSError, ValueError, RuntimeError) as error:
            raise InputError(f"{self.name} is damaged: {error}") from None
