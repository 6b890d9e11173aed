"""The paper's Fig. 1: the failure intensity with and without PM."""

import numpy as np
from matplotlib.axes import Axes

from leasepm_core import Lease, schedule
from leasepm_core.lease import cut_off, intensity

from . import style


def figure_1(lease: Lease, T: float, ax: Axes | None = None) -> Axes:
    """Equations (1) and (2) for Policy 3 at the interval `T`."""
    actions = schedule(lease, 3, T)
    edges = np.concatenate([[0], actions.times, [lease.L]])
    ages = np.linspace(edges[:-1], edges[1:], 50, axis=1)  # a row from each action to the next
    removed = np.append(0, actions.deltas.cumsum())[:, None]
    t, bare = ages.ravel(), intensity(lease, ages)
    without_pm, with_pm = bare.ravel(), (bare - removed).ravel()

    ax = style.axes(ax)
    ax.plot(t, without_pm, "--", color=style.INK, linewidth=1.3, label="Without PM, λ₀(t)")
    ax.plot(t, with_pm, color=style.POLICY_COLOURS[3], linewidth=1.5, label="With PM, λ(t)")
    ax.fill_between(
        t, with_pm, color=style.SKY, alpha=0.35, linewidth=0, label="Area: expected failures"
    )
    for name, age in (("L1", lease.L1), ("cut-off", cut_off(lease))):
        ax.axvline(float(age), color=style.PALE, linewidth=1, zorder=0)
        ax.text(float(age), without_pm[-1], f"{name} ", ha="right", size=9, color=style.GREY)
    ax.set(xlabel="Age of the equipment, t (year)", ylabel="Failure intensity (per year)")
    ax.set(xlim=(0, lease.L), ylim=(0, None))
    ax.legend(loc="center left", frameon=False, fontsize=9)
    caption = f"Policy 3 at T = {T:g} years, with beta = {lease.beta:g} and C_t = {lease.C_t:g}."
    return style.set_title(ax, "Failure intensity with and without PM", caption)
