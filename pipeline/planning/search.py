"""The best plan on a calendar for all the points of a sweep, taken as equally likely scenarios."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats, rests_on_jump
from leasepm_core.plans import MeanCost, over_time, scenario_terms
from leasepm_core.results import POLICIES

from ..analysis.base import leases_by_block
from ..analysis.blockwise import Block, Region, Scan, Steps
from ..analysis.layout import is_grid, parameter_values, point_count, varied
from ..analysis.outputs import fields
from ..analysis.profiles import levels_of
from ..regimes import jump_warning
from ..text.formatting import counted, listed, number, settings
from ..text.options import option
from .calendars import Calendar

OBJECTIVES = ("cost", "regret")
MOST_LEVELS = 32  # of one axis, when it is taken as known
MOST_NAMED = 5


class _Sums(NamedTuple):
    """Weighted sums over scenarios, in rows: all by each objective, and then by axis value."""

    without_pm: Floats
    a: Floats
    u: Floats
    v: Floats


def lease_length(ds: xr.Dataset) -> float:
    """Return the one L that the scenarios must share."""
    lengths = np.unique(parameter_values(ds, "L"))
    if "L" in varied(ds):
        how = (
            f"{option('sel', {'L': float(lengths[0])})} selects one"
            if is_grid(ds) or len(lengths) < 99
            else "Fix L"
        )
        raise InputError(
            f"one plan needs one lease period, but L takes the values"
            f" {listed([number(it, 6) for it in lengths], 5)}. {how}."
        )
    return float(lengths[0])


def best_plans(
    ds: xr.Dataset, calendar: Calendar, objective: str = "cost", knowledge: bool = True
) -> Steps[xr.Dataset]:
    """Find each policy's best plan, its mean cost and regret, and what knowledge would save."""
    if objective not in OBJECTIVES:
        raise InputError(f"{option('objective', objective)} is not valid: give cost or regret.")
    times, chosen = calendar.times(L := lease_length(ds)), OBJECTIVES.index(objective)
    data, lease_of = leases_by_block(ds, fields(ds, ["J1"]), but=["L1"])
    dims, moving = [*map(str, data["J1"].dims)], [it for it in varied(ds) if it != "L1"]
    known = moving if knowledge and is_grid(ds) else []
    levels = {name: levels_of(ds, name, MOST_LEVELS) for name in known}
    groups = {name: (it.of(ds[name].values), len(it.starts)) for name, it in levels.items()}
    padded = not dims or dims[0] not in ("beta", "case")  # so that beta varies along the first axis

    def measure(block: Block) -> Any:
        lease, best = lease_of(block), block["J1"]
        solved = ~np.isnan(best)
        weights = [solved.astype(float), np.where(solved, 1 / best, 0.0)]
        by_axis = {
            dims.index(n) + padded: np.eye(k)[at[block.region[dims.index(n)]]]
            for n, (at, k) in groups.items()
        }
        sums = _weighted_sums(
            lease, [it[None] if padded else it for it in weights], chosen, by_axis, times / L
        )
        left_out: Any = [] if solved.all() else np.argwhere(~solved)[:MOST_NAMED]
        named = [
            {n: np.broadcast_to(getattr(lease, n), best.shape)[*at] for n in moving}
            for at in left_out
        ]
        on_jump = np.count_nonzero(solved & rests_on_jump(lease.beta, 1))
        return sums, np.array([solved.sum(), np.nansum(best), on_jump]), named

    total: list[Any] = [0.0] * 4
    tally, flagged = np.zeros(3), list[dict[str, float]]()

    def add(_: Region, found: Any) -> None:
        total[:] = map(np.add, total, found[0])
        np.add(tally, found[1], out=tally)
        flagged.extend(found[2][: MOST_NAMED - len(flagged)])

    yield [Scan(data, measure, add)]
    if not (count := int(tally[0])):
        raise InputError("no scenario has a cost: all are flagged or masked, so there is no plan.")
    means = _Sums(*(it / count for it in total))
    cost, regret = (MeanCost(times, *(it[row] for it in means)) for row in range(2))
    plans = [(cost, regret)[chosen].best(policy) for policy in POLICIES]
    result = xr.Dataset(
        {
            "times": (("policy", "action"), padded_times([times[it.steps] for it in plans])),
            "k": ("policy", [len(it.steps) for it in plans]),
            "T": ("policy", calendar.years([it.T for it in plans])),
            "L1": ("policy", calendar.years([it.L1 for it in plans])),
            "mean_cost": ("policy", [cost.of(it.steps) for it in plans]),
            "mean_regret": ("policy", [max(regret.of(it.steps) - 1, 0) for it in plans]),
        },
        coords={"policy": [*POLICIES]},
        attrs={"every": str(calendar), "objective": objective, "L": L, "scenarios": count},
    )
    if knowledge:
        floor = tally[1] / count if objective == "cost" else 1.0
        by_group = MeanCost(times, *(it[2:] for it in means))
        sizes = {name: size for name, (_, size) in groups.items()}
        result["saving"] = _savings(
            (cost, regret)[chosen].of(plans[0].steps), floor, by_group, sizes
        )
    notes = jump_warning(int(tally[2]) if plans[0].steps else 0)
    if missing := point_count(ds) - count:
        places = "; ".join(dict.fromkeys(settings(point, moving) for point in flagged))
        notes.append(
            f"Left out: {counted(missing, 'point')} without a cost, flagged by the solver or masked"
            f"{f', such as {places}' if missing > MOST_NAMED else f': {places}'}."
        )
    if pooled := [name for name, it in levels.items() if it.pooled]:
        notes.append(
            f"Knowing {', '.join(pooled)} means knowing which 1/{MOST_LEVELS} of its axis."
        )
    return result.assign_attrs(left_out=missing, notes="\n".join(notes))


