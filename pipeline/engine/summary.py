"""The few figures that a sweep prints, gathered block by block as it runs."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from leasepm_core.results import POLICIES, Status

from ..regimes import TIE
from ..variables import RATIOS

QUANTITIES = (*(f"J{policy}" for policy in POLICIES), *RATIOS)
NEEDED = ("J", *RATIOS, "status")


_each = partial(np.full, len(QUANTITIES))


@dataclass
class Summary:
    """Over some points: the extent of each quantity, and counts by status and by winner."""

    least: np.ndarray = field(default_factory=partial(_each, np.nan))
    most: np.ndarray = field(default_factory=partial(_each, np.nan))
    total: np.ndarray = field(default_factory=partial(_each, 0.0))
    count: np.ndarray = field(default_factory=partial(_each, 0))
    statuses: np.ndarray = field(default_factory=lambda: np.zeros(len(Status), int))
    wins: int = 0
    losses: int = 0

    @classmethod
    def of(cls, arrays: Mapping[str, np.ndarray]) -> "Summary":
        self = cls()
        for i, values in enumerate([*arrays["J"], *(arrays[name] for name in RATIOS)]):
            if np.isnan(total := values.sum()):
                values = np.extract(~np.isnan(values), values)
                total = values.sum()
            if values.size:
                self.least[i], self.most[i] = values.min(), values.max()
                self.total[i], self.count[i] = total, values.size
        self.statuses += [np.count_nonzero(arrays["status"] == status.value) for status in Status]
        self.wins = int(np.count_nonzero(arrays["ratio_32"] < 1 - TIE))
        self.losses = int(np.count_nonzero(arrays["ratio_32"] > 1 + TIE))
        return self

    def __add__(self, other: "Summary") -> "Summary":
        return Summary(
            np.fmin(self.least, other.least),
            np.fmax(self.most, other.most),
            self.total + other.total,
            self.count + other.count,
            self.statuses + other.statuses,
            self.wins + other.wins,
            self.losses + other.losses,
        )

    @property
    def points(self) -> int:
        return int(self.statuses.sum())

    def figures(self) -> dict[str, Any]:
        with np.errstate(invalid="ignore"):
            mean = self.total / self.count
        ties = int(self.count[-1]) - self.wins - self.losses
        return {
            **{
                name: {"min": self.least[i], "mean": mean[i], "max": self.most[i]}
                for i, name in enumerate(QUANTITIES)
            },
            "policy_3_against_2": {"wins": self.wins, "ties": ties, "losses": self.losses},
            "status": {status.name.lower(): self.statuses[status] for status in Status},
        }
