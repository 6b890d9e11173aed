"""When a policy acts, and what a given interval T costs."""

from typing import Any

import numpy as np

from .errors import InputError
from .lease import Floats, Lease, as_floats, cut_off, failure_cost, intensity
from .results import MAX_ACTIONS, MAX_BETA, MAX_COST, TOLERANCE, Schedule, Solution, Status


def count_actions(lease: Lease, policy: int, T: Floats) -> tuple[Floats, Floats]:
    """Say how many actions fall at multiples of T, and how many at L1 plus multiples of T/2."""
    end = cut_off(lease) * (1 - TOLERANCE)
    with np.errstate(all="ignore"):
        regular = np.ceil(end / T) - 1
        if policy == 2:
            return np.fmax(regular, 0), np.zeros_like(regular)
        early = np.minimum(regular, np.floor(lease.L1 * (1 + TOLERANCE) / T))
        late = np.ceil(2 * (end - lease.L1) / T) - 1
        return np.fmax(early, 0), np.fmax(late, 0)  # fmax: T = NaN gives none


def cost_at(lease: Lease, policy: int, T: Floats) -> Solution:
    """Price Policy 2 or 3 at the interval T, and flag points as the solver flags them."""
    from . import kernel  # Numba is slow to import, and only solving needs it

    shape = np.broadcast_shapes(lease.shape, T.shape)
    early, late = count_actions(lease, policy, T)
    with np.errstate(all="ignore"):
        per_failure, without_pm = failure_cost(lease), (lease.L / lease.alpha) ** lease.beta
        ceiling = per_failure * without_pm
        in_range = (early + late <= MAX_ACTIONS) & (ceiling < MAX_COST) & (ceiling > 1 / MAX_COST)
        in_range &= lease.beta <= MAX_BETA
        status = np.where(in_range, Status.SOLVED, Status.BEYOND_LIMITS).astype(np.int8)
        undefined = (policy == 3) & (lease.L * (1 + TOLERANCE) < lease.L1)
        status = np.broadcast_to(np.where(undefined, Status.POLICY_3_UNDEFINED, status), shape)
        solved = status == Status.SOLVED
        k1, k = (np.where(solved, n, -1).astype(np.int32) for n in (early, early + late))

        share, last = np.empty(shape), np.empty(shape)
        inputs = (lease.beta, lease.L1 / lease.L, T / lease.L, k1, k)
        flat = (np.broadcast_to(values, shape).flatten() for values in inputs)
        kernel.avoided_share(*flat, share.reshape(-1), last.reshape(-1))
        share, last = (
            np.where(lease.beta > 1, lease.pm_efficiency * it, 0) for it in (share, last)
        )
        failures = np.where(solved, without_pm * (1 - share), np.nan)
        J = per_failure * failures + lease.a * k + lease.b * last * without_pm / lease.L
    return Solution(
        J=J,
        k=k,
        k1=k1 if policy == 3 else np.full(shape, -1, np.int32),
        T=np.where(solved, T, np.nan),
        failures=failures,
        status=status.astype(np.int8),
    )


def schedule_at(lease: Lease, policy: int, T: Any, k: int, k1: Any) -> Schedule:
    """Return the k actions of one lease, or a row of them for each in a column of leases.

    Policy 1 ignores T, and only Policy 3 uses k1.
    """
    if policy == 1:
        times = cut_off(lease) * _sequential_times(lease.beta, k)
    else:
        j, early = np.arange(1, k + 1), k if policy == 2 else k1
        times = np.where(j <= early, j * T, lease.L1 + (j - early) * (T / 2))
    return schedule_of(lease, times)


def schedule_of(lease: Lease, times: Floats) -> Schedule:
    """Return the actions at the given rising times, with the intensity that each removes."""
    gained = np.diff(intensity(lease, times), prepend=0.0)
    return Schedule(times, np.where(lease.beta > 1, lease.pm_efficiency * gained, 0.0))


def checked_times(times: Any, L: float) -> Floats:
    """Return the times of a plan in rising order, without the NaN that may pad them."""
    values = as_floats("times", times)
    if values.ndim > 1:
        raise InputError(f"times must be one list of years, not an array of shape {values.shape}.")
    values = np.sort(values[~np.isnan(values)])
    for time in values[(values <= 0) | (values > L * (1 + TOLERANCE))]:
        raise InputError(f"the time {time:g} is not within the lease, from 0 to L = {L:g} years.")
    for time in values[1:][np.diff(values) == 0]:
        raise InputError(f"the time {time:g} is given twice. Keep one.")
    return values


def _sequential_times(beta: Floats, k: int) -> Floats:
    """Return Policy 1's times on [0, 1]. Those before x_j repeat the optimum on [0, x_j]."""
    p, deficit, log_x = beta - 1, np.ones_like(beta), np.empty((*beta.shape[:-1], k))
    for j in range(k):
        log_x[..., j : j + 1] = step = -np.log1p(deficit / p)
        deficit = -np.expm1(p * step)
    return np.exp(log_x[..., ::-1].cumsum(axis=-1)[..., ::-1])
