"""A few plain rules that say which policy wins where."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...regimes import REGIMES, Codes
from ...text.formatting import number
from ..base import base_point, leases_by_block, solver_of
from ..blockwise import Block, Region, Scan, Steps, run
from ..consistency import check_results
from ..layout import is_grid, varied
from ..provenance import inherited_attributes
from ..resolving import some_points
from .thresholds import exact_text, outward_text, solve_threshold
from .tree import Box, Range, fit_boxes
from .winners import MASKED, regime_codes, regime_fields

EVERYWHERE = "beta > 0"
MAX_FITTED = 30_000
_NARROW_GAP = 0.01
"""Between cases this close, relatively, a threshold is as good as one that was solved for."""

RuleSample = tuple[Mapping[str, Floats], Codes]
"""The parameters of some points, and their regimes."""


@dataclass
class _Limit:
    """A threshold of the rules, and the dataset's nearest values on either side of it."""

    parameter: str
    threshold: float
    below: float = -math.inf
    above: float = math.inf
    is_located: bool = False
    """Whether the change is known to lie at the threshold, and not just somewhere in the gap."""


class _Counts(NamedTuple):
    """What one block adds to the rules."""

    points: Floats
    """Over the boxes and the regimes."""
    compared: Floats
    """For each box, the points at which both policies have a cost."""
    total_saving: Floats
    neighbours: list[tuple[float, float]]
    """For each limit, the nearest values below and above it."""


def rules(ds: xr.Dataset) -> pd.DataFrame:
    """Split the points of a sweep by at most six rules, such as ``beta > 2.6 and L1 <= 3.25``.

    A large sweep is fitted on a sample, but every point is counted, and each counts equally. Where
    only one parameter varies, a threshold is found by solving if the winner changes just once
    between two of its values. Any other threshold only separates two values of the sweep: the
    change lies somewhere between them.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one that keeps every policy.

    Returns
    -------
    pandas.DataFrame
        Each row has a `rule`, with which `DataFrame.query` selects exactly its points, and the code
        of the `regime` that is most common there, as in `regimes`. It counts its `points`, the
        share of them that are in that regime (`purity`), and the `mean_saving` 1 − J3/J2 of those
        at which both policies have a cost.

        In its `attrs`, `conditions` words each rule by the values that were solved, `compared`
        counts the points of each rule that have a saving, and `limits` lists each threshold with
        the values `below` and `above` it, and whether it `is_located` between them.

    Examples
    --------
    >>> import leasepm
    >>> leasepm.analysis.rules(leasepm.sweep({"beta": [2, 4]}))["rule"].tolist()
    ['beta <= 2.465', 'beta > 2.465']
    """
    return run(find_rules(ds))


def find_rules(ds: xr.Dataset, sample: RuleSample | None = None) -> Steps[pd.DataFrame]:
    """Yield the scans that find `rules`. Given a `sample` to fit, that is one pass and not two."""
    names = varied(ds)
    parameters, codes = sample or (yield from _draw_sample(ds, names))
    boxes = fit_boxes({name: parameters[name] for name in names}, codes)
    limits = _limits_of(boxes)
    points = np.zeros((len(boxes), len(REGIMES)), np.int64)
    compared, total_saving = np.zeros((2, len(boxes)))
    data, lease_of = leases_by_block(ds, regime_fields(ds))

    def measure(block: Block) -> _Counts:
        return _count_block(block, vars(lease_of(block)), boxes, limits.values())

    def add(_: Region, counts: _Counts) -> None:
        points[:] += counts.points.astype(np.int64)
        compared[:] += counts.compared
        total_saving[:] += counts.total_saving
        for limit, (below, above) in zip(limits.values(), counts.neighbours, strict=True):
            limit.below, limit.above = max(limit.below, below), min(limit.above, above)

    yield [Scan(data, measure, add)]
    if not points.any():
        raise InputError("every point is masked, so there are no rules.")
    _locate(ds, limits.values(), {name: np.unique(parameters[name]).size for name in names})
    totals = points.sum(axis=1)
    order = [row for row in np.argsort(-totals, kind="stable") if totals[row]]
    queries = [_query(boxes[row], limits) for row in order]
    table = pd.DataFrame(
        {
            "rule": queries,
            "regime": points[order].argmax(axis=1),
            "points": totals[order],
            "purity": points[order].max(axis=1) / totals[order],
            "mean_saving": total_saving[order] / np.where(compared > 0, compared, np.nan)[order],
        }
    )
    extents = {name: _extent(ds, name) for name, _ in limits}
    rows = dict(zip(queries, order, strict=True))
    table.attrs = {
        "conditions": {rule: _condition(boxes[row], limits, extents) for rule, row in rows.items()},
        "compared": {rule: int(compared[row]) for rule, row in rows.items()},
        "limits": [asdict(limit) for limit in limits.values()],
        **inherited_attributes(ds, pools_points=True),
    }
    return table


def _draw_sample(ds: xr.Dataset, names: list[str]) -> Steps[RuleSample]:
    """Read the parameters and the regimes of a seeded sample of the points that are not masked."""
    data, lease_of = leases_by_block(ds, regime_fields(ds))
    chosen = list(some_points(ds, MAX_FITTED).values())

    def measure(block: Block) -> RuleSample:
        lease, codes = lease_of(block), np.atleast_1d(regime_codes(block))
        is_chosen = np.zeros(codes.shape, bool)
        is_chosen[_positions_in(block.region, chosen)] = True
        is_chosen &= codes != MASKED
        values = {name: np.broadcast_to(getattr(lease, name), codes.shape) for name in names}
        return {name: array[is_chosen] for name, array in values.items()}, codes[is_chosen]

    parts: list[RuleSample] = []
    yield [Scan(data, measure, lambda _, part: parts.append(part))]
    parameters = {name: np.concatenate([values[name] for values, _ in parts]) for name in names}
    return parameters, np.concatenate([codes for _, codes in parts])


