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

from leasepm_core import InputError, Lease
from leasepm_core.results import POLICY_NAMES

from ..single_lease import PERCENTILES, simulate_policies
from ..text.formatting import paragraph, print_json, table
from ..text.money import money
from ..text.parsing import BEST, parse_assignments, parse_count, parse_number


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
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    for word in args.assignments:
        name, _, value = word.partition("=")
        if name in ("runs", "seed", "budget"):
            raise InputError(f"{name} is an option, not a parameter. Write --{name} {value}.")
    parameters, extra = parse_assignments(args.assignments, extra=("T", "policy"))
    T = parse_number("T", extra["T"]) if "T" in extra else None
    runs = parse_count("--runs", args.runs, lowest=2)
    seed = parse_count("--seed", args.seed, lowest=0)
    budget = None if args.budget is None else parse_number("--budget", args.budget)
    if budget is not None and not budget >= 0:
        raise InputError(f"--budget {args.budget} is not valid: give an amount of at least 0.")

    policy = parse_count("policy", extra["policy"]) if "policy" in extra else None
    if parameters.get("L1") == BEST:
        raise InputError("simulate takes a number for L1. `leasepm solve L1=best` gives the best.")
    result = simulate_policies(Lease(**parameters), policy, T, runs, seed, budget)
    if args.json:
        print_json(result)
    else:
        print(f"{runs:,} simulated leases for each policy, seed {seed}. Costs in $.\n")
        print(
            "\n\n".join(
                [
                    _layout(result["policies"], budget),
                    *(paragraph(it) if "\n" not in it else it for it in result["notes"]),
                ]
            )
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
            **{f"P{percent}": money(result[f"P{percent}"]) for percent in PERCENTILES},
        }
        if budget is not None:
            cells[f"chance above {money(budget)}"] = f"{100 * result['chance_above_budget']:.3g}%"
        return cells

    columns = [column(result) for result in results]
    return table([[label, *(cells[label] for cells in columns)] for label in columns[0]])
