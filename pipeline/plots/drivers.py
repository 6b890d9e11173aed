"""What drives an output: Sobol bars, main effects and a tornado."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, PercentFormatter

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from .. import analysis
from ..analysis.base import Point, base_point
from ..analysis.layout import varied
from ..analysis.outputs import describe_output
from ..regimes import TIE
from ..text.formatting import briefly, number, percent
from ..variables import CONTEST, MAIN_OUTPUTS, output_named
from . import style


def sobol_bars(ds: xr.Dataset, output: str = "J3", *, ax: Axes | None = None) -> Axes:
    """Draw first-order and total indices of a sweep, or those that `sensitivity` returned."""
    spec = describe_output(ds, output)
    indices = _of(ds if "S1" in ds else analysis.sensitivity(ds, output), output)
    if note := indices["note"].item():
        raise InputError(f"{output} has no Sobol indices. {note}")
    indices = indices.sortby("ST" if "ST" in indices else "S1")
    rows = np.arange(indices.sizes["parameter"])
    ax = style.axes(ax, _size_for(len(rows)))
    kinds = [("ST", "Total, with interactions", style.BLUE), ("S1", "Alone", style.SKY)]
    places = zip((0.19, -0.19), kinds, strict=True) if "ST" in indices else [(0, kinds[1])]
    for offset, (name, label, colour) in places:
        error = indices.get(f"{name}_conf")
        error = None if error is None else np.minimum(error.values, 1)
        bars = ax.barh(
            rows + offset, indices[name], 0.38, xerr=error, color=colour, label=f"{label} ({name})"
        )
        shares = [percent(share).replace("-", "−") for share in indices[name].values]
        ax.bar_label(bars, shares, padding=3, fontsize=8)
    ax.set_yticks(rows, [*map(style.plain, indices["parameter"].values)])
    ax.set_xlabel(style.plain(f"Share of the variance of {spec.symbol}"))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.margins(x=0.12)
    style.legend_below(ax, 2)
    caption = indices.attrs["method"] + _held(indices)
    return style.set_title(ax, f"What drives the {spec.description}", caption)


def main_effects(
    ds: xr.Dataset | dict[str, xr.Dataset], output: str = "J3", *, ax: Axes | None = None
) -> Axes:
    """Draw the mean and spread along each parameter, one panel each, inside `ax`.

    `ds` is a sweep, or what `analysis.main_effects` made of one; pass a part of that for fewer.
    """
    spec = output_named(output) if isinstance(ds, dict) else describe_output(ds, output)
    effects = ds if isinstance(ds, dict) else analysis.main_effects(ds, output)
    curves = {name: _of(effect, output) for name, effect in effects.items()}
    if not curves:
        raise InputError("main effects need a parameter that varies, and this is a single point.")
    first = next(iter(curves.values()))
    if not first["count"].any():
        raise InputError(f"{output} has no value at any of these points.")
    columns = 2 if len(curves) == 4 else min(len(curves), 3)
    rows = math.ceil(len(curves) / columns)
    ax = style.axes(ax, (style.SIZE[0], 2.2 + 1.4 * rows))
    ax.set_axis_off()
    width, height = 1 / (columns - 0.12), 1 / (rows - 0.33)
    extremes = np.array([float(first["min"].min()), float(first["max"].max())])
    logarithmic = style.spans_decades(extremes)
    panels: list[Axes] = []
    for at, (name, curve) in enumerate(curves.items()):
        row, column = divmod(at, columns)
        box = (column * width, (rows - 1 - row) * height, 0.88 * width, 0.67 * height)
        panel = style.axes(ax.inset_axes(box, sharey=panels[0] if panels else None))
        panel.set_yscale("log" if logarithmic else "linear")
        _draw_effect(panel, name, curve, output)
        panel.tick_params(which="both", labelleft=column == 0, labelsize=8)
        panel.set_ylabel(style.output_label(spec) if column == 0 else "", fontsize=9)
        panels.append(panel)
    panels[0].yaxis.set_major_formatter(style.with_separators())
    if np.ptp(extremes) <= TIE * extremes[1]:
        panels[0].set_ylim(0.99 * extremes[0], 1.01 * extremes[1])
    return style.set_title(ax, f"Main effects on the {spec.description}", _effects_caption(curves))


def _draw_effect(panel: Axes, name: str, curve: xr.Dataset, output: str) -> None:
    values = curve[name].values
    x = values if np.isfinite(values).all() else np.arange(len(values))
    mean, std, low, high = (curve[key].values for key in ("mean", "std", "min", "max"))
    band: dict[str, Any] = {"color": style.BLUE, "linewidth": 0, "rasterized": len(x) > 200}
    panel.fill_between(x, low, high, alpha=0.1, **band)
    panel.fill_between(x, np.fmax(mean - std, low), np.fmin(mean + std, high), alpha=0.25, **band)
    panel.plot(x, mean, color=style.BLUE, marker="o" if len(x) <= 16 else "", markersize=3)
    if output == CONTEST:
        panel.axhline(1, color=style.muted(), linewidth=0.8, linestyle="--")
    panel.set_xlabel(style.parameter_label(name, brief=True), fontsize=9, labelpad=2)
    if x is not values:
        ticks = np.unique(np.linspace(0, len(x) - 1, 4).round().astype(int))
        panel.set_xticks(ticks, [f"{value:.4g}" for value in values[ticks]])
    elif style.spans_decades(values) and np.median(values) < values.mean() / 2:
        panel.set_xscale("log")
        panel.xaxis.set_minor_formatter(NullFormatter())
    else:
        panel.xaxis.set_major_locator(style.round_ticks(4))


def _effects_caption(curves: Mapping[str, xr.Dataset]) -> str:
    first = next(iter(curves.values()))
    if len(curves) == 1 and first["count"].max() == 1:
        return _held(first).strip()
    points = int(first["count"].sum())
    caption = f"Line: the mean over the other parameters, from the {points:,} points with a value."
    caption += " Bands: one standard deviation, and the whole range."
    if pooled := [name for name, curve in curves.items() if curve[name].attrs["pooled"]]:
        caption += f" Neighbouring values of {', '.join(pooled)} are pooled."
    return caption + _held(first)


def _held(result: xr.Dataset) -> str:
    """Return a sentence on the parameters that the analysed sweep did not vary."""
    point = {n: float(result[n]) for n in PARAMETERS if n in result.coords and not result[n].dims}
    return f" Others at {briefly(point)}." if point else ""


def tornado(
    ds: xr.Dataset,
    output: str = "J3",
    *,
    at: Point | None = None,
    swing: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how far each parameter alone moves an output; see `analysis.tornado`."""
    if output not in MAIN_OUTPUTS:
        raise InputError(f"'{output}' is no output here. Choose from {', '.join(MAIN_OUTPUTS)}.")
    spec = output_named(output)
    swings = _of(analysis.tornado(ds, at, swing), output)
    if np.isnan(centre := swings["value"].item()):
        raise InputError(f"{output} has no value at the base point. Choose another.")
    change = (swings["result"] - centre).fillna(0)
    swings = swings.sortby(change.max("end").clip(min=0) - change.min("end").clip(max=0))
    ax = style.axes(ax, _size_for(swings.sizes["parameter"]))
    rows = np.arange(swings.sizes["parameter"])
    for end, offset, colour in (("low", 0.19, style.SKY), ("high", -0.19, style.VERMILION)):
        moved = swings["result"].sel(end=end).values - centre
        lengths = np.where(np.abs(moved) > TIE * centre, moved, 0.0)
        bars = ax.barh(rows + offset, lengths, 0.38, centre, color=colour, label=f"{end} value")
        labels = [
            number(value) + (": no value" if np.isnan(length) else "")
            for value, length in zip(swings["setting"].sel(end=end).values, moved, strict=True)
        ]
        ax.bar_label(bars, labels, padding=3, fontsize=8)
    ax.axvline(centre, color=style.ink(), linewidth=0.8)
    ax.set_yticks(rows, [style.parameter_label(n, brief=True) for n in swings["parameter"].values])
    ax.set_xlabel(style.output_label(spec))
    ax.xaxis.set_major_locator(style.round_ticks(6))
    ax.xaxis.set_major_formatter(style.with_separators())
    ax.use_sticky_edges = False
    ax.margins(x=0.12, y=0.03)
    style.legend_below(ax, 2)
    start = briefly(base_point(ds, at), varied(ds))
    caption = f"Each parameter alone at {swings.attrs['ends']}, from {start}."
    return style.set_title(ax, f"Swings in the {spec.description}", caption)


def _of(result: xr.Dataset, output: str) -> xr.Dataset:
    if output not in result["output"].values:
        raise InputError(f"the selection leaves out {output}. Keep its policy and its variable.")
    return result.sel(output=output)


def _size_for(bars: int) -> tuple[float, float]:
    return style.SIZE[0], max(3.0, 2.2 + 0.36 * bars)
