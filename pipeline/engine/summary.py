"""The few numbers that a sweep prints, gathered block by block as it runs."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from leasepm_core.lease import JUMP_BETA, rests_on_jump
from leasepm_core.results import Status

from ..regimes import REGIMES, classify, shares
from ..variables import CONTEST, MAIN_OUTPUTS, RATIOS

NEEDED = ("J", "k", *RATIOS, "status")


class Summary:
    """The range and the sum of each main output over some points, and counts of those points."""

    def __init__(self) -> None:
        self.least, self.most = np.full((2, len(MAIN_OUTPUTS)), np.nan)
        self.total, self.count = np.zeros((2, len(MAIN_OUTPUTS)))
        self.statuses, self.regimes = np.zeros(len(Status), int), np.zeros(len(REGIMES), int)
        self.on_jump = 0

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray], beta: Any) -> "Summary":
        """Sum up the variables of one chunk, against which `beta` broadcasts."""
        self = cls()
        for i, values in enumerate([*arrays["J"], *(arrays[name] for name in RATIOS)]):
            if np.isnan(total := values.sum()):
                values = np.extract(~np.isnan(values), values)
                total = values.sum()
            if values.size:
                self.least[i], self.most[i] = values.min(), values.max()
                self.total[i], self.count[i] = total, values.size
        regimes = classify(arrays["J"][1], arrays["J"][2], arrays["k"][0])
        self.regimes += [np.count_nonzero(regimes == code) for code in range(len(REGIMES))]
        self.statuses += [np.count_nonzero(arrays["status"] == status.value) for status in Status]
        if np.min(beta) < JUMP_BETA:
            self.on_jump = int(rests_on_jump(beta, arrays["k"][0]).sum())
        return self

    def __iadd__(self, other: "Summary") -> "Summary":
        self.least, self.most = np.fmin(self.least, other.least), np.fmax(self.most, other.most)
        for name in vars(self).keys() - {"least", "most"}:
            setattr(self, name, getattr(self, name) + getattr(other, name))
        return self

    @property
    def points(self) -> int:
        return int(self.statuses.sum())

    def as_dict(self) -> dict[str, Any]:
        """Return the numbers in plain types, under the keys of the commands' JSON."""
        with np.errstate(invalid="ignore"):
            rows = np.transpose([self.least, self.total / self.count, self.most]).tolist()
        regimes = dict(zip(REGIMES, self.regimes.tolist(), strict=True))
        wins, losses = regimes["policy_3_cheaper"], regimes["policy_2_cheaper"]
        ties = int(self.count[MAIN_OUTPUTS.index(CONTEST)]) - wins - losses
        return {
            **{
                name: {"min": least, "mean": mean, "max": most}
                for name, (least, mean, most) in zip(MAIN_OUTPUTS, rows, strict=True)
            },
            "policy_3_against_2": {"wins": wins, "ties": ties, "losses": losses},
            "regimes": regimes,
            "win_rate": float(shares(self.regimes)[0]),
            "points_on_jump": self.on_jump,
            "status": {status.name.lower(): int(self.statuses[status]) for status in Status},
        }
