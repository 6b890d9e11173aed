"""The one home of cutting an array of points into rectangular regions."""

import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

Region = tuple[slice, ...]
"""A slice along each dimension, each with a start and a stop."""
Position = tuple[int, ...]
"""Which piece of each dimension a region is."""
Cuts = tuple[tuple[int, ...], ...]
"""The lengths of the pieces of each dimension, as in Dask's `chunks`."""


def region_size(region: Region) -> int:
    """Count the points of a region."""
    return math.prod(part.stop - part.start for part in region)


def regions_of(cuts: Cuts, order: Sequence[int] | None = None) -> Iterator[tuple[Position, Region]]:
    """Yield the position and the region of every piece of an array.

    `order` lists the dimensions by number, from the one that changes slowest. The default is C
    order.

    >>> [region for _, region in regions_of(((2, 1),))]
    [(slice(0, 2, None),), (slice(2, 3, None),)]
    """
    order = range(len(cuts)) if order is None else order
    edges = [[0, *itertools.accumulate(lengths)] for lengths in cuts]
    places = [order.index(dim) for dim in range(len(cuts))]
    for ordered in itertools.product(*(range(len(cuts[dim])) for dim in order)):
        position = tuple(ordered[place] for place in places)
        parts = zip(edges, position, strict=True)
        yield position, tuple(slice(edge[piece], edge[piece + 1]) for edge, piece in parts)


@dataclass(frozen=True)
class Tiling:
    """Regions of the shape `chunks`, numbered in C order, over an array of `shape`.

    The last region along a dimension may be shorter.

    >>> tiling = Tiling(shape=(5, 4), chunks=(2, 4))
    >>> len(tiling), tiling.region(2), [region_size(region) for region in tiling]
    (3, (slice(4, 5, None), slice(0, 4, None)), [8, 8, 4])
    """

    shape: tuple[int, ...]
    chunks: tuple[int, ...]

    @property
    def counts(self) -> tuple[int, ...]:
        """Return the number of regions along each dimension."""
        return tuple(-(-size // chunk) for size, chunk in zip(self.shape, self.chunks, strict=True))

    @property
    def size(self) -> int:
        """Return the number of points in all regions together."""
        return math.prod(self.shape)

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __iter__(self) -> Iterator[Region]:
        return map(self.region, range(len(self)))

    def position(self, number: int) -> Position:
        """Return which piece of each dimension the region `number` is."""
        return tuple(map(int, np.unravel_index(number, self.counts))) if self.shape else ()

    def region(self, number: int) -> Region:
        """Return the slices of the region `number`."""
        parts = zip(self.position(number), self.chunks, self.shape, strict=True)
        return tuple(
            slice(piece * chunk, min((piece + 1) * chunk, size)) for piece, chunk, size in parts
        )

    def points(self, number: int) -> int:
        """Count the points of the region `number`."""
        return region_size(self.region(number))
