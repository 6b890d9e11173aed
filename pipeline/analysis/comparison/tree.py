"""A small decision tree, which splits points into a few boxes that each hold mostly one regime.

It is the usual tree of Breiman, Friedman, Olshen and Stone (1984), grown best split first by the
Gini index. It is written out here because importing scikit-learn takes longer than a whole fit.
"""

import itertools
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from leasepm_core.lease import Floats

from ...regimes import REGIMES, Codes
from .thresholds import threshold_between

MAX_BOXES = 6
_MAX_LEAVES = 20  # of the tree, before boxes that say the same are merged
_WORTH_A_BOX = 0.002  # the share of the points that one more box must put right
_DENSE = 200  # among this many values, a threshold may pass one to become a shorter number


class Range(NamedTuple):
    """The values above `low`, and up to `high`."""

    low: float = -math.inf
    high: float = math.inf


_WHOLE = Range()
Box = dict[str, Range]
"""A range for each of some parameters."""


class _Column(NamedTuple):
    """A parameter's distinct values, rising, and the rank of each point's value among them."""

    distinct: Floats
    ranks: NDArray[np.intp]


class _Split(NamedTuple):
    gain: float
    parameter: str
    last_rank: int
    """The highest rank that goes to the lower side."""


class _Leaf(NamedTuple):
    box: Box
    rows: NDArray[np.intp]
    regime: int
    points_right: int
    best_split: _Split | None


def fit_boxes(parameters: Mapping[str, Floats], codes: Codes) -> list[Box]:
    """Grow a tree split by split, and return the merged leaves of its best stage."""
    if len(np.unique(codes)) < 2 or not parameters:
        return [{}]
    columns = {
        name: _Column(*np.unique(values, return_inverse=True))
        for name, values in parameters.items()
    }
    best_score, best_boxes = -math.inf, [Box()]
    for leaves in _stages(columns, codes):
        boxes = _merged([(leaf.box, leaf.regime) for leaf in leaves])
        score = sum(leaf.points_right for leaf in leaves) / len(codes) - _WORTH_A_BOX * len(boxes)
        if len(boxes) <= MAX_BOXES and score > best_score:
            best_score, best_boxes = score, boxes
    return [{name: box[name] for name in parameters if name in box} for box in best_boxes]


def _stages(columns: dict[str, _Column], codes: Codes) -> Iterator[list[_Leaf]]:
    """Yield the leaves of the tree before the first split, and after each."""

    def leaf_of(box: Box, rows: NDArray[np.intp]) -> _Leaf:
        counts = np.bincount(codes[rows])
        is_pure = counts.max() == len(rows)
        split = None if is_pure else _best_split(columns, rows, codes[rows])
        return _Leaf(box, rows, int(counts.argmax()), int(counts.max()), split)

    leaves = [leaf_of({}, np.arange(len(codes)))]
    yield leaves
    while len(leaves) < _MAX_LEAVES:
        splits = [(leaf, leaf.best_split) for leaf in leaves if leaf.best_split]
        if not splits:
            return
        parent, split = max(splits, key=lambda pair: pair[1].gain)
        name, column = split.parameter, columns[split.parameter]
        low, high = parent.box.get(name, _WHOLE)
        limit = min(max(_threshold(column.distinct, split.last_rank), low), high)
        is_lower = column.ranks[parent.rows] <= split.last_rank
        leaves = [leaf for leaf in leaves if leaf is not parent]
        leaves.append(leaf_of(parent.box | {name: Range(low, limit)}, parent.rows[is_lower]))
        leaves.append(leaf_of(parent.box | {name: Range(limit, high)}, parent.rows[~is_lower]))
        yield leaves


def _best_split(columns: dict[str, _Column], rows: NDArray[np.intp], codes: Codes) -> _Split | None:
    """Return the split of some points that lowers their Gini index most, if they can be split."""
    best = None
    for name, column in columns.items():
        present, ranks = np.unique(column.ranks[rows], return_inverse=True)
        if len(present) < 2:
            continue
        counts = np.bincount(ranks * len(REGIMES) + codes, minlength=len(present) * len(REGIMES))
        running = counts.reshape(len(present), -1).cumsum(axis=0)
        lower, whole = running[:-1], running[-1]
        gains = _purity(lower) + _purity(whole - lower) - _purity(whole)
        position = int(gains.argmax())
        if best is None or gains[position] > best.gain:
            middle_rank = int(present[position] + present[position + 1]) // 2
            best = _Split(float(gains[position]), name, middle_rank)
    return best


def _purity(counts: NDArray[np.intp]) -> Floats:
    """Return the number of points times 1 − their Gini index, from their counts by regime."""
    return np.square(counts).sum(axis=-1) / counts.sum(axis=-1)


def _threshold(distinct: Floats, last_rank: int) -> float:
    """Return a short number between a rank's value and the next, or near them if they are dense."""
    slack = len(distinct) // _DENSE
    below = distinct[max(last_rank - slack, 0)]
    above = distinct[min(last_rank + 1 + slack, len(distinct) - 1)]
    if slack and math.isinf(above):
        below, above = distinct[last_rank : last_rank + 2]
    return threshold_between(float(below), float(above), prefer_middle=not slack)


def _merged(boxes: list[tuple[Box, int]]) -> list[Box]:
    """Join boxes of one regime that touch along one parameter and agree in all the others."""
    for i, j in itertools.permutations(range(len(boxes)), 2):
        (one, regime), (other, other_regime) = boxes[i], boxes[j]
        if regime != other_regime:
            continue
        names = [name for name in one | other if one.get(name, _WHOLE) != other.get(name, _WHOLE)]
        if len(names) != 1:
            continue
        lower, upper = one.get(names[0], _WHOLE), other.get(names[0], _WHOLE)
        if lower.high == upper.low:
            rest = [box for position, box in enumerate(boxes) if position not in (i, j)]
            return _merged([*rest, (one | {names[0]: Range(lower.low, upper.high)}, regime)])
    return [box for box, _ in boxes]
