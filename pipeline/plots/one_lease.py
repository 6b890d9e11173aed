"""The lease at the base point: its costs, its cost against T, and its schedules."""

from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from leasepm_core import InputError, Lease, evaluate
from leasepm_core.lease import failure_cost, intensity
from leasepm_core.results import POLICIES, Solution
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import solve_policies

from ..analysis.base import Point, base_point, solver_of
from ..analysis.layout import varied
from ..formatting import amount, briefly
from . import style

MOST_VECTOR_ACTIONS = 500
_COST_LABEL = style.plain("J, expected cost over the lease ($)")


class _Solved(NamedTuple):
    lease: Lease
    optima: dict[int, Solution]
    caption: str


def cost_breakdown(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """What each policy spends on PM, on repairs and on penalties, beside the cost without PM."""
    lease, optima, caption = _solve(ds, at, **solver_of(ds))
    names = [style.POLICY_LABELS[policy].replace(", ", "\n") for policy in optima] + ["No PM"]
    failures = np.array([*(best.failures for best in optima.values()), _failures_without_pm(lease)])
    of_failures = failure_cost(lease) * failures
    totals = np.array([*(best.J for best in optima.values()), of_failures[-1]])
    parts = [
        ("PM actions", totals - of_failures, style.GREEN),
        ("Repairs", lease.C_f * failures, style.SKY),
        ("Penalties", of_failures - lease.C_f * failures, style.VERMILION),
    ]
    ax = style.axes(ax, (style.SIZE[0], 3.6))
    left = np.zeros(len(names))
    for label, amounts, colour in parts:
        bars = ax.barh(names, amounts, 0.62, left, color=colour, edgecolor="white", label=label)
        left = left + amounts
    ax.bar_label(bars, [_dollars(total) for total in totals], padding=4, fontsize=9)
    ax.invert_yaxis()
    ax.set(xlabel=_COST_LABEL, xlim=(0, 1.16 * totals.max()))
    ax.xaxis.set_major_formatter(style.with_separators())
    ax.locator_params(axis="x", nbins=6)
    style.legend_below(ax, 3)
    return style.set_title(ax, "Where the money goes", caption)


def cost_curve(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """The cost of Policies 2 and 3 against the interval T, with their exact optima marked."""
    lease, optima, caption = _solve(ds, at)
    best_intervals = [float(best.T) for best in optima.values() if best.T > 0] or [lease.L / 2]
    span = np.linspace(0.5 * min(best_intervals), 1.9 * max(best_intervals), 1500)
    intervals = np.union1d(span, best_intervals)
    ax = style.axes(ax)
    for policy, best in optima.items():
        look: dict[str, Any] = {"color": style.POLICY_COLOURS[policy]}
        label = f"Policy {policy}: {_dollars(best.J)}"
        if policy == 1:
            ax.axhline(float(best.J), linewidth=1, linestyle="--", label=label, **look)
            continue
        label += f" at T = {best.T:.3g} years" if best.k else " with no PM"
        ax.plot(intervals, evaluate(lease, policy, intervals).J, linewidth=1.3, label=label, **look)
        ax.plot(best.T, best.J, "so"[policy - 2], markeredgecolor="white", zorder=3, ms=8, **look)
    ax.set(xlabel="T, interval between PM actions (year)", ylabel=_COST_LABEL)
    ax.yaxis.set_major_formatter(style.with_separators())
    ax.margins(x=0)
    style.legend_below(ax, 2)
    caption += " Marks: the exact optima."
    return style.set_title(ax, "Cost against the PM interval", caption)


def schedules(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """The failure intensity under each policy's best schedule, one panel each, inside `ax`."""
    lease, optima, caption = _solve(ds, at, **solver_of(ds))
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
    colour = style.POLICY_COLOURS[policy]
    label = f"{style.POLICY_LABELS[policy]}: {best.k:,} action{'s' * int(best.k != 1)}"
    label += f", T = {best.T:.3g} years" * bool(best.T > 0) + f", {_dollars(best.J)}"
    ages = np.linspace(0, lease.L, 400)
    panel.plot(ages, intensity(lease, ages), color=style.GREY, linestyle=":", linewidth=1)
    if policy == 3 and 0 < lease.L1 < lease.L:
        panel.axvline(float(lease.L1), color=style.GREY, linewidth=0.6, linestyle="--")
        place = panel.get_xaxis_transform()
        panel.text(float(lease.L1), 0.6, " L1", transform=place, size=8, color=style.GREY)
    panel.set_title(label, loc="left", fontsize=9, pad=3)
    times = schedule_at(lease, policy, float(best.T), int(best.k), int(best.k1)).times
    # Each action appears twice: just before it and just after.
    t = np.sort(np.concatenate([ages, times, np.nextafter(times, 0)]))
    last = np.append(0.0, times)[np.searchsorted(times, t, side="right")]
    left_over = intensity(lease, t) - intensity(lease, last)
    look: dict[str, Any] = {"color": colour, "rasterized": len(times) > MOST_VECTOR_ACTIONS}
    panel.plot(t, left_over, linewidth=1.1, **look)
    if len(times) <= MOST_VECTOR_ACTIONS:
        panel.fill_between(t, left_over, alpha=0.18, linewidth=0, **look)
    return left_over.max()


def _solve(ds: xr.Dataset, at: Point | None, **solver: Any) -> _Solved:
    point = base_point(ds, at)
    lease = Lease(**point)
    found = zip(POLICIES, solve_policies(lease, **solver), strict=True)
    optima = {policy: best for policy, best in found if not np.isnan(best.J)}
    if not optima:
        raise InputError("the base point is beyond the solver's limits. Choose another.")
    caption = f"At {briefly(point, varied(ds))}."
    for policy in sorted({*POLICIES} - {*optima}):
        caption += f" Policy {policy} has no value here."
    return _Solved(lease, optima, caption)


def _failures_without_pm(lease: Lease) -> float:
    return float((lease.L / lease.alpha) ** lease.beta)


def _dollars(cost: float) -> str:
    return style.plain(amount("J_no_pm", cost))
