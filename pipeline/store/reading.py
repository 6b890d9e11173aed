"""Opens a store as a labelled dataset that never passes damage off as a result."""

import json
import os
import uuid
import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import dask.array as da
import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.costs import cost_without_pm, split_cost
from leasepm_core.lease import PARAMETERS, penalty_per_failure

from ..files.paths import record_input
from ..text.parsing import BEST
from ..variables import COUNTS, DERIVED, VARIABLES
from .alterations import find_alteration
from .archive import Archive
from .array import REPAIR, Array
from .copies import open_with_xarray
from .location import locate
from .storage import ROOT, Folder, Storage
from .store import Store, was_replaced

_NETCDF = (b"\x89HDF", b"CDF")
_INPUTS_OF_DERIVED = "J k failures status beta alpha L C_f C_t C_n tau m phi"


def open_sweep(
    path: str | os.PathLike[str], *, allow_incomplete: bool = False, mask_counts: bool = False
) -> xr.Dataset:
    """Open a store's results lazily, and add the cost breakdown and the cost without PM.

    `path` can also be an s3:// address, a zipped store, a NetCDF export, or a selection that xarray
    saved. An unfinished store is refused unless `allow_incomplete` is set; its missing points then
    have `status` 0. A damaged chunk raises InputError when it is read.

    With `mask_counts`, `k` and `k1` are floats that hold NaN, not −1, where there is no value.
    """
    storage = locate_to_read(path)
    store = unaltered_store(storage)
    dataset = _open_store(store, path, allow_incomplete) if store else _open_copy(storage, path)
    dataset.attrs["complete"] = int(dataset.attrs.get("complete", True) in (True, "true"))
    if not (dataset.attrs["complete"] or allow_incomplete):
        raise InputError(
            f"{path} is incomplete: it was saved from an unfinished sweep. From Python,"
            " open_sweep(path, allow_incomplete=True) reads what is there."
        )
    dataset = with_derived(dataset, mask_counts)
    # Arithmetic drops a variable's encoding but keeps its coordinates, so every part gets it.
    for part in (dataset, *dataset.variables.values()):
        part.encoding["source"] = str(storage)
    return dataset


def locate_to_read(path: str | os.PathLike[str]) -> Storage:
    """Return the storage that `path` names, which may be a zip archive."""
    storage = locate(path)
    if isinstance(storage, Folder):
        record_input(storage.path)
    if isinstance(storage, Folder) and storage.parent().read(storage.name, 0, 2) == b"PK":
        return Archive.open(storage.path)
    return storage


def unaltered_store(storage: Storage) -> Store | None:
    """Return the store as a sweep wrote it, or None for a copy or a store that was changed."""
    store = Store.find(storage)
    return store if store and not find_alteration(store) else None


def _open_copy(storage: Storage, path: str | os.PathLike[str]) -> xr.Dataset:
    is_file = isinstance(storage, Folder) and storage.path.is_file()
    if isinstance(storage, Folder) and storage.parent().read(storage.name, 0, 4).startswith(
        _NETCDF
    ):
        dataset = open_with_xarray(str(path), filename_or_obj=storage.path, engine="netcdf4")
    elif storage.read(ROOT) or storage.read(".zgroup"):
        dataset = _open_group(storage, DERIVED if Store.find(storage) else ())
    elif is_file or storage.list() or (isinstance(storage, Folder) and storage.path.exists()):
        raise InputError(f"{path} is not a leasepm store, or its {ROOT} is missing or damaged.")
    else:
        raise InputError(f"{path} does not exist. `leasepm sweep` prints its store's path.")
    labels = [name for name in PARAMETERS if name in dataset.variables]
    if not labels or not ("fingerprint" in dataset.attrs or dataset.keys() & VARIABLES.keys()):
        raise InputError(f"{path} is not a leasepm store: it holds no results of a sweep.")
    chosen = json.loads(dataset.attrs.get("identity", "{}")).get("L1") == BEST
    return dataset.set_coords([name for name in labels if not (chosen and name == "L1")])


