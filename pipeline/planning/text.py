"""A plan in words, tables and plain values, for the terminal and the report alike."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from leasepm_core.results import POLICY_NAMES

from ..analysis.tables import Rows
from ..text.formatting import counted, paragraph, percent, settings, table
from ..text.money import currency_of
from .calendars import Calendar, WholeNumbers
from .habits import ALTERNATIVES

COMPARED = "compared_"
"""What the names of the variables of a habit, or of the middle scenario's plan, start with."""


class LabelledPlan(NamedTuple):
    """A policy's plan, or one that it is compared with, under the same names of variables."""

    key: int | str
    """The policy's number, or the name of the alternative."""
    label: str
    values: xr.Dataset


def labelled_plans(best: xr.Dataset) -> list[LabelledPlan]:
    """List each policy's plan, and then those that were priced beside them."""
    by_policy = best[[name for name in best if "policy" in best[name].dims]]
    plans = [
        LabelledPlan(policy, f"Policy {policy}, {name}", by_policy.sel(policy=policy))
        for policy, name in POLICY_NAMES.items()
    ]
    if "alternative" in best.dims:
        names = {name: name.removeprefix(COMPARED) for name in map(str, best) if COMPARED in name}
        compared = best[list(names)].rename(names)
        for name in best["alternative"].values.tolist():
            plans.append(LabelledPlan(name, ALTERNATIVES[name], compared.sel(alternative=name)))
    return plans


def describe(best: xr.Dataset, policy: int = 1) -> str:
    """Return all that ``leasepm plan`` prints, with the actions of one policy first."""
    details = [f"Policy {regular}: {pattern(best, regular)}." for regular in (2, 3)]
    details += [*worst_cases(best, policy), basis(best)]
    sections = [paragraph(advice(best, policy)), table(cost_rows(best))]
    sections.append("\n".join(map(paragraph, details)))
    if best.attrs["scenarios"] > 1:
        sections.append(table(knowledge_rows(best)))
    return "\n\n".join([*sections, *closing_sections(best)])


def closing_sections(result: xr.Dataset) -> list[str]:
    """Return the notes of a plan or a fleet, if it has any, and then its assumptions."""
    notes, assumed = (
        [paragraph(line, "- ") for line in result.attrs[name].splitlines()]
        for name in ("notes", "assumptions")
    )
    sections = ["\n".join(notes)] if notes else []
    return [*sections, "\n".join(["Assumptions", *assumed])]


def advice(best: xr.Dataset, policy: int = 1, most: int | None = None) -> str:
    """Say when to do PM under one policy, and list at most `most` of the actions."""
    k = best["k"].sel(policy=policy).item()
    if not k:
        return f"Do no PM: on a calendar that steps by the {best.attrs['every']}, no action pays."
    count = "once" if k == 1 else f"{k:,} times"
    return f"Do PM {count} in the {best.attrs['L']:g}-year lease, {when(best, policy, most)}."


def when(best: xr.Dataset, policy: int = 1, most: int | None = None) -> str:
    """List a plan's actions, as in "at the start, and at the end of months 7, 14"."""
    calendar, steps = Calendar.parse(best.attrs["every"]), _steps(best, policy)
    if not steps.size:
        return "never"
    later = np.flatnonzero(steps)
    if "dates" in best:
        dates = best["dates"].sel(policy=policy).values.astype("datetime64[D]")
        opening, lead, items = f"on its first day, {dates[0]}", "on", dates[later].astype(str)
    else:
        unit = calendar.unit if later.size == 1 else f"{calendar.unit}s"
        opening, lead = "at the start", f"at the end of {unit}"
        items = (steps[later] * calendar.count).astype(str)
    shown = items.tolist()
    if most and len(shown) > most:
        shown[most - 3 : -3] = ["..."]
    parts = [opening] if steps[0] == 0 else []
    if shown:
        parts.append(f"{lead} {', '.join(shown)}")
    return ", and ".join(parts)


def pattern(best: xr.Dataset, policy: int) -> str:
    """Describe the regular plan of Policy 2 or 3, as in "18 times, every 3 months from month 3"."""
    plan, calendar = best.sel(policy=policy), Calendar.parse(best.attrs["every"])
    steps = _steps(best, policy)
    parts, later = ["once, at the start"] if 0 in steps else [], steps[steps > 0]

    def series(steps: WholeNumbers) -> str:
        start = f"{calendar.unit} {steps[0] * calendar.count}"
        if len(steps) == 1:
            return f"once, at {start}"
        interval = calendar.span(steps[1] - steps[0]).removeprefix("1 ")
        return f"{len(steps)} times, every {interval} from {start}"

    if later.size:
        L1 = calendar.steps(plan["L1"].item()) if policy == 3 else later[-1]
        parts += [series(part) for part in (later[later <= L1], later[later > L1]) if part.size]
    return "; then ".join(parts) or "no PM"


def _steps(best: xr.Dataset, policy: int) -> WholeNumbers:
    times = best["times"].sel(policy=policy).values
    return Calendar.parse(best.attrs["every"]).steps(times[~np.isnan(times)])


def cost_rows(best: xr.Dataset) -> Rows:
    """List the cost and the regret of each plan, over the scenarios."""
    columns = {}  # from a heading to its variable
    for kind in ("cost", "regret"):
        if best.attrs["scenarios"] == 1:
            columns[kind.capitalize()] = f"mean_{kind}"
            continue
        for word in ("Mean", "P90", "Worst") if "p90_cost" in best else ("Mean",):
            columns[f"{word} {kind}"] = f"{word.lower()}_{kind}"
    rows = [["Plan", "Actions", *columns]]
    for plan in labelled_plans(best):
        cells = [
            _shown(best, name.partition("_")[2], plan.values[name].item())
            for name in columns.values()
        ]
        rows.append([plan.label, f"{plan.values['k'].item():,}", *cells])
    return rows


def _shown(best: xr.Dataset, kind: str, value: float) -> str:
    return currency_of(best).rounded(value) if kind == "cost" else percent(round(value, 9))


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
        cell = _shown(best, objective, saving[name])
        if objective == "cost":
            share = saving[name] / best["mean_cost"].sel(policy=1).item()
            cell += f" ({percent(round(share, 9))})"
        rows.append(["everything, and could act at any time" if name == "all" else name, cell])
    return rows


def summary(best: xr.Dataset) -> dict[str, object]:
    """Return every number but the percentiles as plain values, for JSON."""
    policies, compared = [], {}
    for plan in labelled_plans(best):
        numbers = {
            str(name): _plain(array)
            for name, array in plan.values.items()
            if "percent" not in array.dims
        }
        if isinstance(plan.key, int):
            policies.append({"policy": plan.key, **numbers})
        else:
            compared[plan.key] = numbers
    return best.attrs | {
        "policies": policies,
        "compared": compared,
        "saving": best["saving"].to_series().to_dict(),
        "notes": best.attrs["notes"].splitlines(),
        "assumptions": best.attrs["assumptions"].splitlines(),
    }


def _plain(array: xr.DataArray) -> object:
    """Return a number, a scenario by its parameters, or a plan's actions without the padding."""
    if "parameter" in array.dims:
        return array.to_series().to_dict()
    values = array.dropna(array.dims[0]).values if array.dims else array.values
    return values.astype("datetime64[D]").astype(str) if values.dtype.kind == "M" else values
