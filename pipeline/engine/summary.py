"""The few numbers that a sweep prints, gathered block by block as it runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from leasepm_core.lease import JUMP_BETA, rests_on_jump
from leasepm_core.results import Status

from ..regimes import REGIMES, classify, shares
from ..variables import CONTEST, MAIN_OUTPUTS, RATIOS

SUMMED_VARIABLES = ("J", "k", *RATIOS, "status")
JUMP_PARAMETERS = ("beta", "age", "since_pm", "pm_efficiency")
"""The parameters that decide whether a result rests on the jump just above beta = 1."""

Facts = dict[str, Any]
"""What a command prints with --json, in plain types."""


class Summary:
    """The range and the sum of each main output over some points, and counts of those points."""

    def __init__(self) -> None:
        self.least, self.most = np.full((2, len(MAIN_OUTPUTS)), np.nan)
        self.total, self.count = np.zeros((2, len(MAIN_OUTPUTS)))
        self.statuses, self.regimes = np.zeros(len(Status), int), np.zeros(len(REGIMES), int)
        self.on_jump = 0

    @classmethod
    def of(
        cls, arrays: Mapping[str, np.ndarray], parameters: Mapping[str, np.ndarray]
    ) -> "Summary":
        """Sum up the variables of one chunk, against which its `parameters` broadcast."""
        summary = cls()
        J1, J2, J3 = arrays["J"]
        policy_1_actions = arrays["k"][0]
        for i, values in enumerate([J1, J2, J3, *(arrays[name] for name in RATIOS)]):
            total = values.sum()
            if np.isnan(total):
                values = np.extract(~np.isnan(values), values)
                total = values.sum()
            if values.size:
                summary.least[i], summary.most[i] = values.min(), values.max()
                summary.total[i], summary.count[i] = total, values.size
        regimes, statuses = classify(J2, J3, policy_1_actions), arrays["status"]
        summary.regimes += [np.count_nonzero(regimes == code) for code in range(len(REGIMES))]
        summary.statuses += [np.count_nonzero(statuses == status.value) for status in Status]
        if np.min(parameters["beta"]) < JUMP_BETA:
            summary.on_jump = count_on_jump(policy_1_actions, parameters)
        return summary

    def __iadd__(self, other: "Summary") -> "Summary":
        self.least, self.most = np.fmin(self.least, other.least), np.fmax(self.most, other.most)
        self.total += other.total
        self.count += other.count
        self.statuses += other.statuses
        self.regimes += other.regimes
        self.on_jump += other.on_jump
        return self

    @property
    def points(self) -> int:
        """Return how many points were summed up."""
        return int(self.statuses.sum())

    def as_dict(self) -> Facts:
        """Return the numbers under the keys of the commands' JSON."""
        with np.errstate(invalid="ignore"):
            rows = np.transpose([self.least, self.total / self.count, self.most]).tolist()
        regimes = dict(zip(REGIMES, self.regimes.tolist(), strict=True))
        wins, losses = regimes["policy_3_cheaper"], regimes["policy_2_cheaper"]
        ties = int(self.count[MAIN_OUTPUTS.index(CONTEST)]) - wins - losses
        win_rate = shares(self.regimes)[list(REGIMES).index("policy_3_cheaper")]
        return {
            **{
                name: {"min": least, "mean": mean, "max": most}
                for name, (least, mean, most) in zip(MAIN_OUTPUTS, rows, strict=True)
            },
            "policy_3_against_2": {"wins": wins, "ties": ties, "losses": losses},
            "regimes": regimes,
            "win_rate": float(win_rate),
            "points_on_jump": self.on_jump,
            "status": {status.name.lower(): int(self.statuses[status]) for status in Status},
        }


def count_on_jump(actions: object, parameters: Mapping[str, object]) -> int:
    """Count the points whose result rests on the jump. The arrays may be plain or labelled."""
    arguments = {name: parameters[name] for name in JUMP_PARAMETERS if name in parameters}
    return int(rests_on_jump(actions=actions, **arguments).sum())


def labels_in(attrs: Mapping[str, Any]) -> Facts:
    """Return a sweep's currency and its notes, where it has any."""
    labels: Facts = {}
    if attrs.get("currency"):
        labels["currency"] = attrs["currency"]
    if attrs.get("notes"):
        labels["notes"] = attrs["notes"].splitlines()
    return labels
