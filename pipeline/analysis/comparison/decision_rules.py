"""A few plain rules that say which policy wins where, from a decision tree."""

import itertools
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...regimes import REGIMES
from ..base import leases_by_block
from ..blockwise import Block, Scan, Steps, run
from ..layout import varied
from ..resolving import some_points
from .winners import regime_codes, regime_fields

MAX_RULES = 6
EVERYWHERE = "beta > 0"
MAX_FITTED = 30_000
MOST_FITTED = MAX_FITTED
_MAX_LEAVES = 20  # of the tree, before rules that say the same are merged
_WORTH_A_RULE = 0.002  # the share of the points that one more rule must put right

Box = dict[str, tuple[float, float]]
"""For some parameters, the range above the first value and up to the second."""
Sample = tuple[Mapping[str, Floats], Any]
"""The parameters of some points, and their regimes."""


def rules(ds: xr.Dataset) -> pd.DataFrame:
    """Split the points of a sweep by at most six rules, such as ``beta > 2.6 and L1 <= 3.25``.

    Each row has a `rule`, which `DataFrame.query` accepts, and the code of the `regime` that is
    most common under it, as in `regimes`. It counts its `points`, the share of them that are in
    that regime (`purity`), and their `mean_saving` 1 − J3/J2. A large sweep is fitted on a
    sample, but every point is counted.
    """
    return run(find_rules(ds))


def find_rules(ds: xr.Dataset, sample: Sample | None = None) -> Steps[pd.DataFrame]:
    """Do the work of `rules`. Given a `sample` to fit, it needs one pass and not two."""
    data, lease_of = leases_by_block(ds, regime_fields(ds))
    names, chosen = varied(ds), np.array([*some_points(ds, MAX_FITTED).values()] or [[0]])

    def draw(block: Block) -> Floats:
        lease, codes = lease_of(block), np.atleast_1d(regime_codes(block))
        places = chosen - np.array([cut.start for cut in block.region] or [0])[:, None]
        at = tuple(places[:, ((places >= 0) & (places < np.c_[[*codes.shape]])).all(axis=0)])
        columns = [np.broadcast_to(getattr(lease, name), codes.shape)[at] for name in names]
        return np.array([*columns, codes[at]])

    if sample is None:
        drawn: list[Floats] = []
        yield [Scan(data, draw, lambda _, found: drawn.append(found))]
        table = np.concatenate(drawn, axis=1)
        *columns, codes = table[:, table[-1] >= 0]
        sample = dict(zip(names, columns, strict=True)), codes.astype(int)
    boxes = _fit({name: sample[0][name] for name in names}, sample[1])
    totals = np.zeros((len(boxes), len(REGIMES) + 2))

    def count(block: Block) -> Floats:
        lease, codes = vars(lease_of(block)), np.atleast_1d(regime_codes(block))
        saving, found = np.atleast_1d(1 - block["J3"] / block["J2"]), []
        for box in boxes:
            inside = _inside(box, lease)
            at = ... if np.all(inside) else np.broadcast_to(inside, codes.shape)
            mine, gains = (codes[at], saving[at]) if np.any(inside) else (codes[:0], saving[:0])
            gains = gains[~np.isnan(gains)] if np.isnan(gains.sum()) else gains
            counts = [np.count_nonzero(mine == code) for code in range(len(REGIMES))]
            found.append([*counts, gains.size, gains.sum()])
        return np.array(found)

    yield [Scan(data, count, lambda _, found: np.add(totals, found, out=totals))]
    counts, points = totals[:, :-2], totals[:, :-2].sum(axis=1)
    if not points.any():
        raise InputError("every point is masked, so there are no rules.")
    with np.errstate(invalid="ignore"):
        found = {"rule": [*map(_text, boxes)], "regime": counts.argmax(axis=1)}
        found |= {"points": points.astype(np.int64), "purity": counts.max(axis=1) / points}
        found["mean_saving"] = totals[:, -1] / totals[:, -2]
    rows = pd.DataFrame(found).query("points > 0")
    return rows.sort_values("points", ascending=False, kind="stable", ignore_index=True)


def _inside(box: Box, values: Mapping[str, Any]) -> Any:
    inside = np.True_
    for name, (low, high) in box.items():
        inside = inside & (values[name] > low) & (values[name] <= high)
    return inside


def _text(box: Box) -> str:
    limits = [
        f"{name} {sign} {limit:.12g}"
        for name, ends in box.items()
        for sign, limit in zip((">", "<="), ends, strict=True)
        if math.isfinite(limit)
    ]
    return " and ".join(limits) or EVERYWHERE


def _fit(columns: dict[str, Floats], codes: Any) -> list[Box]:
    """Grow a tree split by split, and return the merged leaves of its best stage."""
    if len(np.unique(codes)) < 2 or not columns:
        return [{}]
    from sklearn.tree import DecisionTreeClassifier

    # The tree sees ranks, since it would round the values to 32 bits and refuse an infinite tau.
    distinct, ranks = zip(
        *(np.unique(it, return_inverse=True) for it in columns.values()), strict=True
    )
    tree = DecisionTreeClassifier(max_leaf_nodes=_MAX_LEAVES, random_state=0)
    tree = tree.fit(np.transpose(ranks), codes).tree_
    leaves: dict[Any, Box] = {0: {}}
    stages = []
    for node in [None, *sorted(np.flatnonzero(tree.feature >= 0), key=tree.children_left.item)]:
        if node is not None:
            name, box = [*columns][tree.feature[node]], leaves.pop(node)
            low, high = box.get(name, (-math.inf, math.inf))
            limit = _threshold(distinct[tree.feature[node]], int(tree.threshold[node]))
            limit = min(max(limit, low), high)
            leaves[tree.children_left[node]] = box | {name: (low, limit)}
            leaves[tree.children_right[node]] = box | {name: (limit, high)}
        boxes = _merged([(box, tree.value[at].argmax()) for at, box in leaves.items()])
        right = sum(tree.value[at].max() * tree.n_node_samples[at] for at in leaves) / len(codes)
        if len(boxes) <= MAX_RULES:
            stages.append((right - _WORTH_A_RULE * len(boxes), boxes))
    best = max(stages, key=lambda stage: stage[0])[1]
    return [{name: box[name] for name in columns if name in box} for box in best]


def _threshold(values: Floats, below: int) -> float:
    """Return a short number that separates `values[below]` from the next, or nearly so if dense."""
    slack = len(values) // 200
    low, high = values[max(below - slack, 0)], values[min(below + 1 + slack, len(values) - 1)]
    if math.isinf(high):
        return float(f"{low:.12g}")
    middle = float(f"{(low + high) / 2:.12g}")
    choices = [float(f"{middle:.{digits}g}") for digits in range(1, 13)]
    if middle in choices[:3] and not slack:
        return middle
    return next((it for it in choices if abs(it - middle) < (high - low) / 4), middle)


def _merged(leaves: list[tuple[Box, int]]) -> list[Box]:
    """Join boxes of one regime that touch along one parameter and agree in all the others."""
    whole = (-math.inf, math.inf)
    for (i, (one, regime)), (j, (other, same)) in itertools.permutations(enumerate(leaves), 2):
        differ = [name for name in one | other if one.get(name, whole) != other.get(name, whole)]
        if regime == same and len(differ) == 1:
            first, second = (box.get(differ[0], whole) for box in (one, other))
            if first[1] == second[0]:
                rest = [leaf for at, leaf in enumerate(leaves) if at not in (i, j)]
                return _merged([*rest, (one | {differ[0]: (first[0], second[1])}, regime)])
    return [box for box, _ in leaves]
