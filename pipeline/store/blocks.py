"""Cuts a design into chunks, which are solved and read as one, and groups those into blocks.

A block is one task, and one file of each array.
"""

import math
from dataclasses import dataclass

import numpy as np

from leasepm_core.exact import rough_action_count
from leasepm_core.results import MAX_ACTIONS

from ..study.design import Region
from ..study.study import Study

MAX_POINTS = 2**18  # 2 MB a chunk
MIN_POINTS = 2**13
MAX_CHUNK_ACTIONS = 2**24  # in all its leases together, which keeps a chunk to about a second
PUBLISHED_POINTS = 2**9
FEW_BLOCKS = 96  # up to 1.2e8 points; nine arrays then stay within 1,000 files
MAX_BLOCK_POINTS = 2**24
MAX_BLOCK_CHUNKS = 128  # so that a kill loses about two minutes of a core's work at most
PADDING = 1.08  # how far the last chunk of an axis may stick out beyond it


@dataclass(frozen=True)
class Blocks:
    """Blocks of the shape `chunks`, numbered in C order, over an array of `shape`."""

    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def counts(self) -> tuple[int, ...]:
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, number: int) -> tuple[int, ...]:
        return tuple(map(int, np.unravel_index(number, self.counts)))

    def region(self, number: int) -> Region:
        return tuple(
            slice(at * chunk, min((at + 1) * chunk, size))
            for at, chunk, size in zip(self.position(number), self.chunks, self.shape, strict=True)
        )

    def points(self, number: int) -> int:
        return math.prod(cut.stop - cut.start for cut in self.region(number))


def choose_chunks(study: Study) -> Blocks:
    """Cut a study into near-cubes, so that any slice reads few chunks and chunks cost alike.

    The choice depends on the study alone, never on the cluster, so every run writes the same
    store. `a` is cut last, because points that differ only in it share their work.
    """
    sizes, most = study.design.sizes, _points_per_chunk(study)
    options = {name: _chunk_sizes(size) for name, size in sizes.items()}
    chunks = dict(sizes)
    while math.prod(chunks.values()) > most:
        name = max(
            (name for name in chunks if chunks[name] > 1),
            key=lambda name: chunks[name] / (8 if name == "a" else 1),
        )
        chunks[name] = max(size for size in options[name] if size < chunks[name])
    for name in reversed(chunks):  # the last cut may have left room
        room = most * chunks[name] // math.prod(chunks.values())
        chunks[name] = max(size for size in options[name] if size <= room)
    return Blocks(tuple(sizes.values()), tuple(chunks.values()))


def choose_blocks(chunks: Blocks) -> Blocks:
    """Group chunks into blocks: few enough for a file quota, and enough to keep a cluster busy."""
    wanted = FEW_BLOCKS * max(math.sqrt(chunks.size / 1.2e8), 1)
    most = min(MAX_BLOCK_CHUNKS, MAX_BLOCK_POINTS // math.prod(chunks.chunks))
    groupings = [Blocks(chunks.counts, (1,) * len(chunks.shape))]
    for axis, count in enumerate(chunks.counts):
        factors = {-(-count // parts) for parts in range(1, min(count, 10**4) + 1)}
        groupings = [
            Blocks(it.shape, (*it.chunks[:axis], factor, *it.chunks[axis + 1 :]))
            for it in groupings
            for factor in sorted(factors if count < 10**4 else range(1, most + 1))
            if factor * math.prod(it.chunks) <= most
        ]
    best = min(groupings, key=lambda it: (max(len(it), wanted), math.prod(it.chunks), it.chunks))
    return Blocks(chunks.shape, tuple(map(math.prod, zip(best.chunks, chunks.chunks, strict=True))))


def _chunk_sizes(size: int) -> set[int]:
    parts = {*range(1, 65), *(int(64 * 1.1**n) for n in range(150)), size}
    chunks = {-(-size // count) for count in parts}
    return {chunk for chunk in chunks if -(-size // chunk) * chunk <= PADDING * size}


def _points_per_chunk(study: Study) -> int:
    if study.solver.name == "published":
        return PUBLISHED_POINTS
    shape = tuple(study.design.sizes.values())
    diagonal = (
        tuple(slice(at := (size - 1) * step // 4, at + 1) for size in shape) for step in range(5)
    )
    actions = [rough_action_count(study.design.part(at).lease()).item() for at in diagonal]
    typical = np.mean(np.fmin(actions, MAX_ACTIONS))
    wanted = min(max(study.points // 16, MIN_POINTS), MAX_POINTS)
    return min(wanted, int(MAX_CHUNK_ACTIONS / (1 + typical)))
