"""Puts studies and their summaries into words, for `sweep` and `info`."""

import math
from typing import TYPE_CHECKING, Any

from leasepm_core.results import POLICY_NAMES
from leasepm_core.solving import LIMITS

from ..regimes import describe_contest, jump_warning
from ..text.formatting import in_bytes, paragraph, table
from ..text.money import DOLLAR, amount, money, parse_currency
from ..text.parsing import BEST
from ..text.shell import quote
from ..variables import COSTS, OUTPUTS, RATIOS

if TYPE_CHECKING:
    from ..engine.summary import Facts


def study(result: "Facts") -> str:
    """List the varied parameters, a line each, and the fixed ones on one line."""
    items = result["parameters"].items()
    rows = [
        (f"  {name}", _extent(item, result["design"]))
        for name, item in items
        if isinstance(item, dict)
    ]
    fixed = [f"{name}={_fixed(item)}" for name, item in items if not isinstance(item, dict)]
    return table([*rows, ("  fixed", " ".join(fixed) or "none")], left=2)


def _fixed(item: float | str) -> str:
    return BEST if item == BEST else f"{float(item):.12g}"


def _extent(item: dict[str, Any], design: str) -> str:
    if "dist" in item:
        arguments = ", ".join(f"{key}={float(v):g}" for key, v in item.items() if key != "dist")
        return f"drawn from {item['dist']}({arguments})"
    if "start" in item:
        how = "log-uniformly" if item.get("log") else "uniformly"
        return f"drawn {how} from {item['start']:g} to {item['stop']:g}"
    if design == "table":
        return "a column of the table"
    if item["count"] == 1:
        return f"1 value, {float(item['first']):g}"
    return f"{item['count']:,} values from {float(item['first']):g} to {float(item['last']):g}"


def preview(result: "Facts") -> str:
    """Describe a dry run."""
    shape = " x ".join(f"{size} {name}" for name, size in result["block_shape"].items())
    done = f", {result['blocks_done']:,} of them done" if result["blocks_done"] else ""
    free_bytes = result["free_bytes"]
    short = ": not enough" if result["expected_bytes"] > free_bytes else ""
    size = in_bytes(result["expected_bytes"])
    free = f" ({in_bytes(free_bytes)} free{short})" if free_bytes < math.inf else ""
    return "\n".join(
        [
            f"Dry run: {result['points']:,} points, {result['solver']} solver. Nothing is written.",
            study(result),
            f"Blocks: {result['blocks']:,} of {shape or 'one point'}{done}",
            f"Size:   about {size} in {result['files']:,} files{free}",
            f"Store:  {result['store']}",
        ]
    )


def outcome(result: "Facts") -> str:
    """Describe a finished sweep, and say what to do next."""
    solved, blocks, points = result["blocks_solved"], result["blocks"], result["points"]
    if not solved:
        head = f"All {points:,} points were already solved, and their chunks are valid."
    else:
        part = f"{solved:,} of {blocks:,} blocks of " if solved < blocks else ""
        head = f"Solved {part}{points:,} points in {result['seconds']:.1f} s"
        head += f" with the {result['solver']} solver."
    store = quote(result["store"])
    return "\n".join(
        [
            f"{head}\n{study(result)}\n\n{comparison(result)}\n",
            f"Store:  {result['store']}",
            f"Next:   leasepm report {store}",
            f"        leasepm sensitivity {store}",
        ]
    )


def comparison(result: "Facts") -> str:
    """Show the range of each cost and ratio, who wins how often, and the flagged points."""
    currency = parse_currency(result.get("currency", DOLLAR))
    rows = [["", "least", "mean", "most"]]
    for policy, name in POLICY_NAMES.items():
        cells = [money(value) for value in result[COSTS[policy]].values()]
        rows.append([f"J* of Policy {policy}, {name} ({currency.sign})", *cells])
    for name in RATIOS:
        cells = [amount(name, value, currency) for value in result[name].values()]
        rows.append([OUTPUTS[name].symbol, *cells])
    lines = [table(rows), "", paragraph(describe_contest(result["regimes"]))]
    flags = result["status"]
    if count := flags["policy_3_undefined"]:
        lines.append(
            f"Flagged: {count:,} points with L1 > L, where Policy 3 is undefined (status 2)."
        )
    if count := flags["beyond_limits"]:
        reason = LIMITS[result["solver"]]
        lines.append(f"Flagged: {count:,} points beyond the solver's limits (status 3): {reason}.")
    return "\n".join([*lines, *map(paragraph, jump_warning(result["points_on_jump"]))])
