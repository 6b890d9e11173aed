"""The best plan on a calendar for all the points of a sweep, taken as scenarios."""

import string
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import Booleans, Floats, rests_on_jump
from leasepm_core.plans import CostTerms, MeanCost, over_time
from leasepm_core.results import POLICIES

from ..analysis.blockwise import Block, Region, Scan, Steps
from ..analysis.layout import is_grid, parameter_values, varied
from ..analysis.profiles import Levels, levels_of
from ..regimes import jump_warning
from ..text.formatting import counted, listed, number, settings
from ..text.money import stated_currency
from ..text.options import is_command_line, option
from .blocks import ScenarioBlocks, Scenarios
from .calendars import Calendar

OBJECTIVES = ("cost", "regret")
MAX_AXIS_BINS = 32  # of one axis, when it is taken as known
MAX_NAMED_POINTS = 5


class _Sums(NamedTuple):
    """The weighted sums of which a `MeanCost` is made, each with a row for each set of weights."""

    without_pm: Floats
    a: Floats
    u: Floats
    v: Floats
    u_before: Floats
    v_before: Floats


@dataclass
class _Totals:
    """What the search needs to know of some scenarios."""

    sums: _Sums
    """A row for each objective, and then for each bin of each parameter that may be known."""
    count: int
    weight: float
    weighted_optimum: float
    on_jump: int
    on_jump_without_pm: int
    left_out: int
    left_out_points: list[dict[str, float]]

    def add(self, other: "_Totals") -> None:
        self.sums = _Sums(*map(np.add, self.sums, other.sums))
        self.count += other.count
        self.weight += other.weight
        self.weighted_optimum += other.weighted_optimum
        self.on_jump += other.on_jump
        self.on_jump_without_pm += other.on_jump_without_pm
        self.left_out += other.left_out
        self.left_out_points = (self.left_out_points + other.left_out_points)[:MAX_NAMED_POINTS]

    def mean_cost(self, times: Floats, rows: int | slice) -> MeanCost:
        return MeanCost(times, *(term[rows] / self.weight for term in self.sums))


class _Bins(NamedTuple):
    """Which bin of a parameter each position along one axis of a block falls into."""

    axis: int
    membership: Floats
    """Over positions and bins: 1 where the position is in the bin."""


def check_objective(objective: str) -> None:
    if objective not in OBJECTIVES:
        raise InputError(f"{option('objective', objective)} is not valid: give cost or regret.")


def lease_length(ds: xr.Dataset) -> float:
    """Return the one L that the scenarios must share."""
    lengths = np.unique(parameter_values(ds, "L"))
    if "L" not in varied(ds):
        return float(lengths[0])
    remedy = f"{option('sel', {'L': float(lengths[0])})} selects one."
    if not is_grid(ds):
        planner = "leasepm fleet" if is_command_line() else "leasepm.plan_fleet"
        remedy += f" If the rows are contracts, {planner} gives each its own plan."
    raise InputError(
        "one plan needs one lease period, but L takes the values"
        f" {listed([number(length, 6) for length in lengths[:6]], 5)}. {remedy}"
    )


