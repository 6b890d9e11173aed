"""How well the models fit a log, and which pairs of beta and alpha the power law allows."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import FuncFormatter, NullFormatter
from scipy import special

from leasepm_core.estimation import FleetParameters, History, failures_by_age, mean_cumulative_count
from leasepm_core.estimation.fleet_likelihood import MIN_SHAPE
from leasepm_core.lease import Floats

from ..plots import style
from ..text.warnings import warn
from .estimates import Estimates
from .text import name_findings

MAX_ROWS = 8
"""How many groups a figure shows."""
_MAX_STEPS = 5000
_MAX_UNITS = 200  # whose PM is followed in the fitted curve


def save_figure(fits: Mapping[str, Estimates], path: Path) -> None:
    """Write the figure of some fits, by the name of their group."""
    if len(fits) > MAX_ROWS:
        warn(f"The figure shows the {MAX_ROWS} groups with the most failures, of {len(fits):,}.")
        largest = sorted(fits, key=lambda name: -fits[name].log.times.size)[:MAX_ROWS]
        fits = {name: fit for name, fit in fits.items() if name in largest}
    style.save(fit_figure(fits), path)


def fit_figure(fits: Mapping[str, Estimates]) -> Figure:
    """Draw a row for each fit: cumulative failures, the rate by age, and the joint region."""
    figure = style.new_figure((14, 4.8 * len(fits)))
    rows = figure.subplots(len(fits), 3, width_ratios=(3, 3, 2.4), squeeze=False)
    for (name, fit), (counts, rates, region) in zip(fits.items(), rows, strict=True):
        level = f"{100 * fit.confidence:g}%"
        _draw_counts(style.axes(counts), fit, level)
        _draw_rates(style.axes(rates), fit, level)
        _draw_region(style.axes(region), fit, level)
        title = f"{name}: cumulative failures" if name else "Cumulative failures"
        style.set_title(counts, title, "Per unit watched, and given any PM in the log")
        findings = "No check fails"
        if fit.failed_checks:
            findings = f"The checks show {name_findings(fit.failed_checks)}"
        style.set_title(rates, "Failure rate by age", findings)
        style.set_title(region, "Pairs that the log allows", "If the plain power law holds")
        for axes in (counts, rates, region):
            style.legend_below(axes, columns=2)
    return figure


def _draw_counts(axes: Axes, fit: Estimates, level: str) -> None:
    log = fit.log
    times, observed = mean_cumulative_count(log.times, log.windows.end, log.windows.start)
    shown = np.arange(times.size - 1, -1, -(times.size // _MAX_STEPS + 1))[::-1]
    axes.step(
        np.r_[0, times[shown], fit.oldest],
        np.r_[0, observed[shown], observed[-1]],
        where="post",
        color=style.ink(),
        linewidth=1,
        label="observed",
        zorder=3,
    )
    ages, expected, low, high = _fitted_counts(fit)
    label = f"power law: β = {fit.process.shape:.3g}, α = {fit.process.scale:.3g} years"
    axes.plot(ages, expected, color=style.BLUE, label=label)
    axes.fill_between(
        ages, low, high, color=style.BLUE, alpha=0.2, linewidth=0, label=f"{level} interval"
    )
    axes.set(xlabel="age (years)", ylabel="cumulative failures per unit", xlim=0, ylim=0)


def _fitted_counts(fit: Estimates) -> tuple[Floats, Floats, Floats, Floats]:
    """Return some ages, the power law's failures per unit by each, and their two bounds."""
    history = fit.fleet_model.history
    if not history.has_pm and not fit.log.windows.start.any():
        ages = fit.oldest * np.linspace(0, 1, 61) ** 1.5  # denser near 0, where beta < 1 is steep
        counts = [fit.process.count_estimate(age, fit.confidence) for age in ages[1:]]
        expected, low, high = np.transpose([(0.0, 0.0, 0.0), *counts])
        return ages, expected, low, high
    ages, tail = np.linspace(0, fit.oldest, 401), (1 - fit.confidence) / 2
    draws = fit.process.draws(400, np.random.default_rng(0))
    zeros = np.zeros(draws["shape"].size)
    drawn = FleetParameters(
        draws["shape"], draws["scale"], zeros, draws.get("efficiency", zeros), zeros
    )
    low, high = np.quantile(_counts_as_watched(history, ages, drawn), [tail, 1 - tail], axis=0)
    [expected] = _counts_as_watched(history, ages, _power_law(fit))
    return ages, expected, low, high


def _power_law(fit: Estimates) -> FleetParameters:
    """Return the plain power law's estimates as values of the wider model."""
    efficiency = fit.estimates.get("pm_efficiency")
    share = np.nan_to_num(efficiency.estimate) if efficiency else 0.0
    shape, scale = fit.process.shape, fit.process.scale
    if scale == 0:  # it has underflowed, and a slightly higher shape looks the same
        shape, scale = MIN_SHAPE, fit.process.best_scale(MIN_SHAPE)
    return FleetParameters(*np.array([[shape], [scale], [0], [share], [0]]))


