"""Maximum likelihood for equipment that had PM: the shape, the scale and the PM's efficiency ε.

After an action at age s the intensity is λ₀(t) − ε·λ₀(s). With p = shape − 1, the log-likelihood
of `PowerLaw` gains Σ ln(1 − ε·(s_i/t_i)^p) over the failures, and its exposure loses
ε·shape·Σ s^p·(the time watched until the next action). Without wear-out, PM changes nothing.

Reference: L. Doyen and O. Gaudoin, Reliability Engineering and System Safety 84 (2004), model ARI₁.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from ..lease import Floats, Numbers
from .numerics import falling_root
from .power_law import MIN_SHAPE, Estimate, PowerLaw

_MAX_TERMS = 5000  # of one sum; more are pooled with their neighbours
_SCAN = 1 + np.geomspace(1e-4, 60, 24)  # shapes, as the likelihood can also peak just above 1
_EFFICIENCY_CELLS = 60


class Actions(NamedTuple):
    """The PM actions of all units, as far as the likelihood depends on them."""

    ages: Floats
    time_watched: Floats
    """For each action, how long its unit was watched between it and the next."""
    before_failure: Floats
    """For each failure, its unit's age at the last action before it, or 0."""


class _Peak(NamedTuple):
    """Where a function of one variable is highest, and its value there."""

    position: float
    height: float


class _ShapeTerms(NamedTuple):
    """The parts of the likelihood that depend on the shape alone."""

    shape: float
    log_exposure: float
    removable: float
    """The share of the exposure that perfect PM would remove."""
    ratios: Floats
    """(s/t)^p for the failures after PM."""


