"""Cuts a design into chunks, which are solved and read as one, and groups those into blocks.

A block is one task, and one file of each array.
"""

import itertools
import math

import numpy as np

from leasepm_core.exact import rough_action_count
from leasepm_core.results import MAX_ACTIONS

from ..study.regions import Position, Region, Tiling
from ..study.study import Study

MAX_POINTS = 2**18  # 2 MB a chunk
MIN_POINTS = 2**13
MAX_CHUNK_ACTIONS = 2**24  # in all its leases together, which keeps a chunk to about a second
IN_SERVICE_COST = 4  # about how many times longer a lease with an age takes
PUBLISHED_POINTS = 2**9
FEW_BLOCKS = 96  # up to 1.2e8 points; nine arrays then stay within 1,000 files
MAX_BLOCK_POINTS = 2**24
MAX_BLOCK_CHUNKS = 128  # so that a kill loses about two minutes of a core's work at most
PADDING = 1.08  # how far the last chunk of an axis may stick out beyond it
MAX_DIVISIONS = 10**4  # of one axis, that are tried in grouping its chunks

Shape = tuple[int, ...]


def number_at(tiling: Tiling, position: Position) -> int:
    """Return the number of the region at a position."""
    return int(np.ravel_multi_index(position, tiling.counts)) if position else 0


def positions_within(tiling: Tiling, region: Region) -> list[Position]:
    """Locate the pieces of a tiling that a region touches."""
    axes = zip(region, tiling.chunks, strict=True)
    spans = [range(cut.start // chunk, _divide_up(cut.stop, chunk)) for cut, chunk in axes]
    return list(itertools.product(*spans))


def choose_chunks(study: Study) -> Tiling:
    """Cut a study into near-cubes, so that any slice reads few chunks and chunks cost alike.

    The choice depends on the study alone, never on the cluster, so every run writes the same
    store. `a` is cut last, because points that differ only in it share their work.
    """
    sizes, max_points = study.design.sizes, _points_per_chunk(study)
    options = {name: _chunk_sizes(size) for name, size in sizes.items()}
    chunks = dict(sizes)
    while math.prod(chunks.values()) > max_points:
        longest = max(
            (name for name in chunks if chunks[name] > 1),
            key=lambda name: chunks[name] / (8 if name == "a" else 1),
        )
        chunks[longest] = max(size for size in options[longest] if size < chunks[longest])
    for name in reversed(chunks):  # the last cut may have let another axis grow again
        max_size = max_points * chunks[name] // math.prod(chunks.values())
        chunks[name] = max(size for size in options[name] if size <= max_size)
    return Tiling(tuple(sizes.values()), tuple(chunks.values()))


def choose_blocks(chunks: Tiling) -> Tiling:
    """Group chunks into blocks: few enough for a file quota, and enough to keep a cluster busy."""
    wanted = FEW_BLOCKS * max(math.sqrt(chunks.size / 1.2e8), 1)
    max_chunks = min(MAX_BLOCK_CHUNKS, MAX_BLOCK_POINTS // math.prod(chunks.chunks))
    # A grouping is the number of chunks that a block spans along each axis.
    groupings: list[Shape] = [()]
    for count in chunks.counts:
        if count < MAX_DIVISIONS:
            spans = {_divide_up(count, parts) for parts in range(1, count + 1)}
        else:
            spans = set(range(1, max_chunks + 1))
        groupings = [
            (*grouping, span)
            for grouping in groupings
            for span in spans
            if span * math.prod(grouping) <= max_chunks
        ]

    def rank(grouping: Shape) -> tuple[float, int, Shape]:
        """Prefer no more blocks than wanted, and then the smallest ones."""
        return max(len(Tiling(chunks.counts, grouping)), wanted), math.prod(grouping), grouping

    axes = zip(min(groupings, key=rank), chunks.chunks, strict=True)
    return Tiling(chunks.shape, tuple(span * chunk for span, chunk in axes))


def _divide_up(total: int, part: int) -> int:
    return -(-total // part)


def _chunk_sizes(size: int) -> set[int]:
    """Return the lengths that cut an axis into nearly equal chunks."""
    counts = {*range(1, 65), *(int(64 * 1.1**power) for power in range(150)), size}
    lengths = {_divide_up(size, count) for count in counts}
    return {length for length in lengths if _divide_up(size, length) * length <= PADDING * size}


def _points_per_chunk(study: Study) -> int:
    if study.solver.name == "published":
        return PUBLISHED_POINTS
    actions = []
    for quarter in range(5):  # five leases along the design's diagonal
        indices = [(size - 1) * quarter // 4 for size in study.design.sizes.values()]
        lease = study.design.part(tuple(slice(index, index + 1) for index in indices)).lease()
        actions.append(rough_action_count(lease).item())
    work_per_point = 1 + np.mean(np.fmin(actions, MAX_ACTIONS))
    if study.has_age:
        work_per_point *= IN_SERVICE_COST
    wanted = min(max(study.points // 16, MIN_POINTS), MAX_POINTS)
    return min(wanted, int(MAX_CHUNK_ACTIONS / work_per_point))
