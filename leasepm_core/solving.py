"""The public ways to solve, evaluate and schedule a lease."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike

from .errors import InputError, did_you_mean
from .exact import solve_exact
from .lease import DEFAULTS, Lease, as_floats, check_lease
from .published import solve_published, why_unsolved
from .results import (
    MAX_ACTIONS,
    MAX_AGE_RATIO,
    MAX_BETA,
    MAX_COST,
    POLICIES,
    Schedule,
    Solution,
    Status,
)
from .schedules import cost_at, schedule_at

REVISIONS = {"exact": 1, "published": 1}
"""Raise a solver's revision with any change to its numbers: stores of two never mix."""
DEFAULT_STEP = 0.001

LIMITS = {
    "exact": f"more than {MAX_ACTIONS:,} PM actions, beta above {MAX_BETA:,.0f}, age above"
    f" {MAX_AGE_RATIO:g} times L, or a cost without PM outside {1 / MAX_COST:g} to {MAX_COST:g}",
    "published": "the paper's steps have no candidate, or far too many",
}


def solve(
    lease: Lease,
    policy: int = 3,
    *,
    solver: str = "exact",
    step: float = DEFAULT_STEP,
    choose_L1: bool = False,
) -> Solution:
    """Return the cheapest way to run a policy.

    Parameters
    ----------
    lease : Lease
        One lease, or an array of them.
    policy : {1, 2, 3}, default 3
        1 is sequential, 2 is periodic and 3 is two-period.
    solver : {"exact", "published"}, default "exact"
        The published solver follows the paper's search. It needs new equipment, perfect PM and
        no base rate.
    step : float, default 0.001
        The spacing of the intervals T that the published solver tries, in years.
    choose_L1 : bool, default False
        Whether Policy 3 ignores the lease's L1, chooses the best, and gives it as ``.L1``. This
        needs new equipment.

    Returns
    -------
    Solution
        The optimum of each lease. One that is beyond the solver's limits has `status` 3.

    Raises
    ------
    InputError
        If an argument is not valid, or a single lease is beyond the solver's limits.

    Examples
    --------
    >>> best = solve(Lease(C_t=0), policy=3)
    >>> print(f"{best.J:.2f} with {best.k} actions at T = {best.T:.5f}")
    5482.44 with 10 actions at T = 0.63445
    >>> print(f"{solve(Lease(age=2), policy=1).J:.2f}")
    12187.55
    """
    policies = (_checked(lease, policy),)
    (solution,) = solve_policies(lease, policies, solver=solver, step=step, choose_L1=choose_L1)
    if solver == "published" and policy != 1 and _single_beyond_limits(solution):
        reason = why_unsolved(lease, policy, step)
        raise InputError(f"the published search has no result for Policy {policy}: {reason}")
    refuse_single_beyond_limits(solution, policy)
    return solution


def solve_policies(
    lease: Lease,
    policies: Sequence[int] = POLICIES,
    *,
    solver: str = "exact",
    step: float = DEFAULT_STEP,
    choose_L1: bool = False,
) -> list[Solution]:
    """Solve several policies in one pass. Points without a result are flagged, even a lone one."""
    if solver not in tuple(REVISIONS):
        raise InputError(f"there is no solver '{solver}'. {did_you_mean(solver, REVISIONS)}")
    check_solver(solver, vars(lease), bool(choose_L1))
    if solver == "published":
        return solve_published(lease, tuple(policies), step)
    return solve_exact(lease, policies, bool(choose_L1))


def check_solver(solver: str, parameters: Mapping[str, ArrayLike], choose_L1: bool) -> None:
    """Refuse parameter values that a solver does not cover. A missing parameter is nominal.

    The paper's search holds for any repair time, and `since_pm` means nothing without an age.
    """

    def is_nominal(name: str) -> bool:
        return name not in parameters or bool(np.all(np.equal(parameters[name], DEFAULTS[name])))

    if solver == "published":
        for name in ("pm_efficiency", "age", "base_rate"):
            if not is_nominal(name):
                raise InputError(
                    f"the published solver needs {name} = {DEFAULTS[name]:g}. Use the exact solver."
                )
        if choose_L1:
            raise InputError("the published solver takes L1 as given. The exact one can choose it.")
    if choose_L1 and not is_nominal("age"):
        raise InputError(
            "the best L1 can be chosen only for new equipment, with age = 0. Give L1 a number, or"
            " several to compare."
        )


