"""Sobol indices of a full grid, exactly, from the decomposition of its variance.

For a set u of axes, V(u) is the variance of the mean over all the other axes. Then
S1 = V({i})/V, S2 = V({i, j})/V − S1_i − S1_j and ST = 1 − V(all but i)/V
(Sobol, Mathematics and Computers in Simulation 55, 2001).

V(u) needs a sum for every cell of the axes in u, which for "all but i" is nearly another grid.
So a cell is squared and dropped as soon as its last block is in, and the order of the blocks is
chosen to keep few cells open.
"""

import itertools
import math
from collections.abc import Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr

from leasepm_core.lease import Floats

from ...study.regions import Cuts, Region, region_size
from ..blockwise import Block, Scan, Steps, in_blocks
from .estimates import OutputIndices

MAX_OPEN_SUMS = 48_000_000
ROUNDING = 1e-12

Axes = tuple[int, ...]


class _BlockSums(NamedTuple):
    """One block's sums of (value − `origin`)/`unit`, and the range of its values."""

    origin: float
    unit: float
    low: float
    high: float
    total: float
    squares: float
    cells: dict[Axes, Floats]
    """For each set of axes, the sums over all the other axes."""


class _Gaps(NamedTuple):
    """A block in which some points have no value."""

    missing: int


class _OpenCells(NamedTuple):
    """Cells that await further blocks: the points that each has had so far, and their sums."""

    points: int
    sums: Floats | float


def grid_indices(output: xr.DataArray, share: float = 1) -> Steps[OutputIndices]:
    """Compute the indices of one output, every dimension of which is a varied parameter.

    `share` is the part of the memory for open sums that this output may take.
    """
    data = in_blocks(output.to_dataset(name="y"))
    cuts = data["y"].chunks or ()
    axes = tuple(range(len(cuts)))
    subsets = {u for size in (1, 2, len(axes) - 1) for u in itertools.combinations(axes, size)}
    squares: dict[Axes, float] = {}
    for order, wanted in _plan(subsets - {(), axes}, cuts, share * MAX_OPEN_SUMS):
        sums = _Sums(output.shape)
        yield [Scan(data, partial(_measure, wanted), sums.add, order)]
        squares |= sums.squares
        if sums.missing:
            return OutputIndices({}, np.nan, np.nan, np.nan, sums.missing)
    with np.errstate(all="ignore"):
        mean, mean_square = sums.totals / output.size
        variance = mean_square - mean**2
        shares = {u: (total / output.size - mean**2) / variance for u, total in squares.items()}
        return OutputIndices(
            _indices(shares | {(): 0.0, axes: 1.0}, axes),
            mean=sums.origin + sums.unit * mean,
            std=sums.unit * np.sqrt(np.maximum(variance, 0)),
            spread=sums.high - sums.low,
            missing=0,
        )


def _indices(shares: dict[Axes, float], axes: Axes) -> dict[str, Floats]:
    first = np.array([shares[i,] for i in axes])
    total = np.array([1 - shares[axes[:i] + axes[i + 1 :]] for i in axes])
    pairs = np.full((len(axes), len(axes)), np.nan)
    for i, j in itertools.combinations(axes, 2):
        pairs[i, j] = pairs[j, i] = shares[i, j] - first[i] - first[j]
    indices = {"S1": first, "ST": total, "S2": pairs}
    return {name: np.where(s < ROUNDING, 0.0, np.minimum(s, 1)) for name, s in indices.items()}


def _plan(
    subsets: set[Axes], cuts: Cuts, max_sums: float
) -> Iterator[tuple[list[int], list[Axes]]]:
    """Return the passes, each an order of the blocks and the sums to keep. Most grids need one."""
    pending = sorted(subsets)
    order = sorted(range(len(cuts)), key=lambda axis: -sum(cuts[axis]))
    while True:
        pending.sort(key=lambda u: _open_sums(u, order, cuts))
        held = np.cumsum([_open_sums(u, order, cuts) for u in pending])
        fitting = int((held <= max_sums).sum())
        if fitting or not pending:
            yield order, pending[:fitting]
        if not (pending := pending[fitting:]):
            return
        order = sorted(order, key=lambda axis: axis not in pending[0])


