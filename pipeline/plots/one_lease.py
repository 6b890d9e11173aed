"""The lease at the base point: its costs, its cost against T, and its schedules."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from leasepm_core import InputError, Lease, costs, evaluate
from leasepm_core.lease import Floats, intensity, penalty
from leasepm_core.results import POLICIES, Schedule, Solution, SolutionWithL1
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import solve_policies

from ..analysis.base import Point, SolverOptions, base_point, solver_of
from ..analysis.layout import varied
from ..text.formatting import briefly, counted
from ..text.money import Currency, currency_of
from ..text.options import option
from . import style

MAX_VECTOR_ACTIONS = 500
_PART_LABELS = {"cost_pm": "PM actions", "cost_repair": "Repairs", "cost_penalty": "Penalties"}
_PART_COLOURS = {"cost_pm": style.GREEN, "cost_repair": style.SKY, "cost_penalty": style.VERMILION}


class _BaseLease(NamedTuple):
    """The base point, solved."""

    lease: Lease
    optima: dict[int, Solution]
    """By policy, for those that have one."""
    currency: Currency
    caption: str

    def cost(self, value: float | Floats) -> str:
        return style.plain(self.currency.rounded(float(value)))

    @property
    def cost_label(self) -> str:
        return style.plain(f"J, expected cost over the lease ({self.currency.sign})")


def cost_breakdown(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """Draw what each policy spends on PM, repairs and penalties, beside the cost without PM.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one. Its base point is solved anew.
    at : mapping of str to float, optional
        Values that move the base point, in the parameters' own units.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the bars.

    Examples
    --------
    >>> import leasepm
    >>> ax = leasepm.plots.cost_breakdown(leasepm.sweep({"a": [50, 100]}), at={"beta": 2.5})
    >>> ax.get_title("left")
    'Where the money goes'
    """
    base = _solve_base_point(ds, at, solver_of(ds, at))
    lease = base.lease
    names = [style.POLICY_LABELS[policy].replace(", ", "\n") for policy in base.optima]
    parts = [costs.cost_breakdown(lease, solution) for solution in base.optima.values()]
    idle = costs.cost_of_times(lease, np.empty(0))
    names.append("No PM")
    parts.append(costs.split_cost(idle.J, np.zeros(()), idle.failures, lease.C_f, penalty(lease)))
    ax = style.axes(ax, (style.SIZE[0], 3.6))
    totals, edge = np.zeros(len(names)), style.background()
    for name, label in _PART_LABELS.items():
        amounts = [part[name] for part in parts]
        colour = _PART_COLOURS[name]
        bars = ax.barh(names, amounts, 0.62, totals, color=colour, edgecolor=edge, label=label)
        totals = totals + amounts
    ax.bar_label(bars, list(map(base.cost, totals)), padding=4, fontsize=style.font_size(9))
    ax.invert_yaxis()
    ax.set(xlabel=base.cost_label, xlim=(0, 1.2 * totals.max()))
    ax.xaxis.set_major_formatter(style.with_separators())
    ax.locator_params(axis="x", nbins=6)
    style.legend_below(ax, 3)
    return style.set_title(ax, "Where the money goes", base.caption)


def cost_curve(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """Draw the cost of Policies 2 and 3 against the interval T, with their exact optima marked.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one. Its base point is solved anew, and exactly.
    at : mapping of str to float, optional
        Values that move the base point, in the parameters' own units.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The axes of the curves.

    Examples
    --------
    >>> import leasepm
    >>> ax = leasepm.plots.cost_curve(leasepm.sweep({"C_t": 0}, currency="EUR"))
    >>> ax.get_legend().get_texts()[-1].get_text()
    'Policy 3: €5,482 at T = 0.634 years'
    """
    exact = SolverOptions(solver="exact", choose_L1=solver_of(ds, at)["choose_L1"])
    base = _solve_base_point(ds, at, exact)
    lease = base.lease
    best_intervals = [float(best.T) for best in base.optima.values() if best.T > 0]
    best_intervals = best_intervals or [float(lease.L) / 2]
    span = np.linspace(0.5 * min(best_intervals), 1.9 * max(best_intervals), 1500)
    intervals = np.union1d(span, best_intervals)
    ax = style.axes(ax)
    for policy, best in base.optima.items():
        colour, label = style.policy_colour(policy), f"Policy {policy}: {base.cost(best.J)}"
        if policy == 1:
            ax.axhline(float(best.J), color=colour, linewidth=1, linestyle="--", label=label)
            continue
        curve = evaluate(lease, policy, intervals).J
        ax.plot(intervals, curve, color=colour, linewidth=1.3, label=f"{label} {_how_often(best)}")
        marker = "s" if policy == 2 else "o"
        ax.plot(best.T, best.J, marker, color=colour, mec=style.background(), ms=8, zorder=3)
    ax.set(xlabel="T, interval between PM actions (year)", ylabel=base.cost_label)
    ax.yaxis.set_major_formatter(style.with_separators())
    ax.margins(x=0)
    style.legend_below(ax, 1 if lease.age > 0 else 2)
    caption = f"{base.caption} Marks: the exact optima."
    if lease.age > 0:
        caption += " The costs include an action at the start wherever that pays."
    return style.set_title(ax, "Cost against the PM interval", caption)


def _how_often(best: Solution) -> str:
    if not best.k:
        return "with no PM"
    if not best.T > 0:
        return "with PM at the start only"
    interval = f"at T = {best.T:.3g} years"
    return f"{interval}, and with PM at the start" if best.opening else interval


def schedules(ds: xr.Dataset, *, at: Point | None = None, ax: Axes | None = None) -> Axes:
    """Draw the failure intensity under each policy's best schedule, in one panel each.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one. Its base point is solved anew.
    at : mapping of str to float, optional
        Values that move the base point, in the parameters' own units.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The frame, whose ``child_axes`` are the panels.

    Examples
    --------
    >>> import leasepm
    >>> ax = leasepm.plots.schedules(leasepm.sweep({"a": 100}, currency="EUR"))
    >>> ax.child_axes[0].get_title("left")
    'Policy 1, sequential: 16 actions, €7,010'
    """
    base = _solve_base_point(ds, at, solver_of(ds, at))
    ax = style.axes(ax)
    ax.set_axis_off()
    height = 1 / len(base.optima)
    panels, peak = [], 0.0
    for row, policy in enumerate(base.optima):
        panel = style.axes(ax.inset_axes((0, 1 - (row + 1) * height, 1, 0.76 * height)))
        peak = max(peak, _draw_schedule(panel, base, policy))
        panel.tick_params(labelbottom=row == len(base.optima) - 1)
        panels.append(panel)
    any_opening = any(best.opening for best in base.optima.values())
    left = -0.015 * base.lease.L if any_opening else 0  # so that the axis hides no drop at 0
    for panel in panels:
        panel.set(xlim=(left, base.lease.L), ylim=(0, 1.05 * peak or None))
        panel.yaxis.set_major_locator(style.round_ticks(3))
    panels[-1].set_xlabel("Time from the start of the lease (year)")
    panels[len(panels) // 2].set_ylabel("Failure intensity (per year)")
    caption = f"{base.caption} Each drop is a PM action. Dotted: without PM in this lease."
    return style.set_title(ax, "The best schedules", caption)


def _draw_schedule(panel: Axes, base: _BaseLease, policy: int) -> float:
    """Draw one policy's intensity and return its peak."""
    lease, best, colour = base.lease, base.optima[policy], style.policy_colour(policy)
    facts = [counted(int(best.k), "action")]
    if best.opening:
        facts = ["1 action, at the start" if best.k == 1 else f"{facts[0]}, one at the start"]
    if best.T > 0:
        facts.append(f"T = {best.T:.3g} years")
    title = f"{style.POLICY_LABELS[policy]}: {', '.join(facts)}, {base.cost(best.J)}"
    panel.set_title(title, loc="left", fontsize=style.font_size(9), pad=3)
    times = _times_in_lease(lease)
    panel.plot(times, intensity(lease, times), color=style.muted(), linestyle=":", linewidth=1)
    if policy == 3 and 0 < lease.L1 < lease.L:
        L1, transform = float(lease.L1), panel.get_xaxis_transform()
        panel.axvline(L1, color=style.muted(), linewidth=0.6, linestyle="--")
        panel.text(
            L1, 0.6, " L₁", transform=transform, size=style.font_size(8), color=style.muted()
        )
    actions = schedule_at(lease, policy, float(best.T), int(best.k), int(best.k1))
    times, with_pm = intensity_with_pm(lease, actions)
    has_few_actions = best.k <= MAX_VECTOR_ACTIONS
    panel.plot(times, with_pm, linewidth=1.1, color=colour, rasterized=not has_few_actions)
    if has_few_actions:
        panel.fill_between(times, with_pm, alpha=0.18, linewidth=0, color=colour)
    return with_pm.max()


