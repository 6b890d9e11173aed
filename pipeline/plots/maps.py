"""An output, or the regime, over two parameters."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..analysis.base import Point
from ..analysis.comparison.winners import regimes
from ..analysis.layout import fixed, is_grid, varied
from ..analysis.outputs import describe_output, one_output
from ..analysis.resolving import check_solvable, sharp_plane
from ..analysis.slices import plane, thinned, two_axes
from ..regimes import REGIMES, TIE
from ..text.formatting import briefly, number
from ..text.money import amount
from ..variables import CONTEST
from . import style

DIVERGING = LinearSegmentedColormap.from_list("policy_3_to_2", style.DIVERGING_STOPS, N=511)
MOST_CELLS_ACROSS = 500
MOST_CASES = 5000
MOST_MARKS_ACROSS = 40
REGIME_LOOK: dict[str, Any] = {
    "cmap": ListedColormap(style.REGIME_COLOURS),
    "vmin": -0.5,
    "vmax": len(REGIMES) - 0.5,
}


def heatmap(
    ds: xr.Dataset,
    output: str = "J3",
    x: str | None = None,
    y: str | None = None,
    *,
    at: Point | None = None,
    average: bool = False,
    refine: bool | int = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw an output over two axes, with the others fixed at the base point or else averaged.

    Cases are drawn as dots. J3/J2 gets colours that diverge from 1. With `refine`, the map is
    solved again at a few hundred points a side, or at that number, and the sweep's own are marked.
    """
    spec = describe_output(ds, output)
    x, y = two_axes(ds, x, y)
    if average and (at or refine or not is_grid(ds)):
        raise InputError("an averaged map needs a grid, takes no base point, and is not refined.")
    if refine:
        check_solvable(ds, output)
    part, caption = _sharp(ds, x, y, at, refine) if refine else _part(ds, x, y, at, average)
    values = one_output(part, output)
    values = values.mean([dim for dim in values.dims if dim not in (x, y, "case")], skipna=False)
    values = values.compute()
    if values.isnull().all():
        raise InputError(f"{output} has no value on this map. Choose another base point or slice.")
    if values.isnull().any():
        caption += " Grey: no value."
    low, high = float(values.min()), float(values.max())
    if high - low <= TIE * abs(high):
        caption += f" Constant at {amount(output, low)}."
    ax = style.axes(ax)
    drawn = _draw(ax, values, x, y, bool(refine), **_colours(output, low, high))
    if refine:
        _overlay(ax, ds, x, y, values < 1 - TIE if output == CONTEST else None)
    bar = ax.figure.colorbar(drawn, ax=ax, pad=0.02, aspect=28)
    sides = "  (below 1, Policy 3 is cheaper)" if output == CONTEST else ""
    bar.set_label(style.output_label(spec) + sides)
    bar.ax.tick_params(labelsize=9)
    bar.ax.spines[:].set_visible(False)
    if output == CONTEST and np.ptp(span := np.array([low, high, 1])) > TIE:
        bar.ax.set_ylim(span.min(), span.max())
        bar.set_ticks(_ticks_around_one(span.min(), span.max()))
    if not isinstance(drawn.norm, LogNorm):
        bar.formatter = style.with_separators()
    title = spec.description
    return style.set_title(ax, title[0].upper() + title[1:], caption)


def regime_map(
    ds: xr.Dataset,
    x: str | None = None,
    y: str | None = None,
    *,
    at: Point | None = None,
    refine: bool | int = False,
    ax: Axes | None = None,
) -> Axes:
    """Draw where Policy 3 beats, ties with or loses to Policy 2, and where no PM is best.

    `refine` solves the map again, as it does for `heatmap`, and draws the boundary.
    """
    x, y = two_axes(ds, x, y)
    part, caption = _sharp(ds, x, y, at, refine) if refine else _part(ds, x, y, at, False)
    codes = regimes(part)["regime"].compute()
    if (codes < 0).any():
        codes, caption = codes.where(codes >= 0), f"{caption} Blank: masked."
    ax = style.axes(ax)
    _draw(ax, codes, x, y, bool(refine), **REGIME_LOOK)
    if refine:
        _overlay(ax, ds, x, y, codes == 0)
    handles = regime_handles(np.unique(codes))
    style.legend_below(ax, 2 if len(handles) == 4 else 3, handles=handles)
    return style.set_title(ax, "Policy 3 or Policy 2?", caption)


def regime_handles(codes: Collection[int]) -> list[Any]:
    """Return a legend's entries for the regimes with these codes."""
    return [
        Patch(
            facecolor=style.REGIME_COLOURS[code], edgecolor=style.GREY, linewidth=0.5, label=label
        )
        for code, label in enumerate(REGIMES.values())
        if code in codes
    ]


def _sharp(ds: xr.Dataset, x: str, y: str, at: Point | None, side: bool | int) -> tuple[Any, str]:
    part = sharp_plane(ds, x, y, at, side)
    caption = (
        f"Solved again at {part.sizes[x]} × {part.sizes[y]} points; dots mark the study's own."
    )
    caption += f" Others at {briefly(fixed(part), varied(ds))}."
    return part, caption


