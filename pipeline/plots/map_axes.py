"""Draws values over two parameters: cells for a grid, and dots for cases."""

import math
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import Collection
from matplotlib.colors import Colormap, Normalize

from leasepm_core.lease import Floats

from ..text.formatting import number
from . import style

MAX_TICKS = 8
MAX_VECTOR_DOTS = 300


class ColourScale(NamedTuple):
    """The colours of a map, and how values are placed among them."""

    palette: Colormap
    norm: Normalize


def draw_dots(ax: Axes, values: xr.DataArray, x: str, y: str, scale: ColourScale) -> Collection:
    """Draw each case as a dot."""
    return ax.scatter(
        _places(ax.xaxis, values[x].values),
        _places(ax.yaxis, values[y].values),
        s=np.clip(3e4 / values.size, 8, 60),
        c=values,
        cmap=scale.palette,
        norm=scale.norm,
        edgecolors=[(style.ink(), 0.4)],
        linewidths=0.3,
        plotnonfinite=True,
        rasterized=values.size > MAX_VECTOR_DOTS,
    )


def draw_cells(
    ax: Axes, values: xr.DataArray, x: str, y: str, scale: ColourScale, *, to_scale: bool
) -> Collection:
    """Draw each point of a plane as a cell. Unless `to_scale`, all cells have one size."""
    values = values.sortby([x, y]).transpose(y, x)
    edges = _edges_to_scale if to_scale else _even_edges
    ax.spines[:].set_visible(False)
    return ax.pcolormesh(
        edges(ax.xaxis, values[x].values),
        edges(ax.yaxis, values[y].values),
        values.values,
        cmap=scale.palette,
        norm=scale.norm,
        rasterized=True,
    )


def _places(axis: Axis, values: Floats) -> np.ndarray:
    """Place cases along an axis: at their values, or at their ranks if one is infinite."""
    if np.isfinite(values).all():
        _choose_scale(axis, values)
        return values
    distinct, ranks = np.unique(values, return_inverse=True)
    _label_ranks(axis, distinct)
    return ranks


def _choose_scale(axis: Axis, values: Floats) -> None:
    if style.spans_decades(values):
        set_scale = axis.axes.set_xscale if axis is axis.axes.xaxis else axis.axes.set_yscale
        set_scale("log")


def _edges_to_scale(axis: Axis, values: Floats) -> Floats:
    _choose_scale(axis, values)
    return np.r_[values[0], (values[1:] + values[:-1]) / 2, values[-1]]


def _even_edges(axis: Axis, values: Floats) -> Floats:
    """Give every value a cell of one size. The axis is to scale if they are evenly spaced."""
    count = len(values)
    if count > MAX_TICKS and np.isfinite(values).all():
        step = (values[-1] - values[0]) / (count - 1)
        if np.allclose(values, values[0] + step * np.arange(count), rtol=0, atol=step / 2):
            return values[0] + step * (np.arange(count + 1) - 0.5)
    _label_ranks(axis, values)
    return np.linspace(-0.5, count - 0.5, count + 1)


def _label_ranks(axis: Axis, values: Floats) -> None:
    """Label evenly spaced positions and the last, with enough digits to tell them apart."""
    ticks = np.arange(len(values) - 1, -1, -math.ceil(len(values) / MAX_TICKS))[::-1]
    choices = [[number(value, digits) for value in values[ticks]] for digits in range(3, 13)]
    axis.set_ticks(ticks, max(choices, key=lambda labels: len(set(labels))))
