"""Solve one lease, or with --table a file of them, under all three policies.

A parameter that is not given takes its nominal value.

keys:
  beta=2.5  C_t=0  ...                   a parameter of the lease
  age=4  since_pm=0.5                    years in service, and since the last PM
  L1=best                                let Policy 3 choose its first sub-period
  T=0.6                                  price Policies 2 and 3 at this interval
  solver=published  solver.step=0.001    use the paper's search

example:
  leasepm solve beta=2.5 C_t=0
"""

import argparse

from leasepm_core import InputError, Lease
from leasepm_core.lease import PARAMETERS

from ..single_lease.optima import compare_policies
from ..single_lease.optima_text import describe
from ..study.solver import Solver
from ..text.formatting import print_json
from ..text.money import DOLLAR, parse_currency
from ..text.parsing import BEST, parse_assignments, parse_number
from . import solve_table
from .currency_option import add_currency


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="key=value", help=", ".join(PARAMETERS))
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_currency(parser)
    solve_table.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    parameters, extra = parse_assignments(args.words, ("T", "solver", "solver.step"))
    step = {"step": extra["solver.step"]} if "solver.step" in extra else {}
    solver = Solver.parse({"name": extra.get("solver", "exact"), **step})
    T = parse_number("T", extra["T"]) if "T" in extra else None
    if T is not None and not T > 0:
        raise InputError(f"T = {T:g} is not valid: the interval must be above 0.")
    if T and (args.table or solver.name != "exact" or parameters.get("L1") == BEST):
        raise InputError(
            "T= prices one lease at that interval: it takes no --table, solver= or L1=best."
        )
    if args.table:
        solve_table.run(args, parameters, solver)
        return
    table_options = argparse.ArgumentParser()
    solve_table.add_arguments(table_options)
    for name, default in vars(table_options.parse_args([])).items():
        if getattr(args, name) != default:
            raise InputError(f"--{name.replace('_', '-')} needs --table FILE.")

    solver, parameters = solver.for_parameters(parameters)
    currency = DOLLAR if args.currency is None else parse_currency(args.currency)
    comparison = compare_policies(Lease(**parameters), solver, T)
    if args.json:
        print_json(comparison.as_dict() | ({"currency": currency.name} if args.currency else {}))
    else:
        print(describe(comparison, currency))
