"""Fleets whose failure rate is known: their logs, and what a plan really costs on them.

Ages are in years, and the lease and its prices are the nominal ones.
"""

import math
from dataclasses import dataclass

import numpy as np
import pandas as pd

from leasepm_core import Lease
from leasepm_core.lease import Floats, failure_cost

NOMINAL = Lease()
YEARS = float(NOMINAL.L)
TEETHING_YEARS = 0.25
LATE_WATCH_YEARS = 1.5


@dataclass(frozen=True, kw_only=True)
class Fleet:
    """How a fleet fails, and how its log is kept."""

    beta: float = 2.5
    alpha: float = 1.5
    base_rate: float = 0.0
    pm_efficiency: float = 1.0
    teething_failures: float = 0.0
    """Extra failures of a new unit, whose rate decays within `TEETHING_YEARS`."""
    variance: float = 0.0
    """Of a gamma-distributed factor on each unit's rate, whose mean is 1."""
    units: int = 30
    pm_interval: float | None = None
    late_entry: bool = False
    """If true, each unit is watched for `LATE_WATCH_YEARS` from a random age."""
    retired_at_failure: int | None = None

    def wear_rate(self, age: Floats | float) -> Floats:
        """Return the failures per year that are due to wear, without PM."""
        return self.beta * np.power(age, self.beta - 1) / self.alpha**self.beta

    def log(self, random: np.random.Generator) -> pd.DataFrame:
        """Simulate the log of all units."""
        rows = [(unit, *row) for unit in range(self.units) for row in self._unit_rows(random)]
        return pd.DataFrame(rows, columns=["unit", "age (years)", "event"])

    def cost(self, pm_ages: Floats) -> float:
        """Return the expected cost of a lease of an average new unit, with PM at the given ages."""
        failures = (YEARS / self.alpha) ** self.beta + self.base_rate * YEARS
        failures -= self.teething_failures * math.expm1(-YEARS / TEETHING_YEARS)
        removed = np.diff(self._removed_rate(np.r_[0, pm_ages]))
        failures -= removed @ (YEARS - pm_ages)
        pm_cost = NOMINAL.a * len(pm_ages) + NOMINAL.b * removed.sum()
        return float(failure_cost(NOMINAL) * failures + pm_cost)

    def least_monthly_cost(self) -> float:
        """Return the cost of the best plan whose actions fall on whole months."""
        ages = np.arange(round(12 * YEARS)) / 12
        removed = self._removed_rate(ages)
        worth = failure_cost(NOMINAL) * (YEARS - ages) - NOMINAL.b  # of each failure a year removed
        savings = np.zeros(ages.size)  # of the best plan that ends in each month
        for month in range(1, ages.size):
            gains = worth[month] * (removed[month] - removed[:month]) - NOMINAL.a
            savings[month] = (savings[:month] + gains).max()
        return self.cost(np.array([])) - savings.max()

    def _removed_rate(self, pm_ages: Floats) -> Floats:
        if self.beta <= 1:
            return np.zeros(pm_ages.size)
        return self.pm_efficiency * self.wear_rate(pm_ages)

    def _unit_rows(self, random: np.random.Generator) -> list[tuple[float, str]]:
        """Simulate each cause of failure from new, and then leave out what PM prevented."""
        factor = random.gamma(1 / self.variance) * self.variance if self.variance else 1.0
        entry, end = 0.0, YEARS
        if self.late_entry:
            entry = random.uniform(0, YEARS - LATE_WATCH_YEARS)
            end = entry + LATE_WATCH_YEARS
        pm_ages = np.array([])
        if self.pm_interval:
            pm_ages = self.pm_interval * np.arange(1, math.ceil(end / self.pm_interval - 1e-9))

        worn = (
            random.power(self.beta, random.poisson(factor * (end / self.alpha) ** self.beta)) * end
        )
        removed = self._removed_rate(np.r_[0, pm_ages])[np.searchsorted(pm_ages, worn)]
        worn = worn[random.random(worn.size) * self.wear_rate(worn) >= removed]
        by_chance = random.uniform(0, end, random.poisson(factor * self.base_rate * end))
        teething = random.exponential(
            TEETHING_YEARS, random.poisson(factor * self.teething_failures)
        )
        failures = np.sort(np.r_[worn, by_chance, teething])
        failures = failures[(failures > entry) & (failures <= end)]
        if self.retired_at_failure and failures.size >= self.retired_at_failure:
            failures = failures[: self.retired_at_failure]
            end = failures[-1]

        rows = [(entry, "entry")] if self.late_entry else []
        rows += [(age, "failure") for age in failures]
        rows += [(age, "pm") for age in pm_ages[pm_ages < end]]
        return [*sorted(rows), (end, "end")]


FLEETS = {
    "power law": Fleet(),
    "power law, with PM": Fleet(alpha=1, pm_efficiency=0.7, pm_interval=1),
    "base rate": Fleet(beta=3, alpha=2.5, base_rate=3),
    "small base rate": Fleet(beta=3, alpha=1.8, base_rate=1),
    "base rate, with PM": Fleet(beta=3, alpha=1.8, base_rate=3, pm_efficiency=0.7, pm_interval=1),
    "no wear": Fleet(beta=3, alpha=math.inf, base_rate=3),
    "unlike units": Fleet(variance=0.5),
    "unlike units, late entry": Fleet(variance=0.5, late_entry=True),
    "bad units retired": Fleet(variance=0.5, retired_at_failure=12),
    "bathtub": Fleet(beta=4, alpha=2.5, base_rate=0.5, teething_failures=3),
}
FURTHER_FLEETS = {
    "falling rate": Fleet(beta=0.7, alpha=0.2),
    "slight wear": Fleet(beta=1.3, alpha=0.6),
    "mild wear": Fleet(beta=1.7, alpha=1),
    "steep wear": Fleet(beta=5, alpha=2.8),
    "steep wear, base rate": Fleet(beta=6, alpha=3.3, base_rate=1),
    "mild wear, base rate": Fleet(beta=1.8, alpha=1.5, base_rate=2),
    "one unit": Fleet(alpha=1, units=1),
    "four unlike units": Fleet(variance=0.3, units=4),
    "few failures": Fleet(alpha=3.5, units=6),
    "many units, few failures each": Fleet(alpha=6, base_rate=0.05, variance=1, units=400),
    "perfect PM": Fleet(beta=3, alpha=1.2, pm_interval=0.8),
    "everything at once": Fleet(
        beta=3.5,
        alpha=1.6,
        base_rate=1,
        pm_efficiency=0.5,
        pm_interval=0.7,
        variance=0.2,
        late_entry=True,
        units=60,
    ),
}
