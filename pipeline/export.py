"""Writes results as CSV, Parquet or NetCDF, one slab of points at a time."""

import codecs
import errno
import itertools
import json
import math
import os
import shutil
import sys
from collections.abc import Hashable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet
import xarray as xr
from tqdm import tqdm

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS

from .files.paths import check_output
from .files.writing import replacing
from .tables.csv_output import write_csv
from .text.options import option
from .variables import COUNTS

SLAB_POINTS = 2**21  # read at once; a slab in the points' order cuts through many chunks
BATCH_POINTS = 2**16  # turned into rows at once, which takes several times the memory

Region = dict[Hashable, slice]


def export(
    ds: xr.Dataset,
    path: str | os.PathLike[str],
    variables: str | Sequence[str] | None = None,
    *,
    overwrite: bool = False,
) -> None:
    """Write a sweep, or any selection from one, as .csv, .parquet or .nc.

    A table has a row for each point and policy, and a column for each parameter and each of
    `variables` (by default all). NetCDF keeps the dimensions. The file appears whole or not at all.
    """
    writers = {".csv": _write_csv, ".parquet": _write_parquet, ".nc": _write_netcdf}
    if (suffix := Path(path).suffix.lower()) not in writers:
        raise InputError(f"cannot tell the format of {path}: end it in .csv, .parquet or .nc.")
    check_output("path", path := Path(path).expanduser(), [suffix])
    if path.is_file() and not overwrite:
        raise InputError(
            f"{path} exists. Name another file, or replace it with {option('overwrite', True)}."
        )
    ds = _chosen(ds, variables)
    with replacing(path) as scratch:
        writers[suffix](ds, scratch)


class _CallableModule(ModuleType):
    """Lets `leasepm.export(...)` be called, while `from leasepm.export import export` works too."""

    __call__ = staticmethod(export)


sys.modules[__name__].__class__ = _CallableModule


def _chosen(ds: xr.Dataset, variables: str | Sequence[str] | None) -> xr.Dataset:
    ds = ds.to_dataset() if isinstance(ds, xr.DataArray) else ds
    if not isinstance(ds, xr.Dataset):
        raise InputError(f"expected the Dataset of leasepm.open_sweep, not {type(ds).__name__}.")
    known = [str(name) for name in ds.data_vars]
    names = known if variables is None else [variables] if isinstance(variables, str) else variables
    for name in names:
        if name in ds.coords:
            raise InputError(f"'{name}' is a coordinate, and is always written. Leave it out.")
        if name not in known:
            raise InputError(f"there is no variable '{name}'. {did_you_mean(name, known)}")
    if not len(names) or 0 in ds.sizes.values():
        raise InputError("there is nothing to export: the selection has no variable or no point.")
    if stacked := [
        dim for dim, index in ds.indexes.items() if index.nlevels > 1 and dim in ds.dims
    ]:
        ds = ds.reset_index(stacked)
    flag = {"complete": bool(ds.attrs["complete"])} if ds.attrs.get("complete") in (0, 1) else {}
    return ds[list(dict.fromkeys(names))].assign_attrs(flag)


def _point_sizes(ds: xr.Dataset) -> dict[Hashable, int]:
    """Return the dimensions other than `policy`, in the order that the variables have them."""
    dims = [*max((array.dims for array in ds.data_vars.values()), key=len), *ds.dims]
    return {dim: ds.sizes[dim] for dim in dims if dim != "policy"}


def _regions(ds: xr.Dataset, limit: int) -> Iterator[Region]:
    """Cut `ds` into consecutive runs of at most `limit` points, at chunk edges where possible."""
    first = next(iter(ds.data_vars.values()))
    cuts = {}
    for dim, size in reversed(_point_sizes(ds).items()):
        run = min(size, limit)
        chunk = max(first.chunksizes.get(dim, [1]))
        if chunk < run < size:
            run -= run % chunk
        cuts[dim] = [slice(start, min(start + run, size)) for start in range(0, size, run)]
        limit = limit // size or 1
    for region in itertools.product(*reversed(cuts.values())):
        yield dict(zip(reversed(cuts), region, strict=True))


def _count_points(ds: xr.Dataset) -> int:
    return math.prod(_point_sizes(ds).values())


