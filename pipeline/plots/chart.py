"""One chart for every lease: which of Policies 2 and 3 wins depends on three numbers only."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from leasepm_core import Lease
from leasepm_core.lease import Floats, cut_off
from leasepm_core.solving import solve_policies

from ..analysis.base import solver_of
from ..analysis.layout import point_count
from ..analysis.resolving import some_leases
from ..regimes import classify, many_action_boundary
from . import style
from .maps import REGIME_LOOK, regime_handles

ACTIONS = {"Few": 3, "Some": 10, "Many": 40}
SIDE = 130
MOST_MARKED = 1500


def regime_chart(ds: xr.Dataset | None = None, *, ax: Axes | None = None) -> Axes:
    """Draw which policy wins over beta and L1/E, for few, some and many actions, inside `ax`.

    The points of `ds` are marked, each in the panel that is nearest to its number of actions.
    """
    beta, share, actions = np.empty((3, 0)) if ds is None else _place(ds)
    betas = np.linspace(1.02, np.clip(1.05 * beta.max(initial=0), 5, 12), SIDE)
    shares, curve = (np.arange(SIDE) + 0.5) / SIDE, np.linspace(1e-9, 1 - 1e-6, 200)
    nearest = np.abs(np.log(actions)[:, None] - np.log([*ACTIONS.values()])).argmin(axis=1)
    ax = style.axes(ax, (8.6, 4.2))
    ax.set_axis_off()
    shown = set()
    for column, (word, count) in enumerate(ACTIONS.items()):
        panel = style.axes(ax.inset_axes((column * 0.343, 0, 0.314, 0.9)))
        codes = _regimes(betas, shares[:, None], count)
        shown |= {*np.unique(codes)}
        panel.imshow(
            codes,
            origin="lower",
            aspect="auto",
            interpolation="nearest",
            extent=(betas[0], betas[-1], 0, 1),
            **REGIME_LOOK,
        )
        panel.plot(many_action_boundary(curve), curve, color=style.INK, linewidth=1.3)
        size, here = np.clip(600 / max(len(beta), 1), 4, 36), nearest == column
        panel.scatter(
            beta[here],
            share[here],
            size,
            "white",
            edgecolors=style.INK,
            linewidths=0.4,
            clip_on=False,
            rasterized=len(beta) > 100,
            zorder=3,
        )
        panel.set(xlim=betas[[0, -1]], ylim=(0, 1), xlabel="β")
        panel.set_title(f"{word} actions: about {count}", loc="left", fontsize=9, pad=5)
        panel.tick_params(labelleft=column == 0)
        panel.set_ylabel("L₁/E" * (column == 0))
    handles = [
        *regime_handles(shown),
        Line2D([], [], color=style.INK, label="boundary with very many actions"),
    ]
    caption = "E is the age from which PM no longer pays. The number of actions is Policy 1's."
    if ds is not None:
        dot: dict[str, Any] = {
            "marker": "o",
            "color": "white",
            "markeredgecolor": style.INK,
            "markersize": 5,
        }
        handles.append(Line2D([], [], linestyle="", label="your leases", **dot))
        if (total := point_count(ds)) > len(beta):
            caption += f" Marked: {len(beta):,} of your {total:,} leases, and none without PM."
    style.legend_below(ax, 3, handles=handles)
    return style.set_title(ax, "Policy 3 or Policy 2, for any lease", caption)


def _regimes(beta: Floats, share: Floats, actions: int) -> Floats:
    """Solve leases with E = 1 at the price of an action that gives Policy 1 about so many."""
    rise = beta / (2 * (beta - 1))  # of 1/deficit with each action
    price = rise / (1 + actions * rise) ** 2
    one, two, three = solve_policies(Lease(beta=beta, L=1, L1=share, a=price, b=0, C_f=1, C_t=0))
    return classify(two.J, three.J, one.k)


def _place(ds: xr.Dataset) -> Floats:
    """Return beta, L1/E and the number of actions of the leases that lie on the chart."""
    lease = some_leases(ds, MOST_MARKED)
    one, three = solve_policies(lease, (1, 3), choose_L1=solver_of(ds)["choose_L1"])
    keep = (one.k > 0) & (three.k >= 0) & (lease.beta <= 12)
    share = vars(three).get("L1", lease.L1)[keep] / cut_off(lease)[keep]
    return np.array([lease.beta[keep], np.minimum(share, 1), one.k[keep]])
