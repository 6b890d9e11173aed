"""How a plan's cost and regret are spread over the scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from leasepm_core.lease import Floats
from leasepm_core.plans import plan_cost

from ..analysis.blockwise import Block, Region, Scan, Steps
from ..analysis.layout import point_count
from .blocks import ScenarioBlocks

MAX_EXACT = 2**18  # scenarios whose values are all kept; beyond, percentiles are good to 0.03%
PERCENTS = np.arange(101)
_DROPPED_BITS = 41  # of a float, which leaves 2,048 bins between a value and its double
_WEIGHT_TOLERANCE = 1e-10  # so that probabilities of 0.7 and 0.2 reach 90%


class _Part(NamedTuple):
    """The cost or the regret of one plan, in one block of scenarios."""

    weighted_sum: float
    highest: float
    worst_point: list[float]
    values: Floats
    weights: Floats


@dataclass
class _Tally:
    """The cost or the regret of one plan, in the blocks so far."""

    is_exact: bool
    weighted_sum: float = 0.0
    highest: float = -np.inf
    worst_point: list[float] = field(default_factory=list)
    values: Floats = field(default_factory=lambda: np.empty(0))
    weights: Floats = field(default_factory=lambda: np.empty(0))

    def add(self, part: _Part) -> None:
        self.weighted_sum += part.weighted_sum
        if part.highest > self.highest:
            self.highest, self.worst_point = part.highest, part.worst_point
        self.values = np.append(self.values, part.values)
        self.weights = np.append(self.weights, part.weights)
        if not self.is_exact:
            self.values, self.weights = _binned(self.values, self.weights)

    def mean(self) -> float:
        return self.weighted_sum / self.weights.sum()

    def percentiles(self) -> Floats:
        return np.minimum(percentiles(self.values, self.weights, PERCENTS), self.highest)


def percentiles(values: Floats, weights: Floats, percents: ArrayLike) -> Floats:
    """Return the lowest of the values within which each percentage of the weight stays.

    >>> percentiles(np.array([10.0, 30.0, 20.0]), np.array([0.7, 0.1, 0.2]), [50, 90, 91]).tolist()
    [10.0, 20.0, 30.0]
    """
    order = np.argsort(values)
    reached = weights[order].cumsum()
    wanted = np.asarray(percents) / 100 * reached[-1] * (1 - _WEIGHT_TOLERANCE)
    return values[order[np.searchsorted(reached, wanted)]]


def spread(
    ds: xr.Dataset, schedules: Sequence[Floats], weights: xr.DataArray | None = None
) -> Steps[xr.Dataset]:
    """Give the mean, the percentiles and the worst scenario of each plan's cost and regret."""
    blocks, is_exact = ScenarioBlocks(ds, weights, check=False), point_count(ds) <= MAX_EXACT
    tallies = {kind: [_Tally(is_exact) for _ in schedules] for kind in ("cost", "regret")}

    def measure(block: Block) -> dict[str, list[_Part]]:
        scenarios = blocks.read(block)
        counted = np.flatnonzero(scenarios.weights)
        if not counted.size:
            return {}
        lease, shape = scenarios.lease, scenarios.weights.shape
        weights, optimum = scenarios.weights.take(counted), scenarios.optimum.take(counted)

        def part(values: Floats) -> _Part:
            worst = blocks.point(scenarios, int(counted[values.argmax()]))
            kept = (values, weights) if is_exact else _binned(values, weights)
            return _Part(float(values @ weights), values.max(), list(worst.values()), *kept)

        parts: dict[str, list[_Part]] = {"cost": [], "regret": []}
        for times in schedules:
            cost = np.broadcast_to(plan_cost(lease, times), shape).take(counted)
            parts["cost"].append(part(cost))
            parts["regret"].append(part(np.maximum(cost / optimum - 1, 0)))
        return parts

    def add(_: Region, parts: dict[str, list[_Part]]) -> None:
        for kind, by_plan in parts.items():
            for tally, part in zip(tallies[kind], by_plan, strict=True):
                tally.add(part)

    yield [Scan(blocks.data, measure, add)]
    result = xr.Dataset(coords={"parameter": np.array(blocks.varied, str), "percent": PERCENTS})
    for kind, by_plan in tallies.items():
        by_percent = np.array([tally.percentiles() for tally in by_plan])
        worst_points = np.array([tally.worst_point for tally in by_plan], float)
        result[f"mean_{kind}"] = "plan", [tally.mean() for tally in by_plan]
        result[f"p90_{kind}"] = "plan", by_percent[:, 90]
        result[f"worst_{kind}"] = "plan", [tally.highest for tally in by_plan]
        result[f"worst_{kind}_at"] = ("plan", "parameter"), worst_points
        result[f"{kind}_percentiles"] = ("plan", "percent"), by_percent
    return result


def _binned(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Bin positive values by their leading bits, and return each bin's middle and its weight."""
    bins = np.maximum(values, 1e-12).view(np.int64) >> _DROPPED_BITS
    lowest = bins.min()
    totals = np.bincount(bins - lowest, weights).astype(float)
    filled = np.flatnonzero(totals)
    middles = (2 * (lowest + filled) + 1) << (_DROPPED_BITS - 1)
    return middles.view(np.float64), totals[filled]