def _open_sums(u: Axes, order: list[int], cuts: Cuts) -> int:
    """Count the cells of `u` that stay open, beyond one block's, with blocks in this order."""
    split = [axis for axis in order if len(cuts[axis]) > 1]
    inner = list(itertools.dropwhile(u.__contains__, split))
    if not set(inner) & set(u):
        return 0
    return math.prod(sum(cuts[axis]) if axis in inner else max(cuts[axis]) for axis in u)


def _measure(wanted: list[Axes], block: Block) -> _BlockSums | _Gaps:
    """Sum a block about its own origin and in its own unit, so nothing cancels or overflows."""
    low, high = block["y"].min(), block["y"].max()
    if np.isnan(low):
        return _Gaps(int(np.count_nonzero(np.isnan(block["y"]))))
    origin, unit = block["y"].flat[0], max(-low, high) or 1.0
    y = block["y"] - origin
    y *= 1 / unit
    sums = {tuple(range(y.ndim)): y}
    for u in sorted(wanted, key=len, reverse=True):
        _sum_onto(u, sums)
    total = min(sums.values(), key=np.size).sum()
    squares = np.einsum("i,i", y.ravel(), y.ravel())
    return _BlockSums(origin, unit, low, high, total, squares, {u: sums[u] for u in wanted})


def _sum_onto(u: Axes, sums: dict[Axes, Floats]) -> None:
    """Add the sum onto `u` to `sums`, starting from the smallest one there that contains it."""
    held = min((v for v in sums if set(u) <= set(v)), key=lambda v: sums[v].size)
    for axis in [axis for axis in held if axis not in u]:
        array, at = sums[held], held.index(axis)
        held = held[:at] + held[at + 1 :]
        before, after = array.shape[:at], array.shape[at + 1 :]
        # einsum is several times faster than sum along a short inner axis.
        folded = np.einsum("ijk->ik", array.reshape(math.prod(before), -1, math.prod(after)))
        sums[held] = folded.reshape(before + after)


class _Sums:
    """For each set of axes, the sum over its cells of (points in the cell) × (their mean)².

    Values count from the `origin`, and in the `unit`, of the first block.
    """

    def __init__(self, shape: tuple[int, ...]) -> None:
        self.shape, self.missing, self.totals = shape, 0, np.zeros(2)
        self.origin, self.unit, self.low, self.high = 0.0, 0.0, np.inf, -np.inf
        self.squares: dict[Axes, float] = {}
        self.open: dict[tuple[Axes, tuple[int, ...]], _OpenCells] = {}

    @np.errstate(all="ignore")
    def add(self, region: Region, block: _BlockSums | _Gaps) -> None:
        if isinstance(block, _Gaps):
            self.missing += block.missing
            return
        if self.missing:
            return
        if not self.unit:
            self.origin, self.unit = block.origin, block.unit
        self.low, self.high = min(self.low, block.low), max(self.high, block.high)
        points = region_size(region)
        scale, shift = block.unit / self.unit, (block.origin - self.origin) / self.unit
        total, squares = block.total * scale, block.squares * scale**2
        self.totals += total + points * shift, squares + shift * (2 * total + points * shift)
        for u, cells in block.cells.items():
            points_per_cell = points // cells.size
            key = u, tuple(region[axis].start for axis in u)
            before = self.open.pop(key, _OpenCells(0, 0.0))
            after = _OpenCells(
                before.points + points_per_cell,
                before.sums + (cells * scale + shift * points_per_cell),
            )
            full = math.prod(size for axis, size in enumerate(self.shape) if axis not in u)
            if after.points < full:
                self.open[key] = after
            else:
                self.squares[u] = self.squares.get(u, 0.0) + np.square(after.sums).sum() / full