def evaluate(lease: Lease, policy: int = 3, T: ArrayLike | None = None) -> Solution:
    """Price Policy 2 or 3 at a given interval, with an opening action where that pays.

    Parameters
    ----------
    lease : Lease
        One lease, or an array of them.
    policy : {1, 2, 3}, default 3
        2 is periodic and 3 is two-period. Policy 1 has no interval, and gives its optimum.
    T : array_like
        The interval, in years, which broadcasts against the lease. NaN means no action after
        time 0, as it does in an optimum. Only Policy 1 can do without it.

    Returns
    -------
    Solution
        The cost and the actions at that interval.

    Raises
    ------
    InputError
        If an argument is not valid, or a single lease is beyond the solver's limits.

    Examples
    --------
    >>> print(f"{evaluate(Lease(C_t=0), policy=3, T=0.6).J:.2f}")
    5531.20
    """
    if _checked(lease, policy) == 1:
        if T is None or np.isnan(as_floats("T", T)).all():
            return solve(lease, 1)
        raise InputError("Policy 1 has no interval T: its times are free. Use policy 2 or 3.")
    T = as_floats("T", T)
    if (T <= 0).any():
        raise InputError(f"T = {T[T <= 0].flat[0]:g} is not valid: the interval must be above 0.")
    try:
        np.broadcast_shapes(lease.shape, T.shape)
    except ValueError:
        raise InputError(f"T {T.shape} does not broadcast with the lease {lease.shape}.") from None
    solution = cost_at(lease, policy, T)
    refuse_single_beyond_limits(solution, policy)
    return solution


def schedule(lease: Lease, policy: int = 3, T: ArrayLike | None = None) -> Schedule:
    """Return the PM actions of one lease: at the optimum, or at a given interval.

    Parameters
    ----------
    lease : Lease
        A single lease.
    policy : {1, 2, 3}, default 3
        1 is sequential, 2 is periodic and 3 is two-period.
    T : float, optional
        The interval of Policy 2 or 3, in years. By default it is the best one.

    Returns
    -------
    Schedule
        The time of each action, and the intensity that it removes. An opening action is at 0.

    Raises
    ------
    InputError
        If the lease is an array, is beyond the solver's limits, or has L1 > L under Policy 3.

    Examples
    --------
    >>> schedule(Lease(C_t=0), policy=3, T=0.6).times[:5]
    array([0.6, 1.2, 1.8, 2.3, 2.6])
    """
    check_lease(lease)
    if lease.shape or (T is not None and np.ndim(T)):
        raise InputError("a schedule is for one lease: give each parameter, and T, one number.")
    solution = solve(lease, policy) if T is None else evaluate(lease, policy, T)
    if solution.status == Status.POLICY_3_UNDEFINED:
        raise InputError(f"Policy 3 is undefined: L1 = {lease.L1:g} exceeds L = {lease.L:g}.")
    return schedule_at(lease, policy, solution.T, solution.k, solution.k1)


def refuse_single_beyond_limits(solution: Solution, policy: int) -> None:
    """Turn the flag of a single lease into an error. In an array, the others still count."""
    if _single_beyond_limits(solution):
        raise InputError(
            f"Policy {policy} is beyond the exact solver's limits for this lease:"
            f" {LIMITS['exact']}. Check the units: alpha, L, L1, age and T are in years."
        )


def _single_beyond_limits(solution: Solution) -> bool:
    return np.ndim(solution.status) == 0 and bool(solution.status == Status.BEYOND_LIMITS)


def _checked(lease: Lease, policy: int) -> int:
    check_lease(lease)
    if not isinstance(policy, int | np.integer) or policy is True or policy not in POLICIES:
        raise InputError(
            f"policy = {policy!r} is not valid: use 1 (sequential), 2 (periodic) or 3 (two-period)."
        )
    return policy
