"""A plain brute-force solver that shares no code and no formula with the compiled one.

It lists the actions, costs them by the paper's equation (16), and tries T on a fine grid between
all breakpoints. It assumes nothing about the number of maxima on a piece.
"""

import math
from itertools import pairwise

import numpy as np
from scipy import integrate, optimize

from leasepm_core.lease import NOMINAL

EQUAL = 1e-12


class Reference:
    def __init__(self, **parameters):
        vars(self).update(NOMINAL | parameters)
        late, _ = integrate.quad(
            lambda y: math.exp(-((y / self.phi) ** self.m)),
            self.tau,
            np.inf,
            epsabs=0,
            epsrel=1e-12,
        )
        self.failure_cost = self.C_f + self.C_n + self.C_t * late
        self.cut_off = self.L - self.b / self.failure_cost

    def cost(self, times):
        times = np.asarray(times, float)
        heights = self.beta / self.alpha * (times / self.alpha) ** (self.beta - 1)
        deltas = np.diff(heights, prepend=0.0)
        failures = (self.L / self.alpha) ** self.beta - deltas @ (self.L - times)
        return self.failure_cost * failures + self.a * len(times) + self.b * deltas.sum()

    def times(self, policy, T):
        times = T * np.arange(1, 2 * self.L / T + 2)
        if policy == 3:
            times = np.append(times[times <= self.L1 * (1 + EQUAL)], self.L1 + times / 2)
        return times[times < self.cut_off * (1 - EQUAL)]

    def best(self, policy):
        """The least cost of Policy 2 or 3."""

        def cost(T):
            return self.cost(self.times(policy, T))

        best = self.cost([])
        if self.cut_off <= 0:
            return best
        # No schedule saves more than the failures before the cut-off, which bounds k.
        floor = best - self.failure_cost * (self.cut_off / self.alpha) ** self.beta
        best = min(best, *(cost(self.cut_off / n) for n in np.geomspace(1, 1e4, 60)))
        counts = np.arange(1, (best - floor) / self.a + 3)
        ends = [self.cut_off / counts, [2 * self.cut_off]]
        if policy == 3:
            ends += [self.L1 / counts, 2 * (self.cut_off - self.L1) / counts]
        ends = np.unique(np.concatenate(ends))
        ends = ends[ends >= self.cut_off / counts[-1]]
        tried = []
        for low, high in pairwise(ends):
            n = 4 + int(10 * self.beta * (high / low - 1))  # a steep hazard has narrow minima
            grid = np.linspace(low * (1 + 4 * EQUAL), high * (1 - 4 * EQUAL), n)
            costs = [cost(T) for T in grid]
            at = int(np.argmin(costs))
            tried.append((costs[at], *sorted((grid[max(at - 1, 0)], grid[min(at + 1, n - 1)]))))
            best = min(best, costs[at], cost(low))
        for _, low, high in sorted(tried)[:8]:
            found = optimize.minimize_scalar(
                lambda x, low=low, high=high: cost(low + x * (high - low)),
                bounds=(0, 1),
                options={"xatol": 1e-9},
            )
            best = min(best, found.fun)
        return best

    def best_sequential(self, k):
        """The least cost of k actions at free times, by a general optimiser."""

        def cost(weights):
            gaps = np.exp(np.append(weights, 0.0))
            return self.cost(self.cut_off * np.cumsum(gaps)[:-1] / gaps.sum()) / self.cost([])

        found = optimize.minimize(cost, np.zeros(k), jac="3-point", tol=1e-12).fun if k else 1.0
        return found * self.cost([])
