"""The lease at the base point: its costs, its cost against T, and its schedules."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from leasepm_core import InputError, Lease, costs, evaluate
from leasepm_core.lease import Floats, intensity
from leasepm_core.results import POLICIES, Schedule, Solution
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import solve_policies

from ..analysis.base import Point, base_point, solver_of
from ..analysis.layout import varied
from ..text.formatting import briefly, counted
from ..text.money import amount
from . import style

MOST_VECTOR_ACTIONS = 500
_COST_LABEL = style.plain("J, expected cost over the lease ($)")
_PARTS = {
    "cost_pm": ("PM actions", style.GREEN),
    "cost_repair": ("Repairs", style.SKY),
    "cost_penalty": ("Penalties", style.VERMILION),
}


def cost_breakdown(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """Draw what each policy spends on PM, repairs and penalties, beside the cost without PM."""
    lease, optima, caption = _solve(ds, at, **solver_of(ds, at))
    names = [style.POLICY_LABELS[policy].replace(", ", "\n") for policy in optima] + ["No PM"]
    solutions = [*optima.values(), evaluate(lease, 2, T=np.nan)]
    parts = [costs.cost_breakdown(lease, solution) for solution in solutions]
    ax = style.axes(ax, (style.SIZE[0], 3.6))
    totals = np.zeros(len(names))
    for name, (label, colour) in _PARTS.items():
        amounts = [part[name] for part in parts]
        bars = ax.barh(
            names, amounts, 0.62, totals, color=colour, edgecolor=style.background(), label=label
        )
        totals = totals + amounts
    ax.bar_label(bars, [_dollars(total) for total in totals], padding=4, fontsize=9)
    ax.invert_yaxis()
    ax.set(xlabel=_COST_LABEL, xlim=(0, 1.16 * totals.max()))
    ax.xaxis.set_major_formatter(style.with_separators())
    ax.locator_params(axis="x", nbins=6)
    style.legend_below(ax, 3)
    return style.set_title(ax, "Where the money goes", caption)


def cost_curve(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """Draw the cost of Policies 2 and 3 against the interval T, with their exact optima marked."""
    lease, optima, caption = _solve(ds, at, choose_L1=solver_of(ds, at)["choose_L1"])
    best_intervals = [float(best.T) for best in optima.values() if best.T > 0] or [lease.L / 2]
    span = np.linspace(0.5 * min(best_intervals), 1.9 * max(best_intervals), 1500)
    intervals = np.union1d(span, best_intervals)
    ax = style.axes(ax)
    for policy, best in optima.items():
        look: dict[str, Any] = {"color": style.policy_colour(policy)}
        label = f"Policy {policy}: {_dollars(best.J)}"
        if policy == 1:
            ax.axhline(float(best.J), linewidth=1, linestyle="--", label=label, **look)
            continue
        label += f" at T = {best.T:.3g} years" if best.k else " with no PM"
        ax.plot(intervals, evaluate(lease, policy, intervals).J, linewidth=1.3, label=label, **look)
        ax.plot(
            best.T,
            best.J,
            "so"[policy - 2],
            markeredgecolor=style.background(),
            zorder=3,
            ms=8,
            **look,
        )
    ax.set(xlabel="T, interval between PM actions (year)", ylabel=_COST_LABEL)
    ax.yaxis.set_major_formatter(style.with_separators())
    ax.margins(x=0)
    style.legend_below(ax, 2)
    caption += " Marks: the exact optima."
    return style.set_title(ax, "Cost against the PM interval", caption)


def schedules(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """Draw the failure intensity under each policy's best schedule, one panel each, inside `ax`."""
    lease, optima, caption = _solve(ds, at, **solver_of(ds, at))
    ax = style.axes(ax)
    ax.set_axis_off()
    height = 1 / len(optima)
    panels, peak = [], 0.0
    for row, (policy, best) in enumerate(optima.items()):
        panel = style.axes(ax.inset_axes((0, 1 - (row + 1) * height, 1, 0.76 * height)))
        peak = max(peak, _draw_schedule(panel, lease, policy, best))
        panel.tick_params(labelbottom=row == len(optima) - 1)
        panels.append(panel)
    for panel in panels:
        panel.set(xlim=(0, lease.L), ylim=(0, 1.05 * peak or None))
        panel.yaxis.set_major_locator(style.round_ticks(3))
    panels[-1].set_xlabel("Age of the equipment (year)")
    panels[len(panels) // 2].set_ylabel("Failure intensity (per year)")
    caption += " Each drop is a PM action. Dotted: without PM."
    return style.set_title(ax, "The best schedules", caption)


def _draw_schedule(panel: Axes, lease: Lease, policy: int, best: Solution) -> float:
    """Draw one policy's intensity and return its peak."""
    colour = style.policy_colour(policy)
    label = f"{style.POLICY_LABELS[policy]}: {counted(best.k, 'action')}"
    label += f", T = {best.T:.3g} years" * bool(best.T > 0) + f", {_dollars(best.J)}"
    ages = _ages(lease)
    panel.plot(ages, intensity(lease, ages), color=style.muted(), linestyle=":", linewidth=1)
    if policy == 3 and 0 < lease.L1 < lease.L:
        panel.axvline(float(lease.L1), color=style.muted(), linewidth=0.6, linestyle="--")
        place = panel.get_xaxis_transform()
        panel.text(float(lease.L1), 0.6, " L₁", transform=place, size=8, color=style.muted())
    panel.set_title(label, loc="left", fontsize=9, pad=3)
    actions = schedule_at(lease, policy, float(best.T), int(best.k), int(best.k1))
    t, left_over = intensity_with_pm(lease, actions)
    few = best.k <= MOST_VECTOR_ACTIONS
    panel.plot(t, left_over, linewidth=1.1, color=colour, rasterized=not few)
    if few:
        panel.fill_between(t, left_over, alpha=0.18, linewidth=0, color=colour)
    return left_over.max()


def _ages(lease: Lease) -> Floats:
    """Return ages over the lease, but not 0 where the intensity is infinite there."""
    return np.linspace(0, lease.L, 400)[int(lease.beta < 1) :]


def intensity_with_pm(lease: Lease, actions: Schedule) -> tuple[Floats, Floats]:
    """Return ages over the lease, also just before and after each action, and λ(t) at them."""
    t = np.sort([*_ages(lease), *actions.times, *np.nextafter(actions.times, 0)])
    removed = np.append(0.0, actions.deltas.cumsum())[np.searchsorted(actions.times, t, "right")]
    return t, intensity(lease, t) - removed


def _solve(ds: xr.Dataset, at: Point | None, **solver: Any) -> tuple[Lease, dict[int, Any], str]:
    """Return the base point's lease, the optimum of each policy that has one, and a caption."""
    point = base_point(ds, at)
    lease = Lease(**point)
    found = zip(POLICIES, solve_policies(lease, **solver), strict=True)
    optima = {policy: best for policy, best in found if not np.isnan(best.J)}
    if not optima:
        raise InputError("the base point is beyond the solver's limits. Choose another.")
    caption = f"At {briefly(point, varied(ds))}."
    if solver["choose_L1"] and 3 in optima:
        lease = replace(lease, L1=vars(optima[3])["L1"])
        caption += f" The best L1 is {lease.L1:.3g} years."
    for policy in sorted({*POLICIES} - {*optima}):
        caption += f" Policy {policy} has no value here."
    return lease, optima, caption


def _dollars(cost: float) -> str:
    return style.plain(amount("J_no_pm", cost))
