"""Count, mean, spread and range of quantities: over all points, and along each parameter."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from .blockwise import Block, Region, Scan, Steps, in_blocks, run
from .layout import fixed, is_grid, is_table, parameter_values, varied
from .outputs import outputs

MAX_GRID_LEVELS = 1000
MAX_CASE_LEVELS = 16

STATISTICS = ("count", "mean", "std", "min", "max")


class Profile(NamedTuple):
    """The five statistics of each quantity. Points without a value are not counted."""

    overall: xr.Dataset
    along: dict[str, xr.Dataset]


class Levels(NamedTuple):
    """The groups of one parameter's values: where each starts, and its middle value."""

    starts: Floats
    middles: Floats
    pooled: bool

    def of(self, values: Floats) -> Any:
        """Return the group of each value."""
        return np.searchsorted(self.starts[1:], values, side="right")

    def coordinate(self, name: str) -> tuple[str, Floats, dict[str, Any]]:
        """Return the groups as a coordinate of the parameter `name`."""
        spec = PARAMETERS[name]
        labels = {"long_name": spec.long_name, "units": spec.units, "pooled": int(self.pooled)}
        return name, self.middles, labels


def main_effects(ds: xr.Dataset, of: str | Iterable[str] | None = None) -> dict[str, xr.Dataset]:
    """Show how the outputs move with each varied parameter while all the others vary.

    Each dataset holds `mean`, `std`, `min`, `max` and `count` over `output` and the parameter.
    Points without a value are left out, which `count` shows. Beyond 1,000 values of an axis, or
    16 of a parameter of cases, neighbours are pooled and its attribute `pooled` is 1. `of` names
    other variables than the costs and their ratios, as it does for `sensitivity`.
    """
    data = outputs(ds, of)
    if is_table(ds):
        raise InputError(
            "main effects need a grid or a Sobol sample. In a table the parameters move together,"
            " so a curve along one would show the others' effects too. Sweep over their ranges."
        )
    return run(profile(ds, data)).along


def profile(
    ds: xr.Dataset,
    data: xr.Dataset,
    derive: Callable[[Block], dict[str, Any]] = dict,
    parameters: list[str] | None = None,
) -> Steps[Profile]:
    """Profile, in one pass, the quantities that `derive` makes of each block of `data`."""
    names = varied(ds) if parameters is None else parameters
    levels = {name: levels_of(ds, name) for name in names}
    sizes = {None: 1} | {name: len(level.starts) for name, level in levels.items()}
    totals: dict[str, dict[str | None, _Moments]] = {}
    data = in_blocks(data.reset_coords(drop=True))
    dims = next(iter(data.data_vars.values())).dims
    if is_grid(ds):
        groups = {name: level.of(ds[name].values) for name, level in levels.items()}
        measure = partial(_measure_grid, derive, {name: dims.index(name) for name in names})
    else:
        data = data.assign({name: ds[name].variable for name in names})
        measure = partial(_measure_cases, derive, levels)

    def add(region: Region, measured: Any) -> None:
        for quantity, (shift, sums) in measured.items():
            if quantity not in totals:
                totals[quantity] = {name: _Moments(size) for name, size in sizes.items()}
            for name, found in sums.items():
                if name and is_grid(ds):
                    found = _pool(found, groups[name][region[dims.index(name)]], sizes[name])
                totals[quantity][name].add(shift, found)

    yield [Scan(data, measure, add)]
    overall = _labelled(totals, None, "all").isel(all=0)
    held = fixed(ds) if names else {}
    along = {
        name: _labelled(totals, name, name).assign_coords({name: it.coordinate(name), **held})
        for name, it in levels.items()
    }
    return Profile(overall, along)