def _chunk_regions(ds: xr.Dataset) -> Iterator[Region]:
    """Cut `ds` along its chunks, a few at a time, so that each is read once."""
    cuts, sizes = _chunk_sizes(ds), _point_sizes(ds)
    for dim in reversed(sizes):
        cuts[dim] *= max(SLAB_POINTS // 2 // math.prod(cuts.values()), 1)
        cuts[dim] = min(cuts[dim], sizes[dim])
    starts = itertools.product(*(range(0, size, cuts[dim]) for dim, size in sizes.items()))
    for start in starts:
        yield {
            d: slice(at, min(at + cuts[d], sizes[d])) for d, at in zip(sizes, start, strict=True)
        }


def _chunk_sizes(ds: xr.Dataset) -> dict[Hashable, int]:
    first = max(ds.data_vars.values(), key=lambda array: array.ndim)
    return {dim: max(first.chunksizes.get(dim, [1])) for dim in _point_sizes(ds)}


def _slabs(ds: xr.Dataset, regions: Iterator[Region]) -> Iterator[tuple[Region, xr.Dataset]]:
    """Load one region after another, with a progress bar on a terminal."""
    bar = tqdm(total=_count_points(ds), unit=" points", unit_scale=True, delay=1, disable=None)
    with bar:
        for region in regions:
            yield region, ds.isel(region).compute()
            bar.update(math.prod(cut.stop - cut.start for cut in region.values()))


def _ahead(items: Iterator[Any]) -> Iterator[Any]:
    """Make each next item on another thread, while the caller writes the last one."""
    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next, items, None)
        while (item := coming.result()) is not None:
            coming = pool.submit(next, items, None)
            yield item


def _check_room(path: Path, size: float) -> None:
    """Refuse to let the file at `path` grow to `size` bytes if that would fill the disk."""
    free = shutil.disk_usage(path).free + path.stat().st_size
    if size > free:
        raise InputError(
            f"the file would take about {size / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free."
            " Select fewer variables or a slice, or write to another disk."
        )


def _columns(ds: xr.Dataset) -> list[Hashable]:
    """Return what names a point, its other parameters, the policy, and then the results."""
    labels = [name for name in ds.coords if name not in PARAMETERS and name != "policy"]
    names = [*_point_sizes(ds), *labels, *PARAMETERS, "policy", *ds.data_vars]
    return [name for name in dict.fromkeys(names) if name in ds.variables]


def _tables(ds: xr.Dataset, path: Path) -> Iterator[pa.Table]:
    """Yield tidy rows for the file at `path`, in the points' order and by policy within each."""
    done = 0
    for _, slab in _ahead(_slabs(ds, _regions(ds, SLAB_POINTS))):
        for region in _regions(slab, BATCH_POINTS):
            batch = slab.isel(region)
            sizes = {**_point_sizes(batch), **batch.sizes}
            yield pa.table({str(name): _column(batch, name, sizes) for name in _columns(ds)})
        done += _count_points(slab)
        del slab, batch  # before the next is read
        _check_room(path, path.stat().st_size * _count_points(ds) / done)


