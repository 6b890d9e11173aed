"""Reads a dataset one slab at a time, so that it may be larger than memory."""

import math
import shutil
from collections.abc import Hashable, Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

import xarray as xr

from leasepm_core import InputError

from ..study.regions import Tiling
from .contents import point_sizes, widest_variable

SLAB_POINTS = 2**21  # read at once; a slab in the points' order cuts through many chunks

Item = TypeVar("Item")
Shape = Mapping[Hashable, int]
"""The length of a slab along each dimension of the points."""


class Slab(NamedTuple):
    """A part of a dataset, and where in the dataset it lies."""

    region: dict[Hashable, slice]
    dataset: xr.Dataset


def count_points(ds: xr.Dataset) -> int:
    """Count the points, each of which may have several policies."""
    return math.prod(point_sizes(ds).values())


def chunk_shape(ds: xr.Dataset) -> Shape:
    """Return the shape in which the variables are stored, or one point if they are in memory."""
    chunks = widest_variable(ds).chunksizes
    return {dim: max(chunks.get(dim, [1])) for dim in point_sizes(ds)}


def consecutive_shape(ds: xr.Dataset, max_points: int) -> Shape:
    """Return the shape of slabs that keep the points' order, and end at chunks where they can."""
    shape, chunks = {}, chunk_shape(ds)
    for dim, size in reversed(point_sizes(ds).items()):
        length = min(size, max_points)
        if chunks[dim] < length < size:
            length -= length % chunks[dim]
        shape[dim] = length
        max_points = max(max_points // size, 1)
    return shape


def whole_chunks_shape(ds: xr.Dataset) -> Shape:
    """Return the shape of slabs that hold a few whole chunks, so that each is read once."""
    shape = dict(chunk_shape(ds))
    for dim, size in reversed(point_sizes(ds).items()):
        factor = max(SLAB_POINTS // 2 // math.prod(shape.values()), 1)
        shape[dim] = min(shape[dim] * factor, size)
    return shape


def slabs(ds: xr.Dataset, shape: Shape) -> Iterator[Slab]:
    """Load one slab after another."""
    sizes = point_sizes(ds)
    for slices in Tiling(tuple(sizes.values()), tuple(shape[dim] for dim in sizes)):
        region = dict(zip(sizes, slices, strict=True))
        yield Slab(region, ds.isel(region).compute())


def ahead(items: Iterator[Item]) -> Iterator[Item]:
    """Make each next item on another thread, while the caller writes the last one."""

    def next_item() -> Item | None:
        return next(items, None)

    with ThreadPoolExecutor(1) as pool:
        coming = pool.submit(next_item)
        while (item := coming.result()) is not None:
            coming = pool.submit(next_item)
            yield item


def check_disk_space(path: Path, size: float) -> None:
    """Refuse to let the file at `path` grow to `size` bytes if that would fill the disk."""
    free = shutil.disk_usage(path.parent).free + path.stat().st_size
    if size > free:
        raise InputError(
            f"the file would take about {size / 1e9:.3g} GB, and {free / 1e9:.3g} GB are free."
            " Select fewer variables or a slice, or write to another disk."
        )
