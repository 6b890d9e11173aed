"""Solve one lease, or with --table a file of them, under all three policies.

A parameter that is not given takes its nominal value.

keys:
  beta=2.5  C_t=0  ...                   a parameter of the lease
  L1=best                                let Policy 3 choose its first sub-period
  T=0.6                                  price Policies 2 and 3 at this interval
  solver=published  solver.step=0.001    use the paper's search

example:
  leasepm solve beta=2.5 C_t=0
"""

import argparse
from typing import Any

import numpy as np

from leasepm_core import InputError, Lease
from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICY_NAMES

from ..single_lease import compare_policies
from ..study.solver import Solver
from ..text.formatting import paragraph, print_json, table
from ..text.money import money
from ..text.parsing import BEST, parse_assignments, parse_number
from ..variables import OUTPUTS, RATIOS
from . import solve_table

SHOWN_ACTIONS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="key=value", help=", ".join(PARAMETERS))
    parser.add_argument("--json", action="store_true", help="print JSON")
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
    result = compare_policies(Lease(**parameters), solver, T)
    if args.json:
        print_json(result)
    else:
        print(_text(result))


def _text(result: dict[str, Any]) -> str:
    policies = result["policies"]

    def row(label: str, key: str, show: Any) -> list[str]:
        return [label, *(show(it[key]) if it[key] >= 0 else "-" for it in policies)]

    rows = [
        ["", *(f"{policy} {name}" for policy, name in POLICY_NAMES.items())],
        row("Expected cost J ($)", "J", money),
        row("  PM", "cost_pm", money),
        row("  repairs", "cost_repair", money),
        row("  penalties", "cost_penalty", money),
        row("Expected failures", "failures", "{:.5g}".format),
        row("PM actions k", "k", str),
        row("  up to L1", "k1", str),
        row("Interval T (years)", "T", "{:.6g}".format),
    ]
    if "L1" in policies[2]:
        rows.append(["Best L1 (years)", "-", "-", f"{policies[2]['L1']:.6g}"])
    ratios = {OUTPUTS[name].symbol: result[name] for name in RATIOS}
    how = f"Optima by the {result['solver']['name']} solver"
    if result["T"]:
        how = f"Policies 2 and 3 at T = {result['T']:g}, Policy 1 at its optimum"
    cut = f"before {result['cut_off']:.5g} years" if result["cut_off"] > 0 else "at no time"
    lines = [
        " ".join(f"{name}={value:.12g}" for name, value in result["lease"].items()),
        f"A failure costs ${money(result['failure_cost'])}, so PM can pay {cut}."
        f" Without PM, J = ${money(result['J_no_pm'])}.",
        f"\n{how}:\n{table(rows)}\n",
        ", ".join(f"{name} = {value:.4f}" for name, value in ratios.items() if value > 0),
        *(
            f"Policy {it['policy']} has no result: {it['why_unsolved']}"
            for it in policies
            if it["why_unsolved"]
        ),
    ]
    L1, two_period = result["lease"]["L1"], policies[2]
    if not result["T"] and 0 < (two_period["k1"] + 1) * two_period["T"] - L1 < 1e-5 * L1:
        lines.append(
            f"Policy 3's T is just above L1/{two_period['k1'] + 1}, so that no action falls on L1:"
            f" {two_period['T']:.15g}." + f" L1 is {L1:.15g}." * ("L1" in two_period)
        )
    lines += [paragraph(f"Warning: {note}") for note in result.get("notes", ())]
    if any(it["k"] > 0 for it in policies):
        lines.append(f"\n{_schedules(policies)}")
    return "\n".join(lines)


def _schedules(policies: list[dict[str, Any]]) -> str:
    most = max(it["k"] for it in policies)
    rows = [["j", *(f"P{it['policy']} {name}" for it in policies for name in ("t", "delta"))]]
    for j in range(min(most, SHOWN_ACTIONS)):
        columns = (it[key] for it in policies for key in ("times", "deltas"))
        rows.append([str(j + 1), *(_cell(values, j) for values in columns)])
    more = f"\nThe first {SHOWN_ACTIONS} of {most:,}; --json has all." * bool(most > SHOWN_ACTIONS)
    return f"Schedules: time t in years, and intensity removed delta per year\n{table(rows)}{more}"


def _cell(values: np.ndarray, j: int) -> str:
    if j >= len(values):
        return ""
    return f"{values[j]:.4f}" if 0.01 <= values[j] < 1e6 else f"{values[j]:.3e}"