class PowerLawWithPM(PowerLaw):
    """The likelihood of the failures and windows that `PowerLaw` takes, given their `actions`."""

    def __init__(self, times: Floats, ends: Floats, starts: Floats, actions: Actions) -> None:
        after_pm, oldest = actions.before_failure > 0, ends.max()
        gaps = np.log(times[after_pm] / actions.before_failure[after_pm])
        self._gaps, self._failures = _pooled(gaps, np.ones(gaps.size))
        watched = actions.time_watched > 0
        self._log_pm, self._spans = _pooled(
            np.log(oldest / actions.ages[watched]), actions.time_watched[watched] / oldest
        )
        self._log_exposures: dict[float, float] = {}
        super().__init__(times, ends, starts)
        self.efficiency = math.nan
        if self.shape > 1:
            self.efficiency = self._best_efficiency(self._terms(self.shape))

    def efficiency_estimate(self, confidence: float) -> Estimate:
        """Return the efficiency, with its interval. Without wear-out it is NaN, from 0 to 1."""
        if math.isnan(self.efficiency):
            return Estimate(math.nan, 0.0, 1.0)
        floor = self._peak - special.chdtri(1, 1 - confidence) / 2

        def margin(efficiency: float) -> float:
            peak = _highest(lambda shape: self._height(self._terms(shape), efficiency))
            return peak.height - floor

        low, high = (
            end if margin(end) >= 0 else optimize.brentq(margin, end, self.efficiency, xtol=1e-9)
            for end in (0.0, 1.0)
        )
        return Estimate(self.efficiency, low, high)

    def best_scale(self, shape: float) -> float:
        """Return the likeliest scale for a given shape."""
        terms = self._terms(shape)
        left = 1 - self._best_efficiency(terms) * terms.removable
        return super().best_scale(shape) * left ** (1 / shape)

    def scale_range(self, shape: float, confidence: float) -> tuple[float, float]:
        """Return the range of scales in the joint confidence region at `shape`, or NaN."""
        floor = self._peak + math.log1p(-confidence)  # χ² with 2 d.f.
        if self._profile(shape) <= floor:
            return math.nan, math.nan

        def margin(log_scale: float) -> float:
            return self._profile(shape, log_rate=-shape * log_scale) - floor

        best = math.log(self.best_scale(shape) / self._longest)
        low, high = -falling_root(lambda x: margin(-x), -best), falling_root(margin, best)
        return self._longest * math.exp(low), self._longest * math.exp(high)

    def correlation(self) -> float:
        """Return the correlation of the shape and the scale's logarithm, from seeded draws."""
        draws = self.draws(4000, np.random.default_rng(0))
        return float(np.corrcoef(draws["shape"], np.log(draws["scale"]))[0, 1])

    def draws(self, count: int, random: np.random.Generator) -> dict[str, Floats]:
        """Draw shapes, scales and efficiencies in proportion to their likelihood, on a grid."""
        edges, interval = self._shape_edges(), self.efficiency_estimate(0.99999)
        if edges[0] < 1 < edges[-1]:  # the likelihood jumps there, so no cell may span it
            edges = np.union1d(edges, [1.0, 1 + 1e-12])
        shares = np.linspace(interval.low, interval.high, _EFFICIENCY_CELLS)
        middles = (shares[1:] + shares[:-1]) / 2
        heights = np.array(
            [self._heights(self._terms(shape), middles) for shape in (edges[1:] + edges[:-1]) / 2]
        )
        chances = special.softmax(heights + np.log(np.diff(edges))[:, None])
        row, column = np.unravel_index(
            random.choice(chances.size, count, p=chances.ravel()), chances.shape
        )
        shapes = edges[row] + np.diff(edges)[row] * random.random(count)
        efficiency = shares[column] + np.diff(shares)[column] * random.random(count)
        at_edges = [self._terms(edge) for edge in edges]
        exposure = np.interp(shapes, edges, [terms.log_exposure for terms in at_edges])
        removable = np.interp(shapes, edges, [terms.removable for terms in at_edges])
        scales = self._draw_scales(shapes, exposure + np.log1p(-efficiency * removable), random)
        return {"shape": shapes, "scale": scales, "efficiency": efficiency}

    def _log_exposure(self, shape: float) -> float:
        if shape not in self._log_exposures:
            self._log_exposures[shape] = super()._log_exposure(shape)
        return self._log_exposures[shape]

    def _terms(self, shape: float) -> _ShapeTerms:
        log_exposure = self._log_exposure(shape)
        if shape <= 1:
            return _ShapeTerms(shape, log_exposure, 0.0, np.zeros(self._gaps.size))
        removed = shape * (self._spans @ np.exp((1 - shape) * self._log_pm))
        removable = min(float(removed) / math.exp(log_exposure), 1 - 1e-15)
        ratios = np.exp((1 - shape) * self._gaps).clip(max=1 - 1e-15)
        return _ShapeTerms(shape, log_exposure, removable, ratios)

    def _best_efficiency(self, terms: _ShapeTerms, log_rate: float | None = None) -> float:
        """Return the likeliest efficiency, for the given rate or else for the best one."""

        def slope(efficiency: float) -> float:
            if log_rate is None:
                without_pm = self._count / (1 - efficiency * terms.removable)
            else:
                without_pm = _failures_without_pm(terms, log_rate)
            at_failures = self._failures @ (terms.ratios / (1 - efficiency * terms.ratios))
            return float(without_pm * terms.removable - at_failures)

        if slope(0) <= 0:
            return 0.0
        return 1.0 if slope(1) >= 0 else optimize.brentq(slope, 0, 1)

    def _heights(
        self, terms: _ShapeTerms, efficiency: Numbers, log_rate: float | None = None
    ) -> Floats:
        """Return log L at one efficiency or several, for the given rate or else the best one."""
        left = 1 - efficiency * terms.removable
        log_rates: Numbers
        expected: Numbers
        if log_rate is None:
            log_rates, expected = np.log(self._count / left) - terms.log_exposure, self._count
        else:
            log_rates, expected = log_rate, _failures_without_pm(terms, log_rate) * left
        events = self._count * (math.log(terms.shape) + log_rates)
        events += terms.shape * self._sum_log_times
        after_pm = np.log1p(-np.multiply.outer(efficiency, terms.ratios)) @ self._failures
        return events + after_pm - expected

    def _height(
        self, terms: _ShapeTerms, efficiency: float, log_rate: float | None = None
    ) -> float:
        return float(self._heights(terms, efficiency, log_rate))

    def _best_shape(self) -> float:
        return _highest(self._profile).position

    def _profile(self, shape: float, log_rate: float | None = None) -> float:
        """Return the highest log L with this shape, and with this rate if one is given."""
        terms = self._terms(shape)
        return self._height(terms, self._best_efficiency(terms, log_rate), log_rate)

    def _best_through(self, log_age: float, log_count: float) -> float:
        return _highest(lambda shape: self._profile(shape, log_count - shape * log_age)).height


def _failures_without_pm(terms: _ShapeTerms, log_rate: float) -> float:
    return math.exp(min(log_rate + terms.log_exposure, 300))


def _highest(function: Callable[[float], float]) -> _Peak:
    """Find the peak of a function of the shape, which may lie on either side of 1."""
    best = int(np.argmax([function(shape) for shape in _SCAN]))
    above_one = (1 + 1e-9 if best == 0 else _SCAN[best - 1], _SCAN[min(best + 1, len(_SCAN) - 1)])
    peaks = []
    for bounds in (above_one, (MIN_SHAPE, 1.0)):
        result = optimize.minimize_scalar(
            lambda shape: -function(shape), bounds=bounds, method="bounded", options={"xatol": 1e-9}
        )
        peaks.append(_Peak(float(result.x), -float(result.fun)))
    return max(peaks, key=lambda peak: peak.height)


def _pooled(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Pool many positive values into narrow classes, each at its weighted mean."""
    if len(values) <= _MAX_TERMS:
        return values, weights
    _, classes = np.unique(np.rint(500 * np.log(values + 1e-12)), return_inverse=True)
    totals = np.bincount(classes, weights).astype(float)
    return np.bincount(classes, weights * values) / totals, totals
