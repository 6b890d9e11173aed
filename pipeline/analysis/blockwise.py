"""One pass over a dataset for any number of analyses, a few blocks at a time and in a known order.

A Dask reduction for each number would be shorter, but Dask orders the blocks as it likes, and the
partial sums that wait meanwhile can outgrow the memory.

An analysis is a generator. It yields the scans that it needs, goes on once they are done, and
returns its result. `together` merges the scans of several, so that each chunk is read once.
"""

import itertools
import math
import uuid
from collections.abc import Callable, Generator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, TypeVar

import dask
import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks
from dask.system import CPU_COUNT
from numpy.typing import ArrayLike

from ..engine.threads import active_engine
from ..study.regions import Cuts, Region, region_size, regions_of
from ..text.progress import progress

BLOCK_POINTS = 2**18
BATCH_POINTS = 2**22  # for every two threads
BATCH_BLOCKS = 256

Result = TypeVar("Result")
Measured = TypeVar("Measured")
Value = TypeVar("Value")
Arrays = dict[str, np.ndarray]


class Block(Arrays):
    """The arrays of one block by their names, and where the block lies."""

    region: Region = ()


@dataclass(frozen=True)
class Scan(Generic[Measured]):
    """`measure` runs on each block of `data`, on Dask's workers, and `add` here on what it gives.

    `order` lists the dimensions by number, the slowest first, if the order matters. A scan whose
    blocks are `slow` to compute gets small batches, so that its progress keeps moving.
    """

    data: xr.Dataset
    measure: Callable[[Block], Measured]
    add: Callable[[Region, Measured], object]
    order: Sequence[int] | None = None
    slow: bool = False

    @property
    def cuts(self) -> Cuts:
        """Return the lengths of the blocks along each dimension."""
        return first_variable(self.data).chunks or ()


Steps = Generator[list[Scan], None, Result]
"""An analysis, which yields the scans that it needs and returns its result."""


def run(steps: Steps[Result]) -> Result:
    """Do the scans of an analysis, and return its result. A long pass shows its progress."""
    while True:
        try:
            scans = [replace(scan, data=in_blocks(scan.data)) for scan in next(steps)]
        except StopIteration as end:
            return end.value
        while scans:
            leader = next((scan for scan in scans if scan.order), scans[0])
            _do_pass([scan for scan in scans if _can_join(scan, leader)], leader.order)
            scans = [scan for scan in scans if not _can_join(scan, leader)]


def _can_join(scan: Scan, leader: Scan) -> bool:
    """Check whether a scan can share the leader's pass over the blocks."""
    return scan.cuts == leader.cuts and scan.order in (None, leader.order)


def together(*analyses: Steps[Any]) -> Steps[list[Any]]:
    """Make one analysis of several, whose result is the list of theirs."""
    results: list[Any] = [None] * len(analyses)
    waiting = dict(enumerate(analyses))
    while waiting:
        scans = []
        for number, steps in list(waiting.items()):
            try:
                scans += next(steps)
            except StopIteration as end:
                results[number] = end.value
                del waiting[number]
        yield scans
    return results


def first_variable(data: xr.Dataset) -> xr.DataArray:
    """Return the first variable, which in the data of a scan lies over all the dimensions."""
    return next(iter(data.data_vars.values()))


def in_blocks(data: xr.Dataset) -> xr.Dataset:
    """Cut all variables alike: as they are stored, or else into blocks of a moderate size."""
    first = first_variable(data)
    if first.chunks and all(array.chunks == first.chunks for array in data.data_vars.values()):
        return data
    cuts = first.chunks or normalize_chunks("auto", first.shape, 8 * BLOCK_POINTS, np.float64)
    # Without a token, Dask would hash every value.
    return data.chunk(dict(zip(first.dims, cuts, strict=True)), token=uuid.uuid4().hex)


