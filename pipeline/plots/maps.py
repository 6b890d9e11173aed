"""An output, or the regime, over two parameters."""

import math
import textwrap
from collections.abc import Collection
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib import collections, colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, ListedColormap, LogNorm, Normalize
from matplotlib.patches import Patch

from leasepm_core import InputError

from ..analysis.base import Point, base_point
from ..analysis.comparison.winners import regimes
from ..analysis.consistency import check_results
from ..analysis.layout import fixed, is_grid, varied
from ..analysis.outputs import describe_output, one_output
from ..analysis.resolving import check_solvable, sharp_plane
from ..analysis.slices import nearest_on_grid, plane, thinned, through, two_axes
from ..regimes import POLICY_3_CHEAPER, REGIMES, TIE
from ..text.formatting import briefly
from ..text.money import amount, currency_of
from ..text.options import option
from ..variables import CONTEST
from . import style
from .map_axes import ColourScale, draw_cells, draw_dots

MAX_CELLS_ACROSS = 500
MAX_CASES = 5000
MAX_MARKS_ACROSS = 40
MAX_LABEL_HEIGHT = 46  # characters
DIVERGING = LinearSegmentedColormap.from_list("policy_3_to_2", style.DIVERGING_STOPS, N=511)
# What is drawn on a map lies on the map's own colours, which no style changes.
_MARK_EDGE, _MARK_FACE = "#222222", "#ffffff"


class _Shown(NamedTuple):
    """The points that a map shows, and a caption that says how they were chosen."""

    points: xr.Dataset
    caption: str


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
    """Draw an output over two parameters. A grid is drawn as cells, and cases as dots.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one.
    output : str, default "J3"
        A cost, a ratio, or another output such as ``"k_3"``. The colours of ``"ratio_32"``
        diverge from 1.
    x, y : str, optional
        The parameters across and up. By default, the first two that vary.
    at : mapping of str to float, optional
        Values of the other parameters, in their own units. By default, the base point's.
    average : bool, default False
        Average over the other axes of a grid, rather than fix them.
    refine : bool or int, default False
        Solve the map again at 240 points a side, or at this number, and mark the sweep's own.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the map.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3, 4], "a": [50, 100]})
    >>> leasepm.plots.heatmap(ds, "J2", "beta", "a").get_title("left")
    'Cost of Policy 2'
    """
    spec, currency = describe_output(ds, output), currency_of(ds)
    x, y = two_axes(ds, x, y)
    if average and (at or refine or not is_grid(ds)):
        raise InputError(
            "an averaged map needs a grid, takes no base point, and is not refined."
            f" Leave out {option('average', True)}."
        )
    if refine:
        check_solvable(ds, output)
        shown = _solved_again(ds, x, y, at, refine)
    else:
        shown = _stored(ds, x, y, at, average=average)
    values = one_output(shown.points, output)
    averaged = [dim for dim in values.dims if dim not in (x, y, "case")]
    values = values.mean(averaged, skipna=False).compute()
    if values.isnull().all():
        raise InputError(f"{output} has no value on this map. Choose another base point or slice.")
    caption = shown.caption
    if values.isnull().any():
        caption += " Grey: no value."
    low, high = float(values.min()), float(values.max())
    if high - low <= TIE * abs(high):
        caption += f" Constant at {amount(output, low, currency)}."

    ax = style.axes(ax)
    scale = _contest_scale(low, high) if output == CONTEST else _sequential_scale(low, high)
    drawn = _draw(ax, ds, values, x, y, scale, refined=bool(refine))
    if refine:
        if output == CONTEST:
            _draw_boundary(ax, values < 1 - TIE, x, y)
        _mark_own_points(ax, ds, x, y)
    bar = ax.figure.colorbar(drawn, ax=ax, pad=0.02, aspect=28)
    sides = "  (below 1, Policy 3 is cheaper)" if output == CONTEST else ""
    bar.set_label(style.output_label(spec, currency) + sides)
    bar.ax.tick_params(labelsize=style.font_size(9))
    bar.ax.spines[:].set_visible(False)
    if output == CONTEST and max(high, 1) - min(low, 1) > TIE:
        bar.ax.set_ylim(min(low, 1), max(high, 1))
        bar.set_ticks(_ticks_around_one(min(low, 1), max(high, 1)))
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

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one.
    x, y : str, optional
        The parameters across and up. By default, the first two that vary.
    at : mapping of str to float, optional
        Values of the other parameters, in their own units. By default, the base point's.
    refine : bool or int, default False
        Solve the map again at 240 points a side, or at this number. The boundary is then drawn,
        and the sweep's own points are marked.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the map.

    Examples
    --------
    >>> import leasepm
    >>> ax = leasepm.plots.regime_map(leasepm.sweep({"beta": [2, 4], "L1": [1, 2]}))
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['Policy 3 is cheaper', 'Policy 2 is cheaper']
    """
    x, y = two_axes(ds, x, y)
    shown = _solved_again(ds, x, y, at, refine) if refine else _stored(ds, x, y, at)
    codes, caption = regimes(shown.points)["regime"].compute(), shown.caption
    if (codes < 0).any():
        codes = codes.where(codes >= 0)
        caption += " Blank: masked."
    ax = style.axes(ax)
    _draw(ax, ds, codes, x, y, regime_scale(), refined=bool(refine))
    if refine:
        _draw_boundary(ax, codes == POLICY_3_CHEAPER, x, y)
        _mark_own_points(ax, ds, x, y)
    handles = regime_handles(np.unique(codes))
    style.legend_below(ax, 2 if len(handles) == 4 else 3, handles)
    return style.set_title(ax, "Policy 3 or Policy 2?", caption)


def regime_scale() -> ColourScale:
    """Return the scale that gives the code of each regime its colour."""
    return ColourScale(ListedColormap(style.REGIME_COLOURS), Normalize(-0.5, len(REGIMES) - 0.5))


def regime_handles(codes: Collection[int]) -> list[Artist]:
    """Return a legend's entries for the regimes with these codes."""
    edge = style.muted()
    return [
        Patch(facecolor=style.REGIME_COLOURS[code], edgecolor=edge, linewidth=0.5, label=label)
        for code, label in enumerate(REGIMES.values())
        if code in codes
    ]