def _counts_as_watched(history: History, ages: Floats, values: FleetParameters) -> Floats:
    """Return, for each set of values, the mean failures by each age of the units then watched."""
    shape, spans = values.shape[:, None], history.spans
    efficiency = np.where(values.shape > 1, values.efficiency, 0.0)
    steps = np.diff((ages / values.scale[:, None]) ** shape)
    is_followed = spans.unit % (history.units // _MAX_UNITS + 1) == 0
    for step, age in enumerate((ages[1:] + ages[:-1]) / 2 / history.oldest):
        is_watched = (spans.start < age) & (age <= spans.end)
        last_pm = spans.last_pm[is_watched & is_followed]
        if not is_watched.any():
            steps[:, step] = 0
        elif last_pm.any():
            removed = ((last_pm[last_pm > 0] / age) ** (shape - 1).clip(0)).sum(axis=1)
            steps[:, step] *= 1 - efficiency * removed / last_pm.size
    return np.c_[np.zeros(len(steps)), steps.cumsum(axis=1)]


def _draw_rates(axes: Axes, fit: Estimates, level: str) -> None:
    """Draw the observed rate in classes of age, against what each model expects there."""
    history = fit.fleet_model.history
    plain = failures_by_age(history, _power_law(fit))
    has_data = (plain.time_watched > 0) & (plain.observed > 0)
    time = np.where(has_data, plain.time_watched, np.nan)
    middles, observed = (plain.edges[1:] + plain.edges[:-1]) / 2, plain.observed.clip(1)
    tail = (1 - fit.confidence) / 2  # of Garwood's interval for a Poisson count
    low, high = special.gammaincinv(observed, tail), special.gammaincinv(observed + 1, 1 - tail)
    axes.errorbar(
        middles,
        observed / time,
        yerr=[(observed - low) / time, (high - observed) / time],
        fmt="o",
        color=style.ink(),
        markersize=3.5,
        elinewidth=0.8,
        label=f"observed, with its {level} interval",
        zorder=3,
    )
    draw_steps = partial(axes.stairs, edges=plain.edges, baseline=None, linewidth=1.6)
    draw_steps(plain.expected / time, color=style.BLUE, label="power law")
    if fit.failed_checks:
        wider = failures_by_age(history, fit.fleet_model.estimates)
        draw_steps(wider.expected / time, color=style.ORANGE, label="wider model, as in the draws")
    axes.set(xlabel="age (years)", ylabel="failures per unit and year", xlim=0, yscale="log")
    axes.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:,.10g}"))
    bottom, top = axes.get_ylim()
    if top > 30 * bottom:
        axes.yaxis.set_minor_formatter(NullFormatter())
    else:
        axes.yaxis.set_minor_formatter(FuncFormatter(_some_minor_ticks))


def _some_minor_ticks(value: float, _: int) -> str:
    return f"{value:,.10g}" if f"{value:.0e}"[0] in "235" else ""


def _draw_region(axes: Axes, fit: Estimates, level: str) -> None:
    beta, alpha = fit.estimates["beta"], fit.estimates["alpha"]
    efficiency = fit.estimates.get("pm_efficiency")
    # The joint region reaches beyond the interval of beta alone, but not twice as far.
    lowest = max(beta.low**2 / beta.estimate, 1e-3 * beta.estimate)
    shapes = np.geomspace(lowest, beta.high**2 / beta.estimate, 200 if efficiency else 1500)
    low, high = np.transpose([fit.process.scale_range(shape, fit.confidence) for shape in shapes])
    axes.fill_between(
        shapes, low, high, color=style.BLUE, alpha=0.2, linewidth=0, label=f"joint {level} region"
    )
    axes.add_patch(
        Rectangle(
            (beta.low, alpha.low),
            beta.high - beta.low,
            min(alpha.high, 1e300) - alpha.low,
            fill=False,
            edgecolor=style.ink(),
            linestyle="--",
            label="the two intervals",
        )
    )
    if efficiency:
        axes.plot([], [], " ", label=f"ε from {efficiency.low:.2f} to {efficiency.high:.2f}")
    axes.plot(beta.estimate, alpha.estimate, "o", color=style.BLUE, label="estimate")
    if beta.low <= 1 <= beta.high:
        axes.axvline(1, color=style.VERMILION, linewidth=1, label="no wear-out (β = 1)")
    # A log can be so short that alpha is all but unbounded.
    if alpha.high - alpha.estimate > 20 * (alpha.estimate - alpha.low) > 0:
        axes.set_ylim(0, 20 * alpha.estimate)
    axes.set(xlabel="β", ylabel="α (years)")
