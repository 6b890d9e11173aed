"""What a schedule costs, and where that cost goes: to PM, to repairs and to penalties."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .lease import (
    AnyArray,
    Floats,
    Integers,
    Lease,
    Numbers,
    backlog_share,
    failure_cost,
    penalty,
    removed_share,
    share_gained,
)
from .results import Solution


class Strips(NamedTuple):
    """All that the cost of a schedule takes from its times.

    Each action starts a strip that lasts until the next, or until the end of the lease. Its height
    is the wear gained since the start of the lease. Time is in units of the age at the end of the
    lease, and wear in units of the mean wear over the whole life up to then.
    """

    actions: int | Integers
    area: Numbers
    last_height: Numbers
    wait: Numbers
    """The share of the lease that passes before the first action."""


NO_ACTIONS = Strips(actions=0, area=0.0, last_height=0.0, wait=1.0)


class Cost(NamedTuple):
    """The expected cost of a schedule, and the expected number of failures."""

    J: Floats
    failures: Floats


def cost_of_times(lease: Lease, times: Floats) -> Cost:
    """Price PM at all the given rising `times`, in years from 0 on, for each lease.

    >>> cost = cost_of_times(Lease(beta=2, C_t=0, age=1), np.array([0, 2.5]))
    >>> print(f"{cost.J:.2f} with {cost.failures:.1f} failures")
    1800.00 with 12.5 failures
    """
    final_age, exponent = lease.age + lease.L, np.maximum(lease.beta - 1, 0)
    height = area = np.zeros(np.broadcast_shapes(exponent.shape, final_age.shape))
    with np.errstate(all="ignore"):
        for time, following in zip(times, [*times[1:], lease.L], strict=False):
            height = lease.beta * np.float_power((lease.age + time) / final_age, exponent)
            if lease.age.any() or time == 0:
                height = height * share_gained(lease.beta, lease.age, time)
            area = area + height * (following - time) / final_age
    wait = times[0] / lease.L if len(times) else 1.0
    return cost_of_strips(lease, Strips(len(times), area, height, wait))


def cost_of_strips(lease: Lease, strips: Strips) -> Cost:
    """Price a schedule by the paper's equation (16), extended to equipment in service."""
    with np.errstate(all="ignore"):
        life, share = _life(lease.beta, lease.alpha, lease.L, lease.age), removed_share(lease)
        backlog = life.start_wear * backlog_share(lease.beta, lease.age, lease.since_pm)
        failures = _failures(life, share, backlog, strips) + lease.base_rate * lease.L
        removed = share * np.where(np.greater(strips.actions, 0), strips.last_height + backlog, 0)
        removal_cost = lease.b * removed * life.failures / (lease.age + lease.L)
        return Cost(
            failure_cost(lease) * failures + lease.a * strips.actions + removal_cost, failures
        )


def cost_without_pm(
    beta: ArrayLike,
    alpha: ArrayLike,
    L: ArrayLike,
    failure_cost: ArrayLike,
    age: ArrayLike = 0.0,
    since_pm: ArrayLike = np.inf,
    base_rate: ArrayLike = 0.0,
    pm_efficiency: ArrayLike = 1.0,
) -> Floats:
    """Return the cost of a lease in which no PM is done, or NaN where it overflows.

    It takes plain arrays, so that it can be applied to the blocks of a lazy dataset.
    `pm_efficiency` matters only for the PM that was done before the lease.
    """
    with np.errstate(all="ignore"):
        life = _life(*(np.asarray(values, float) for values in (beta, alpha, L, age)))
        share = np.where(np.greater(beta, 1), pm_efficiency, 0.0)
        backlog = life.start_wear * backlog_share(beta, age, since_pm)
        failures = _failures(life, share, backlog, NO_ACTIONS) + np.multiply(base_rate, L)
        cost = np.multiply(failure_cost, failures)
    return np.where(np.isfinite(cost), cost, np.nan)


def no_pm_cost(lease: Lease) -> Floats:
    """Return `cost_without_pm` for a Lease."""
    return cost_without_pm(
        lease.beta,
        lease.alpha,
        lease.L,
        failure_cost(lease),
        lease.age,
        lease.since_pm,
        lease.base_rate,
        lease.pm_efficiency,
    )


class _Life(NamedTuple):
    """The wear over a lease without any PM, in the units of `Strips`."""

    failures: Floats  # from the age 0 to the end of the lease
    span: Floats  # the lease's length
    start_wear: Floats  # 0 without wear-out
    growth: Floats  # the area between `start_wear` and the wear, over the lease


def _life(beta: Floats, alpha: Floats, L: Floats, age: Floats) -> _Life:
    failures, span = np.float_power((age + L) / alpha, beta), L / (age + L)
    if not age.any():
        return _Life(failures, span, start_wear=np.zeros(()), growth=np.ones(()))
    exponent, log_start = beta - 1, -np.log1p(L / age)
    start_height = np.where(beta > 1, np.exp(exponent * log_start), 0.0)
    # The closed form cancels for a short lease, and the incomplete beta function for a tiny age.
    growth = -np.expm1(exponent * log_start) - exponent * span * start_height
    growth = np.where(beta > 1, growth, -np.expm1(beta * log_start))
    special.betainc(2, exponent, span, out=growth, where=(beta > 1) & (beta * span < 0.1))
    return _Life(failures, span, beta * start_height, growth)


def _failures(life: _Life, removed_share: Floats, backlog: Floats, strips: Strips) -> Floats:
    """Return the failures by wear. No term is much larger than the result, so none cancels."""
    from_before = (1 - removed_share) * life.start_wear + removed_share * backlog * strips.wait
    return life.failures * (life.growth + from_before * life.span - removed_share * strips.area)


def split_cost(
    J: AnyArray, k: AnyArray, failures: AnyArray, C_f: AnyArray, penalty: AnyArray
) -> dict[str, AnyArray]:
    """Split J into its three parts, given the repair cost and the `penalty` of one failure.

    It uses plain arithmetic alone, so labelled and lazy arrays stay labelled and lazy.
    """
    return {
        # Without an action, the difference is only rounding.
        "cost_pm": abs((J - failures * (C_f + penalty)) * (k != 0)),
        "cost_repair": failures * C_f,
        "cost_penalty": failures * penalty,
    }


def cost_breakdown(lease: Lease, solution: Solution) -> dict[str, Floats]:
    """Split the cost of a solution into `cost_pm`, `cost_repair` and `cost_penalty`."""
    return split_cost(solution.J, solution.k, solution.failures, lease.C_f, penalty(lease))
