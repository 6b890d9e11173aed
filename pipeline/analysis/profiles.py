"""Count, mean, spread and range of quantities: over all points, and along each parameter."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from ..text.money import DOLLAR, Currency, currency_of
from .blockwise import Arrays, Block, Region, Scan, Steps, first_variable, in_blocks, run
from .layout import fixed, is_grid, is_table, parameter_values, varied
from .outputs import outputs
from .provenance import inherited_attributes

MAX_GRID_LEVELS = 1000
MAX_CASE_LEVELS = 16

_ALL = "all"  # stands for a parameter where all points are one group

Derive = Callable[[Block], Arrays]
"""Makes the quantities to be profiled, by name, of one block."""


class Profile(NamedTuple):
    """The five statistics of each quantity. Points without a value are not counted."""

    overall: xr.Dataset
    along: dict[str, xr.Dataset]


class Levels(NamedTuple):
    """The groups of one parameter's values: where each starts, and its middle value."""

    starts: Floats
    middles: Floats
    pooled: bool

    def of(self, values: Floats) -> NDArray[np.intp]:
        """Return the group of each value."""
        return np.searchsorted(self.starts[1:], values, side="right")

    def coordinate(self, name: str, currency: Currency = DOLLAR) -> xr.Variable:
        """Return the groups as a coordinate of the parameter `name`."""
        spec = PARAMETERS[name]
        units = currency.unit(spec.units) if spec.is_money else spec.units
        labels = {"long_name": spec.long_name, "units": units, "pooled": int(self.pooled)}
        return xr.Variable(name, self.middles, labels)


