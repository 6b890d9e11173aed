"""A plan's actions over the lease, and the spread of its regret."""

from typing import Any

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from ..plots import style
from ..text.formatting import counted
from ..text.money import amount
from .text import ALTERNATIVES


def plan_figure(best: xr.Dataset) -> Figure:
    """Draw the result of `leasepm.plan`, with the plans that it was compared to."""
    plans: list[tuple[str, Any, str, xr.Dataset, str]] = [
        (label, style.POLICY_COLOURS[policy], "-", best.sel(policy=policy), "")
        for policy, label in style.POLICY_LABELS.items()
    ]
    for name in best["alternative"].values if "alternative" in best else ():
        colour = style.VERMILION if name == "habit" else style.GREEN
        plans.append((ALTERNATIVES[name], colour, "--", best.sel(alternative=name), "compared_"))
    figure = Figure(figsize=(7.2, 4.6 + 0.42 * len(plans)), layout="constrained")
    actions, regrets = map(style.axes, figure.subplots(2, height_ratios=(len(plans), 6)))
    for row, (label, colour, line, plan, prefix) in enumerate(plans):
        times = plan[f"{prefix}times"].values
        actions.axhline(row, color=style.PALE, zorder=0)
        actions.plot(times, 0 * times + row, "|", color=colour, markersize=11, markeredgewidth=1.6)
        cost = amount("J1", plan[f"{prefix}mean_cost"].item())
        text = f"{label}: {counted(plan[f'{prefix}k'].item(), 'action')}, {cost} on average"
        actions.text(0, row - 0.27, style.plain(text), size=8, va="bottom")
        spread = plan[f"{prefix}regret_percentiles"]
        regrets.step(spread, best["percent"], line, where="post", color=colour, label=label)
    actions.set(xlim=(0, best.attrs["L"]), ylim=(len(plans) - 0.5, -0.8), yticks=[])
    actions.set_xlabel(
        "Years from the start of the lease"
        + f", {best.attrs.get('start')}" * ("start" in best.attrs)
    )
    actions.spines["left"].set_visible(False)
    style.set_title(
        actions, "When to do PM", f"Each mark is an action. The calendar's step: {best.every}."
    )
    regrets.set(xlabel="Regret: extra cost over knowing the parameters", xlim=0, ylim=(0, 101))
    regrets.set_ylabel("Scenarios with at most that regret")
    regrets.xaxis.set_major_formatter(PercentFormatter(1))
    regrets.yaxis.set_major_formatter(PercentFormatter())
    style.legend_below(regrets, 3)
    caption = f"Over {counted(best.attrs['scenarios'], 'scenario')}. Further left is better."
    style.set_title(regrets, "How much each plan can lose", caption)
    return figure