def best_plans(
    ds: xr.Dataset,
    calendar: Calendar,
    objective: str = "cost",
    knowledge: bool = True,
    weights: xr.DataArray | None = None,
    case_bins: int = 0,
) -> Steps[xr.Dataset]:
    """Find each policy's best plan, its mean cost and regret, and what knowledge would save.

    `weights` is what `weights.weights_of` gives for `ds`. With `knowledge`, the result has `saving`
    for each axis of a grid. The parameters of a list of cases are in it too if `case_bins` says
    into how many bins each is to be cut.
    """
    check_objective(objective)
    L = lease_length(ds)
    times, blocks = calendar.times(L), ScenarioBlocks(ds, weights, check=True)
    max_bins = MAX_AXIS_BINS if is_grid(ds) else case_bins
    known = blocks.varied if knowledge and max_bins else []
    levels = {name: levels_of(ds, name, max_bins) for name in known}
    totals = yield from _sum_scenarios(blocks, L, times, objective, levels)

    by_objective = {name: totals.mean_cost(times, row) for row, name in enumerate(OBJECTIVES)}
    plans = [by_objective[objective].best(policy) for policy in POLICIES]
    regrets = [max(by_objective["regret"].of(plan.steps) - 1, 0) for plan in plans]
    result = xr.Dataset(
        {
            "times": (("policy", "action"), padded([times[plan.steps] for plan in plans])),
            "k": ("policy", [len(plan.steps) for plan in plans]),
            "T": ("policy", calendar.years([plan.T for plan in plans])),
            "L1": ("policy", calendar.years([plan.L1 for plan in plans])),
            "mean_cost": ("policy", [by_objective["cost"].of(plan.steps) for plan in plans]),
            "mean_regret": ("policy", regrets),
        },
        coords={"policy": list(POLICIES)},
        attrs={"every": str(calendar), "objective": objective, "L": L, "scenarios": totals.count},
    )
    if knowledge:
        planned = by_objective[objective].of(plans[0].steps)
        result["saving"] = _savings(planned, totals, times, objective, levels)
    notes = jump_warning(totals.on_jump if plans[0].steps else totals.on_jump_without_pm)
    notes += _left_out_notes(totals, blocks.varied)
    notes += [
        f"{name} was grouped into {len(bins.starts)} bins for the saving from knowing it."
        for name, bins in levels.items()
        if bins.pooled
    ]
    result.attrs |= {"left_out": totals.left_out, "notes": "\n".join(notes)}
    if currency := stated_currency(ds):
        result.attrs["currency"] = currency.name
    return result


def on_jump(lease: Lease, actions: int) -> Booleans:
    """Find the scenarios in which a plan's cost rests on the model's jump just above beta = 1."""
    return rests_on_jump(lease.beta, actions, lease.age, lease.since_pm, lease.pm_efficiency)


def padded(plans: Sequence[np.ndarray], filler: float | np.datetime64 = np.nan) -> np.ndarray:
    """Put the actions of several plans in rows of one length, with `filler` after the last."""
    rows = np.full((len(plans), max(map(len, plans), default=0)), filler)
    for row, actions in zip(rows, plans, strict=True):
        row[: len(actions)] = actions
    return rows


def _sum_scenarios(
    blocks: ScenarioBlocks, L: float, times: Floats, objective: str, levels: dict[str, Levels]
) -> Steps[_Totals]:
    def measure(block: Block) -> _Totals:
        scenarios = blocks.read(block)
        counts = scenarios.weights > 0
        bins = [_bins_of(blocks, scenarios, name, level) for name, level in levels.items()]
        left_out = np.flatnonzero(scenarios.left_out)
        return _Totals(
            _weighted_sums(scenarios, L, times, objective, bins),
            count=int(np.count_nonzero(counts)),
            weight=scenarios.weights.sum(),
            weighted_optimum=np.sum(scenarios.weights * scenarios.optimum, where=counts),
            on_jump=int(np.count_nonzero(counts & on_jump(scenarios.lease, actions=1))),
            on_jump_without_pm=int(np.count_nonzero(counts & on_jump(scenarios.lease, actions=0))),
            left_out=left_out.size,
            left_out_points=[blocks.point(scenarios, at) for at in left_out[:MAX_NAMED_POINTS]],
        )

    totals: _Totals | None = None

    def add(_: Region, of_block: _Totals) -> None:
        nonlocal totals
        if totals is None:
            totals = of_block
        else:
            totals.add(of_block)

    yield [Scan(blocks.data, measure, add)]
    if totals is None or not totals.count:
        raise InputError(
            "no scenario has a cost, so there is no plan: all are masked, or beyond the solver's"
            " limits. Check the units of alpha and L."
        )
    return totals


def _bins_of(blocks: ScenarioBlocks, scenarios: Scenarios, name: str, levels: Levels) -> _Bins:
    axis = blocks.dims.index(name if name in blocks.dims else "case")
    values = getattr(scenarios.lease, name).ravel()
    return _Bins(axis, np.eye(len(levels.starts))[levels.of(values)])