def levels_of(ds: xr.Dataset, name: str, most: int | None = None) -> Levels:
    """Group a parameter's values: each alone if they are few, and else in equal shares."""
    values = np.sort(parameter_values(ds, name))
    most = most or (MAX_GRID_LEVELS if is_grid(ds) else MAX_CASE_LEVELS)
    distinct = np.unique(values)
    if len(distinct) <= most:
        return Levels(distinct, distinct, values.size < ds[name].size)
    starts = np.unique(values[np.arange(most) * len(values) // most])
    bounds = np.append(np.searchsorted(values, starts), len(values))
    return Levels(starts, values[(bounds[:-1] + bounds[1:]) // 2], True)


# How to combine the five terms of `_terms`, and what to start from.
_COMBINE: list[tuple[Any, float]] = [(np.add, 0.0)] * 3 + [(np.fmin, np.nan), (np.fmax, np.nan)]


def _terms(values: Any) -> tuple[float, list[Any]]:
    """Return a shift that keeps squares small, and per point 1, y − shift, its square, y and y.

    The first term is None if every point has a value.
    """
    values, known = np.asarray(values, dtype=float), None
    if np.isnan(shift := float(values.min())):
        known = ~np.isnan(values)
        shift = float(np.nan_to_num(np.fmin.reduce(values, axis=None), posinf=np.inf))
    shifted = values - shift if known is None else np.where(known, values - shift, 0.0)
    return shift, [known, shifted, shifted * shifted, values, values]


def _measure_grid(
    derive: Callable[[Block], dict[str, Any]], axes: dict[str, int], block: Block
) -> Any:
    measured = {}
    for quantity, values in derive(block).items():
        shift, (known, *terms) = _terms(values := np.atleast_1d(values))
        counts = [np.full(size, values.size / size) for size in values.shape]
        reduced = [counts if known is None else onto_each_axis(known.astype(float))]
        reduced += [
            onto_each_axis(it, how) for it, (how, _) in zip(terms, _COMBINE[1:], strict=True)
        ]
        sums: dict[str | None, Any] = {name: [r[i] for r in reduced] for name, i in axes.items()}
        sums[None] = [
            how.reduce(r[0], keepdims=True) for r, (how, _) in zip(reduced, _COMBINE, strict=True)
        ]
        measured[quantity] = shift, sums
    return measured


def onto_each_axis(array: Any, how: Any = np.add) -> list[Any]:
    """Reduce onto every axis in turn. Halving the axes reads the array twice, however many."""
    if array.ndim == 1:
        return [array]
    half = array.ndim // 2
    matrix = array.reshape(math.prod(array.shape[:half]), -1)
    if how is np.add:  # several times faster than a sum along short rows
        rows, columns = np.einsum("ij->i", matrix), np.einsum("ij->j", matrix)
    else:
        rows, columns = how.reduce(matrix, axis=1), how.reduce(matrix, axis=0)
    parts = rows.reshape(array.shape[:half]), columns.reshape(array.shape[half:])
    return [it for part in parts for it in onto_each_axis(part, how)]


def _measure_cases(
    derive: Callable[[Block], dict[str, Any]], levels: dict[str, Levels], block: Block
) -> Any:
    groups: dict[str | None, Any] = {None: (np.zeros(len(next(iter(block.values()))), int), 1)}
    for name, level in levels.items():
        groups[name] = level.of(block.pop(name)), len(level.starts)
    measured = {}
    for quantity, values in derive(block).items():
        shift, (known, *terms) = _terms(values)
        terms = [np.ones(len(values)) if known is None else known, *terms]
        measured[quantity] = shift, {name: _pool(terms, *group) for name, group in groups.items()}
    return measured


def _pool(terms: list[Any], groups: Any, size: int) -> list[Floats]:
    pooled = [np.full(size, start) for _, start in _COMBINE]
    for total, term, (how, _) in zip(pooled, terms, _COMBINE, strict=True):
        how.at(total, groups, term.astype(float, copy=False))
    return pooled


class _Moments:
    """Running statistics of some groups, merged by Chan's update so that nothing cancels."""

    def __init__(self, size: int) -> None:
        self.count, self.mean, self.squares = np.zeros((3, size))
        self.min, self.max = np.full((2, size), np.nan)

    def add(self, shift: float, sums: list[Floats]) -> None:
        count, first, second, low, high = sums
        with np.errstate(all="ignore"):
            mean = first / np.maximum(count, 1)
            gap = shift + mean - self.mean
            weight = count / np.maximum(self.count + count, 1)
            self.squares += second - first * mean + gap * weight * gap * self.count
            self.mean += gap * weight
        self.count += count
        self.min, self.max = np.fmin(self.min, low), np.fmax(self.max, high)

    def statistics(self) -> list[Any]:
        spread = np.sqrt(np.maximum(self.squares, 0) / np.maximum(self.count, 1))
        mean = np.clip(self.mean, self.min, self.max)  # NaN for an empty group
        std = np.minimum(spread, self.max - self.min)
        return [self.count.astype(np.int64), mean, std, self.min, self.max]


def _labelled(totals: dict[str, Any], name: str | None, dim: str) -> xr.Dataset:
    columns = zip(*(moments[name].statistics() for moments in totals.values()), strict=True)
    return xr.Dataset(
        {key: (("output", dim), np.array(c)) for key, c in zip(STATISTICS, columns, strict=True)},
        coords={"output": list(totals)},
    )
