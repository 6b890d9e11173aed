"""Results as rows of text, the first of them headings, for the terminal and the report alike."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from leasepm_core.lease import PARAMETERS

from ..regimes import POLICY_2_CHEAPER, POLICY_3_CHEAPER, REGIMES, UNDEFINED
from ..text.formatting import number, percent
from ..text.money import Currency, amount, currency_of
from ..variables import output_named, parameters_of
from .layout import is_grid, parameter_values, varied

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
        units = currency_of(ds).unit(spec.units) if spec.is_money else spec.units
        rows.append([name, spec.long_name, "" if units == "1" else units, values])
    return rows


def range_rows(overall: xr.Dataset) -> Rows:
    """Return the lowest, mean and highest value of each output."""
    rows = [["Output", "Meaning", "Lowest", "Mean", "Highest", "Points with a value"]]
    currency = currency_of(overall)
    for output in overall["output"].values:
        spec, own = output_named(output), overall.sel(output=output)
        values = [amount(output, float(own[key]), currency) for key in ("min", "mean", "max")]
        rows.append([spec.symbol, spec.description, *values, f"{int(own['count']):,}"])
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
    half_widths = indices.get(f"{name}_conf")
    if half_widths is None:
        return cells
    return [
        cell if cell == "-" else f"{cell} ±{half_width:.3f}"
        for cell, half_width in zip(cells, half_widths.values, strict=True)
    ]


def _decimals(value: float) -> str:
    if np.isnan(value):
        return "-"
    return "0" if value == 0 else f"{value:z.3f}"


def notes(indices: xr.Dataset) -> list[str]:
    """Say why the indices of some outputs are missing or doubtful, once for each reason."""
    by_reason: dict[str, list[str]] = {}
    for output, note in zip(indices["output"].values, indices["note"].values, strict=True):
        by_reason.setdefault(note, []).append(output_named(output).symbol)
    return [f"{', '.join(names)}: {note}" for note, names in by_reason.items() if note]


def effect_rows(name: str, effect: xr.Dataset) -> Rows:
    """List each output's mean ± standard deviation at evenly spaced values of one parameter."""
    rows, currency = [_headings(name, effect)], currency_of(effect)
    positions = np.linspace(0, effect.sizes[name] - 1, MAX_LEVELS).round().astype(int)
    for position in np.unique(positions):
        level = effect.isel({name: position})
        columns = zip(*(level[key].values for key in ("output", "mean", "std")), strict=True)
        cells = [_mean_and_spread(output, mean, std, currency) for output, mean, std in columns]
        rows.append([number(float(level[name]), 6), *cells])
    return rows


def _mean_and_spread(output: str, mean: float, std: float, currency: Currency) -> str:
    if np.isnan(mean):
        return "-"
    return f"{amount(output, mean, currency)} ±{amount(output, std, currency)}"


def elasticity_rows(local: xr.Dataset) -> Rows:
    """Return each elasticity; at a kink, "for a fall | for a rise"."""
    rows = [["Parameter", *_headings("Base", local)]]
    for parameter in local["parameter"].values:
        one = local.sel(parameter=parameter)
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
    names, show = swings["output"].values, partial(amount, currency=currency_of(swings))
    rows = [_headings("Setting", swings), ["base point", *map(show, names, swings["value"].values)]]
    for parameter, end in itertools.product(swings["parameter"].values, swings["end"].values):
        one = swings.sel(parameter=parameter, end=end)
        setting = f"{parameter} = {number(float(one['setting']), 6)}"
        rows.append([setting, *map(show, names, one["result"].values)])
    return rows


def regime_rows(summary: xr.Dataset) -> Rows:
    """Say how many points lie in each regime, and the gap between Policies 2 and 3 there."""
    rows = [["Regime", "Points", "Share", "Mean gap", "Largest gap"]]
    for code, (regime, label) in enumerate(REGIMES.items()):
        own = summary.sel(regime=regime)
        if code == UNDEFINED and not own["points"]:
            continue
        gaps = [np.nan, np.nan]
        if code in (POLICY_3_CHEAPER, POLICY_2_CHEAPER):
            gaps = [own["mean_gap"].item(), own["max_gap"].item()]
        shares = map(percent, [own["share"].item(), *gaps])
        rows.append([label[0].upper() + label[1:], f"{own['points'].item():,}", *shares])
    return rows


def rule_rows(rules: pd.DataFrame, verdicts: Sequence[str] = (*REGIMES.values(),)) -> Rows:
    """List each rule with its verdict, its share of the points, its accuracy and its mean saving.

    A rule is worded by the values that were solved. `findings.rule_notes` names the gaps.
    """
    rows = [["Where", "Verdict", "Share", "Accuracy", "Policy 3 saves"]]
    total = rules["points"].sum()
    for row in rules.itertuples():
        shares = map(percent, (row.points / total, row.purity, round(row.mean_saving, 9)))
        rows.append([rules.attrs["conditions"][row.rule], verdicts[row.regime], *shares])
    return rows


def setting_rows(result: xr.Dataset, formats: dict[str, str]) -> Rows:
    """List each point of a small dataset. A format is "percent", "number" or an output."""
    result, currency = result[list(formats)].compute(), currency_of(result)
    dims = result[next(iter(formats))].dims
    rows = [[*map(str, dims), *formats]]
    for index in np.ndindex(*(result.sizes[dim] for dim in dims)):
        one = result.isel(dict(zip(dims, index, strict=True)))
        cells = [_cell(kind, float(one[name]), currency) for name, kind in formats.items()]
        rows.append([*(number(float(one[dim]), 6) for dim in dims), *cells])
    return rows


def _cell(kind: str, value: float, currency: Currency) -> str:
    if kind == "percent":
        return percent(value)
    return number(value, 6) if kind == "number" else amount(kind, value, currency)