def _times_in_lease(lease: Lease) -> Floats:
    """Return times over the lease, but not 0 where the intensity is infinite there."""
    times = np.linspace(0, lease.L, 400)
    return times[1:] if lease.beta < 1 and lease.age == 0 else times


def intensity_with_pm(lease: Lease, actions: Schedule) -> tuple[Floats, Floats]:
    """Return times over the lease, also just before and after each action, and λ(t) at them."""
    just_before = np.nextafter(actions.times, -np.inf)
    times = np.sort(np.concatenate([_times_in_lease(lease), actions.times, just_before]))
    actions_done = np.searchsorted(actions.times, times, "right")
    removed = np.append(0.0, actions.deltas.cumsum())[actions_done]
    return times, intensity(lease, times) - removed


def _solve_base_point(ds: xr.Dataset, at: Point | None, solver: SolverOptions) -> _BaseLease:
    point = base_point(ds, at)
    lease = Lease(**point)
    solutions = zip(POLICIES, solve_policies(lease, **solver), strict=True)
    optima = {policy: best for policy, best in solutions if not np.isnan(best.J)}
    if not optima:
        raise InputError(
            f"the base point is beyond the solver's limits. Move it with {option('at')}."
        )
    caption = f"At {briefly(point, varied(ds))}."
    if isinstance(two_period := optima.get(3), SolutionWithL1):
        lease = replace(lease, L1=two_period.L1)
        caption += f" The best L1 is {lease.L1:.3g} years."
    for policy in POLICIES:
        if policy not in optima:
            caption += f" Policy {policy} has no value here."
    return _BaseLease(lease, optima, currency_of(ds), caption)
