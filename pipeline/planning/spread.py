"""How a plan's cost and regret are spread over the scenarios."""

from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import plans
from leasepm_core.lease import Floats

from ..analysis.base import leases_by_block
from ..analysis.blockwise import Block, Region, Scan, Steps
from ..analysis.layout import point_count, varied
from ..analysis.outputs import fields

MOST_EXACT = 2**18  # scenarios whose values are all kept; beyond, percentiles are good to 0.03%
PERCENTS = np.arange(101)
_DROPPED_BITS = 41  # of a float, which leaves 2,048 classes between a value and its double


def spread(ds: xr.Dataset, schedules: list[Floats]) -> Steps[xr.Dataset]:
    """Give the mean, the percentiles and the worst scenario of each plan's cost and regret."""
    data, lease_of = leases_by_block(ds, fields(ds, ["J1"]), but=["L1"])
    moving, exact = [it for it in varied(ds) if it != "L1"], point_count(ds) <= MOST_EXACT
    tallies = [[_Tally() for _ in schedules] for _ in range(2)]

    def measure(block: Block) -> list[Any]:
        lease, best, found = lease_of(block), np.atleast_1d(block["J1"]), []
        solved = np.flatnonzero(~np.isnan(best))
        for times in schedules if solved.size else ():
            cost = np.broadcast_to(plans.plan_cost(lease, times), best.shape).ravel()
            cost, lowest = (
                it[solved] if solved.size < best.size else it for it in (cost, best.ravel())
            )
            for values in (cost, np.maximum(cost / lowest - 1, 0)):
                at = np.unravel_index(solved[values.argmax()], best.shape)
                worst = [np.broadcast_to(getattr(lease, name), best.shape)[at] for name in moving]
                found.append(
                    (values.sum(), values.max(), worst, values if exact else _classes(values))
                )
        return found

    def add(_: Region, found: list[Any]) -> None:
        for number, part in enumerate(found):
            tallies[number % 2][number // 2].add(*part)

    yield [Scan(data, measure, add)]
    result = xr.Dataset(coords={"parameter": np.array(moving, str), "percent": PERCENTS})
    for kind, row in zip(("cost", "regret"), tallies, strict=True):
        percentiles = np.array([it.percentiles() for it in row])
        result[f"mean_{kind}"] = "plan", [it.total / it.count for it in row]
        result[f"p90_{kind}"] = "plan", percentiles[:, 90]
        result[f"worst_{kind}"] = "plan", [it.highest for it in row]
        result[f"worst_{kind}_at"] = (
            ("plan", "parameter"),
            np.array([it.worst for it in row], float),
        )
        result[f"{kind}_percentiles"] = ("plan", "percent"), percentiles
    return result


def _classes(values: Floats) -> tuple[int, Any]:
    """Count positive values by their leading bits, and return the first class and the counts."""
    classes = np.maximum(values, 1e-12).view(np.int64) >> _DROPPED_BITS
    return int(classes.min()), np.bincount(classes - classes.min())


class _Tally:
    """The values of one quantity so far: all of them, or their counts by class."""

    def __init__(self) -> None:
        self.total, self.count, self.highest, self.first = 0.0, 0, -np.inf, 0
        self.worst: list[float] = []
        self.values: list[Floats] = []
        self.counts: Any = np.zeros(0, int)

    def add(self, total: float, highest: float, worst: list[float], values: Any) -> None:
        self.total += total
        if highest > self.highest:
            self.highest, self.worst = highest, worst
        if not isinstance(values, tuple):
            self.values.append(values)
            self.count += len(values)
            return
        parts = [values, (self.first, self.counts)] if self.count else [values]
        self.first = min(first for first, _ in parts)
        self.counts = np.zeros(max(first + len(it) for first, it in parts) - self.first, int)
        for first, counts in parts:
            self.counts[first - self.first :][: len(counts)] += counts
        self.count = self.counts.sum()

    def percentiles(self) -> Floats:
        """Return the lowest value that each percentage of the scenarios stays within."""
        ranks = np.maximum(-(-PERCENTS * self.count // 100), 1)
        if self.values:
            return np.sort(np.concatenate(self.values))[ranks - 1]
        classes = self.first + np.searchsorted(self.counts.cumsum(), ranks)
        middles = ((2 * classes + 1) << _DROPPED_BITS - 1).view(np.float64)
        return np.minimum(middles, self.highest)
