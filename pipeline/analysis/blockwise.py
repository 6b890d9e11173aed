"""One pass over a dataset for any number of analyses, a few blocks at a time and in a known order.

A Dask reduction for each number would be shorter, but Dask orders the blocks as it likes, and the
partial sums that wait meanwhile can outgrow the memory.

An analysis is a generator. It yields the scans that it needs, goes on once they are done, and
returns its result. `together` merges the scans of several, so that each chunk is read once.
"""

import itertools
import math
import uuid
from collections.abc import Callable, Generator, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

import dask
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.system import CPU_COUNT

from ..engine.threads import active_engine

BLOCK_POINTS = 2**18
BATCH_POINTS = 2**22  # for every two threads
BATCH_BLOCKS = 256

Region = tuple[slice, ...]
Result = TypeVar("Result")


class Block(dict[str, Any]):
    """The arrays of one block by their names, and where the block lies."""

    region: Region = ()


class Scan(NamedTuple):
    """`measure` runs on each block of `data`, on Dask's workers, and `add` here on what it gives.

    `order` lists the dimensions by number, the slowest first, if the order matters.
    """

    data: xr.Dataset
    measure: Callable[[Block], Any]
    add: Callable[[Region, Any], object]
    order: Sequence[int] | None = None


Steps = Generator[list[Scan], None, Result]


def run(steps: Steps[Result]) -> Result:
    """Do the scans of an analysis, and return its result."""
    while True:
        try:
            scans = [scan._replace(data=in_blocks(scan.data)) for scan in next(steps)]
        except StopIteration as end:
            return end.value
        while scans:
            order = next((scan.order for scan in scans if scan.order), None)
            cuts = _cuts(next(scan for scan in scans if scan.order == order or not order))
            fits = [_cuts(scan) == cuts and scan.order in (None, order) for scan in scans]
            _scan([*itertools.compress(scans, fits)], order)
            scans = [scan for scan, done in zip(scans, fits, strict=True) if not done]


def together(*analyses: Steps[Any]) -> Steps[list[Any]]:
    """Make one analysis of several, whose result is the list of theirs."""
    results: list[Any] = [None] * len(analyses)
    waiting = dict(enumerate(analyses))
    while waiting:
        scans = []
        for number, steps in [*waiting.items()]:
            try:
                scans += next(steps)
            except StopIteration as end:
                results[number] = end.value
                del waiting[number]
        yield scans
    return results


def in_blocks(data: xr.Dataset) -> xr.Dataset:
    """Cut all variables alike: as they are stored, or else into blocks of a moderate size."""
    first = next(iter(data.data_vars.values()))
    if first.chunks and all(array.chunks == first.chunks for array in data.data_vars.values()):
        return data
    cuts = first.chunks or normalize_chunks("auto", first.shape, 8 * BLOCK_POINTS, np.float64)
    # Without a token, Dask would hash every value.
    return data.chunk(dict(zip(first.dims, cuts, strict=True)), token=uuid.uuid4().hex)


def _cuts(scan: Scan) -> Any:
    return next(iter(scan.data.data_vars.values())).chunks or ()


def _scan(scans: list[Scan], order: Sequence[int] | None) -> None:
    cuts = _cuts(scans[0])
    arrays = [array.data for scan in scans for array in scan.data.data_vars.values()]
    recipes = [(scan.measure, [*map(str, scan.data.data_vars)]) for scan in scans]
    if not cuts:
        results = _measure(_Opaque(recipes), _Opaque(()), *map(np.asarray, arrays))
        for scan, found in zip(scans, results, strict=True):
            scan.add((), found)
        return
    pieces = [array.to_delayed(optimize_graph=False) for array in arrays]
    starts = [np.cumsum([0, *cut]).tolist() for cut in cuts]
    indices = _block_indices([len(cut) for cut in cuts], order or range(len(cuts)))
    threads = engine.threads() if (engine := active_engine()) else CPU_COUNT
    fitting = np.clip(BATCH_POINTS // math.prod(map(max, cuts)), 1, BATCH_BLOCKS)
    per_batch = min(int(fitting) * max(threads // 2, 1), 4 * BATCH_BLOCKS)
    task, shared = dask.delayed(_measure, pure=False), dask.delayed(_Opaque(recipes), pure=False)
    while batch := list(itertools.islice(indices, per_batch)):
        regions = [
            tuple(slice(at[i], at[i + 1]) for at, i in zip(starts, index, strict=True))
            for index in batch
        ]
        tasks = [
            task(shared, _Opaque(region), *(piece[index] for piece in pieces))
            for index, region in zip(batch, regions, strict=True)
        ]
        for region, results in zip(regions, dask.compute(*tasks), strict=True):
            for scan, found in zip(scans, results, strict=False):
                scan.add(region, found)


def gather(data: xr.Dataset, picks: Mapping[str, Any]) -> Steps[dict[str, Any]]:
    """Load the values at the rising positions `picks` along each dimension, or else at all."""
    dims = next(iter(data.data_vars.values())).dims
    positions = [np.asarray(picks.get(str(dim), np.arange(data.sizes[dim]))) for dim in dims]
    arrays = {str(name): np.empty([*map(len, positions)], it.dtype) for name, it in data.items()}

    def places(region: Region) -> list[slice]:
        ends = zip(positions, region, strict=True)
        return [slice(*np.searchsorted(at, [cut.start, cut.stop])) for at, cut in ends]

    def measure(block: Block) -> dict[str, Any]:
        parts = zip(positions, places(block.region), block.region, strict=True)
        mesh = np.ix_(*(at[place] - cut.start for at, place, cut in parts))
        return {name: values[mesh] for name, values in block.items()}

    def add(region: Region, found: dict[str, Any]) -> None:
        for name, values in found.items():
            arrays[name][tuple(places(region))] = values

    yield [Scan(data, measure, add)]
    return arrays


def _block_indices(counts: list[int], order: Sequence[int]) -> Iterator[tuple[int, ...]]:
    places = np.argsort(order)
    for index in itertools.product(*(range(counts[dim]) for dim in order)):
        yield tuple(index[place] for place in places)


class _Opaque:
    """Hides a value from Dask, which would search it for tasks and rebuild its containers."""

    def __init__(self, value: Any) -> None:
        self.value = value


def _measure(recipes: _Opaque, region: _Opaque, *arrays: Any) -> list[Any]:
    results, remaining = [], iter(arrays)
    with np.errstate(all="ignore"):  # what has no value is NaN, and the callers count it
        for measure, names in recipes.value if arrays[0].size else ():
            block = Block(zip(names, remaining, strict=False))
            block.region = region.value
            results.append(measure(block))
    return results