def _weighted_sums(
    scenarios: Scenarios, L: float, times: Floats, objective: str, bins: Sequence[_Bins]
) -> _Sums:
    """Sum a block's terms for each curve of wear, and only then spread them over the steps.

    The shape of that curve depends on beta and the age alone, so a grid has few of them.
    """
    lease, terms = scenarios.lease, CostTerms.of(scenarios.lease)
    counts = scenarios.weights > 0
    weights = {
        "cost": scenarios.weights,
        "regret": np.where(counts, scenarios.weights / scenarios.optimum, 0.0),
    }
    beta, age = np.broadcast_arrays(lease.beta, lease.age)
    curve_axes = [axis for axis, size in enumerate(beta.shape) if size > 1]

    def sums(term: Floats, kept_axes: list[int]) -> Floats:
        """Sum over all axes but some. A term is not finite only where it has no weight."""
        finite = np.nan_to_num(term, posinf=0, neginf=0)
        products = {name: finite * weights[name] for name in OBJECTIVES}
        rows = [_sum_onto(product, kept_axes).reshape(1, -1) for product in products.values()]
        rows += [_sum_by_bin(products[objective], kept_axes, of_axis) for of_axis in bins]
        return np.concatenate(rows)

    at_end = np.array([sums(terms.u_at_end, curve_axes), sums(terms.v_at_end, curve_axes)])
    ages = age.ravel() if lease.age.size > 1 else lease.age
    u, v = over_time(beta.ravel() - 1, ages, L, at_end, times)
    u_before = v_before = np.zeros(len(u))
    if np.any(wear := terms.wear_at_last_pm()):
        u_before = sums(terms.u_at_end * wear, []).ravel()
        v_before = sums(terms.v_at_end * wear, []).ravel()
    without_pm, a = sums(terms.without_pm, []).ravel(), sums(lease.a, []).ravel()
    return _Sums(without_pm, a, u, v, u_before, v_before)


def _sum_onto(values: Floats, axes: list[int]) -> Floats:
    """Sum over all other axes. Over the short axes of a grid, einsum is much faster than sum."""
    return np.einsum(f"{_letters(range(values.ndim))}->{_letters(axes)}", values)


def _sum_by_bin(values: Floats, kept_axes: list[int], bins: _Bins) -> Floats:
    """Return a row for each bin, with the sums of its values along the flattened `kept_axes`."""
    axes = sorted({*kept_axes, bins.axis})
    subscripts = f"{_letters(axes)},{_letters([bins.axis])}B->B{_letters(kept_axes)}"
    sums = np.einsum(subscripts, _sum_onto(values, axes), bins.membership)
    return sums.reshape(len(sums), -1)


def _letters(axes: Iterable[int]) -> str:
    return "".join(string.ascii_lowercase[axis] for axis in axes)


def _savings(
    planned: float, totals: _Totals, times: Floats, objective: str, levels: dict[str, Levels]
) -> xr.DataArray:
    """Return how far the objective falls if all is known, or if one parameter alone is."""
    informed = {"all": totals.weighted_optimum / totals.weight if objective == "cost" else 1.0}
    first_row = len(OBJECTIVES)
    for name, bins in levels.items():
        rows = slice(first_row, first_row + len(bins.starts))
        informed[name], first_row = totals.mean_cost(times, rows).least_cost().sum(), rows.stop
    savings = planned - np.array(list(informed.values()))
    return xr.DataArray(np.where(savings > 1e-10 * planned, savings, 0), {"known": list(informed)})


def _left_out_notes(totals: _Totals, names: list[str]) -> list[str]:
    if not totals.left_out:
        return []
    places = "; ".join(dict.fromkeys(settings(point, names) for point in totals.left_out_points))
    lead = ", such as" if totals.left_out > MAX_NAMED_POINTS else ":"
    return [
        f"Left out: {counted(totals.left_out, 'point')} without a cost, flagged by the solver or"
        f" masked{lead} {places}. The costs are for the rest alone. The solver flags the"
        " leases that need the most PM, so leaving those out makes a quote too low."
    ]