def _positions_in(region: Region, points: list[NDArray[np.intp]]) -> tuple[NDArray[np.intp], ...]:
    """Return those of some points that lie in a region, as an index of its block."""
    pairs = list(zip(points, region, strict=True))
    is_inside = np.all([(axis >= part.start) & (axis < part.stop) for axis, part in pairs], axis=0)
    return tuple(axis[is_inside] - part.start for axis, part in pairs)


Limits = dict[tuple[str, float], _Limit]
"""The limits by their parameter and by the threshold that the boxes have for them."""


def _limits_of(boxes: list[Box]) -> Limits:
    ends = {(name, end) for box in boxes for name in box for end in box[name]}
    return {(name, end): _Limit(name, end) for name, end in sorted(ends) if math.isfinite(end)}


def _count_block(
    block: Block, parameters: Mapping[str, Floats], boxes: list[Box], limits: Iterable[_Limit]
) -> _Counts:
    codes, saving = np.atleast_1d(regime_codes(block), 1 - block["J3"] / block["J2"])
    counts = _Counts(
        np.zeros((len(boxes), len(REGIMES))), np.zeros(len(boxes)), np.zeros(len(boxes)), []
    )
    for row, box in enumerate(boxes):
        is_inside = _is_inside(box, parameters)
        if not is_inside.any():
            continue
        inside = ... if is_inside.all() else np.broadcast_to(is_inside, codes.shape)
        box_codes, box_savings = codes[inside], saving[inside]
        counts.points[row] = [np.count_nonzero(box_codes == code) for code in range(len(REGIMES))]
        if np.isnan(box_savings.sum()):
            box_savings = box_savings[~np.isnan(box_savings)]
        counts.compared[row], counts.total_saving[row] = box_savings.size, box_savings.sum()
    has_masked = counts.points.sum() < codes.size
    for limit in limits:
        values = parameters[limit.parameter]
        if has_masked:
            values = np.broadcast_to(values, codes.shape)[codes != MASKED]
        is_below = values <= limit.threshold
        below = np.max(values, where=is_below, initial=-math.inf)
        above = np.min(values, where=~is_below, initial=math.inf)
        counts.neighbours.append((float(below), float(above)))
    return counts


def _is_inside(box: Box, parameters: Mapping[str, Floats]) -> NDArray[np.bool_]:
    is_inside = np.array(True)
    for name, (low, high) in box.items():
        is_inside = is_inside & (parameters[name] > low) & (parameters[name] <= high)
    return is_inside


def _locate(ds: xr.Dataset, limits: Iterable[_Limit], value_counts: dict[str, int]) -> None:
    """Mark the limits whose place is known: those among dense cases, and those solved for."""
    for limit in limits:
        is_dense = not is_grid(ds) and value_counts[limit.parameter] >= 1 / _NARROW_GAP
        limit.is_located = is_dense and limit.above - limit.below <= _NARROW_GAP * limit.below
    open_limits = [limit for limit in limits if not limit.is_located and limit.below >= 0]
    solver = solver_of(ds)
    if not open_limits or len(value_counts) > 1 or solver["solver"] != "exact":
        return
    try:
        check_results(ds)
        point = base_point(ds)
    except InputError:  # the results were changed after the sweep, so solving says nothing of them
        return
    for limit in open_limits:
        threshold = solve_threshold(point, limit.parameter, limit.below, limit.above, solver)
        if threshold is not None:
            limit.threshold, limit.is_located = threshold, True


def _query(box: Box, limits: Limits) -> str:
    terms = [
        f"{name} {sign} {exact_text(limits[name, end].threshold)}"
        for name, ends in box.items()
        for sign, end in zip((">", "<="), ends, strict=True)
        if math.isfinite(end)
    ]
    return " and ".join(terms) or EVERYWHERE


def _extent(ds: xr.Dataset, name: str) -> tuple[float, float]:
    return float(ds[name].min()), float(ds[name].max())


def _condition(box: Box, limits: Limits, extents: dict[str, tuple[float, float]]) -> str:
    """Word a box by the values that it holds, so that it claims nothing of the gaps around them."""
    terms = [
        _range_words(name, limits.get((name, low)), limits.get((name, high)), extents[name])
        for name, (low, high) in box.items()
        if Range(low, high) != Range()
    ]
    return " and ".join(terms) or "everywhere"


def _range_words(
    name: str, lower: _Limit | None, upper: _Limit | None, extent: tuple[float, float]
) -> str:
    lowest, highest = extent
    first = lower.above if lower else lowest
    last = upper.below if upper else highest
    if first == last and not any(limit.is_located for limit in (lower, upper) if limit):
        return f"{name} = {number(first, 6)}"
    words = name
    if upper:
        end = upper.threshold if upper.is_located else upper.below
        words += f" <= {exact_text(end) if upper.is_located else outward_text(end, upper.above)}"
    if not lower:
        return words
    if lower.is_located:
        start, rising, falling = exact_text(lower.threshold), "<", ">"
    else:
        start, rising, falling = outward_text(lower.above, lower.below), "<=", ">="
    return f"{start} {rising} {words}" if upper else f"{name} {falling} {start}"
