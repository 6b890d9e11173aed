"""The optima of one lease in words and tables, as `leasepm solve` prints them."""

from collections.abc import Callable, Sequence

from leasepm_core import Lease
from leasepm_core.costs import no_pm_cost
from leasepm_core.lease import Floats, cut_off, failure_cost, in_use
from leasepm_core.results import POLICY_NAMES, SolutionWithL1

from ..text.formatting import number, paragraph, table
from ..text.money import Currency, money
from ..variables import OUTPUTS
from .optima import Comparison, PolicyResult

SHOWN_ACTIONS = 40


def describe(comparison: Comparison, currency: Currency) -> str:
    """Return the lease, the table of the three policies, any remarks, and the schedules."""
    lease, results = comparison.lease, list(comparison.results.values())
    heading = f"Optima by the {comparison.solver.name} solver"
    if comparison.T:
        heading = f"Policies 2 and 3 at T = {comparison.T:g}, Policy 1 at its optimum"
    end = float(cut_off(lease))
    when = f"before {end:.5g} years" if end > 0 else "at no time"
    lines = [
        " ".join(f"{name}={value:.12g}" for name, value in in_use(vars(lease)).items()),
        *describe_equipment(lease),
        f"A failure costs {currency.exact(float(failure_cost(lease)))}, so PM can pay {when}."
        f" Without PM, J = {currency.exact(float(no_pm_cost(lease)))}.",
        f"\n{heading}:\n{table(_cost_rows(comparison, currency))}\n",
        ", ".join(
            f"{OUTPUTS[name].symbol} = {ratio:.4f}"
            for name, ratio in comparison.ratios.items()
            if ratio > 0
        ),
        *(
            f"Policy {result.policy} has no result: {result.why_unsolved}"
            for result in results
            if result.why_unsolved
        ),
        *_interval_remarks(comparison),
        *(paragraph(f"Warning: {note}") for note in comparison.notes),
    ]
    if any(result.solution.k > 0 for result in results):
        lines.append(f"\n{_schedules(results)}")
    return "\n".join(lines)


def describe_equipment(lease: Lease) -> list[str]:
    """Say in which state the equipment starts the lease, unless it is simply new."""
    age, since_pm = float(lease.age), float(lease.since_pm)
    if age == 0:
        is_set = "since_pm" in in_use(vars(lease))
        return ["The equipment is new, so since_pm has no effect. Give its age."] if is_set else []
    history = (
        "has never had PM" if since_pm >= age else f"had its last PM {_years(since_pm)} before"
    )
    return [f"At the start of the lease, the equipment is {_years(age)} old and {history}."]


def _years(span: float) -> str:
    return "1 year" if span == 1 else f"{number(span)} years"


def _cost_rows(comparison: Comparison, currency: Currency) -> list[list[str]]:
    results = comparison.results.values()
    solutions = [result.solution for result in results]

    def row(label: str, values: Sequence[float], show: Callable[[float], str]) -> list[str]:
        return [label, *(show(value) if value >= 0 else "-" for value in values)]

    def part(label: str, name: str) -> list[str]:
        return row(label, [float(result.breakdown[name]) for result in results], money)

    rows = [
        ["", *(f"{policy} {name}" for policy, name in POLICY_NAMES.items())],
        row(f"Expected cost J ({currency.sign})", [float(each.J) for each in solutions], money),
        part("  PM", "cost_pm"),
        part("  repairs", "cost_repair"),
        part("  penalties", "cost_penalty"),
        row("Expected failures", [float(each.failures) for each in solutions], "{:.5g}".format),
        row("PM actions k", [int(each.k) for each in solutions], str),
    ]
    if comparison.lease.age > 0:
        openings = [int(each.opening) if each.k >= 0 else -1 for each in solutions]
        rows.append(row("  at the start", openings, str))
    rows += [
        row("  up to L1", [int(each.k1) for each in solutions], str),
        row("Interval T (years)", [float(each.T) for each in solutions], "{:.6g}".format),
    ]
    if comparison.solver.choose_L1:
        rows.append(["Best L1 (years)", "-", "-", f"{comparison.lease.L1:.6g}"])
    return rows


def _interval_remarks(comparison: Comparison) -> list[str]:
    """Give Policy 3's T in full where rounding it down would add an action on L1."""
    L1, solution = float(comparison.lease.L1), comparison.results[3].solution
    intervals = int(solution.k1) - int(solution.opening) + 1
    if comparison.T or not 0 < intervals * solution.T - L1 < 1e-5 * L1:
        return []
    remark = (
        f"Policy 3's T is just above L1/{intervals}, so that no action falls on L1:"
        f" {solution.T:.15g}."
    )
    if isinstance(solution, SolutionWithL1):
        remark += f" L1 is {L1:.15g}."
    return [remark]


def _schedules(results: list[PolicyResult]) -> str:
    columns = {}
    for result in results:
        columns[f"P{result.policy} t"] = result.schedule.times
        columns[f"P{result.policy} delta"] = result.schedule.deltas
    count = max(map(len, columns.values()))
    rows = [["j", *columns]]
    for j in range(min(count, SHOWN_ACTIONS)):
        rows.append([str(j + 1), *(_cell(values, j) for values in columns.values())])
    text = f"Schedules: time t in years, and intensity removed delta per year\n{table(rows)}"
    if count > SHOWN_ACTIONS:
        text += f"\nThe first {SHOWN_ACTIONS} of {count:,}; --json has all."
    return text


def _cell(values: Floats, j: int) -> str:
    if j >= len(values):
        return ""
    value = values[j]
    return f"{value:.4f}" if value == 0 or 0.01 <= value < 1e6 else f"{value:.3e}"
