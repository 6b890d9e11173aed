"""Writes a dataset as tidy rows, one for each point and policy, in CSV or Parquet."""

import codecs
import itertools
import math
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import xarray as xr

from ..tables.csv_output import write_csv
from ..text.money import DOLLAR, currency_of
from ..text.progress import progress
from . import streaming
from .contents import Contents, attributes_as_text, is_text, point_sizes

BATCH_POINTS = 2**16  # turned into rows at once, which takes several times the memory


def write_tidy_csv(contents: Contents, path: Path) -> None:
    """Write CSV. It has no place for units, so a currency other than $ gets a column."""
    ds, currency = contents.dataset, currency_of(contents.dataset)
    if currency != DOLLAR and "currency" not in ds.variables and "currency" not in ds.dims:
        ds = ds.assign(currency=xr.Variable((), np.array(currency.name, object)))
    contents = _with_positions(replace(contents, dataset=ds))
    texts = (variable.values.flat for variable in ds.variables.values() if is_text(variable))
    with path.open("wb") as file:
        if not all(str(text).isascii() for text in itertools.chain(contents.names, *texts)):
            file.write(codecs.BOM_UTF8)  # without it, Excel reads the system's code page
        write_csv(file, contents.names, [[] for _ in contents.names])

        def write(rows: pa.RecordBatch) -> None:
            write_csv(file, None, [_durations_as_text(column) for column in rows.columns])

        _write_rows(contents, path, write)


def _durations_as_text(column: pa.Array) -> pa.Array:
    """Spell durations as ISO 8601 does, since a bare number would not say its unit."""
    if not pa.types.is_duration(column.type):
        return column
    encoded = column.dictionary_encode()
    texts = [pd.Timedelta(duration).isoformat() for duration in encoded.dictionary.to_pylist()]
    return pa.array(texts, pa.string()).take(encoded.indices)


def write_tidy_parquet(contents: Contents, path: Path) -> None:
    """Write Parquet, with the attributes as the metadata of its fields and of its schema."""
    contents = _with_positions(contents)
    ds = contents.dataset
    fields = [_field(ds, name) for name in contents.names]
    schema = pa.schema(fields, metadata=attributes_as_text(ds.attrs))
    labels = {str(name): ds.variables[name] for name in ds.coords}
    with pyarrow.parquet.ParquetWriter(
        path,
        schema,
        compression="zstd",
        compression_level=-1,
        # A dictionary costs a look-up for each value. Zstandard finds repeated numbers sooner.
        use_dictionary=[name for name, label in labels.items() if is_text(label)],
        write_statistics=[name for name in labels if labels[name].dims and name != "policy"],
        write_batch_size=2**16,
    ) as writer:

        def write(rows: pa.RecordBatch) -> None:
            writer.write_table(pa.table(rows.columns, schema=schema))

        _write_rows(contents, path, write)


def _field(ds: xr.Dataset, name: str) -> pa.Field:
    variable = ds.variables[name]
    kind = pa.string() if is_text(variable) else pa.from_numpy_dtype(variable.dtype)
    is_whole = name in ds.coords and not variable.chunks and bool(variable.notnull().all())
    return pa.field(name, kind, not is_whole, attributes_as_text(variable.attrs))


def _with_positions(contents: Contents) -> Contents:
    """Number the rows along each dimension that has no coordinate to tell them apart."""
    ds = contents.dataset
    labelled = {dim for name in ds.coords for dim in ds.variables[name].dims}
    positions = {
        dim: xr.Variable([dim], np.arange(size))
        for dim, size in ds.sizes.items()
        if dim not in labelled and dim not in ds.variables
    }
    return replace(contents, dataset=ds.assign_coords(xr.Coordinates(positions, indexes={})))


def _write_rows(contents: Contents, path: Path, write: Callable[[pa.RecordBatch], None]) -> None:
    """Hand all rows to `write`, and stop early if the file at `path` will not fit on its disk."""
    total, done = math.prod(contents.dataset.sizes.values()), 0
    with progress("exporting", total, unit="rows") as advance:
        for rows in streaming.ahead(_batches(contents)):
            write(rows)
            done += len(rows)
            advance(len(rows))
            if done >= streaming.SLAB_POINTS:  # enough to judge the size by
                streaming.check_disk_space(path, path.stat().st_size * total / done)


def _batches(contents: Contents) -> Iterator[pa.RecordBatch]:
    """Yield the rows in the points' order, and by policy within each point."""
    ds, names = contents.dataset, contents.names
    shape = streaming.consecutive_shape(ds, streaming.SLAB_POINTS)
    for _, slab in streaming.ahead(streaming.slabs(ds, shape)):
        for _, batch in streaming.slabs(slab, streaming.consecutive_shape(slab, BATCH_POINTS)):
            sizes = {**point_sizes(batch), **batch.sizes}
            columns = [
                _column(batch.variables[name], sizes, name in contents.counts) for name in names
            ]
            yield pa.record_batch(columns, names)
        del slab, batch  # before the next is read


def _column(variable: xr.Variable, sizes: Mapping[Hashable, int], is_count: bool) -> pa.Array:
    """Give a variable one value for each row. NaN, and −1 in a count, become missing values."""
    if not variable.dims and variable.dtype in (float, object):
        return _constant(variable.values.item(), is_text(variable), math.prod(sizes.values()))
    values = _as_rows(variable.set_dims(sizes).values, by_policy="policy" in sizes)
    if is_text(variable):
        return pa.array(values, pa.string(), from_pandas=True)
    if values.dtype.kind not in "if":
        return pa.array(values)
    missing = np.isnan(values) | (values == -1) if is_count else np.isnan(values)
    if not missing.any():
        return pa.array(values)
    # This is several times faster than the argument `mask` of pa.array.
    buffers = [pa.py_buffer(np.packbits(~missing, bitorder="little")), pa.py_buffer(values)]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


@lru_cache(maxsize=32)
def _constant(value: float | str | None, is_string: bool, rows: int) -> pa.Array:
    kind = pa.string() if is_string else pa.float64()
    return pa.repeat(pa.scalar(value, kind, from_pandas=True), rows)


def _as_rows(values: np.ndarray, by_policy: bool) -> np.ndarray:
    """Flatten an array. NumPy is slow along a last axis as short as that of the policies."""
    if by_policy and values.ndim > 1:
        values = np.stack([*np.moveaxis(values, -1, 0)], axis=-1)
    return values.ravel()
