"""One pass over a dataset, a few blocks at a time and in a known order.

A Dask reduction per figure would be shorter, but Dask orders the blocks as it likes, and the
partial sums that wait meanwhile can outgrow the memory.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, TypeVar

import dask
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

BLOCK_POINTS = 2**18
BATCH_POINTS = 2**22
BATCH_BLOCKS = 256

Block = dict[str, Any]
Region = tuple[slice, ...]
Result = TypeVar("Result")


def in_blocks(data: xr.Dataset) -> xr.Dataset:
    """Cut all variables alike: as they are stored, or else into blocks of a moderate size."""
    first = next(iter(data.data_vars.values()))
    cuts = first.chunks or normalize_chunks("auto", first.shape, 8 * BLOCK_POINTS, np.float64)
    return data.chunk(dict(zip(first.dims, cuts, strict=True)))


def scan(
    data: xr.Dataset, measure: Callable[[Block], Result], order: Sequence[int] | None = None
) -> Iterator[tuple[Region, Result]]:
    """Yield where each block lies and what `measure` makes of its arrays.

    `measure` runs on Dask's workers. `order` lists the dimensions by number, the slowest first.
    """
    arrays = {str(name): array.data for name, array in in_blocks(data).data_vars.items()}
    if not data.dims:
        yield (), measure({name: np.asarray(array) for name, array in arrays.items()})
        return
    cuts = next(iter(arrays.values())).chunks
    pieces = {name: array.to_delayed(optimize_graph=False) for name, array in arrays.items()}
    starts = [np.cumsum([0, *cut]).tolist() for cut in cuts]
    indices = _block_indices([len(cut) for cut in cuts], order or range(len(cuts)))
    per_batch = int(np.clip(BATCH_POINTS // math.prod(map(max, cuts)), 1, BATCH_BLOCKS))
    task = dask.delayed(_measure, pure=False)
    while batch := list(itertools.islice(indices, per_batch)):
        tasks = [task(measure, list(pieces), *(p[i] for p in pieces.values())) for i in batch]
        for index, result in zip(batch, dask.compute(*tasks), strict=True):
            region = tuple(slice(at[i], at[i + 1]) for at, i in zip(starts, index, strict=True))
            if result is not None:
                yield region, result


def gathered(data: xr.Dataset) -> Block:
    """Load the arrays of a dataset that is small, though it may be cut from many chunks."""
    arrays = {str(name): np.empty(array.shape, array.dtype) for name, array in data.items()}
    for region, block in scan(data, dict):
        for name, values in block.items():
            arrays[name][region] = values
    return arrays


def _block_indices(counts: list[int], order: Sequence[int]) -> Iterator[tuple[int, ...]]:
    places = np.argsort(order)
    for index in itertools.product(*(range(counts[dim]) for dim in order)):
        yield tuple(index[place] for place in places)


def _measure(measure: Callable[[Block], Result], names: list[str], *arrays: Any) -> Result | None:
    if arrays[0].size == 0:
        return None
    with np.errstate(all="ignore"):  # what has no value is NaN, and the callers count it
        return measure(dict(zip(names, arrays, strict=True)))
