"""A plan in words and tables, for the terminal and the report alike."""

import numpy as np
import xarray as xr

from leasepm_core.results import POLICY_NAMES

from ..analysis.tables import Rows
from ..text.formatting import counted, percent, settings
from ..text.money import amount
from .calendars import Calendar

ALTERNATIVES = {"habit": "Your habit", "middle": "Best for the middle scenario"}


def advice(best: xr.Dataset, policy: int = 1, most: int | None = None) -> str:
    """Say when to do PM under one policy, and list at most `most` of the actions."""
    plan, calendar = best.sel(policy=policy), Calendar.parse(best.attrs["every"])
    if not (k := plan["k"].item()):
        return f"Do no PM: on a calendar that steps by the {calendar}, no action pays."
    steps = calendar.steps(plan["times"].values[:k]).astype(int) * calendar.count
    when = plan["dates"].values[:k].astype("datetime64[D]") if "dates" in best else steps
    items = [*map(str, when)]
    if most and k > most:
        items[most - 3 : -3] = ["..."]
    lead = "on" if "dates" in best else f"at the end of {calendar.unit}{'s' * (k > 1)}"
    times = "once" if k == 1 else f"{k:,} times"
    return f"Do PM {times} in the {best.attrs['L']:g}-year lease, {lead} {', '.join(items)}."


def pattern(best: xr.Dataset, policy: int) -> str:
    """Describe the regular plan of Policy 2 or 3, as in "every 3 months, 18 times"."""
    plan, calendar = best.sel(policy=policy), Calendar.parse(best.attrs["every"])
    if not (k := plan["k"].item()):
        return "no PM"
    T, times = calendar.steps(plan["T"].item()), calendar.steps(plan["times"].values[:k])
    early = k if policy == 2 else int((times <= calendar.steps(plan["L1"].item())).sum())

    def series(first: int, count: int, interval: float) -> str:
        start = f"{calendar.unit} {int(times[first]) * calendar.count}"
        if count == 1:
            return f"once, at {start}"
        return f"{count} times, every {calendar.span(interval).removeprefix('1 ')} from {start}"

    parts = [series(0, early, T)] if early else []
    return "; then ".join(parts + ([series(early, k - early, T / 2)] if early < k else []))


def cost_rows(best: xr.Dataset) -> Rows:
    """List the cost and the regret of each plan, over the scenarios."""
    spreads = {"Mean": "mean", "P90": "p90", "Worst": "worst"}
    if best.attrs["scenarios"] == 1 or "p90_cost" not in best:
        spreads = {"Mean" if best.attrs["scenarios"] > 1 else "": "mean"}
    columns = [(kind, *item) for kind in ("cost", "regret") for item in spreads.items()]
    rows = [
        [
            "Plan",
            "Actions",
            *(
                f"{word} {kind}".strip().capitalize() if word != "P90" else f"P90 {kind}"
                for kind, word, _ in columns
            ),
        ]
    ]
    plans = [(f"Policy {p}, {name}", best.sel(policy=p), "") for p, name in POLICY_NAMES.items()]
    for name in best["alternative"].values if "alternative" in best else ():
        plans.append((ALTERNATIVES[name], best.sel(alternative=name), "compared_"))
    for label, plan, prefix in plans:
        cells = [_shown(kind, plan[f"{prefix}{key}_{kind}"].item()) for kind, _, key in columns]
        rows.append([label, f"{plan[f'{prefix}k'].item():,}", *cells])
    return rows


def _shown(kind: str, value: float) -> str:
    return amount("J1", value) if kind == "cost" else percent(round(value, 9))


def basis(best: xr.Dataset) -> str:
    """Say what the plans are best for."""
    count, objective = best.attrs["scenarios"], best.attrs["objective"]
    step = Calendar.parse(best.attrs["every"]).span(1)
    goal = f"mean {objective} over {counted(count, 'scenario')}" if count > 1 else "cost"
    return (
        f"Each policy's plan has the least {goal}, in steps of {step}."
        " Regret is the extra cost over the best schedule for known parameters, at any times."
    )


def worst_cases(best: xr.Dataset, policy: int = 1) -> list[str]:
    """Name the scenarios in which a plan costs most, and in which it has most regret."""
    if not best.sizes["parameter"]:
        return []
    points = [
        best[f"worst_{kind}_at"].sel(policy=policy).to_series() for kind in ("cost", "regret")
    ]
    cost, regret = (settings(point, point.index) for point in points)
    if cost == regret:
        return [f"Policy {policy}'s plan has its worst cost and its worst regret at {cost}."]
    return [
        f"Policy {policy}'s plan has its worst cost at {cost}, and its worst regret at {regret}."
    ]


def knowledge_rows(best: xr.Dataset) -> Rows:
    """List what knowing each axis alone, or everything, would save against Policy 1's plan."""
    objective, saving = best.attrs["objective"], best["saving"].to_series()
    order = [*saving.drop("all").sort_values(ascending=False, kind="stable").index, "all"]
    rows = [["If you knew", "Mean saving" if objective == "cost" else "Fall in mean regret"]]
    for name in order:
        cell = _shown(objective, saving[name])
        if objective == "cost":
            cell += f" ({percent(np.round(saving[name] / best['mean_cost'].values[0], 9))})"
        rows.append(["everything, and could act at any time" if name == "all" else name, cell])
    return rows
