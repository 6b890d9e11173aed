"""A plan's actions over the lease, and the spread of its regret."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..plots import style
from ..text.formatting import counted
from ..text.money import currency_of
from .text import LabelledPlan, labelled_plans


def plan_figure(best: xr.Dataset) -> Figure:
    """Draw the result of `leasepm.plan`, with the plans that it was compared to."""
    plans = labelled_plans(best)
    figure = style.new_figure((7.2, 4.6 + 0.42 * len(plans)))
    actions, regrets = map(style.axes, figure.subplots(2, height_ratios=(len(plans), 6)))
    _draw_actions(actions, best, plans)
    _draw_regrets(regrets, best, plans)
    return figure


def _colour(plan: LabelledPlan) -> str:
    if isinstance(plan.key, int):
        return style.policy_colour(plan.key)
    return style.VERMILION if plan.key == "habit" else style.GREEN


def _draw_actions(ax: Axes, best: xr.Dataset, plans: list[LabelledPlan]) -> None:
    caption = "Each mark is an action."
    for row, plan in enumerate(plans):
        times, colour = plan.values["times"].values, _colour(plan)
        later = times[times > 0]
        ax.axhline(row, color=style.faint(), zorder=0)
        ax.plot(later, np.full(later.size, row), "|", color=colour, ms=11, markeredgewidth=1.6)
        if 0 in times:
            ax.plot(0, row, "D", color=colour, ms=6, clip_on=False)
            caption = "Each mark is an action, and a diamond is one on the lease's first day."
        cost = currency_of(best).rounded(plan.values["mean_cost"].item())
        text = f"{plan.label}: {counted(plan.values['k'].item(), 'action')}, {cost} on average"
        ax.text(0, row - 0.27, style.plain(text), size=style.font_size(8), va="bottom")
    ax.set(xlim=(0, best.attrs["L"]), ylim=(len(plans) - 0.5, -0.8), yticks=[])
    first_day = f", {best.attrs['start']}" if "start" in best.attrs else ""
    ax.set_xlabel(f"Years from the start of the lease{first_day}")
    ax.spines["left"].set_visible(False)
    style.set_title(ax, "When to do PM", f"{caption} The calendar's step: {best.attrs['every']}.")


def _draw_regrets(ax: Axes, best: xr.Dataset, plans: list[LabelledPlan]) -> None:
    for plan in plans:
        line = "-" if isinstance(plan.key, int) else "--"
        regrets = plan.values["regret_percentiles"]
        ax.step(regrets, best["percent"], line, where="post", color=_colour(plan), label=plan.label)
    ax.set(xlabel="Regret: extra cost over knowing the parameters", xlim=0, ylim=(0, 101))
    ax.set_ylabel("Probability of at most that regret")
    ax.xaxis.set_major_formatter(PercentFormatter(1))
    ax.yaxis.set_major_formatter(PercentFormatter())
    style.legend_below(ax, 3)
    caption = f"Over {counted(best.attrs['scenarios'], 'scenario')}. Further left is better."
    style.set_title(ax, "How much each plan can lose", caption)
