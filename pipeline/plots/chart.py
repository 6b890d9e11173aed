"""One chart for every lease of new equipment.

Which of Policies 2 and 3 wins then depends on three numbers only: beta, L1/E and the number of
actions. An age adds two more, so leases of used equipment have no place on the chart.
"""

from dataclasses import dataclass, field

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats, cut_off
from leasepm_core.solving import solve_policies

from ..analysis.base import solver_of
from ..analysis.layout import point_count
from ..analysis.resolving import some_leases
from ..regimes import classify, many_action_boundary
from ..text.formatting import counted
from . import style
from .maps import regime_handles, regime_scale

ACTIONS = {"Few": 3, "Some": 10, "Many": 40}
"""The number of Policy 1's actions in each panel."""
CELLS_ACROSS = 130
MAX_MARKED = 1500
MAX_BETA_SHOWN = 12
_DOT_EDGE = "#111111"  # it lies on the regimes' colours, which no style changes


@dataclass(frozen=True)
class _Marks:
    """The user's leases on the chart, and what the caption says of them."""

    beta: Floats = field(default_factory=lambda: np.empty(0))
    first_share: Floats = field(default_factory=lambda: np.empty(0))
    """L1/E, but at most 1."""
    actions: Floats = field(default_factory=lambda: np.empty(0))
    regime: np.ndarray = field(default_factory=lambda: np.empty(0, int))
    caption: str = ""


def regime_chart(ds: xr.Dataset | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw which policy wins on new equipment, over beta and L1/E, for three numbers of actions.

    Parameters
    ----------
    ds : xarray.Dataset, optional
        A sweep whose leases of new equipment are marked, at most 1,500 of them. Each goes to the
        panel that is nearest to its number of actions, and has the colour of its own verdict.
    ax : matplotlib.axes.Axes, optional
        Where to draw. By default, on a new pyplot figure.

    Returns
    -------
    matplotlib.axes.Axes
        The frame, whose ``child_axes`` are the three panels.

    Examples
    --------
    >>> import leasepm
    >>> ax = leasepm.plots.regime_chart(leasepm.sweep({"beta": [2, 3, 4]}))
    >>> ax.child_axes[0].get_title("left")
    'Few actions: about 3'
    """
    marks = _Marks() if ds is None else _marks_of(ds)
    highest_beta = np.clip(1.05 * marks.beta.max(initial=0), 5, MAX_BETA_SHOWN)
    betas = np.linspace(1.02, highest_beta, CELLS_ACROSS)
    shares = (np.arange(CELLS_ACROSS) + 0.5) / CELLS_ACROSS
    boundary_shares = np.linspace(1e-9, 1 - 1e-6, 200)
    distances = np.abs(np.log(marks.actions)[:, None] - np.log(list(ACTIONS.values())))
    ax = style.axes(ax, (8.6, 4.4))
    ax.set_axis_off()
    regimes_shown = set(marks.regime)
    for column, (word, count) in enumerate(ACTIONS.items()):
        panel = style.axes(ax.inset_axes((column * 0.343, 0, 0.314, 0.9)))
        codes, scale = _regimes(betas, shares[:, None], count), regime_scale()
        regimes_shown.update(np.unique(codes))
        panel.imshow(
            codes,
            cmap=scale.palette,
            norm=scale.norm,
            alpha=0.55 if marks.beta.size else 1,  # so that a dot shows on its own colour
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(betas[0], betas[-1], 0, 1),
        )
        boundary = many_action_boundary(boundary_shares)
        panel.plot(boundary, boundary_shares, color=style.ink(), linewidth=1.3)
        _draw_marks(panel, marks, distances.argmin(axis=1) == column)
        panel.set(xlim=(betas[0], betas[-1]), ylim=(0, 1), xlabel="β")
        title = f"{word} actions: about {count}"
        panel.set_title(title, loc="left", fontsize=style.font_size(9), pad=5)
        panel.tick_params(labelleft=column == 0)
        if column == 0:
            panel.set_ylabel("L₁/E")
    handles = regime_handles(regimes_shown)
    handles.append(Line2D([], [], color=style.ink(), label="boundary with very many actions"))
    if marks.beta.size:
        label = "your leases, in their own verdict's colour"
        handles.append(
            Line2D([], [], color=style.ink(), marker="o", mfc="none", ls="", label=label)
        )
    style.legend_below(ax, 3, handles)
    caption = (
        "E is the time in the lease from which PM no longer pays. The number of actions is"
        f" Policy 1's. {marks.caption}"
    )
    return style.set_title(ax, "Policy 3 or Policy 2, for any lease of new equipment", caption)


def _draw_marks(panel: Axes, marks: _Marks, is_here: np.ndarray) -> None:
    count = len(marks.beta)
    panel.scatter(
        marks.beta[is_here],
        marks.first_share[is_here],
        s=np.clip(900 / max(count, 1), 11, 40),
        facecolors=[style.REGIME_COLOURS[code] for code in marks.regime[is_here]],
        edgecolors=_DOT_EDGE,
        linewidths=0.35 if count > 100 else 0.8,
        clip_on=False,
        rasterized=count > 100,
        zorder=3,
    )


def _regimes(beta: Floats, first_share: Floats, actions: int) -> np.ndarray:
    """Solve leases with E = 1, at the price of an action that gives Policy 1 about so many."""
    # With k actions, Policy 1 leaves about 1/(1 + k·rate) of the failures. The price is what one
    # more action would save of them.
    rate = beta / (2 * (beta - 1))
    price = rate / (1 + actions * rate) ** 2
    lease = Lease(beta=beta, L=1, L1=first_share, a=price, b=0, C_f=1, C_t=0)
    sequential, periodic, two_period = solve_policies(lease)
    return classify(periodic.J, two_period.J, sequential.k)


def _marks_of(ds: xr.Dataset) -> _Marks:
    lease, total = some_leases(ds, MAX_MARKED), point_count(ds)
    is_new = np.broadcast_to(lease.age == 0, lease.shape)
    if not is_new.any():
        raise InputError(
            "the chart holds for new equipment only, and these leases have an age. The regime map"
            " shows which policy wins for them."
        )
    sequential, periodic, two_period = solve_policies(lease, **solver_of(ds))
    reasons = {
        "with an age": ~is_new,
        "for which no PM is best": sequential.k == 0,
        "without a cost to compare": np.isnan(periodic.J + two_period.J) | (sequential.k < 0),
        f"with beta above {MAX_BETA_SHOWN}": lease.beta > MAX_BETA_SHOWN,
    }
    keep = ~np.any(list(reasons.values()), axis=0)
    caption = ""
    if keep.sum() < total:
        caption = f"Marked: {keep.sum():,} of your {counted(total, 'lease')}"
        caption += ", drawn at random." if total > MAX_MARKED else "."
    if left_out := [reason for reason, applies in reasons.items() if applies.any()]:
        caption += f" Left out: those {', and those '.join(left_out)}."
    first_period = getattr(two_period, "L1", lease.L1)
    return _Marks(
        beta=lease.beta[keep],
        first_share=np.minimum(first_period[keep] / cut_off(lease)[keep], 1),
        actions=sequential.k[keep],
        regime=classify(periodic.J, two_period.J, sequential.k)[keep],
        caption=caption,
    )
