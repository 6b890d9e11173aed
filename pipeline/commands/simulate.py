"""Simulate a lease failure by failure, to check its expected cost J and to see the spread.

Parameters that are left out take their nominal values. Each policy runs on its best schedule,
or on the interval T if one is given.

examples:
  leasepm simulate
  leasepm simulate beta=2.5 C_n=200 --budget 6000
  leasepm simulate policy=3 T=0.6 --runs 1e6 --seed 7
"""

import argparse

from leasepm_core import InputError, Lease

from ..single_lease.simulation import simulate_policies
from ..text.formatting import print_json
from ..text.money import DOLLAR, parse_currency
from ..text.parsing import BEST, parse_assignments, parse_count, parse_number
from .currency_option import add_currency


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "assignments",
        nargs="*",
        metavar="NAME=VALUE",
        help="a parameter of the lease, policy=1, 2 or 3 (default: all), or T in years",
    )
    parser.add_argument("--runs", default="100000", help="leases to simulate (default: 100000)")
    parser.add_argument("--seed", default="0", help="seed of the random numbers (default: 0)")
    parser.add_argument("--budget", help="also give the chance of a cost above this amount")
    add_currency(parser)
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
    currency = DOLLAR if args.currency is None else parse_currency(args.currency)
    simulated = simulate_policies(Lease(**parameters), policy, T, runs, seed, budget)
    if args.json:
        print_json(simulated.as_dict() | ({"currency": currency.name} if args.currency else {}))
    else:
        print(simulated.describe(currency))