def main_effects(ds: xr.Dataset, of: str | Iterable[str] | None = None) -> dict[str, xr.Dataset]:
    """Show how the outputs move with each varied parameter while all the others vary.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep over a grid or a Sobol sample, or a selection of one.
    of : str or list of str, optional
        The variables or outputs to study. By default, the three costs and their ratios.

    Returns
    -------
    dict of str to xarray.Dataset
        For each varied parameter, the `mean`, `std`, `min`, `max` and `count` over `output` and
        that parameter, each in its output's unit. Points without a value are left out, which
        `count` shows. Beyond 1,000 values of an axis, or 16 of a parameter of a sample, neighbours
        are pooled, and the parameter's attribute `pooled` is 1.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3], "a": [50, 100]})
    >>> effects = leasepm.analysis.main_effects(ds)
    >>> effects["beta"]["count"].sel(output="J3").values
    array([2, 2])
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
    derive: Derive = dict,
    parameters: list[str] | None = None,
) -> Steps[Profile]:
    """Profile, in one pass, the quantities that `derive` makes of each block of `data`.

    They are profiled along `parameters`: by default, all that vary. The attribute `points` of the
    overall statistics counts all points, with a value or without.
    """
    names = varied(ds) if parameters is None else parameters
    levels = {name: levels_of(ds, name) for name in names}
    sizes = {_ALL: 1} | {name: len(level.starts) for name, level in levels.items()}
    totals: dict[str, dict[str, _Moments]] = {}
    data = in_blocks(data.reset_coords(drop=True))
    dims = first_variable(data).dims
    groups_of_axis = {}
    if is_grid(ds):
        groups_of_axis = {name: level.of(ds[name].values) for name, level in levels.items()}
        measure = partial(_measure_grid, derive, {name: dims.index(name) for name in names})
    else:
        data = data.assign(
            {f"parameter {name}": ds[name].variable.to_base_variable() for name in names}
        )
        measure = partial(_measure_cases, derive, levels)

    def add(region: Region, measured: dict[str, _Measured]) -> None:
        for quantity, (shift, sums_by_name) in measured.items():
            if quantity not in totals:
                totals[quantity] = {name: _Moments(size) for name, size in sizes.items()}
            for name, sums in sums_by_name.items():
                if name in groups_of_axis:
                    sums = sums.pooled(groups_of_axis[name][region[dims.index(name)]], sizes[name])
                totals[quantity][name].add(shift, sums)

    yield [Scan(data, measure, add)]
    attributes = inherited_attributes(ds, pools_points=True)
    overall = _labelled(totals, _ALL).isel({_ALL: 0})
    fixed_values = fixed(ds) if names else {}
    along = {
        name: _labelled(totals, name)
        .assign_coords({name: level.coordinate(name, currency_of(ds)), **fixed_values})
        .assign_attrs(attributes)
        for name, level in levels.items()
    }
    return Profile(overall.assign_attrs(attributes, points=first_variable(data).size), along)


def levels_of(ds: xr.Dataset, name: str, most: int | None = None) -> Levels:
    """Group a parameter's values: each alone if they are few, and else in equal shares."""
    values = np.sort(parameter_values(ds, name))
    most = most or (MAX_GRID_LEVELS if is_grid(ds) else MAX_CASE_LEVELS)
    distinct = np.unique(values)
    if len(distinct) <= most:
        return Levels(distinct, distinct, pooled=values.size < ds[name].size)
    return levels_from(values, np.arange(most) * len(values) // most)


def levels_from(rising_values: Floats, positions: NDArray[np.intp]) -> Levels:
    """Start a group at each of `positions`. Equal values stay in one group."""
    starts = np.unique(rising_values[positions])
    bounds = np.append(np.searchsorted(rising_values, starts), len(rising_values))
    return Levels(starts, rising_values[(bounds[:-1] + bounds[1:]) // 2], pooled=True)


def onto_each_axis(array: Floats, how: np.ufunc = np.add) -> list[Floats]:
    """Reduce onto every axis in turn. Halving the axes reads the array twice, however many."""
    if array.ndim == 1:
        return [array]
    half = array.ndim // 2
    matrix = array.reshape(math.prod(array.shape[:half]), -1)
    if how is np.add:  # several times faster than a sum along short rows
        rows, columns = np.einsum("ij->i", matrix), np.einsum("ij->j", matrix)
    else:
        rows, columns = how.reduce(matrix, axis=1), how.reduce(matrix, axis=0)
    rows, columns = rows.reshape(array.shape[:half]), columns.reshape(array.shape[half:])
    return [*onto_each_axis(rows, how), *onto_each_axis(columns, how)]


class _Sums(NamedTuple):
    """For each of some groups: its values' number, their sums about a shift, and their range."""

    counts: Floats
    deviations: Floats
    squares: Floats
    low: Floats
    high: Floats

    def pooled(self, groups: NDArray[np.intp], size: int) -> "_Sums":
        """Merge these groups into `size` larger ones; `groups` says where each goes."""
        low, high = np.full((2, size), np.nan)
        # `at` is 20 times slower on a copy of NumPy's own float type, as a store's arrays have.
        np.fmin.at(low, groups, self.low.view(float))
        np.fmax.at(high, groups, self.high.view(float))
        counts, deviations, squares = (
            np.bincount(groups, term, size).astype(float, copy=False)
            for term in (self.counts, self.deviations, self.squares)
        )
        return _Sums(counts, deviations, squares, low, high)

    def total(self) -> "_Sums":
        """Merge all groups into one."""
        return _Sums(
            self.counts.sum(keepdims=True),
            self.deviations.sum(keepdims=True),
            self.squares.sum(keepdims=True),
            np.fmin.reduce(self.low, keepdims=True),
            np.fmax.reduce(self.high, keepdims=True),
        )


class _Measured(NamedTuple):
    """One quantity in one block: the shift, and the sums along each parameter and over all."""

    shift: float
    sums: dict[str, _Sums]


def _shifted(values: Floats) -> tuple[float, Floats, Floats | None]:
    """Return a shift that keeps squares small, the values less it, and 1 where there is a value.

    The last is None if every point has a value.
    """
    shift = float(values.min())
    if not np.isnan(shift):
        return shift, values - shift, None
    known = ~np.isnan(values)
    shift = float(np.nan_to_num(np.fmin.reduce(values, axis=None), posinf=np.inf))
    return shift, np.where(known, values - shift, 0.0), known.astype(float)


def _measure_grid(derive: Derive, axes: dict[str, int], block: Block) -> dict[str, _Measured]:
    measured = {}
    for quantity, array in derive(block).items():
        values = np.atleast_1d(array).astype(float, copy=False)
        shift, deviations, known = _shifted(values)
        if known is None:
            counts = [np.full(size, values.size / size) for size in values.shape]
        else:
            counts = onto_each_axis(known)
        by_axis = list(
            map(
                _Sums,
                counts,
                onto_each_axis(deviations),
                onto_each_axis(deviations * deviations),
                onto_each_axis(values, np.fmin),
                onto_each_axis(values, np.fmax),
            )
        )
        sums = {name: by_axis[axis] for name, axis in axes.items()}
        measured[quantity] = _Measured(shift, sums | {_ALL: by_axis[0].total()})
    return measured


def _measure_cases(derive: Derive, levels: dict[str, Levels], block: Block) -> dict[str, _Measured]:
    groups = {name: level.of(block.pop(f"parameter {name}")) for name, level in levels.items()}
    measured = {}
    for quantity, array in derive(block).items():
        values = array.astype(float, copy=False)
        shift, deviations, known = _shifted(values)
        counts = np.ones(len(values)) if known is None else known
        cases = _Sums(counts, deviations, deviations * deviations, values, values)
        sums = {name: cases.pooled(groups[name], len(levels[name].starts)) for name in levels}
        measured[quantity] = _Measured(shift, sums | {_ALL: cases.total()})
    return measured


class _Moments:
    """Running statistics of some groups, merged by Chan's update so that nothing cancels."""

    def __init__(self, size: int) -> None:
        self.count, self.mean, self.squares = np.zeros((3, size))
        self.min, self.max = np.full((2, size), np.nan)

    def add(self, shift: float, sums: _Sums) -> None:
        with np.errstate(all="ignore"):
            mean = sums.deviations / np.maximum(sums.counts, 1)
            gap = shift + mean - self.mean
            weight = sums.counts / np.maximum(self.count + sums.counts, 1)
            self.squares += sums.squares - sums.deviations * mean + gap * weight * gap * self.count
            self.mean += gap * weight
        self.count += sums.counts
        self.min, self.max = np.fmin(self.min, sums.low), np.fmax(self.max, sums.high)

    @np.errstate(invalid="ignore")
    def statistics(self) -> Arrays:
        std = np.sqrt(np.maximum(self.squares, 0) / np.maximum(self.count, 1))
        return {
            "count": self.count.astype(np.int64),
            "mean": np.clip(self.mean, self.min, self.max),  # NaN for an empty group
            "std": np.minimum(std, self.max - self.min),
            "min": self.min,
            "max": self.max,
        }


def _labelled(totals: dict[str, dict[str, _Moments]], name: str) -> xr.Dataset:
    """Return the statistics of every quantity along the parameter `name`."""
    rows = [moments[name].statistics() for moments in totals.values()]
    return xr.Dataset(
        {key: (("output", name), np.array([row[key] for row in rows])) for key in rows[0]},
        coords={"output": list(totals)},
    )
