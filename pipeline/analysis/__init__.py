"""Answers from a sweep, or from any ``.sel()`` of one, without loading it whole."""

from .comparison.crossings import break_even
from .comparison.decision_rules import rules
from .comparison.first_period import best_L1
from .comparison.winners import regime_summary, regimes
from .local import elasticities, tornado
from .plan_costs import plan_cost
from .profiles import main_effects
from .sobol.indices import sensitivity

__all__ = [
    "best_L1",
    "break_even",
    "elasticities",
    "main_effects",
    "plan_cost",
    "regime_summary",
    "regimes",
    "rules",
    "sensitivity",
    "tornado",
]
