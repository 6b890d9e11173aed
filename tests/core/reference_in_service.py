"""A plain brute-force solver for equipment in service, which shares nothing with the compiled one.

It searches in floating point, and then prices what it found with the model's formulas as they are
written, in 80 digits, so that it needs no care about cancellation.
"""

from decimal import Decimal, localcontext
from itertools import pairwise

import numpy as np
from scipy import optimize

from leasepm_core.lease import DEFAULTS
from tests.core.reference import EQUAL, Reference


class ReferenceInService(Reference):
    def __init__(self, **parameters):
        super().__init__(**DEFAULTS | parameters)
        self.efficiency = self.pm_efficiency if self.beta > 1 else 0.0
        self.worth = self.efficiency * self.failure_cost  # of removing one failure
        with localcontext(prec=80):
            self.backlog = float(self._wear(Decimal(self.age)) - self._wear(self._last_pm()))

    def _wear(self, age):
        beta, alpha = Decimal(self.beta), Decimal(self.alpha)
        return beta / alpha * (age / alpha) ** (beta - 1) if age else Decimal(0)

    def _last_pm(self):
        return max(Decimal(self.age) - Decimal(self.since_pm), Decimal(0))

    def price(self, times):
        """Return the cost of PM at the given times, and the number of failures."""
        with localcontext(prec=80):
            beta, alpha, L, age = map(Decimal, (self.beta, self.alpha, self.L, self.age))
            times, efficiency = [Decimal(time) for time in times], Decimal(self.efficiency)
            wear = [self._wear(self._last_pm()), *(self._wear(age + time) for time in times)]
            deltas = [efficiency * (after - before) for before, after in pairwise(wear)]
            failures = ((age + L) / alpha) ** beta - (age / alpha) ** beta
            failures += (Decimal(self.base_rate) - efficiency * wear[0]) * L
            failures -= sum(delta * (L - time) for delta, time in zip(deltas, times, strict=True))
            pm_cost = sum(Decimal(self.a) + Decimal(self.b) * delta for delta in deltas)
            return float(Decimal(self.failure_cost) * failures + pm_cost), float(failures)

    def gained(self, times):
        """Return the wear gained since the start of the lease."""
        wear = self.beta / self.alpha * ((self.age + times) / self.alpha) ** (self.beta - 1)
        return -wear * np.expm1((1 - self.beta) * np.log1p(times / self.age))

    def cost(self, times):
        """Return the cost up to a constant, with an opening action before `times` if that pays."""
        times = np.append(times, self.cut_off)
        saving = self.worth * (self.gained(times[:-1]) @ np.diff(times))
        return (
            self.a * (len(times) - 1) - saving + min(self.worth * self.backlog * times[0], self.a)
        )

    def _least_price(self, times):
        return min(self.price(times)[0], self.price([0.0, *times])[0])

    def best(self, policy):
        """Return the least cost of Policy 2 or 3, by trying T between all breakpoints."""
        if self.cut_off <= 0 or self.worth == 0:
            return self.price([])[0]

        def cost(T):
            return self.cost(self.times(policy, T))

        # No schedule saves more than all the wear before the cut-off, which bounds k.
        grid = np.linspace(0, self.cut_off, 20_001)
        floor = -self.worth * self.gained(grid[1:]).mean() * self.cut_off
        rough = min(cost(self.cut_off / n) for n in np.geomspace(0.4, 3e3, 60))
        counts = np.arange(1, (rough - floor) / self.a + 3)
        ends = [self.cut_off / counts, [2.5 * self.cut_off]]
        if policy == 3:
            ends += [self.L1 / counts, 2 * (self.cut_off - self.L1) / counts]
        ends = np.unique(np.concatenate(ends))
        ends = ends[ends >= self.cut_off / counts[-1]]
        tried, brackets = [(cost(T), T) for T in ends], []
        steepness = self.beta * self.cut_off / (self.age + self.cut_off)
        for low, high in pairwise(ends):
            count = 5 + int(10 * (1 + steepness) * min(high / low - 1, 2))
            grid = np.linspace(low * (1 + 4 * EQUAL), high * (1 - 4 * EQUAL), count)
            costs = np.array([cost(T) for T in grid])
            tried.append((costs.min(), grid[costs.argmin()]))
            padded = np.r_[np.inf, costs, np.inf]
            for at in np.flatnonzero((costs <= padded[:-2]) & (costs <= padded[2:])):
                brackets.append((costs[at], grid[max(at - 1, 0)], grid[min(at + 1, count - 1)]))
        for _, low, high in sorted(brackets)[:12]:
            found = optimize.minimize_scalar(
                lambda x, low=low, high=high: cost(low + x * (high - low)),
                bounds=(0, 1),
                options={"xatol": 1e-9},
            )
            tried.append((found.fun, low + found.x * (high - low)))
        return self._least_price(self.times(policy, min(tried)[1]))

    def best_sequential(self, k):
        """Return the least cost of k actions at free times after 0, by a general optimiser."""
        if k == 0 or self.cut_off <= 0 or self.worth == 0:
            return self._least_price([]) if self.cut_off > 0 else self.price([])[0]
        scale = self.gained(self.cut_off) * self.cut_off / (k + 1)

        def times_of(weights):
            gaps = np.exp(np.clip(np.append(weights, 0.0), -40, 40))
            return self.cut_off * np.cumsum(gaps)[:-1] / gaps.sum()

        def loss_and_gradient(weights, backlog):
            times = times_of(weights)
            gaps, gained = np.diff(times, prepend=0, append=self.cut_off), self.gained(times)
            ages = self.age + times
            slopes = (self.beta - 1) * self.beta * (ages / self.alpha) ** self.beta / ages**2
            by_time = np.diff(gained, prepend=-backlog) - slopes * gaps[1:]
            by_gap = by_time[::-1].cumsum()[::-1] - by_time @ times / self.cut_off
            return (backlog * times[0] - gained @ gaps[1:]) / scale, by_gap * gaps[:-1] / scale

        # Under steep wear, the loss is flat around evenly spaced actions, so start later too.
        late_start = np.r_[np.log(1 + self.beta * k / 4), np.zeros(k - 1)]
        found = [
            optimize.minimize(loss_and_gradient, start, (backlog,), jac=True, tol=1e-9).x
            for backlog in {0.0, self.backlog}
            for start in ([np.zeros(k), late_start] if self.beta > 10 else [np.zeros(k)])
        ]
        return min(self._least_price(times_of(weights)) for weights in found)
