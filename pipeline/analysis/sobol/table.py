"""First-order indices of a table, from its cases as they are.

The cases are sorted into classes by one parameter. Its index is the share of the variance that
the parameter explains (Plischke, Borgonovo and Smith, European Journal of Operational Research
226, 2013): 1 less the share that is left within the classes. Class means alone miss what happens
inside the wide outer classes of a skewed parameter, where most of a cost's variance lies. So the
classes get smaller towards both ends, and a straight line is fitted within each.

A jackknife over groups of cases gives the intervals. A jump of the output inside a class still
passes for noise, so each interval is widened by what the worst class leaves beyond the next worst.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..blockwise import Block, Region, Scan, Steps
from ..layout import parameter_values, varied
from ..outputs import is_solver_result
from ..profiles import Levels, levels_from, profile
from .estimates import GROUPS, OutputIndices, jackknife_half_width, with_statistics

MIN_CASES = 2 * GROUPS
MAX_EQUAL_CLASSES = 100
MIN_CLASS_CASES = 6


class _ClassSums(NamedTuple):
    """Sums over the cases of each class, of the parameter x and of the output y."""

    cases: Floats
    x: Floats
    xx: Floats
    y: Floats
    xy: Floats
    yy: Floats


def table_indices(ds: xr.Dataset, data: xr.Dataset) -> Steps[dict[str, OutputIndices]]:
    """Estimate `S1` of each variable of `data`, with the half-width of its interval."""
    cases = ds.sizes["case"]
    if cases < MIN_CASES:
        raise InputError(
            f"indices need a table of at least {MIN_CASES} cases, and this has {cases}. Sweep"
            " over their ranges instead, as a grid or with design=sobol."
        )
    classes = {name: _classes(parameter_values(ds, name)) for name in varied(ds)}
    overall = (yield from profile(ds, data, parameters=[])).overall
    statistics = {str(name): overall.sel(output=name) for name in data.data_vars}
    means, stds = (overall[key].to_series().to_dict() for key in ("mean", "std"))
    sums: dict[tuple[str, str], Floats] = {}
    fourth_powers = dict.fromkeys(statistics, 0.0)

    def measure(block: Block) -> tuple[dict[tuple[str, str], Floats], dict[str, float]]:
        groups = _groups_of_rows(np.r_[block.region[0]])
        standardised = {name: (block[name] - means[name]) / stds[name] for name in means}
        block_sums: dict[tuple[str, str], Floats] = {}
        for parameter, levels in classes.items():
            by_output = _class_sums(levels, block[f"parameter {parameter}"], groups, standardised)
            block_sums |= {(output, parameter): part for output, part in by_output.items()}
        return block_sums, {name: np.square(y * y).sum() for name, y in standardised.items()}

    def add(_: Region, measured: tuple[dict[tuple[str, str], Floats], dict[str, float]]) -> None:
        block_sums, block_powers = measured
        for key, part in block_sums.items():
            sums[key] = sums.get(key, 0.0) + part
        for name, power in block_powers.items():
            fourth_powers[name] += power

    inputs = {f"parameter {name}": ds[name].variable.to_base_variable() for name in classes}
    yield [Scan(data.reset_coords(drop=True).assign(inputs), measure, add)]
    estimates = {}
    for name in statistics:
        if len(classes) == 1 and is_solver_result(ds, name):  # it is a function of that parameter
            indices, effective_cases = {"S1": np.ones(1), "S1_conf": np.zeros(1)}, np.inf
        else:
            pairs = [_first_order(sums[name, key], classes[key].pooled) for key in classes]
            first, half_widths = np.transpose(pairs)
            indices = {"S1": first, "S1_conf": half_widths}
            effective_cases = cases**2 / fourth_powers[name] if fourth_powers[name] else np.inf
        estimates[name] = with_statistics(indices, statistics[name], effective_cases)
    return estimates


def _classes(values: Floats) -> Levels:
    """Make √n classes of equal size, and halve the two outer ones again and again."""
    values, distinct = np.sort(values), np.unique(values)
    count = min(round(len(values) ** 0.5), MAX_EQUAL_CLASSES)
    if len(distinct) <= count:
        return Levels(distinct, distinct, pooled=False)
    positions = list(np.arange(count) * len(values) // count)
    outer = len(values) // count // 2
    while outer >= MIN_CLASS_CASES:
        positions += [outer, len(values) - outer]
        outer //= 2
    if np.isinf(values[-1]):  # no line runs to infinity
        positions.append(np.searchsorted(values, np.inf))
    return levels_from(values, np.array(positions))


def _groups_of_rows(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    """Pick each row's group by a hash, since a table may be sorted or may repeat a pattern."""
    mixed = rows.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
    mixed = (mixed ^ (mixed >> 32)) * np.uint64(0xBF58476D1CE4E5B9)
    return (mixed >> 32).astype(np.intp) % GROUPS


def _class_sums(
    levels: Levels, values: Floats, groups: NDArray[np.intp], outputs: dict[str, Floats]
) -> dict[str, Floats]:
    """Return each output's sums over (the fields of `_ClassSums`, the group, the class)."""
    classes, count = levels.of(values), len(levels.starts)
    cells = groups * count + classes
    x = np.where(np.isfinite(values), values - levels.middles[classes], 0.0)

    def summed(term: Floats) -> Floats:
        return np.bincount(cells, term, GROUPS * count).astype(float).reshape(GROUPS, count)

    of_x = summed(np.ones(len(x))), summed(x), summed(x * x)
    return {
        name: np.array(_ClassSums(*of_x, y=summed(y), xy=summed(x * y), yy=summed(y * y)))
        for name, y in outputs.items()
    }


@np.errstate(all="ignore")
def _first_order(by_group: Floats, pooled: bool) -> tuple[float, float]:
    """Return one parameter's index for one output, and the half-width of its interval."""
    total = by_group.sum(axis=1, keepdims=True)
    (unexplained,) = _unexplained_shares(_ClassSums(*total))
    without_each_group = _unexplained_shares(_ClassSums(*(total - by_group))).sum(axis=-1)
    half_width = float(jackknife_half_width(without_each_group))
    if pooled and len(unexplained) > 1:
        next_worst, worst = np.sort(unexplained)[-2:]
        half_width += worst - next_worst
    return float(np.clip(1 - unexplained.sum(), 0, 1)), half_width


def _unexplained_shares(sums: _ClassSums) -> Floats:
    """Return the share of the variance that each class leaves about its line, without bias."""
    divisor = np.maximum(sums.cases, 1)
    spread_x = sums.xx - sums.x**2 / divisor
    spread_y = sums.yy - sums.y**2 / divisor
    covariance = sums.xy - sums.x * sums.y / divisor
    has_line = (spread_x > 1e-9 * sums.xx.max(axis=0)) & (sums.cases > 2)
    residual = spread_y - np.where(has_line, covariance**2 / spread_x, 0.0)
    freedom = sums.cases - 1 - has_line
    weights = np.where(freedom > 0, sums.cases, 0.0)
    within = weights * residual / np.maximum(freedom, 1) / weights.sum(axis=-1, keepdims=True)
    cases, y, yy = (term.sum(axis=-1, keepdims=True) for term in (sums.cases, sums.y, sums.yy))
    return within / ((yy - y**2 / cases) / (cases - 1))