def _solved_again(ds: xr.Dataset, x: str, y: str, at: Point | None, side: bool | int) -> _Shown:
    points = sharp_plane(ds, x, y, at, side)
    # The marks claim that the study's own points lie on this map.
    point = base_point(ds, at)
    nearest = nearest_on_grid(ds, {name: point[name] for name in point if name in ds.dims})
    others = {name: value for name, value in point.items() if name not in (x, y)}
    check_results(through(ds, nearest, (x, y)) if is_grid(ds) else ds, ["J2"])
    caption = (
        f"Solved again at {points.sizes[x]} × {points.sizes[y]} points; dots mark the study's own."
        f" Others at {briefly(others, varied(ds))}."
    )
    return _Shown(points, caption)


def _stored(ds: xr.Dataset, x: str, y: str, at: Point | None, *, average: bool = False) -> _Shown:
    others = [name for name in varied(ds) if name not in (x, y)]
    points = ds if average else plane(ds, x, y, at)
    held = fixed(points)
    caption = f"Others at {briefly(held, others)}." if held else ""
    if not is_grid(ds):
        points = thinned(points, MAX_CASES, MAX_CASES)
        count, total = points.sizes["case"], ds.sizes["case"]
        cases = f"{count:,} of {total:,} cases" if count < total else f"All {total:,} cases"
        if others:
            cases += f", which also differ in {', '.join(others)}"
        return _Shown(points, f"{cases}. {caption}")
    if average and others:
        caption = f"Averaged over {', '.join(others)}. {caption}"
    for name in (x, y):
        size = ds.sizes[name]
        if size > MAX_CELLS_ACROSS:
            points = points.isel({name: np.linspace(0, size - 1, MAX_CELLS_ACROSS).astype(int)})
            caption += f" {MAX_CELLS_ACROSS} of the {size:,} values of {name} are shown."
    return _Shown(points, caption)


def _draw(
    ax: Axes,
    ds: xr.Dataset,
    values: xr.DataArray,
    x: str,
    y: str,
    scale: ColourScale,
    *,
    refined: bool,
) -> collections.Collection:
    ax.set_xlabel(style.parameter_label(x, currency_of(ds)))
    ax.set_ylabel(textwrap.fill(style.parameter_label(y, currency_of(ds)), MAX_LABEL_HEIGHT))
    if "case" in values.dims:
        return draw_dots(ax, values, x, y, scale)
    return draw_cells(ax, values, x, y, scale, to_scale=refined)


def _draw_boundary(ax: Axes, wins: xr.DataArray, x: str, y: str) -> None:
    """Outline the region in which Policy 3 wins."""
    if wins.any() and not wins.all():
        limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
        ax.contour(wins[x], wins[y], wins.transpose(y, x), [0.5], colors=_MARK_EDGE, linewidths=0.7)
        ax.set(**limits)


def _mark_own_points(ax: Axes, ds: xr.Dataset, x: str, y: str) -> None:
    if is_grid(ds):
        values = (ds[name].values for name in (x, y))
        marked = (axis[:: math.ceil(len(axis) / MAX_MARKS_ACROSS)] for axis in values)
        across, up = np.meshgrid(*marked)
    else:
        cases = thinned(ds, MAX_MARKS_ACROSS**2, MAX_MARKS_ACROSS**2)
        across, up = cases[x].values, cases[y].values
    limits = {"xlim": ax.get_xlim(), "ylim": ax.get_ylim()}
    ax.plot(
        across.ravel(),
        up.ravel(),
        "o",
        color=_MARK_FACE,
        markersize=3 if across.size < 300 else 2,
        markeredgecolor=_MARK_EDGE,
        markeredgewidth=0.4,
        clip_on=False,
    )
    ax.set(**limits)


def _ticks_around_one(low: float, high: float) -> list[float]:
    """Choose round ticks, and add one on the shorter side of 1 if that has room but no tick."""
    ticks = [tick for tick in style.round_ticks(7).tick_values(low, high) if low <= tick <= high]
    short = min(low - 1, high - 1, key=abs)
    if abs(short) > 0.08 * (high - low) and not any((tick - 1) / short > 0.01 for tick in ticks):
        digit = 10.0 ** math.floor(math.log10(abs(short)))
        ticks.append(1 + math.trunc(short / digit) * digit)
    return sorted(ticks)


def _contest_scale(low: float, high: float) -> ColourScale:
    reach = max(high - 1, 1 - low)
    if reach <= TIE:
        reach = 0.01
    return ColourScale(DIVERGING.with_extremes(bad=style.NO_VALUE), Normalize(1 - reach, 1 + reach))


def _sequential_scale(low: float, high: float) -> ColourScale:
    if high - low <= TIE * abs(high):  # so that rounding is not drawn as a pattern
        low, high = low - (0.01 * abs(low) or 1), high + (0.01 * abs(high) or 1)
    norm = LogNorm if style.spans_decades(np.array([low, high])) else Normalize
    return ColourScale(colormaps["viridis"].with_extremes(bad=style.NO_VALUE), norm(low, high))
