"""What drives an output: Sobol bars, main effects and a tornado."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.ticker import NullFormatter, PercentFormatter

from leasepm_core import InputError

from .. import analysis
from ..analysis.base import Point, base_point
from ..analysis.layout import varied
from ..analysis.outputs import describe_output
from ..analysis.provenance import PROBABILITY, inherited_attributes, notes_of
from ..regimes import TIE
from ..text.formatting import briefly, number, percent
from ..text.money import Currency, currency_of
from ..text.options import option
from ..variables import CONTEST, MAIN_OUTPUTS, output_named, parameters_in
from . import style

BAR_HEIGHT = 0.38
_INDEX_LABELS = {"ST": "Total, with interactions (ST)", "S1": "Alone (S1)"}
_INDEX_COLOURS = {"ST": style.BLUE, "S1": style.SKY}


def sobol_bars(ds: xr.Dataset, output: str = "J3", *, ax: Axes | None = None) -> Axes:
    """Draw the first-order and total Sobol indices of an output, with their intervals.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or what `leasepm.sensitivity` returned for one.
    output : str, default "J3"
        A cost, a ratio, or another output such as ``"k_3"``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the bars.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100]})
    >>> leasepm.plots.sobol_bars(ds, "J1").get_title("left")
    'What drives the cost of Policy 1'
    """
    spec = describe_output(ds, output)
    indices = _of_output(ds if "S1" in ds else analysis.sensitivity(ds, output), output)
    note = indices["note"].item()
    if indices["S1"].isnull().any():
        raise InputError(f"{output} has no Sobol indices. {note}")
    offsets = {"ST": BAR_HEIGHT / 2, "S1": -BAR_HEIGHT / 2} if "ST" in indices else {"S1": 0.0}
    indices = indices.sortby("ST" if "ST" in indices else "S1")
    rows = np.arange(indices.sizes["parameter"])
    ax = style.axes(ax, _size_for(len(rows)))
    for name, offset in offsets.items():
        widths = indices.get(f"{name}_conf")
        bars = ax.barh(
            rows + offset,
            indices[name],
            BAR_HEIGHT,
            xerr=None if widths is None else np.minimum(widths.values, 1),
            color=_INDEX_COLOURS[name],
            ecolor=style.ink(),
            label=_INDEX_LABELS[name],
        )
        shares = [percent(share).replace("-", "−") for share in indices[name].values]
        ax.bar_label(bars, shares, padding=3, fontsize=style.font_size(8))
    ax.set_yticks(rows, [style.plain(name) for name in indices["parameter"].values])
    ax.set_xlabel(style.plain(f"Share of the variance of {spec.symbol}"))
    ax.xaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    ax.margins(x=0.12)
    style.legend_below(ax, 2)
    on_weights = [text for text in notes_of(indices.attrs) if PROBABILITY in text.lower()]
    sentences = [indices.attrs["method"], note, *on_weights, _fixed_values(indices)]
    caption = " ".join(filter(None, sentences))
    return style.set_title(ax, f"What drives the {spec.description}", caption)


def main_effects(
    ds: xr.Dataset | dict[str, xr.Dataset], output: str = "J3", *, ax: Axes | None = None
) -> Axes:
    """Draw the mean and the spread of an output along each parameter, in one panel each.

    Parameters
    ----------
    ds : xarray.Dataset or dict of str to xarray.Dataset
        A sweep, or what `leasepm.analysis.main_effects` returned for one. Pass a part of that
        for fewer panels.
    output : str, default "J3"
        A cost, a ratio, or another output such as ``"k_3"``.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The frame, whose ``child_axes`` are the panels.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100]})
    >>> len(leasepm.plots.main_effects(ds).child_axes)
    2
    """
    spec = output_named(output) if isinstance(ds, dict) else describe_output(ds, output)
    effects = ds if isinstance(ds, dict) else analysis.main_effects(ds, output)
    curves = {name: _of_output(effect, output) for name, effect in effects.items()}
    if not curves:
        raise InputError(
            "main effects need a parameter that varies, and this is a single point. Give a"
            " parameter several values, or draw the tornado of this point."
        )
    first = next(iter(curves.values()))
    if not first["count"].any():
        raise InputError(f"{output} has no value at any of these points. Choose another output.")
    currency = currency_of(first if isinstance(ds, dict) else ds)
    columns = 2 if len(curves) == 4 else min(len(curves), 3)
    rows = math.ceil(len(curves) / columns)
    ax = style.axes(ax, (style.SIZE[0], 2.2 + 1.4 * rows))
    ax.set_axis_off()
    width, height = 1 / (columns - 0.12), 1 / (rows - 0.33)
    lowest, highest = float(first["min"].min()), float(first["max"].max())
    panels: list[Axes] = []
    for position, (name, curve) in enumerate(curves.items()):
        row, column = divmod(position, columns)
        box = (column * width, (rows - 1 - row) * height, 0.88 * width, 0.67 * height)
        panel = style.axes(ax.inset_axes(box, sharey=panels[0] if panels else None))
        if style.spans_decades(np.array([lowest, highest])):
            panel.set_yscale("log")
        _draw_effect(panel, name, curve, currency)
        if output == CONTEST:
            panel.axhline(1, color=style.muted(), linewidth=0.8, linestyle="--")
        panel.tick_params(which="both", labelleft=column == 0, labelsize=style.font_size(8))
        if column == 0:
            panel.set_ylabel(style.output_label(spec, currency), fontsize=style.font_size(9))
        panels.append(panel)
    panels[0].yaxis.set_major_formatter(style.with_separators())
    if highest > 100 * lowest:  # the minor ticks would crowd the panel, and are slow to draw
        panels[0].yaxis.minorticks_off()
    if highest - lowest <= TIE * highest:
        panels[0].set_ylim(0.99 * lowest, 1.01 * highest)
    return style.set_title(ax, f"Main effects on the {spec.description}", _effects_caption(curves))


def _draw_effect(panel: Axes, name: str, curve: xr.Dataset, currency: Currency) -> None:
    values = curve[name].values
    by_rank = not np.isfinite(values).all()
    x = np.arange(len(values)) if by_rank else values
    mean, std, low, high = (curve[key].values for key in ("mean", "std", "min", "max"))
    bands = [(low, high, 0.2), (np.fmax(mean - std, low), np.fmin(mean + std, high), 0.4)]
    for bottom, top, opacity in bands:
        panel.fill_between(
            x, bottom, top, alpha=opacity, color=style.SKY, linewidth=0, rasterized=len(x) > 200
        )
    panel.plot(x, mean, color=style.BLUE, marker="o" if len(x) <= 16 else "", markersize=3)
    label = style.parameter_label(name, currency, brief=True)
    panel.set_xlabel(label, fontsize=style.font_size(9), labelpad=2)
    if by_rank:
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
        return _fixed_values(first)
    points = int(first["count"].sum())
    caption = f"Line: the mean over the other parameters, from the {points:,} points with a value."
    caption += " Bands: one standard deviation, and the whole range."
    if pooled := [name for name, curve in curves.items() if curve[name].attrs["pooled"]]:
        caption += f" Neighbouring values of {', '.join(pooled)} are pooled."
    return f"{caption} {_fixed_values(first)}"


def _fixed_values(result: xr.Dataset) -> str:
    """Return a sentence on the parameters that the analysed sweep did not vary."""
    point = {name: float(result[name]) for name in parameters_in(result) if not result[name].dims}
    return f"Others at {briefly(point)}." if point else ""


def tornado(
    ds: xr.Dataset,
    output: str = "J3",
    *,
    at: Point | None = None,
    swing: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw how far each parameter alone moves an output from the base point.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one. The ends of the bars are solved anew.
    output : str, default "J3"
        A cost, or a ratio of two.
    at : mapping of str to float, optional
        Values that move the base point, in the parameters' own units.
    swing : float, optional
        The share by which every parameter is lowered and raised, such as 0.25. By default, each
        parameter that varies goes to the ends of its range.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the bars.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100]})
    >>> leasepm.plots.tornado(ds, swing=0.25).get_title("left")
    'Swings in the cost of Policy 3'
    """
    if output not in MAIN_OUTPUTS:
        raise InputError(f"'{output}' is no output here. Choose from {', '.join(MAIN_OUTPUTS)}.")
    spec, currency = output_named(output), currency_of(ds)
    swings = _of_output(analysis.tornado(ds, at, swing), output)
    centre = swings["value"].item()
    if np.isnan(centre):
        raise InputError(
            f"{output} has no value at the base point. Choose another output, or move the point"
            f" with {option('at')}."
        )
    change = (swings["result"] - centre).fillna(0)
    swings = swings.sortby(change.max("end").clip(min=0) - change.min("end").clip(max=0))
    names = swings["parameter"].values
    ax = style.axes(ax, _size_for(len(names)))
    rows = np.arange(len(names))
    for end, side, colour in (("low", 1, style.SKY), ("high", -1, style.VERMILION)):
        moved = swings["result"].sel(end=end).values - centre
        lengths = np.where(np.abs(moved) > TIE * centre, moved, 0.0)
        places = rows + side * BAR_HEIGHT / 2
        bars = ax.barh(places, lengths, BAR_HEIGHT, centre, color=colour, label=f"{end} value")
        labels = [
            number(value) + (": no value" if np.isnan(length) else "")
            for value, length in zip(swings["setting"].sel(end=end).values, moved, strict=True)
        ]
        ax.bar_label(bars, labels, padding=3, fontsize=style.font_size(8))
    ax.axvline(centre, color=style.ink(), linewidth=0.8)
    ax.set_yticks(rows, [style.parameter_label(name, currency, brief=True) for name in names])
    ax.set_xlabel(style.output_label(spec, currency))
    ax.xaxis.set_major_locator(style.round_ticks(6))
    ax.xaxis.set_major_formatter(style.with_separators())
    ax.use_sticky_edges = False
    ax.margins(x=0.12, y=0.03)
    style.legend_below(ax, 2)
    start = briefly(base_point(ds, at), varied(ds))
    caption = f"Each parameter alone at {swings.attrs['ends']}, from {start}."
    of_the_sweep = notes_of(inherited_attributes(ds, pools_points=True))
    for note in notes_of(swings.attrs):
        if note not in of_the_sweep:
            caption += f" {note}"
    return style.set_title(ax, f"Swings in the {spec.description}", caption)


def _of_output(result: xr.Dataset, output: str) -> xr.Dataset:
    if output not in result["output"].values:
        raise InputError(f"the selection leaves out {output}. Keep its policy and its variable.")
    return result.sel(output=output)


def _size_for(bars: int) -> tuple[float, float]:
    return style.SIZE[0], max(3.0, 2.2 + 0.36 * bars)
