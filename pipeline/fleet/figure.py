"""A fleet's contracts on a time line, above its monthly workload."""

import numpy as np
import xarray as xr
from matplotlib import dates as mdates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from ..plots import style
from .text import headline

MAX_NAMES = 40
"""Of more contracts, only some evenly spaced ones are named."""
MAX_NAME_LENGTH = 24
_ROW_INCHES, _MAX_TIME_LINE_INCHES, _WORKLOAD_INCHES = 0.22, 8.0, 1.6


def fleet_figure(fleet: xr.Dataset) -> Figure:
    """Draw the result of `leasepm.plan_fleet`."""
    height = float(np.clip(_ROW_INCHES * fleet.sizes["contract"], 1.2, _MAX_TIME_LINE_INCHES))
    figure = style.new_figure((9.0, height + _WORKLOAD_INCHES + 1.8))
    panels = figure.subplots(2, sharex=True, height_ratios=(height, _WORKLOAD_INCHES))
    time_line, workload = map(style.axes, panels)
    _draw_contracts(time_line, fleet.sortby(["end", "start"]), height)
    _draw_workload(workload, fleet)
    return figure


def _draw_contracts(ax: Axes, fleet: xr.Dataset, inches: float) -> None:
    count = fleet.sizes["contract"]
    rows, row_points = np.arange(count), min(72 * inches / max(count, 1), 16)
    starts, ends = (mdates.date2num(fleet[name].values) for name in ("start", "end"))
    ax.hlines(
        rows, starts, ends, color=style.faint(), linewidth=max(0.6 * row_points, min(row_points, 2))
    )
    contracts, places = np.nonzero(fleet["number"].values >= 0)
    dates = mdates.date2num(fleet["dates"].values[contracts, places])
    mark = max(0.75 * row_points, 1.6)
    ax.plot(dates, contracts, "|", color=style.BLUE, ms=mark, markeredgewidth=1.5)

    named = rows[:: max(-(-count // MAX_NAMES), 1)]
    ax.set_yticks(named, [_shortened(name) for name in fleet["contract"].values[named]])
    for label in ax.get_yticklabels():
        label.set(parse_math=False, fontsize=style.font_size(8))
    margin = max(0.7, 0.01 * count)
    ax.set_ylim(max(count - 1, 0) + margin, -margin)
    ax.tick_params(labelbottom=True)
    ax.spines["left"].set_visible(False)
    caption = f"{headline(fleet)} Each bar is a contract, and each mark is an action."
    if len(named) < count:
        caption += f" One contract in {named[1]} is named."
    if "as_of" in fleet.attrs:
        caption += " The dashed line is the day as of which they are planned."
        as_of = mdates.date2num(np.datetime64(fleet.attrs["as_of"]))
        if not count:  # all have ended, so nothing else gives the axis a length
            ax.set_xlim(as_of - 365, as_of + 365)
        ax.axvline(as_of, color=style.muted(), linestyle="--", linewidth=0.9, zorder=2)
    style.set_title(ax, "When to do PM", caption)


def _draw_workload(ax: Axes, fleet: xr.Dataset) -> None:
    months, actions = fleet["month"].values.astype("datetime64[M]"), fleet["monthly_actions"].values
    caption = "No action pays."
    if actions.any():
        edges = mdates.date2num(np.append(months, months[-1] + 1).astype("datetime64[D]"))
        ax.stairs(actions, edges, fill=True, color=style.BLUE, linewidth=0)
        caption = f"At most {actions.max():,}, first in {months[actions.argmax()]}."
    locator = mdates.AutoDateLocator(minticks=4, maxticks=12)
    ax.xaxis.set(major_locator=locator, major_formatter=mdates.ConciseDateFormatter(locator))
    ax.yaxis.set_major_locator(MaxNLocator(4, integer=True))
    ax.set(ylabel="Actions", ylim=(0, 1.05 * actions.max(initial=1)))
    style.set_title(ax, "Actions in each month", caption)


def _shortened(name: str) -> str:
    """Cut a long name in the middle, since names often differ only at their ends."""
    name, half = " ".join(name.split()), MAX_NAME_LENGTH // 2
    return name if len(name) <= MAX_NAME_LENGTH else f"{name[:half]}…{name[1 - half :]}"