def gather(data: xr.Dataset, picks: Mapping[str, ArrayLike], slow: bool = False) -> Steps[Arrays]:
    """Load the values at the rising positions `picks` of some dimensions, and all of the rest."""
    dims = first_variable(data).dims
    positions = [np.asarray(picks.get(str(dim), np.arange(data.sizes[dim]))) for dim in dims]
    shape = [len(picked) for picked in positions]
    arrays = {str(name): np.empty(shape, array.dtype) for name, array in data.items()}

    def places(region: Region) -> list[slice]:
        pairs = zip(positions, region, strict=True)
        return [slice(*np.searchsorted(picked, [part.start, part.stop])) for picked, part in pairs]

    def measure(block: Block) -> Arrays:
        parts = zip(positions, places(block.region), block.region, strict=True)
        mesh = np.ix_(*(picked[place] - part.start for picked, place, part in parts))
        return {name: values[mesh] for name, values in block.items()}

    def add(region: Region, picked_values: Arrays) -> None:
        for name, values in picked_values.items():
            arrays[name][tuple(places(region))] = values

    yield [Scan(data, measure, add, slow=slow)]
    return arrays


def loaded(data: xr.Dataset) -> xr.Dataset:
    """Compute a lazy dataset whose blocks are slow, and show the progress."""
    if not first_variable(data).chunks:
        return data.compute()
    return data.copy(data=run(gather(data, {}, slow=True)))


class _Opaque(Generic[Value]):
    """Hides a value from Dask, which would search it for tasks and rebuild its containers."""

    def __init__(self, value: Value) -> None:
        self.value = value


class _Recipe(NamedTuple):
    """What a worker needs of a scan: its function, and the names of the arrays that it takes."""

    measure: Callable[[Block], object]
    names: list[str]


def _do_pass(scans: list[Scan], order: Sequence[int] | None) -> None:
    """Measure every block for some scans that are cut alike, a batch of blocks at a time."""
    cuts = scans[0].cuts
    arrays = [array.data for scan in scans for array in scan.data.data_vars.values()]
    recipes = _Opaque([_Recipe(scan.measure, [*map(str, scan.data.data_vars)]) for scan in scans])
    if not cuts:
        results = _measure(recipes, _Opaque(()), *map(np.asarray, arrays))
        for scan, measured in zip(scans, results, strict=True):
            scan.add((), measured)
        return
    pieces = [array.to_delayed(optimize_graph=False) for array in arrays]
    task, shared_recipes = dask.delayed(_measure, pure=False), dask.delayed(recipes, pure=False)
    blocks = ((place, region) for place, region in regions_of(cuts, order) if region_size(region))
    batch_size = _blocks_per_batch(cuts, any(scan.slow for scan in scans))
    with progress("Analysing", math.prod(map(sum, cuts))) as advance:
        while batch := dict(itertools.islice(blocks, batch_size)):
            tasks = [
                task(shared_recipes, _Opaque(region), *(piece[position] for piece in pieces))
                for position, region in batch.items()
            ]
            for region, results in zip(batch.values(), dask.compute(*tasks), strict=True):
                for scan, measured in zip(scans, results, strict=True):
                    scan.add(region, measured)
            advance(sum(map(region_size, batch.values())))


def _blocks_per_batch(cuts: Cuts, slow: bool) -> int:
    engine = active_engine()
    threads = engine.threads() if engine else CPU_COUNT
    if slow:
        return 2 * threads
    for_two_threads = int(np.clip(BATCH_POINTS // math.prod(map(max, cuts)), 1, BATCH_BLOCKS))
    return min(for_two_threads * max(threads // 2, 1), 4 * BATCH_BLOCKS)


def _measure(
    recipes: _Opaque[list[_Recipe]], region: _Opaque[Region], *arrays: np.ndarray
) -> list[object]:
    """Run each recipe on its own arrays of one block, which come in the order of the recipes."""
    results, remaining = [], iter(arrays)
    with np.errstate(all="ignore"):  # what has no value is NaN, and the callers count it
        for recipe in recipes.value:
            block = Block({name: next(remaining) for name in recipe.names})
            block.region = region.value
            results.append(recipe.measure(block))
    return results
