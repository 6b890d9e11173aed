"""Results as rows of text, the first of them headings, for the terminal and the report alike."""

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core.lease import PARAMETERS

from ..regimes import REGIMES
from ..text.formatting import number, percent
from ..text.money import amount
from ..variables import output_named
from .layout import is_grid, parameter_values, parameters_of, varied

Rows = list[list[str]]

MAX_PAIRS = 6
MAX_LEVELS = 25


def _headings(first: str, result: xr.Dataset) -> list[str]:
    return [first, *(output_named(name).symbol for name in result["output"].values)]


def study_rows(ds: xr.Dataset) -> Rows:
    """Return the varied parameters with their ranges, and then the fixed ones."""
    moving = varied(ds)
    rows = [["Parameter", "Meaning", "Unit", "Values"]]
    for name in sorted(parameters_of(ds), key=lambda name: name not in moving):
        spec = PARAMETERS[name]
        if name not in moving:
            values = number(parameter_values(ds, name)[0], 6)
        elif is_grid(ds) and ds.sizes[name] <= 5:
            values = ", ".join(number(value, 6) for value in ds[name].values)
        else:
            low, high = (number(float(end), 6) for end in (ds[name].min(), ds[name].max()))
            count = f"{ds.sizes[name]:,} values, " if is_grid(ds) else ""
            values = f"{count}{low} to {high}"
        rows.append([name, spec.long_name, "" if spec.units == "1" else spec.units, values])
    return rows


def range_rows(overall: xr.Dataset) -> Rows:
    """Return the lowest, mean and highest value of each output."""
    rows = [["Output", "Meaning", "Lowest", "Mean", "Highest", "Points with a value"]]
    for output in overall["output"].values:
        found = overall.sel(output=output)
        values = [amount(output, float(found[key])) for key in ("min", "mean", "max")]
        rows.append(
            [
                output_named(output).symbol,
                output_named(output).description,
                *values,
                f"{int(found['count']):,}",
            ]
        )
    return rows


def index_rows(indices: xr.Dataset, name: str) -> Rows:
    """List `S1` or `ST` of each parameter, for each output."""
    rows = [_headings("Parameter", indices)]
    for parameter in indices["parameter"].values:
        rows.append([str(parameter), *_index_cells(indices.sel(parameter=parameter), name)])
    return rows


def pair_rows(indices: xr.Dataset) -> Rows:
    """List `S2` of the pairs that interact most in any output."""
    pairs = {
        f"{one} with {other}": indices.sel(parameter=one, parameter2=other)
        for one, other in itertools.combinations(indices["parameter"].values, 2)
    }
    strongest = sorted(pairs, key=lambda pair: -pairs[pair]["S2"].fillna(0).values.max())
    rows = [[pair, *_index_cells(pairs[pair], "S2")] for pair in strongest[:MAX_PAIRS]]
    return [_headings("Pair", indices), *rows]


def _index_cells(indices: xr.Dataset, name: str) -> list[str]:
    cells = [_decimals(value) for value in indices[name].values]
    if (widths := indices.get(f"{name}_conf")) is None:
        return cells
    return [c if c == "-" else f"{c} ±{w:.3f}" for c, w in zip(cells, widths.values, strict=True)]


def _decimals(value: float) -> str:
    return "-" if np.isnan(value) else "0" if value == 0 else f"{value:z.3f}"


def notes(indices: xr.Dataset) -> list[str]:
    """Say why some outputs have no indices, once for each reason."""
    by_reason: dict[str, list[str]] = {}
    for output, note in zip(indices["output"].values, indices["note"].values, strict=True):
        by_reason.setdefault(note, []).append(output_named(output).symbol)
    return [f"{', '.join(names)}: {note}" for note, names in by_reason.items() if note]


def effect_rows(name: str, effect: xr.Dataset) -> Rows:
    """List each output's mean ± standard deviation at evenly spaced values of one parameter."""
    rows = [_headings(name, effect)]
    for at in np.unique(np.linspace(0, effect.sizes[name] - 1, MAX_LEVELS).round().astype(int)):
        level = effect.isel({name: at})
        found = zip(*(level[key].values for key in ("output", "mean", "std")), strict=True)
        cells = ["-" if np.isnan(m) else f"{amount(o, m)} ±{amount(o, s)}" for o, m, s in found]
        rows.append([number(float(level[name]), 6), *cells])
    return rows


def elasticity_rows(found: xr.Dataset) -> Rows:
    """Return each elasticity; at a kink, "for a fall | for a rise"."""
    rows = [["Parameter", *_headings("Base", found)]]
    for parameter in found["parameter"].values:
        one = found.sel(parameter=parameter)
        columns = (one[key].values for key in ("elasticity", "left", "right", "kink"))
        cells = [
            f"{_side(left)} | {_side(right)}" if kink else _decimals(both)
            for both, left, right, kink in zip(*columns, strict=True)
        ]
        rows.append([str(parameter), number(float(one["base"]), 6), *cells])
    return rows


def _side(elasticity: float) -> str:
    return "jump" if np.isinf(elasticity) else _decimals(elasticity)


def tornado_rows(swings: xr.Dataset) -> Rows:
    """Return the outputs at the base point, and with each parameter at either end."""
    names = swings["output"].values
    rows = [
        _headings("Setting", swings),
        ["base point", *map(amount, names, swings["value"].values)],
    ]
    for parameter, end in itertools.product(swings["parameter"].values, swings["end"].values):
        one = swings.sel(parameter=parameter, end=end)
        setting = f"{parameter} = {number(float(one['setting']), 6)}"
        rows.append([setting, *map(amount, names, one["result"].values)])
    return rows


def regime_rows(summary: xr.Dataset) -> Rows:
    """Say how many points lie in each regime, and the gap between Policies 2 and 3 there."""
    rows = [["Regime", "Points", "Share", "Mean gap", "Largest gap"]]
    for regime, label in REGIMES.items():
        found = summary.sel(regime=regime)
        gaps = [found[key].item() if "cheaper" in regime else np.nan for key in _GAPS]
        if regime != "undefined" or found["points"]:
            shares = map(percent, [found["share"].item(), *gaps])
            rows.append([label[0].upper() + label[1:], f"{found['points'].item():,}", *shares])
    return rows


_GAPS = ("mean_gap", "max_gap")


def rule_rows(rules: Any, verdicts: Sequence[str] = (*REGIMES.values(),)) -> Rows:
    """List each rule with its verdict, its share of the points, its purity and its mean saving."""
    rows = [["Where", "Verdict", "Share", "Right at", "Policy 3 saves"]]
    for rule, regime, points, purity, saving in rules.itertuples(index=False):
        shares = map(percent, (points / rules["points"].sum(), purity, round(saving, 9)))
        rows.append(["everywhere" if len(rules) == 1 else rule, verdicts[regime], *shares])
    return rows


def setting_rows(result: xr.Dataset, formats: dict[str, str]) -> Rows:
    """List each point of a small dataset. A format is "percent", "number" or an output."""
    result = result[list(formats)].compute()
    dims = result[next(iter(formats))].dims
    rows = [[*map(str, dims), *formats]]
    for index in np.ndindex(*(result.sizes[dim] for dim in dims)):
        one = result.isel(dict(zip(dims, index, strict=True)))
        cells = [_cell(kind, float(one[name])) for name, kind in formats.items()]
        rows.append([*(number(float(one[dim]), 6) for dim in dims), *cells])
    return rows


def _cell(kind: str, value: float) -> str:
    if kind == "percent":
        return percent(value)
    return number(value, 6) if kind == "number" else amount(kind, value)
