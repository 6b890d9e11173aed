"""Figures of a sweep. Each takes a dataset and an optional `ax`, and returns the axes."""

from .chart import regime_chart
from .drivers import main_effects, sobol_bars, tornado
from .maps import heatmap, regime_map
from .one_lease import cost_breakdown, cost_curve, schedules

__all__ = [
    "cost_breakdown",
    "cost_curve",
    "heatmap",
    "main_effects",
    "regime_chart",
    "regime_map",
    "schedules",
    "sobol_bars",
    "tornado",
]
