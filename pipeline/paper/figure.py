"""The paper's Fig. 1: the failure intensity with and without PM."""

from matplotlib.axes import Axes

from leasepm_core import Lease, schedule
from leasepm_core.lease import cut_off, intensity

from ..plots import style
from ..plots.one_lease import intensity_with_pm


def figure_1(lease: Lease, T: float, ax: Axes | None = None) -> Axes:
    """Draw equations (1) and (2) for Policy 3 at the interval `T`."""
    t, with_pm = intensity_with_pm(lease, schedule(lease, 3, T))
    without_pm = intensity(lease, t)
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