def _overlay(ax: Axes, ds: xr.Dataset, x: str, y: str, wins: xr.DataArray | None) -> None:
    """Draw the boundary of the region where Policy 3 `wins`, and mark the study's own points."""
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    if wins is not None and wins.any() and not wins.all():
        ax.contour(wins[x], wins[y], wins.transpose(y, x), [0.5], colors=style.INK, linewidths=0.7)
    own = thinned(ds, MOST_MARKS_ACROSS**2, MOST_MARKS_ACROSS**2) if not is_grid(ds) else ds
    across, up = own[x].values, own[y].values
    if is_grid(ds):
        across, up = np.meshgrid(*(it[:: -(-len(it) // MOST_MARKS_ACROSS)] for it in (across, up)))
    dots: dict[str, Any] = {
        "marker": "o",
        "markersize": 3 if across.size < 300 else 2,
        "markeredgewidth": 0.4,
    }
    ax.plot(
        across.ravel(),
        up.ravel(),
        linestyle="",
        color="white",
        markeredgecolor=style.INK,
        clip_on=False,
        **dots,
    )
    ax.set(**limits)


def _part(ds: xr.Dataset, x: str, y: str, at: Point | None, average: bool) -> tuple[Any, str]:
    """Select the points to draw, and write a caption that says how they were chosen."""
    others = [name for name in varied(ds) if name not in (x, y)]
    part = ds if average else plane(ds, x, y, at)
    held = fixed(part)
    rest = f"Others at {briefly(held, others)}." if held else ""
    if not is_grid(ds):
        shown = thinned(part, MOST_CASES, MOST_CASES)
        count, total = shown.sizes["case"], ds.sizes["case"]
        caption = f"{count:,} of {total:,} cases" if count < total else f"All {total:,} cases"
        caption += f", which also differ in {', '.join(others)}" if others else ""
        return shown, f"{caption}. {rest}"
    caption = f"Averaged over {', '.join(others)}. {rest}" if average and others else rest
    for name in (x, y):
        if (size := ds.sizes[name]) > MOST_CELLS_ACROSS:
            part = part.isel({name: np.linspace(0, size - 1, MOST_CELLS_ACROSS).astype(int)})
            caption += f" {MOST_CELLS_ACROSS} of the {size:,} values of {name} are shown."
    return part, caption


def _ticks_around_one(low: float, high: float) -> list[float]:
    """Choose round ticks, and add one on the shorter side of 1 if that has room but no tick."""
    ticks = [tick for tick in style.round_ticks(7).tick_values(low, high) if low <= tick <= high]
    short = min(low - 1, high - 1, key=abs)
    if abs(short) > 0.08 * (high - low) and not any((tick - 1) / short > 0.01 for tick in ticks):
        digit = 10.0 ** math.floor(math.log10(abs(short)))
        ticks.append(1 + math.trunc(short / digit) * digit)
    return sorted(ticks)


def _colours(output: str, low: float, high: float) -> dict[str, Any]:
    palette = DIVERGING if output == CONTEST else colormaps["viridis"]
    if output == CONTEST:
        reach = max(high - 1, 1 - low)
        reach = reach if reach > TIE else 0.01
        norm = Normalize(1 - reach, 1 + reach)
    else:
        if high - low <= TIE * abs(high):  # so that rounding is not drawn as a pattern
            low, high = low - (0.01 * abs(low) or 1), high + (0.01 * abs(high) or 1)
        norm = (LogNorm if style.spans_decades(np.array([low, high])) else Normalize)(low, high)
    return {"cmap": palette.with_extremes(bad=style.REGIME_COLOURS[-1]), "norm": norm}


def _draw(ax: Axes, values: xr.DataArray, x: str, y: str, sharp: bool, **colours: Any) -> Any:
    ax.set(xlabel=style.parameter_label(x), ylabel=style.parameter_label(y))
    if "case" in values.dims:
        across = _places(ax.xaxis, ax.set_xscale, values[x].values)
        up = _places(ax.yaxis, ax.set_yscale, values[y].values)
        dots = {"s": np.clip(3e4 / values.size, 8, 60), "edgecolors": "#0005", "linewidths": 0.3}
        dots |= {"plotnonfinite": True, "rasterized": values.size > 300}
        return ax.scatter(across, up, c=values, **dots, **colours)
    values = values.sortby([x, y]).transpose(y, x)
    edges = (
        _cell_edges(ax.xaxis, ax.set_xscale, values[x].values, sharp),
        _cell_edges(ax.yaxis, ax.set_yscale, values[y].values, sharp),
    )
    ax.spines[:].set_visible(False)
    return ax.pcolormesh(*edges, values.values, rasterized=True, **colours)


def _places(axis: Axis, set_scale: Callable[[str], None], values: Floats) -> Any:
    """Place cases along an axis: at their values, or at their ranks if one is infinite."""
    if np.isfinite(values).all():
        set_scale("log" if style.spans_decades(values) else "linear")
        return values
    distinct, ranks = np.unique(values, return_inverse=True)
    _label_ranks(axis, distinct)
    return ranks


def _cell_edges(
    axis: Axis, set_scale: Callable[[str], None], values: Floats, sharp: bool
) -> Floats:
    """Give every value a cell of one size. The axis is to scale if they are evenly spaced."""
    count = len(values)
    if sharp:
        set_scale("log" if style.spans_decades(values) else "linear")
        return np.r_[values[0], (values[1:] + values[:-1]) / 2, values[-1]]
    if count > 8 and np.isfinite(values).all():
        step = (values[-1] - values[0]) / (count - 1)
        if np.allclose(values, values[0] + step * np.arange(count), rtol=0, atol=step / 2):
            return values[0] + step * (np.arange(count + 1) - 0.5)
    _label_ranks(axis, values)
    return np.linspace(-0.5, count - 0.5, count + 1)


def _label_ranks(axis: Axis, values: Floats) -> None:
    """Label evenly spaced positions and the last, with enough digits to tell them apart."""
    ticks = np.arange(len(values) - 1, -1, -math.ceil(len(values) / 8))[::-1]
    choices = [[number(value, digits) for value in values[ticks]] for digits in range(3, 13)]
    axis.set_ticks(ticks, max(choices, key=lambda labels: len(set(labels))))
