"""Opens a store as a labelled dataset that never passes damage off as a result."""

import os
import uuid
from dataclasses import dataclass

import dask.array as da
import numpy as np
import xarray as xr

from leasepm_core import InputError

from ..files.paths import PathLike, record_input
from ..study.regions import Region
from ..text.warnings import warn
from ..variables import DERIVED, VARIABLES, parameters_in
from .alterations import find_alteration, mislabelling_coordinates
from .archive import Archive
from .array import REPAIR, Array, DamageError
from .copies import ERASED, open_copy, open_group, open_netcdf, says_complete
from .derived import with_derived
from .location import locate
from .storage import ROOT, Folder, Storage
from .store import Store, was_replaced

_ZIP_SIGNATURE = b"PK"
_NETCDF_SIGNATURES = (b"\x89HDF", b"CDF")
_READ_ANYWAY = "open_sweep(path, allow_incomplete=True) reads what is there."


def open_sweep(
    path: PathLike, *, allow_incomplete: bool = False, mask_counts: bool = False
) -> xr.Dataset:
    """Open a sweep's results lazily, and add the cost breakdown and the cost without PM.

    Parameters
    ----------
    path : str or path-like
        A store's folder or ``s3://`` address, a zipped store, a NetCDF export, or a selection
        that xarray saved.
    allow_incomplete : bool, default False
        Open an unfinished store too. Its missing points have ``status`` 0.
    mask_counts : bool, default False
        Give ``k``, ``k1`` and ``opening`` as floats that hold NaN, not −1, where there is no value.

    Returns
    -------
    xarray.Dataset
        The results over ``policy`` and the study's axes, as Dask arrays. Costs are in the study's
        currency, and times in years.

    Raises
    ------
    InputError
        If the path holds no sweep, or one that is unfinished or lacks files. A damaged chunk
        raises it when it is read.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import leasepm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "study.zarr")
    ...     _ = leasepm.sweep({"beta": [2, 3], "C_t": 0}, path)
    ...     costs = leasepm.open_sweep(path).J.sel(beta=3).load()
    >>> print(f"{costs.sel(policy=3).item():.2f}")
    5482.44
    """
    storage = locate_to_read(path)
    store = unaltered_store(storage)
    name = os.fspath(path)
    dataset = _open_store(store, name, allow_incomplete) if store else _open_other(storage, name)
    dataset.attrs["complete"] = int(says_complete(dataset))  # NetCDF has no booleans
    if not (dataset.attrs["complete"] or allow_incomplete):
        raise InputError(
            f"{name} is incomplete: it was saved from an unfinished sweep. From Python,"
            f" {_READ_ANYWAY}"
        )
    dataset = with_derived(dataset, mask_counts)
    # Arithmetic drops a variable's encoding but keeps its coordinates, so every part gets it.
    dataset.encoding["source"] = str(storage)
    for variable in dataset.variables.values():
        variable.encoding["source"] = str(storage)
    return dataset


def locate_to_read(path: PathLike) -> Storage:
    """Return the storage that `path` names, which may be a zip archive."""
    storage = locate(path)
    record_input(str(storage))
    if isinstance(storage, Folder) and _signature(storage).startswith(_ZIP_SIGNATURE):
        return Archive.open(storage.path)
    return storage


def unaltered_store(storage: Storage) -> Store | None:
    """Return the store as a sweep wrote it, or None for a copy or a store that was changed."""
    store = Store.find(storage)
    return store if store and not find_alteration(store) else None


def _signature(storage: Folder) -> bytes:
    """Return the first bytes at a path, and none if it is not a file."""
    if not os.path.isfile(storage.path):
        return b""
    try:
        return storage.parent().read(storage.name, 0, 4)
    except PermissionError as error:
        raise InputError(f"cannot read {storage}: {str(error.strerror).rstrip('.')}.") from None


