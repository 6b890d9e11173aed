"""Simulate a lease failure by failure, to check its expected cost J and to see the spread.

Parameters that are left out take their nominal values. Each policy runs on its best schedule,
or on the interval T if one is given.

examples:
  leasepm simulate
  leasepm simulate beta=2.5 C_n=200 --budget 6000
  leasepm simulate policy=3 T=0.6 --runs 1e6 --seed 7
"""

import argparse
import math
from typing import Any

from leasepm_core import InputError, Lease, evaluate, simulate, solve
from leasepm_core.results import POLICIES, POLICY_NAMES, Status

from ..formatting import money, print_json, table
from ..parsing import parse_assignments, parse_count, parse_number

PERCENTS = (50, 90, 99)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "assignments",
        nargs="*",
        metavar="NAME=VALUE",
        help="a parameter of the lease, policy=1, 2 or 3 (default: all), or T in years",
    )
    parser.add_argument("--runs", default="100000", help="leases to simulate (default: 100000)")
    parser.add_argument("--seed", default="0", help="seed of the random numbers (default: 0)")
    parser.add_argument("--budget", help="also give the chance of a cost above this, in $")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: argparse.Namespace) -> None:
    for word in args.assignments:
        name, _, value = word.partition("=")
        if name in ("runs", "seed", "budget"):
            raise InputError(f"{name} is an option, not a parameter. Write --{name} {value}.")
    parameters, extra = parse_assignments(args.assignments, extra=("T", "policy"))
    lease = Lease(**parameters)
    T = parse_number("T", extra["T"]) if "T" in extra else None
    runs = parse_count("--runs", args.runs, lowest=2)
    seed = parse_count("--seed", args.seed, lowest=0)
    budget = None if args.budget is None else parse_number("--budget", args.budget)
    if budget is not None and not budget >= 0:
        raise InputError(f"--budget {args.budget} is not valid: give an amount of at least 0.")

    notes = []
    if "policy" in extra:
        policies = [parse_count("policy", extra["policy"])]
    else:
        policies = list(POLICIES if T is None else POLICIES[1:])
        if evaluate(lease, 3, math.nan).status == Status.POLICY_3_UNDEFINED:
            policies.remove(3)
            notes.append(f"Policy 3 is undefined: L1 = {lease.L1:g} exceeds L = {lease.L:g}.")
    results = [_figures(lease, policy, T, runs, seed, budget) for policy in policies]
    notes += [_disagreement(result) for result in results if not _agrees(result)]

    if args.json:
        settings = {"lease": vars(lease), "runs": runs, "seed": seed, "budget": budget}
        print_json({**settings, "policies": results, "notes": notes})
    else:
        print(f"{runs:,} simulated leases for each policy, seed {seed}. Costs in $.\n")
        print("\n\n".join([_layout(results, budget), *notes]))


def _figures(
    lease: Lease, policy: int, T: float | None, runs: int, seed: int, budget: float | None
) -> dict[str, Any]:
    outcome = simulate(lease, policy, T, runs=runs, seed=seed)
    expected = solve(lease, policy) if T is None else evaluate(lease, policy, T)
    return {
        "policy": policy,
        "k": expected.k,
        "T": expected.T,
        "failures": expected.failures,
        "J": expected.J,
        "mean_failures": outcome.failures,
        "mean": outcome.mean,
        "interval_95": outcome.interval(),
        "std": outcome.std,
        **{f"P{percent}": outcome.percentile(percent) for percent in PERCENTS},
        "chance_above_budget": None if budget is None else outcome.chance_above(budget),
    }


def _agrees(result: dict[str, Any]) -> bool:
    low, high = result["interval_95"]
    return low <= result["J"] <= high


def _disagreement(result: dict[str, Any]) -> str:
    return (
        f"Policy {result['policy']}: J lies outside the interval. Chance does that one time in 20,"
        "\nand more often if the cost rests on rare failures or rare long repairs: raise --runs."
    )


def _layout(results: list[dict[str, Any]], budget: float | None) -> str:
    def column(result: dict[str, Any]) -> dict[str, str]:
        cells = {
            "policy": f"{result['policy']} {POLICY_NAMES[result['policy']]}",
            "PM actions": f"{result['k']:,}",
            "interval T, years": "-" if math.isnan(result["T"]) else f"{result['T']:.5g}",
            "expected failures": f"{result['failures']:.5g}",
            "mean failures": f"{result['mean_failures']:.5g}",
            "expected cost J": money(result["J"]),
            "mean cost": money(result["mean"]),
            "  95% interval": " to ".join(map(money, result["interval_95"])),
            "standard deviation": money(result["std"]),
            **{f"P{percent}": money(result[f"P{percent}"]) for percent in PERCENTS},
        }
        if budget is not None:
            cells[f"chance above {money(budget)}"] = f"{100 * result['chance_above_budget']:.3g}%"
        return cells

    columns = [column(result) for result in results]
    return table([[label, *(cells[label] for cells in columns)] for label in columns[0]])
