"""What is true of a few leases, calculated one lease at a time and without the analyses."""

from functools import cached_property

import numpy as np
import pandas as pd

from leasepm_core import Lease
from leasepm_core.costs import no_pm_cost
from leasepm_core.lease import PARAMETERS, cut_off, failure_cost
from leasepm_core.solving import solve_policies

TIE = 1e-9


class Leases:
    """A frame with a row for each lease: its parameters, and perhaps its `probability`."""

    def __init__(self, frame):
        self.frame = frame.reset_index(drop=True)
        self.names = [name for name in PARAMETERS if name in frame]
        self.lease = Lease(**{name: self.frame[name].to_numpy(float) for name in self.names})
        one, two, three = solve_policies(self.lease)
        self.J1, self.J2, self.J3, self.k1 = one.J, two.J, three.J, one.k
        self.saving = 1 - self.J3 / self.J2

    def __len__(self):
        return len(self.frame)

    def where(self, keep):
        return Leases(self.frame[np.asarray(keep)])

    def values(self, name):
        return np.broadcast_to(getattr(self.lease, name), len(self))

    @property
    def varied(self):
        return [name for name in self.names if self.frame[name].nunique() > 1]

    @cached_property
    def verdicts(self):
        conditions = {
            "none": self.k1 == 0,
            "missing": np.isnan(self.saving),
            "three": self.saving > TIE,
            "two": self.saving < -TIE,
        }
        return np.select(list(conditions.values()), list(conditions), "tie")

    def mean(self, values):
        """Weighted by the probabilities, as the plans' means are."""
        return np.average(values, weights=self.frame.get("probability"))

    def _gains(self, months):
        """Return what an action saves, over (lease, previous action, action).

        The first of the previous actions is the last PM before the lease.
        """
        beta, alpha, age, since_pm, a, efficiency = (
            self.values(name)[:, None]
            for name in ("beta", "alpha", "age", "since_pm", "a", "pm_efficiency")
        )
        times = np.asarray(months) / 12
        ages = np.hstack([np.maximum(age - since_pm, 0), age + times])
        wear = beta / alpha * (ages / alpha) ** np.maximum(beta - 1, 0)
        removed = efficiency[..., None] * (wear[:, None, 1:] - wear[:, :, None])
        per_failure, end = (
            np.broadcast_to(function(self.lease), len(self))[:, None]
            for function in (failure_cost, cut_off)
        )
        return removed * (per_failure * (end - times))[:, None, :] - a[..., None]

    def costs_of(self, months):
        """Return each lease's cost with PM at the end of these months."""
        gains = self._gains(months)
        return no_pm_cost(self.lease) - np.trace(gains, axis1=1, axis2=2)

    @cached_property
    def best_months(self):
        """The one monthly plan with the least mean cost, by a shortest path."""
        months = np.arange(np.ceil(12 * self.values("L")[0]))
        gains = np.average(self._gains(months), axis=0, weights=self.frame.get("probability"))
        totals, plans = [0.0], [[]]
        for month in range(len(months)):
            candidates = np.array(totals) + gains[: month + 1, month]
            totals.append(candidates.max())
            plans.append([*plans[candidates.argmax()], month])
        return plans[np.argmax(totals)]

    def least_monthly_cost(self):
        return self.mean(self.costs_of(self.best_months))

    def total_index(self, name, values):
        """Return the total Sobol index of a parameter of a full grid."""
        others = [self.frame[other] for other in self.names if other != name]
        return pd.Series(values).groupby(others).var(ddof=0).mean() / values.var()