def _open_other(storage: Storage, name: str) -> xr.Dataset:
    """Open a NetCDF file, a copy that xarray saved, or a store that was changed."""
    if isinstance(storage, Folder) and _signature(storage).startswith(_NETCDF_SIGNATURES):
        dataset = open_netcdf(storage.path, name)
    elif storage.read(ROOT) or storage.read(".zgroup"):
        # In a changed store, derived variables may be left from before the change.
        dataset = open_copy(storage, DERIVED if Store.find(storage) else ())
        _warn_of_edited_coordinates(storage, name)
    elif storage.list() or (isinstance(storage, Folder) and os.path.exists(storage.path)):
        raise InputError(f"{name} is not a leasepm store, or its {ROOT} is missing or damaged.")
    else:
        raise InputError(f"{name} does not exist. `leasepm sweep` prints its store's path.")
    parameters = parameters_in(dataset)
    if not parameters or not ("fingerprint" in dataset.attrs or dataset.keys() & VARIABLES.keys()):
        raise InputError(f"{name} is not a leasepm store: it holds no results of a sweep.")
    return dataset.set_coords(parameters)


def _warn_of_edited_coordinates(storage: Storage, name: str) -> None:
    edited = [coordinate.name for coordinate in mislabelling_coordinates(storage)]
    if edited:
        warn(
            f"In {name}, the values of {', '.join(edited)} are not those that the results were"
            " solved for. Unless you changed them on purpose, sweep again to another path."
        )


def _open_store(store: Store, name: str, allow_incomplete: bool) -> xr.Dataset:
    if not allow_incomplete:
        _check_whole(store, name)
    variables = {
        array.name: _variable(store, array, allow_incomplete) for array in store.arrays.values()
    }
    attrs = {key: value for key, value in store.attrs.items() if key != "coordinates"}
    dataset = xr.Dataset(variables, attrs=attrs).set_coords(store.coordinates)
    if store.added_variables().keys() - DERIVED.keys():
        added = open_group(store.storage, drop=[*store.arrays, *DERIVED])
        cuts = dataset.variables["status"].chunksizes
        try:
            dataset.update(added.chunk({dim: cuts[dim] for dim in added.dims if dim in cuts}))
        except ValueError as error:
            raise InputError(f"a variable that was added to {name} does not fit: {error}") from None
    return dataset


def _check_whole(store: Store, name: str) -> None:
    if not store.attrs["complete"]:
        raise InputError(
            f"{name} is incomplete: {len(store.written_blocks()):,} of {len(store.blocks):,} blocks"
            f" are done. Run the same sweep again to finish it; from Python, {_READ_ANYWAY}"
        )
    missing = store.missing_files()
    if missing:
        raise DamageError(
            f"{name} is damaged: {missing:,} of its chunk files are missing. {REPAIR}"
        )


def _variable(store: Store, array: Array, allow_incomplete: bool) -> xr.Variable:
    if array in store.written_by_blocks:
        status = store.arrays["status"] if allow_incomplete else None
        values = da.from_array(
            _Reader(array, status, array.shape, np.dtype(array.dtype)),
            array.chunks.chunks,
            f"read-{array.name}-{uuid.uuid4().hex}",  # so that Dask reuses nothing of an old store
            getitem=_Reader.read,
            meta=np.ndarray,
        )
    else:
        values = array.read()
    added_by_xarray = ("coordinates", "_FillValue")
    attrs = {key: value for key, value in array.attrs.items() if key not in added_by_xarray}
    return xr.Variable(array.dims, values, attrs, {"chunks": array.chunks.chunks})


@dataclass
class _Reader:
    """Reads the chunks of one array for Dask, and raises where Zarr would give fill values."""

    array: Array
    status: Array | None
    """Given if the store may be unfinished: a block without a status then has no values."""
    shape: tuple[int, ...]
    dtype: np.dtype

    def read(self, region: Region, *_dask_options: object) -> np.ndarray:
        array, storage = self.array, self.array.storage
        if was_replaced(storage, array.fingerprint):
            raise InputError(
                f"{storage} was replaced or removed after it was opened. Open it again; to"
                " keep results from before an overwrite, call .load() on them first."
            )
        axes = zip(region, array.chunks.chunks, strict=True)
        position = tuple(cut.start // chunk for cut, chunk in axes)
        try:
            if self.status and not self._is_written(self.status, position):
                return array.decoded(None, position)
            return array.read(position)
        except DamageError:
            if Store.find(storage):
                raise
            raise DamageError(f"{storage} was erased after it was opened. {ERASED}") from None

    @staticmethod
    def _is_written(status: Array, position: tuple[int, ...]) -> bool:
        points = position[len(position) - len(status.shape) :]
        return bool(status.storage.read(status.locate(points).key, -1))