def _open_group(storage: Storage, drop: Collection[str]) -> xr.Dataset:
    with warnings.catch_warnings():  # of files that are no part of Zarr, such as .DS_Store
        warnings.filterwarnings("ignore", "Object at .* is not recognized")
        source = storage.as_zarr() | {"engine": "zarr", "consolidated": False}
        return open_with_xarray(str(storage), drop, **source)


def _open_store(store: Store, path: str | os.PathLike[str], allow_incomplete: bool) -> xr.Dataset:
    if not allow_incomplete and not store.attrs["complete"]:
        raise InputError(
            f"{path} is incomplete: {len(store.written_blocks()):,} of {len(store.blocks):,} blocks"
            " are done. Run the same sweep again to finish it; from Python,"
            " open_sweep(path, allow_incomplete=True) reads what is there."
        )
    if not allow_incomplete and (missing := store.missing_files()):
        raise InputError(f"{path} is damaged: {missing:,} of its chunk files are missing. {REPAIR}")
    variables = {name: _variable(store, it, allow_incomplete) for name, it in store.arrays.items()}
    attrs = {key: value for key, value in store.attrs.items() if key != "coordinates"}
    dataset = xr.Dataset(variables, attrs=attrs).set_coords(store.coordinates)
    if {*store.added_variables()} - {*DERIVED}:
        added = _open_group(store.storage, [*store.arrays, *DERIVED])
        cuts = dataset.variables["status"].chunksizes
        try:
            dataset.update(added.chunk({dim: cuts[dim] for dim in added.dims if dim in cuts}))
        except ValueError as error:
            raise InputError(f"a variable that was added to {path} does not fit: {error}") from None
    return dataset


def _variable(store: Store, array: Array, allow_incomplete: bool) -> xr.Variable:
    if array in store.written_by_blocks:
        status = store.arrays["status"] if allow_incomplete else None
        reader = _Reader(
            array, store.attrs["fingerprint"], status, array.shape, np.dtype(array.dtype)
        )
        key = f"read-{array.name}-{uuid.uuid4().hex}"  # so that Dask reuses nothing of an old store
        data = da.from_array(
            reader, array.chunks.chunks, key, getitem=_Reader.read, meta=np.ndarray
        )
    else:
        data = array.read()
    attrs = array.metadata["attributes"].items()
    own = {key: value for key, value in attrs if key not in ("coordinates", "_FillValue")}
    return xr.Variable(array.dims, data, own, {"chunks": array.chunks.chunks})


@dataclass
class _Reader:
    """Reads the chunks of one array for Dask, and raises where Zarr would give fill values."""

    array: Array
    fingerprint: str
    status: Array | None
    """Given if the store may be unfinished: a block without a status then has no values."""
    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, region: tuple[slice, ...], *_: Any) -> np.ndarray:
        array, storage = self.array, self.array.storage
        if was_replaced(storage, self.fingerprint):
            raise InputError(
                f"{storage} was replaced or removed after it was opened. Open it again; to"
                " keep results from before an overwrite, call .load() on them first."
            )
        position = tuple(cut.start // n for cut, n in zip(region, array.chunks.chunks, strict=True))
        if self.status:
            points = position[len(position) - len(self.status.shape) :]
            if not storage.read(self.status.locate(points)[0], -1):
                return array.trimmed(array.filled(), position)
        return array.read(position)


def with_derived(dataset: xr.Dataset, mask_counts: bool = False) -> xr.Dataset:
    """Add the variables that follow cheaply from the stored ones, as lazily as those are."""
    if mask_counts:
        dataset = with_derived(dataset)
        return dataset.assign(
            {n: dataset[n].where(dataset[n] >= 0) for n in COUNTS if n in dataset}
        )
    if not {*_INPUTS_OF_DERIVED.split()} <= dataset.variables.keys():  # a copy of some variables
        return dataset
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
    return dataset.assign({name: it for name, it in derived.items() if name not in dataset})
