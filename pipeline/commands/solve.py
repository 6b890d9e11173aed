"""Solve one lease, or with --table a file of them, under all three policies.

A parameter that is not given takes its nominal value.

keys:
  beta alpha L L1 C_f C_t C_n tau a b m phi    the lease
  T=0.6                                        cost Policies 2 and 3 at this interval
  solver=published  solver.step=0.001          use the paper's search

example:
  leasepm solve beta=2.5 C_t=0
"""

import argparse
import math
from typing import Any

import numpy as np

from leasepm_core import InputError, Lease, evaluate
from leasepm_core.lease import NOMINAL, cut_off, failure_cost
from leasepm_core.published import why_unsolved
from leasepm_core.results import POLICY_NAMES, Solution, Status
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import refuse_single_beyond_limits

from ..formatting import money, print_json, table
from ..parsing import parse_assignments, parse_number
from ..study.solver import Solver
from ..variables import RATIOS
from . import solve_table

SHOWN_ACTIONS = 40


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="key=value")
    parser.add_argument("--json", action="store_true", help="print JSON")
    solve_table.add_arguments(parser)


def run(args: argparse.Namespace) -> None:
    parameters, extra = parse_assignments(args.words, ("T", "solver", "solver.step"))
    step = {"step": extra["solver.step"]} if "solver.step" in extra else {}
    solver = Solver.parse({"name": extra.get("solver", "exact"), **step})
    T = parse_number("T", extra["T"]) if "T" in extra else None
    if T is not None and not T > 0:
        raise InputError(f"T = {T:g} is not valid: the interval must be above 0.")
    if T and (args.table or solver.name != "exact"):
        raise InputError("T= costs one lease at that interval: it takes no --table or solver=.")
    if args.table:
        solve_table.run(args, parameters, solver)
        return
    table_options = argparse.ArgumentParser()
    solve_table.add_arguments(table_options)
    for name, default in vars(table_options.parse_args([])).items():
        if getattr(args, name) != default:
            raise InputError(f"--{name.replace('_', '-')} needs --table FILE.")

    result = _solve(parameters, solver, T)
    if args.json:
        print_json(result)
    else:
        print(_text(result))


def _solve(parameters: dict[str, float], solver: Solver, T: float | None) -> dict[str, Any]:
    lease = Lease(**parameters)
    solutions = solver.solve(lease)
    if T:
        solutions[1:] = evaluate(lease, 2, T), evaluate(lease, 3, T)
    policies = [_policy(lease, n, solution, solver) for n, solution in enumerate(solutions, 1)]
    return {
        "lease": NOMINAL | parameters,
        "solver": solver.config(),
        "T": T,
        "failure_cost": failure_cost(lease),
        "cut_off": cut_off(lease),
        "J_no_pm": evaluate(lease, 2, math.nan).J,
        "policies": policies,
        **{name: solutions[p - 1].J / solutions[q - 1].J for name, (p, q) in RATIOS.items()},
    }


def _policy(lease: Lease, policy: int, solution: Solution, solver: Solver) -> dict[str, Any]:
    why = None
    if solution.status == Status.POLICY_3_UNDEFINED:
        why = f"it is undefined, since L1 = {lease.L1:g} exceeds L = {lease.L:g}."
    elif solver.name == "exact" or policy == 1:
        refuse_single_beyond_limits(solution, policy)
    elif solution.status == Status.BEYOND_LIMITS:
        why = why_unsolved(lease, policy, solver.step)
    plan = schedule_at(lease, policy, solution.T, max(solution.k, 0), max(solution.k1, 0))
    return {
        "policy": policy,
        **vars(solution),
        "why_unsolved": why,
        "cost_pm": math.nan if why else lease.a * solution.k + lease.b * plan.deltas.sum(),
        "cost_repair": lease.C_f * solution.failures,
        "cost_penalty": (failure_cost(lease) - lease.C_f) * solution.failures,
        **vars(plan),
    }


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
    ratios = {f"J{p}/J{q}": result[name] for name, (p, q) in RATIOS.items()}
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
            f" {two_period['T']:.15g}."
        )
    if any(it["k"] > 0 for it in policies):
        lines.append(f"\n{_schedules(policies)}")
    return "\n".join(lines)


def _schedules(policies: list[dict[str, Any]]) -> str:
    most = max(it["k"] for it in policies)
    rows = [["j", *(f"P{it['policy']} {name}" for it in policies for name in ("t", "delta"))]]
    for j in range(min(most, SHOWN_ACTIONS)):
        columns = (it[key] for it in policies for key in ("times", "deltas"))
        rows.append([str(j + 1), *(_figure(values, j) for values in columns)])
    more = f"\nThe first {SHOWN_ACTIONS} of {most:,}; --json has all." * bool(most > SHOWN_ACTIONS)
    return f"Schedules: time t in years, and intensity removed delta per year\n{table(rows)}{more}"


def _figure(values: np.ndarray, j: int) -> str:
    if j >= len(values):
        return ""
    return f"{values[j]:.4f}" if 0.01 <= values[j] < 1e6 else f"{values[j]:.3e}"