def _weighted_sums(
    lease: Lease, weights: list[Floats], chosen: int, by_axis: dict[int, Floats], fractions: Floats
) -> _Sums:
    """Sum a block's terms for each beta, and only then spread them over the steps.

    `by_axis` holds, for some axes, a matrix with a 1 where a position belongs to a group.
    """
    shape, columns = weights[0].shape, []
    for term in scenario_terms(lease):
        products = [np.nan_to_num(term, posinf=0, neginf=0) * weight for weight in weights]
        rows = [np.einsum("bi->b", it.reshape(shape[0], -1))[None] for it in products]
        for axis, member in by_axis.items():
            if axis == 0:
                rows.append(member.T * rows[chosen])
                continue
            folded = products[chosen].reshape(
                shape[0], -1, shape[axis], math.prod(shape[axis + 1 :])
            )
            rows.append((np.einsum("bpiq->bi", folded) @ member).T)
        columns.append(np.concatenate(rows))
    beta = np.broadcast_to(lease.beta.ravel(), shape[:1])
    u, v = np.pad(over_time(beta, np.array(columns[2:]), fractions[1:]), [(0, 0), (0, 0), (1, 0)])
    return _Sums(columns[0].sum(axis=1), columns[1].sum(axis=1), u, v)


def _savings(planned: float, floor: float, by_group: MeanCost, sizes: dict[str, int]) -> Any:
    """Return how far the objective falls if all is known, or if one axis alone is."""
    savings = {"all": planned - floor}
    if sizes:
        least = by_group.without_pm + by_group.shortest_paths()[0].min(axis=-1)
        parts = np.split(least, np.cumsum([*sizes.values()])[:-1])
        savings |= {name: planned - part.sum() for name, part in zip(sizes, parts, strict=True)}
    values = np.array([*savings.values()])
    return xr.DataArray(np.where(values > 1e-10 * planned, values, 0), {"known": [*savings]})


def padded_times(plans: list[Floats]) -> Floats:
    """Put the times of several plans in rows of one length, with NaN after the last action."""
    longest = max(map(len, plans))
    return np.array([np.r_[times, np.full(longest - len(times), np.nan)] for times in plans])
