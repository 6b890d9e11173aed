"""Answers from a sweep, or from any ``.sel()`` of one, without loading it whole."""

from .comparison import regime_summary, regimes
from .crossings import break_even
from .first_period import best_L1
from .local import elasticities, tornado
from .profiles import main_effects
from .sobol import sensitivity

__all__ = [
    "best_L1",
    "break_even",
    "elasticities",
    "main_effects",
    "regime_summary",
    "regimes",
    "sensitivity",
    "tornado",
]