def _column(batch: xr.Dataset, name: Hashable, sizes: Mapping[Hashable, int]) -> pa.Array:
    """Give a variable one value for each row. NaN, and −1 in a count, become missing values."""
    variable = batch.variables[name]
    if not variable.dims and variable.dtype.kind == "f":
        return _constant(variable.values.item(), math.prod(sizes.values()))
    values = _as_rows(variable.set_dims(sizes).values, "policy" in sizes)
    if _is_text(variable):
        return pa.array(values.astype(object), pa.string(), from_pandas=True)
    is_count = name in batch.data_vars and (name in COUNTS or values.dtype.kind == "i")
    missing = np.isnan(values) if values.dtype.kind == "f" else np.False_
    missing = missing | (values == -1) if is_count else missing
    if not missing.any():
        return pa.array(values)
    buffers = [pa.py_buffer(np.packbits(~missing, bitorder="little")), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


@lru_cache(maxsize=32)
def _constant(value: float, rows: int) -> pa.Array:
    return pa.array(np.full(rows, value), from_pandas=True)


def _as_rows(values: np.ndarray, by_policy: bool) -> np.ndarray:
    """Flatten an array. NumPy is slow along a last axis as short as that of the policies."""
    return (np.stack([*np.moveaxis(values, -1, 0)], axis=-1) if by_policy else values).ravel()


def _is_text(variable: xr.Variable) -> bool:
    return variable.dtype.kind in "OUT"


def _write_csv(ds: xr.Dataset, path: Path) -> None:
    texts = (variable.values.flat for variable in ds.variables.values() if _is_text(variable))
    with path.open("wb") as file:
        if not all(str(text).isascii() for text in itertools.chain(ds.variables, *texts)):
            file.write(codecs.BOM_UTF8)  # without it, Excel reads the system's code page
        for number, table in enumerate(_ahead(_tables(ds, path))):
            columns = [column.combine_chunks() for column in table.columns]
            write_csv(file, None if number else table.column_names, columns)


def _write_parquet(ds: xr.Dataset, path: Path) -> None:
    tables = _ahead(_tables(ds, path))
    first = next(tables)
    fields = [field.with_metadata(_as_texts(ds[field.name].attrs)) for field in first.schema]
    whole = [name for name, it in ds.coords.items() if not it.chunks and it.notnull().all()]
    fields = [it.with_nullable(it.name not in whole) for it in fields]
    schema = pa.schema(fields, metadata=_as_texts(ds.attrs))
    # A dictionary costs a look-up for each value. Zstandard finds the repeats of numbers sooner.
    texts = [str(name) for name, label in ds.coords.items() if _is_text(label.variable)]
    filters = [str(name) for name, label in ds.coords.items() if label.dims and name != "policy"]
    with pyarrow.parquet.ParquetWriter(
        path,
        schema,
        compression="zstd",
        compression_level=-1,
        use_dictionary=texts,
        write_statistics=filters,
        write_batch_size=2**16,
    ) as writer:
        for table in itertools.chain([first], tables):
            writer.write_table(pa.table(table.columns, schema=schema))


def _as_texts(attrs: Mapping[Any, Any]) -> dict[str, str]:
    return {
        str(key): value if isinstance(value, str) else json.dumps(value, default=_listed)
        for key, value in attrs.items()
    }


def _listed(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


def _write_netcdf(ds: xr.Dataset, path: Path) -> None:
    # Not xarray's to_netcdf, which can deadlock on its file locks when it is interrupted.
    import netCDF4

    _check_room(path, ds.nbytes)
    try:
        with netCDF4.Dataset(path, "w") as file:
            file.set_fill_off()  # every value is written
            file.setncatts(_netcdf_attrs(ds.attrs))
            for dim, size in ds.sizes.items():
                file.createDimension(str(dim), size)
            targets = {name: _declare(file, ds, name) for name in _columns(ds)}
            for region, slab in _ahead(_slabs(ds, _chunk_regions(ds))):
                for name, variable in slab.variables.items():
                    where = tuple(region.get(dim, slice(None)) for dim in variable.dims)
                    kind = object if _is_text(variable) else targets[name].dtype
                    targets[name][where or ...] = variable.values.astype(kind, copy=False)
    except RuntimeError as error:  # all that the library says of a failed write
        raise OSError(errno.EIO, f"cannot write the file: {error}") from error


def _declare(file: Any, ds: xr.Dataset, name: Hashable) -> Any:
    array = ds[name]
    kind = str if _is_text(array.variable) else np.int8 if array.dtype == bool else array.dtype.type
    fill = np.nan if array.dtype.kind == "f" and name not in ds.dims else None
    cuts = _chunk_sizes(ds) if array.chunks and array.ndim > 1 else None  # as the slabs come
    chunks = cuts and [cuts.get(dim, 1) for dim in array.dims]
    target = file.createVariable(name, kind, array.dims, fill_value=fill, chunksizes=chunks)
    if chunks:
        target.set_var_chunk_cache(size=2**22)
    attrs = _netcdf_attrs(array.attrs)
    if "flag_values" in attrs:
        attrs["flag_values"] = np.array(array.attrs["flag_values"], kind)
    if name in COUNTS:  # for programs that know CF. xarray would make floats of a missing_value
        attrs["valid_min"] = np.array(0, kind)
    labels = [str(label) for label in array.coords if label not in ds.dims]
    if labels and name in ds.data_vars:
        attrs["coordinates"] = " ".join(labels)
    target.setncatts(attrs)
    return target


def _netcdf_attrs(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Keep numbers and texts, and turn the rest into JSON, as NetCDF has no other kinds."""
    return _as_texts(attrs) | {key: v for key, v in attrs.items() if type(v) in (int, float)}
