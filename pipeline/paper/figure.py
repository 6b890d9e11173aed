"""The paper's Fig. 1: the failure intensity with and without PM."""

from matplotlib.axes import Axes

from leasepm_core import Lease, schedule
from leasepm_core.lease import cut_off, intensity

from ..files.paths import FIGURE_FORMATS, PathLike, check_output
from ..plots import style
from ..plots.one_lease import intensity_with_pm
from .tables import CASES, printed_interval


def save_figure_1(path: PathLike) -> None:
    """Save Fig. 1, with the schedule that the paper prints in Table 1."""
    file = check_output("figure", path, FIGURE_FORMATS)
    case = "no penalty"
    style.save(figure_1(CASES[case], printed_interval(case), style.blank()), file)


def figure_1(lease: Lease, T: float, ax: Axes | None = None) -> Axes:
    """Draw equations (1) and (2) for Policy 3 at the interval `T`."""
    t, with_pm = intensity_with_pm(lease, schedule(lease, 3, T))
    without_pm = intensity(lease, t)
    ax = style.axes(ax)
    ax.plot(t, without_pm, "--", color=style.ink(), linewidth=1.3, label="Without PM, λ₀(t)")
    ax.plot(t, with_pm, color=style.policy_colour(3), linewidth=1.5, label="With PM, λ(t)")
    ax.fill_between(
        t, with_pm, color=style.SKY, alpha=0.35, linewidth=0, label="Area: expected failures"
    )
    for name, time in (("L1", lease.L1), ("cut-off", cut_off(lease))):
        ax.axvline(float(time), color=style.faint(), linewidth=1, zorder=0)
        ax.text(
            float(time),
            without_pm[-1],
            f"{name} ",
            ha="right",
            size=style.font_size(9),
            color=style.muted(),
        )
    ax.set(xlabel="Age of the equipment, t (year)", ylabel="Failure intensity (per year)")
    ax.set(xlim=(0, lease.L), ylim=(0, None))
    ax.legend(loc="center left", frameon=False, fontsize=style.font_size(9))
    caption = f"Policy 3 at T = {T:g} years, with beta = {lease.beta:g} and C_t = {lease.C_t:g}."
    return style.set_title(ax, "Failure intensity with and without PM", caption)
