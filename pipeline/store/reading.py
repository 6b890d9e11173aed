"""Opens a store as a labelled dataset that never passes damage off as a result."""

import os
import uuid
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.costs import cost_without_pm, split_cost
from leasepm_core.lease import penalty_per_failure

from ..variables import DERIVED
from .storage import Storage
from .store import REPAIR, Store, chunk_key, open_if_matches


def open_sweep(path: str | os.PathLike[str], *, allow_incomplete: bool = False) -> xr.Dataset:
    """Open a store's results lazily, and add the cost breakdown and the cost without PM.

    An unfinished store is refused unless `allow_incomplete` is set; its missing points then
    have `status` 0. A damaged chunk raises InputError when it is read.
    """
    store = Store.open(path)
    if not allow_incomplete and not store.attrs["complete"]:
        raise InputError(
            f"{path} is incomplete: {len(store.written_blocks()):,} of {len(store.blocks):,} blocks"
            " are done. Run the same sweep again to finish it; from Python,"
            " open_sweep(path, allow_incomplete=True) reads what is there."
        )
    if not allow_incomplete and (missing := store.missing_chunks()):
        raise InputError(f"{path} is damaged: {missing:,} of its chunk files are missing. {REPAIR}")
    variables = {name: _variable(store, name, allow_incomplete) for name in store.arrays}
    dataset = xr.Dataset(variables, attrs=store.attrs)
    dataset = dataset.set_coords(dataset.attrs.pop("coordinates").split())
    if store.arrays != store.root["consolidated_metadata"]["metadata"]:  # the user added some
        dataset.update(xr.open_zarr(store.storage.path, drop_variables=[*store.arrays]))
    dataset.encoding["source"] = str(store.storage)
    return with_derived(dataset)


def _variable(store: Store, name: str, allow_incomplete: bool) -> xr.Variable:
    array, chunks = store.arrays[name], store.chunking(name).chunks
    if name in store.written_by_blocks:
        place = store.storage, store.attrs["fingerprint"], name, allow_incomplete
        reader = _Reader(*place, tuple(array["shape"]), np.dtype(array["data_type"]))
        key = f"read-{name}-{uuid.uuid4().hex}"  # so that Dask reuses nothing of an older store
        data = da.from_array(reader, chunks, key, getitem=_Reader.read, meta=np.ndarray)
    else:
        data = store.read_chunk(name, (0,) * len(chunks))
    dims = array.get("dimension_names", ())
    return xr.Variable(dims, data, array["attributes"], {"chunks": chunks})


@dataclass
class _Reader:
    """Reads the chunks of one array for Dask, and raises where Zarr would give fill values."""

    storage: Storage
    fingerprint: str
    name: str
    allow_incomplete: bool
    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, region: tuple[slice, ...], *_: Any) -> np.ndarray:
        if not (store := open_if_matches(self.storage, self.fingerprint)):
            raise InputError(
                f"{self.storage} was replaced or removed after it was opened. Open it again; to"
                " keep results from before an overwrite, call .load() on them first."
            )
        chunks = store.chunking(self.name).chunks
        position = tuple(cut.start // size for cut, size in zip(region, chunks, strict=True))
        status = chunk_key("status", position[len(position) - len(store.blocks.shape) :])
        if self.allow_incomplete and not self.storage.read(status):
            values = np.full(chunks, float(store.arrays[self.name]["fill_value"]), self.dtype)
            return values[tuple(slice(cut.stop - cut.start) for cut in region)]
        return store.read_chunk(self.name, position)


def with_derived(dataset: xr.Dataset) -> xr.Dataset:
    """Add the variables that follow cheaply from the stored ones, as lazily as those are."""
    chunks = dataset.variables["status"].chunksizes
    given = {name: variable.to_base_variable() for name, variable in dataset.variables.items()}
    for name in dataset.coords if chunks else ():
        if cuts := {dim: chunks[dim] for dim in given[name].dims if dim in chunks}:
            given[name] = given[name].chunk(cuts)

    def apply(function: Any, names: str, *more: xr.Variable) -> xr.Variable:
        inputs = (*(given[name] for name in names.split()), *more)
        return xr.apply_ufunc(function, *inputs, dask="parallelized", output_dtypes=[float])

    penalty = apply(penalty_per_failure, "C_t C_n tau m phi")
    derived = split_cost(given["J"], given["k"], given["failures"], given["C_f"], penalty)
    without_pm = apply(cost_without_pm, "beta alpha L", given["C_f"] + penalty)
    derived["J_no_pm"] = xr.zeros_like(given["status"]) + without_pm
    for name, variable in derived.items():
        variable.attrs = {"long_name": DERIVED[name].long_name, "units": DERIVED[name].units}
    return dataset.assign(derived)
