"""Puts studies and their summaries into words, for `sweep` and `info`."""

import math
import shlex
from typing import Any

from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICY_NAMES
from leasepm_core.solving import LIMITS

from ..formatting import in_bytes, money, table
from ..variables import RATIOS


def parameters(config: dict[str, Any], identity: dict[str, Any]) -> dict[str, Any]:
    """For each parameter its number, the extent of its values, or what it is drawn from."""
    if config["design"]["name"] == "sobol":
        return config["grid"]
    described = {}
    for name in PARAMETERS:
        item = identity[name]
        if isinstance(item, list):
            item = {"count": len(item), "first": item[0], "last": item[-1]}
        if isinstance(item, dict):
            item = {key: item[key] for key in ("count", "first", "last")}
        described[name] = item
    return described


def study(result: dict[str, Any]) -> str:
    """The varied parameters, a line each, and the fixed ones on one line."""
    items = result["parameters"].items()
    rows = [(f"  {name}", _extent(item)) for name, item in items if isinstance(item, dict)]
    fixed = [f"{name}={float(item):.12g}" for name, item in items if not isinstance(item, dict)]
    return table([*rows, ("  fixed", " ".join(fixed) or "none")], left=2)


def _extent(item: dict[str, Any]) -> str:
    if "dist" in item:
        arguments = ", ".join(f"{key}={float(v):g}" for key, v in item.items() if key != "dist")
        return f"drawn from {item['dist']}({arguments})"
    if "start" in item:
        how = "log-uniformly" if item.get("log") else "uniformly"
        return f"drawn {how} from {item['start']:g} to {item['stop']:g}"
    if item["count"] == 1:
        return f"1 value, {float(item['first']):g}"
    return f"{item['count']:,} values from {float(item['first']):g} to {float(item['last']):g}"


def plan(result: dict[str, Any]) -> str:
    shape = " x ".join(f"{size} {name}" for name, size in result["block_shape"].items())
    done = f", {result['blocks_done']:,} of them done" if result["blocks_done"] else ""
    short = ": not enough" if result["expected_bytes"] > result["free_bytes"] else ""
    return "\n".join(
        [
            f"Dry run: {result['points']:,} points, {result['solver']} solver. Nothing is written.",
            study(result),
            f"Blocks: {result['blocks']:,} of {shape or 'one point'}{done}",
            f"Size:   about {in_bytes(result['expected_bytes'])}"
            f" ({in_bytes(result['free_bytes'])} free{short})",
            f"Store:  {result['store']}",
        ]
    )


def outcome(result: dict[str, Any]) -> str:
    solved, blocks, points = result["blocks_solved"], result["blocks"], result["points"]
    if not solved:
        head = f"All {points:,} points were already solved, and their chunks are sound."
    else:
        part = f"{solved:,} of {blocks:,} blocks of " if solved < blocks else ""
        head = f"Solved {part}{points:,} points in {result['seconds']:.1f} s"
        head += f" with the {result['solver']} solver."
    store = shlex.quote(result["store"])
    return "\n".join(
        [
            f"{head}\n{study(result)}\n\n{comparison(result)}\n",
            f"Store:  {result['store']}",
            f"Next:   leasepm report {store}",
            f"        leasepm sensitivity {store}",
        ]
    )


def comparison(result: dict[str, Any]) -> str:
    """The range of each cost and ratio, Policy 3 against Policy 2, and the flagged points."""
    rows = [["", "least", "mean", "most"]]
    for policy, name in POLICY_NAMES.items():
        rows.append(
            [f"J* of Policy {policy}, {name} ($)", *map(money, result[f"J{policy}"].values())]
        )
    for name, (over, under) in RATIOS.items():
        cells = ("-" if math.isnan(v) else f"{v:.4f}" for v in result[name].values())
        rows.append([f"J{over}/J{under}", *cells])
    lines = [table(rows)]
    duel, flags = result["policy_3_against_2"], result["status"]
    if total := sum(duel.values()):
        wins, ties, losses = (count / total for count in duel.values())
        which = " with both costs" if total < sum(flags.values()) else ""
        lines.append(
            f"\nPolicy 3 beats Policy 2 at {wins:.1%} of {total:,} points{which}, costs the same"
            f" at {ties:.1%} and loses at {losses:.1%}."
        )
    if count := flags["policy_3_undefined"]:
        lines.append(
            f"Flagged: {count:,} points with L1 > L, where Policy 3 is undefined (status 2)."
        )
    if count := flags["beyond_limits"]:
        reason = LIMITS[result["solver"]]
        lines.append(f"Flagged: {count:,} points beyond the solver's limits (status 3): {reason}.")
    return "\n".join(lines)
