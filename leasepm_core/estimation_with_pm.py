"""Maximum likelihood for equipment that had PM: the shape, the scale and the PM's efficiency ε.

After an action at age s the intensity is λ₀(t) − ε·λ₀(s). With p = shape − 1, the log-likelihood
of `PowerLaw` gains Σ ln(1 − ε·(s_i/t_i)^p) over the failures, and its exposure loses
ε·shape·Σ s^p·(the time watched until the next action). Without wear-out, PM changes nothing.

Reference: L. Doyen and O. Gaudoin, Reliability Engineering and System Safety 84 (2004), model ARI₁.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import optimize, special

from .estimation import Estimate, PowerLaw, falling_root
from .lease import Floats

_MOST_TERMS = 5000  # of one sum; more are pooled with their neighbours
_SCAN = 1 + np.geomspace(1e-4, 60, 24)  # shapes, as the likelihood can also peak just above 1
_EFFICIENCY_CELLS = 60


class PowerLawWithPM(PowerLaw):
    """`last_pm` is the age of the last action before each failure, or 0.

    `pm_ages` and `pm_spans` give each action's age, and the time watched from it to the next.
    """

    def __init__(
        self,
        times: Floats,
        ends: Floats,
        starts: Floats,
        last_pm: Floats,
        pm_ages: Floats,
        pm_spans: Floats,
    ) -> None:
        after = last_pm > 0
        self._gaps, self._failures = _pooled(
            np.log(times[after] / last_pm[after]), np.ones(after.sum())
        )
        self._log_pm, self._spans = _pooled(np.log(ends.max() / pm_ages), pm_spans / ends.max())
        self._known: dict[float, float] = {}
        super().__init__(times, ends, starts)
        self.efficiency = self._at(self.shape)[1] if self.shape > 1 else math.nan

    def efficiency_estimate(self, confidence: float) -> Estimate:
        """Return the efficiency, with its interval. Without wear-out it is NaN, from 0 to 1."""
        if math.isnan(self.efficiency):
            return Estimate(math.nan, 0.0, 1.0)
        floor = self._peak - special.chdtri(1, 1 - confidence) / 2

        def room(efficiency: float) -> float:
            return self._maximise(lambda shape: self._at(shape, efficiency)[0])[1] - floor

        low, high = (
            end if room(end) >= 0 else optimize.brentq(room, end, self.efficiency, xtol=1e-9)
            for end in (0.0, 1.0)
        )
        return Estimate(self.efficiency, low, high)

    def best_scale(self, shape: float) -> float:
        share = 1 - self._at(shape)[1] * self._removable(shape)
        return super().best_scale(shape) * share ** (1 / shape)

    def scale_range(self, shape: float, confidence: float) -> tuple[float, float]:
        floor, best = (
            self._peak + math.log1p(-confidence),
            math.log(self.best_scale(shape) / self._longest),
        )
        if self._profile(shape) <= floor:
            return math.nan, math.nan

        def room(log_scale: float) -> float:
            return self._at(shape, log_rate=-shape * log_scale)[0] - floor

        low, high = -falling_root(lambda it: room(-it), -best), falling_root(room, best)
        return self._longest * math.exp(low), self._longest * math.exp(high)

    def correlation(self) -> float:
        """Return the correlation of the shape and the scale's logarithm, from seeded draws."""
        draws = self.draws(4000, np.random.default_rng(0))
        return float(np.corrcoef(draws["shape"], np.log(draws["scale"]))[0, 1])

    def draws(self, count: int, random: np.random.Generator) -> dict[str, Floats]:
        """Draw shapes, scales and efficiencies in proportion to their likelihood."""
        edges, shares = (
            self._shape_edges(),
            np.linspace(*self.efficiency_estimate(0.99999)[1:], _EFFICIENCY_CELLS),
        )
        if edges[0] < 1 < edges[-1]:  # the likelihood jumps there, so no cell may span it
            edges = np.union1d(edges, [1.0, 1 + 1e-12])
        middles = (shares[1:] + shares[:-1]) / 2
        heights = np.array(
            [self._at(it, middles)[0] + 0 * middles for it in (edges[1:] + edges[:-1]) / 2]
        )
        chances = special.softmax(heights + np.log(np.diff(edges))[:, None])
        row, column = np.unravel_index(
            random.choice(chances.size, count, p=chances.ravel()), chances.shape
        )
        shapes = edges[row] + np.diff(edges)[row] * random.random(count)
        efficiency = shares[column] + np.diff(shares)[column] * random.random(count)
        exposure = np.interp(shapes, edges, [self._log_exposure(it) for it in edges])
        exposure += np.log1p(-efficiency * np.interp(shapes, edges, [*map(self._removable, edges)]))
        return {
            "shape": shapes,
            "scale": self._draw_scales(shapes, exposure, random),
            "efficiency": efficiency,
        }

    def _log_exposure(self, shape: float) -> float:
        if shape not in self._known:
            self._known[shape] = super()._log_exposure(shape)
        return self._known[shape]

    def _removable(self, shape: float) -> float:
        """Return the share of the exposure that perfect PM would remove."""
        if shape <= 1:
            return 0.0
        removed = shape * (self._spans @ np.exp((1 - shape) * self._log_pm))
        return min(float(removed) / math.exp(self._log_exposure(shape)), 1 - 1e-15)

    def _at(self, shape: float, efficiency: Any = None, log_rate: float | None = None) -> Any:
        """Return log L and the efficiency, which like the rate is the best unless it is given."""
        exposure, removable = self._log_exposure(shape), self._removable(shape)
        ratios = (
            np.exp((1 - shape) * self._gaps).clip(max=1 - 1e-15) if shape > 1 else 0 * self._gaps
        )
        given = None if log_rate is None else math.exp(min(log_rate + exposure, 300))

        def slope(share: float) -> Any:
            expected = self._count / (1 - share * removable) if given is None else given
            return expected * removable - self._failures @ (ratios / (1 - share * ratios))

        if efficiency is None:
            efficiency = (
                0.0 if slope(0) <= 0 else 1.0 if slope(1) >= 0 else optimize.brentq(slope, 0, 1)
            )
        left = 1 - efficiency * removable
        rate = np.log(self._count / left) - exposure if log_rate is None else log_rate
        events = self._count * (math.log(shape) + rate) + shape * self._sum_log_times
        events += np.log1p(-np.multiply.outer(efficiency, ratios)) @ self._failures
        return events - (self._count if given is None else given * left), efficiency

    def _maximise(self, function: Callable[[float], float]) -> tuple[float, float]:
        """Return the best shape on either side of 1, and the function's value there."""
        at = int(np.argmax([*map(function, _SCAN)]))
        above = 1 + 1e-9 if at == 0 else _SCAN[at - 1], _SCAN[min(at + 1, len(_SCAN) - 1)]
        sides = [above, (0.01, 1.0)]
        search = {"method": "bounded", "options": {"xatol": 1e-9}}
        found = [
            optimize.minimize_scalar(lambda it: -function(it), bounds=it, **search) for it in sides
        ]
        best = min(found, key=lambda it: it.fun)
        return float(best.x), -float(best.fun)

    def _best_shape(self) -> float:
        return self._maximise(self._profile)[0]

    def _profile(self, shape: float) -> float:
        return self._at(shape)[0]

    def _best_through(self, log_age: float, log_count: float) -> float:
        return self._maximise(lambda it: self._at(it, log_rate=log_count - it * log_age)[0])[1]


def _pooled(values: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """Pool many positive values into narrow classes, each at its weighted mean."""
    values, weights = values[weights > 0], weights[weights > 0]
    if len(values) <= _MOST_TERMS:
        return values, weights
    classes = np.unique(np.rint(500 * np.log(values + 1e-12)), return_inverse=True)[1]
    totals: Any = np.bincount(classes, weights)
    return np.bincount(classes, weights * values) / totals, totals
