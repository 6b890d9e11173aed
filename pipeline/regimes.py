"""Who wins at a point. Policy 1 is always the cheapest, so the contest is between 2 and 3."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from leasepm_core.lease import JUMP_BETA

from .text.formatting import counted, percent

TIE = 1e-9
"""Costs within this share of each other tie, because the solver promises no more."""

REGIMES = {  # a regime's code is its position here
    "policy_3_cheaper": "Policy 3 is cheaper",
    "tie": "Policies 2 and 3 tie",
    "policy_2_cheaper": "Policy 2 is cheaper",
    "no_pm": "no PM is best",
    "undefined": "no comparison",
}
JUMP = (
    f"With beta between 1 and {JUMP_BETA}, the model gains half of its failure intensity in the"
    " first 1% of the lease, so one early action seems to remove most failures. That saving comes"
    " from the model, not from the equipment: see docs/model.md."
)
_VERDICTS = {
    "policy_3_cheaper": "Policy 3 beats Policy 2",
    "policy_2_cheaper": "Policy 2 beats Policy 3",
    "tie": "Policies 2 and 3 tie",
    "no_pm": "no PM at all is best",
    "undefined": "a cost to compare is missing (L1 > L, or beyond the solver's limits)",
}


def classify(J2: Any, J3: Any, sequential_actions: Any) -> Any:
    """Return the code of each point's regime, from two costs and Policy 1's number of actions."""
    excess = J3 / J2 - 1
    regime = np.where(np.isnan(excess), np.int8(4), np.int8(1) + (excess > TIE) - (excess < -TIE))
    return np.where(sequential_actions == 0, np.int8(3), regime)


def many_action_boundary(rho: Any) -> Any:
    """Return the beta above which Policy 3 wins with many actions, for L1/E = rho below 1."""
    return 2 - np.log(2 - rho) / np.log(rho)


def shares(points: Any, axis: int = 0) -> Any:
    """Turn counts by regime into shares of all points. The first share is Policy 3's win rate."""
    return points / np.maximum(np.sum(points, axis, keepdims=True), 1)


def describe_contest(points: Mapping[str, int], margins: Mapping[str, str] | None = None) -> str:
    """Say how often each regime holds. `margins` adds words on the size of a regime's gap."""
    total = sum(points.values())
    share = dict(zip(points, shares(np.array([*points.values()])), strict=True))
    parts: list[str] = []
    for regime in filter(points.get, _VERDICTS):
        scope = percent(share[regime]) + ("" if parts else f" of the {total:,} points")
        scope = "all points" if share[regime] == 1 else scope
        verdict = _VERDICTS[regime] if total == 1 else f"{_VERDICTS[regime]} at {scope}"
        parts.append(verdict + (margins or {}).get(regime, ""))
    sentence = "; ".join(parts) or "no point is solved"
    return f"{sentence[0].upper()}{sentence[1:]}."


def jump_warning(points: int) -> list[str]:
    """Warn of the results that rest on the model's jump just above beta = 1, if there are any."""
    return [f"Warning, for {counted(points, 'point')}: {JUMP}"] if points else []
