"""Who wins at a point. Policy 1 is always the cheapest, so the contest is between 2 and 3."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from leasepm_core.lease import JUMP_BETA, Floats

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
POLICY_3_CHEAPER, TIED, POLICY_2_CHEAPER, NO_PM, UNDEFINED = map(np.int8, range(len(REGIMES)))
Codes = NDArray[np.int8]

JUMP = (
    f"With beta between 1 and {JUMP_BETA}, the model gains half of its failure intensity from wear"
    " in the first 1% of the equipment's life, so one PM action, in the lease or before it, seems"
    " to remove most of those failures. That saving comes from the model, not from the equipment:"
    " see docs/model.md."
)
_VERDICTS = {
    "policy_3_cheaper": "Policy 3 beats Policy 2",
    "policy_2_cheaper": "Policy 2 beats Policy 3",
    "tie": "Policies 2 and 3 tie",
    "no_pm": "no PM at all is best",
    "undefined": "a cost to compare is missing (L1 > L, or beyond the solver's limits)",
}
_BISECTIONS = 60


def classify(J2: Floats, J3: Floats, sequential_actions: np.ndarray) -> Codes:
    """Return the code of each point's regime, from two costs and Policy 1's number of actions."""
    excess = J3 / J2 - 1
    # The codes on either side of a tie are those of the two winners.
    regime = np.where(np.isnan(excess), UNDEFINED, TIED + (excess > TIE) - (excess < -TIE))
    return np.where(sequential_actions == 0, NO_PM, regime)


def many_action_boundary(rho: ArrayLike, relative_age: ArrayLike = 0.0) -> Floats:
    """Return the beta above which Policy 3 wins when there are very many actions.

    `rho` is L1/E, between 0 and 1, and `relative_age` is the equipment's age at the start over E.
    Policy 3 wins where the first sub-period has less than the share rho/(2 − rho) of the intensity
    that is gained up to E. For new equipment that share is rho^(beta − 1). With an age it still
    falls as beta rises, so a bisection finds the boundary.

    >>> many_action_boundary(0.5, [0, 1]).round(2)
    array([2.58, 4.08])
    """
    rho, age = np.broadcast_arrays(np.asarray(rho, float), np.asarray(relative_age, float))
    when_new = 2 - np.log(2 - rho) / np.log(rho)
    if not age.any():
        return when_new
    at_start, at_L1 = age / (age + 1), (age + rho) / (age + 1)  # as shares of the age at E
    low, high = when_new, when_new + 10 * age
    for _ in range(_BISECTIONS):
        beta = (low + high) / 2
        share = (at_L1 ** (beta - 1) - at_start ** (beta - 1)) / (1 - at_start ** (beta - 1))
        wins = share < rho / (2 - rho)
        low, high = np.where(wins, low, beta), np.where(wins, beta, high)
    return high


def shares(points: ArrayLike, axis: int = 0) -> Floats:
    """Turn counts by regime into shares of all points. The first share is Policy 3's win rate."""
    return np.asarray(points) / np.maximum(np.sum(points, axis, keepdims=True), 1)


def describe_contest(points: Mapping[str, int], margins: Mapping[str, str] | None = None) -> str:
    """Say how often each regime holds. `margins` adds words on the size of a regime's gap."""
    total = sum(points.values())
    parts: list[str] = []
    for regime, verdict in _VERDICTS.items():
        count = points.get(regime, 0)
        if not count:
            continue
        if total == 1:
            scope = ""
        elif count == total:
            scope = " at both points" if total == 2 else f" at all {total:,} points"
        elif parts:
            scope = f" at {percent(count / total)}"
        else:
            scope = f" at {percent(count / total)} of the {total:,} points"
        parts.append(verdict + scope + (margins or {}).get(regime, ""))
    sentence = "; ".join(parts) or "no point is solved"
    return f"{sentence[0].upper()}{sentence[1:]}."


def jump_warning(points: int) -> list[str]:
    """Warn of the results that rest on the model's jump just above beta = 1, if there are any."""
    return [f"Warning, for {counted(points, 'point')}: {JUMP}"] if points else []
