"""How well the power-law process fits a log, and which pairs of beta and alpha it allows."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from leasepm_core.estimation import mean_cumulative_count

from ..plots.style import BLUE, INK, VERMILION, legend_below
from .estimates import Estimates


def fit_figure(fit: Estimates) -> Figure:
    """Draw observed against fitted cumulative failures, beside the joint confidence region."""
    figure = Figure(figsize=(10.5, 4.8), layout="constrained")
    curves, region = figure.subplots(1, 2, width_ratios=(3, 2))
    level = f"{100 * fit.confidence:g}%"
    _draw_counts(curves, fit, level)
    _draw_region(region, fit, level)
    for axes in (curves, region):
        axes.spines[["top", "right"]].set_visible(False)
        legend_below(axes, columns=3 if axes is curves else 2)
    return figure


def _draw_counts(axes: Axes, fit: Estimates, level: str) -> None:
    log, with_pm = fit.log, "pm_efficiency" in fit.estimates
    ages = fit.oldest * np.linspace(0, 1, 61) ** 1.5  # denser near 0, where beta < 1 is steep
    times, observed = mean_cumulative_count(log.times, log.windows.end, log.windows.start)
    stride = len(times) // 5000 + 1
    times, observed = times[::-stride][::-1], observed[::-stride][::-1]
    if with_pm or log.windows.start.any():
        ages, draws = np.linspace(0, fit.oldest, 401), fit.draws(400)
        best = {name: np.nan_to_num([it.estimate]) for name, it in fit.estimates.items()}
        expected, tail = _expected_as_watched(fit, ages, best)[0], (1 - fit.confidence) / 2
        low, high = np.quantile(_expected_as_watched(fit, ages, draws), [tail, 1 - tail], axis=0)
    else:
        band = [(0.0, 0.0, 0.0), *(fit.process.count_estimate(t, fit.confidence) for t in ages[1:])]
        expected, low, high = np.transpose(band)
    axes.step(
        np.r_[0, times, fit.oldest],
        np.r_[0, observed, observed[-1]],
        where="post",
        color=INK,
        linewidth=1,
        label="observed",
        zorder=3,
    )
    beta, alpha = fit.process.shape, fit.process.scale
    axes.plot(ages, expected, color=BLUE, label=f"fitted: β = {beta:.3g}, α = {alpha:.3g} years")
    axes.fill_between(
        ages, low, high, color=BLUE, alpha=0.2, linewidth=0, label=f"{level} interval"
    )
    axes.set(xlabel="age (years)", ylabel="cumulative failures per unit", xlim=0, ylim=0)
    axes.set_title("Observed and fitted failures", loc="left")


def _expected_as_watched(fit: Estimates, ages: Any, scenarios: Any) -> Any:
    """Return the mean failures by each age of the units then watched, given their PM."""
    log, middles = fit.log, (ages[1:] + ages[:-1]) / 2
    beta, alpha = (np.asarray(scenarios[name])[:, None] for name in ("beta", "alpha"))
    efficiency = np.asarray(scenarios.get("pm_efficiency", [0.0]))[:, None] * (beta > 1)
    steps = np.diff((ages / alpha) ** beta)
    unit, start, end = (it[:: len(it) // 200 + 1] for it in log.windows)
    actions = log.pm_unit_of + 1j * log.pm_times
    for at, age in enumerate(middles):
        watched = unit[(start < age) & (age <= end)]
        last = np.searchsorted(actions, watched + 1j * age) - 1
        mine = last[last >= 0][log.pm_unit_of[last[last >= 0]] == watched[last >= 0]]
        removed = ((log.pm_times[mine] / age) ** np.maximum(beta - 1, 0)).sum(axis=1, keepdims=True)
        steps[:, at : at + 1] *= (len(watched) - efficiency * removed) / max(len(watched), 1)
    return np.c_[0 * beta, steps.cumsum(axis=1)]


def _draw_region(axes: Axes, fit: Estimates, level: str) -> None:
    beta, alpha = fit.estimates["beta"], fit.estimates["alpha"]
    # The joint region reaches beyond the interval of beta alone, but not twice as far.
    lowest = max(beta.low**2 / beta.estimate, 1e-3 * beta.estimate)
    shapes = np.geomspace(
        lowest, beta.high**2 / beta.estimate, 200 if "pm_efficiency" in fit.estimates else 1500
    )
    low, high = np.transpose([fit.process.scale_range(shape, fit.confidence) for shape in shapes])
    axes.fill_between(
        shapes, low, high, color=BLUE, alpha=0.2, linewidth=0, label=f"joint {level} region"
    )
    size = (beta.high - beta.low, min(alpha.high, 1e300) - alpha.low)
    axes.add_patch(
        Rectangle(
            (beta.low, alpha.low), *size, fill=False, linestyle="--", label="the two intervals"
        )
    )
    if efficiency := fit.estimates.get("pm_efficiency"):
        axes.plot([], [], " ", label=f"ε from {efficiency.low:.2f} to {efficiency.high:.2f}")
    axes.plot(beta.estimate, alpha.estimate, "o", color=BLUE, label="estimate")
    if beta.low <= 1 <= beta.high:
        axes.axvline(1, color=VERMILION, linewidth=1, label="no wear-out (β = 1)")
    reach = alpha.estimate - alpha.low
    if alpha.high - alpha.estimate > 20 * reach:  # a log so short that alpha is all but unbounded
        axes.set_ylim(0, 20 * alpha.estimate)
    axes.set(xlabel="β", ylabel="α (years)")
    axes.set_title("Pairs that the log allows", loc="left")
