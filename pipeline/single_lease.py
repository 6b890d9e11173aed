"""Everything about one lease under all three policies: its optima, and a check by simulation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from leasepm_core import Lease, evaluate, simulate, solve
from leasepm_core.costs import cost_breakdown
from leasepm_core.lease import cut_off, failure_cost, in_use, rests_on_jump
from leasepm_core.published import why_unsolved
from leasepm_core.results import POLICIES, Solution, Status
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import refuse_single_beyond_limits

from .regimes import JUMP
from .study.solver import Solver
from .text.options import option
from .variables import RATIOS, result_arrays

PERCENTILES = (50, 90, 99)


def compare_policies(lease: Lease, solver: Solver, T: float | None = None) -> dict[str, Any]:
    """Return each policy's optimum, cost breakdown and schedule, as `leasepm solve` prints them.

    With `T`, Policies 2 and 3 are priced at that interval instead.
    """
    solutions = solver.solve(lease)
    if solver.choose_L1:
        refuse_single_beyond_limits(solutions[2], 3)
        lease = replace(lease, L1=vars(solutions[2])["L1"])
    if T:
        solutions[1:] = evaluate(lease, 2, T), evaluate(lease, 3, T)
    results = result_arrays(solutions)
    return {
        "lease": in_use(vars(lease)),
        "solver": solver.config(),
        "T": T,
        "failure_cost": failure_cost(lease),
        "cut_off": cut_off(lease),
        "J_no_pm": evaluate(lease, 2, math.nan).J,
        "policies": [_describe(lease, n, best, solver) for n, best in enumerate(solutions, 1)],
        **{name: results[name] for name in RATIOS},
    } | ({"notes": [JUMP]} if rests_on_jump(lease.beta, solutions[0].k) else {})


def _describe(lease: Lease, policy: int, solution: Solution, solver: Solver) -> dict[str, Any]:
    why = None
    if solution.status == Status.POLICY_3_UNDEFINED:
        why = f"it is undefined, since L1 = {lease.L1:g} exceeds L = {lease.L:g}."
    elif solver.name == "exact" or policy == 1:
        refuse_single_beyond_limits(solution, policy)
    elif solution.status == Status.BEYOND_LIMITS:
        why = why_unsolved(lease, policy, solver.step)
    plan = schedule_at(lease, policy, solution.T, max(solution.k, 0), max(solution.k1, 0))
    costs = cost_breakdown(lease, solution)
    return {"policy": policy, **vars(solution), "why_unsolved": why, **costs, **vars(plan)}


def simulate_policies(
    lease: Lease, policy: int | None, T: float | None, runs: int, seed: int, budget: float | None
) -> dict[str, Any]:
    """Simulate one policy, or all that apply, and set each beside its expected cost."""
    notes = [JUMP] if rests_on_jump(lease.beta, solve(lease, 1).k if lease.beta < 2 else 0) else []
    policies: Sequence[int] = [policy] if policy else POLICIES if T is None else POLICIES[1:]
    if not policy and evaluate(lease, 3, math.nan).status == Status.POLICY_3_UNDEFINED:
        policies = policies[:-1]
        notes.append(f"Policy 3 is undefined: L1 = {lease.L1:g} exceeds L = {lease.L:g}.")
    results = [_simulate(lease, each, T, runs, seed, budget) for each in policies]
    notes += [
        f"Policy {result['policy']}: J lies outside the interval. Chance does that one time in 20,"
        "\nand more often if the cost rests on rare failures or rare long repairs:"
        f" raise {option('runs')}."
        for result in results
        if not result["interval_95"][0] <= result["J"] <= result["interval_95"][1]
    ]
    settings = {"lease": in_use(vars(lease)), "runs": runs, "seed": seed, "budget": budget}
    return {**settings, "policies": results, "notes": notes}


def _simulate(
    lease: Lease, policy: int, T: float | None, runs: int, seed: int, budget: float | None
) -> dict[str, Any]:
    outcome = simulate(lease, policy, T, runs=runs, seed=seed)
    expected = solve(lease, policy) if T is None else evaluate(lease, policy, T)
    return {
        "policy": policy,
        **{name: getattr(expected, name) for name in ("k", "T", "failures", "J")},
        "mean_failures": outcome.failures,
        "mean": outcome.mean,
        "interval_95": outcome.interval(),
        "std": outcome.std,
        **{f"P{percent}": outcome.percentile(percent) for percent in PERCENTILES},
        "chance_above_budget": None if budget is None else outcome.chance_above(budget),
    }
