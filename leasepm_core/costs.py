"""Where a lease's expected cost goes: to PM, to repairs and to penalties."""

from typing import Any

import numpy as np

from .lease import Lease, penalty_per_failure
from .results import Solution


def split_cost(J: Any, k: Any, failures: Any, C_f: Any, penalty: Any) -> dict[str, Any]:
    """Split J into its three parts, given the repair cost and the `penalty` of one failure.

    It uses plain arithmetic alone, so labelled and lazy arrays stay labelled and lazy.
    """
    return {
        # Without an action, the difference is only rounding.
        "cost_pm": abs((J - failures * (C_f + penalty)) * (k != 0)),
        "cost_repair": failures * C_f,
        "cost_penalty": failures * penalty,
    }


def cost_breakdown(lease: Lease, solution: Solution) -> dict[str, Any]:
    """Split the cost of a solution into `cost_pm`, `cost_repair` and `cost_penalty`."""
    penalty = penalty_per_failure(lease.C_t, lease.C_n, lease.tau, lease.m, lease.phi)
    return split_cost(solution.J, solution.k, solution.failures, lease.C_f, penalty)


def cost_without_pm(beta: Any, alpha: Any, L: Any, failure_cost: Any) -> Any:
    """Return C′·Λ₀(L), the cost of a lease that has no PM, or NaN where it overflows."""
    with np.errstate(all="ignore"):
        cost = failure_cost * np.float_power(L / alpha, beta)
    return np.where(np.isfinite(cost), cost, np.nan)
