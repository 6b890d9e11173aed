"""What the report says: its findings, and sections of tables and figures."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import rc_context

from leasepm_core import InputError
from leasepm_core.solving import solve_policies

from .. import analysis, plots
from ..analysis import findings, tables
from ..analysis.base import Point, base_point, solver_of
from ..analysis.blockwise import Steps, run, together
from ..analysis.comparison.decision_rules import MOST_FITTED, Sample, find_rules
from ..analysis.comparison.first_period import best_L1_summary
from ..analysis.comparison.winners import count_regimes
from ..analysis.layout import is_grid, is_table, point_count, varied
from ..analysis.outputs import fields, outputs
from ..analysis.profiles import Profile, profile
from ..analysis.resolving import some_leases
from ..analysis.slices import nearest_on_grid, through
from ..analysis.sobol.indices import sobol_indices
from ..planning import text as plan_text
from ..planning.calendars import Calendar
from ..planning.search import best_plans
from ..plots import style
from ..regimes import classify
from ..text.formatting import number, settings
from ..text.money import amount
from ..variables import ABOVE_POLICY_1, CONTEST, COSTS, OUTPUTS
from . import answers
from .answers import Answer
from .explorer import gather_points, labels_of_cases

MOST_IN_MEMORY = 2**21
MOST_CASES_LISTED = 30
PUBLISHED = (
    "These costs come from the paper's own search, which restricts T. The true optima of"
    " Policies 2 and 3 can be lower, and can rank the two differently."
)
UNFINISHED = "The sweep is unfinished: the points that it has not reached have no cost here."


class Item(NamedTuple):
    """A "text", a "table" of rows or a "figure" as a data address."""

    kind: str
    title: str = ""
    body: Any = None
    text_columns: int = 1


class Contents(NamedTuple):
    """The first screen, the findings, the items of each section, and the explorer's points."""

    answers: list[Answer]
    picture: Item
    warnings: list[str]
    findings: list[str]
    sections: dict[str, list[Item]]
    points: xr.Dataset


def contents(ds: xr.Dataset, at: Point | None, margin: float) -> Contents:
    """Analyse the dataset, in one pass for all the analyses together."""
    point, is_small = base_point(ds, at), point_count(ds) <= MOST_IN_MEMORY
    on_grid = nearest_on_grid(ds, point)
    one_length = ds.sel(L=[on_grid["L"]]) if "L" in ds.dims else ds
    regimes, ranges, indices, rules, plan, points = run(
        together(
            count_regimes(ds, margin),
            # In a table the parameters move together, so a curve along one would mislead.
            profile(ds, outputs(ds), parameters=[] if is_table(ds) else None),
            _or_refusal(sobol_indices(ds)),
            find_rules(ds, None if is_small else _solved_sample(ds)),
            _or_refusal(best_plans(one_length, Calendar.parse("month"), knowledge=False)),
            gather_points(ds, at),
        )
    )
    cost = "J3" if ranges.overall["count"].sel(output="J3") == point_count(ds) else "J2"
    opening = [*findings.costs(ranges.overall), *findings.contest(regimes)]
    opening += [] if is_table(ds) else findings.where_policy_3_wins(regimes)
    if isinstance(indices, InputError):
        drivers, ranked = [_text(str(indices))], lambda _: varied(ds)
    else:
        drivers, ranked = list(_indices(indices, cost)), partial(_ranked, indices)
        opening += findings.drivers(indices, cost)
    choice = [Item("table", "Policy 3 against Policy 2", tables.regime_rows(regimes))]
    choice += map(_text, findings.closeness(regimes))
    if is_small and is_grid(ds) and "L1" in varied(ds):
        opening += findings.first_period(best_L1_summary(analysis.best_L1(ds, on_grid["L1"])))
    warnings = [UNFINISHED] * (not ds.attrs["complete"]) + answers.jump_warnings(ds)
    warnings += [PUBLISHED] * (ds.attrs["solver"] == "published")
    maps, chart = [*_maps(ds, on_grid, cost, ranked)], _figure(plots.regime_chart, ds)
    details = [*_one_lease(ds, at, point, cost)]
    if regimes["share"].sel(regime="no_pm") == 1 or not varied(ds):
        picture = details.pop(4)  # where the money goes
    else:
        picture = maps.pop(0) if maps and is_grid(ds) else chart
    sections = {
        "The study": list(_study(ds, ranges)),
        "Which policy where": [
            *choice,
            *maps,
            *[chart] * (chart is not picture),
            *_turns(ds, on_grid),
        ],
        "What drives the cost": [*drivers, *_effects(ranges, cost)],
        "The plan": [*_plan(plan)],
        "One lease in detail": details,
    }
    first = [answers.which_policy(rules), answers.the_plan(plan), answers.first_period(ds)]
    first.append(answers.drivers(ds, indices, ranges.overall))
    return Contents([*filter(None, first)], picture, warnings, opening, sections, points)


def _or_refusal(steps: Steps[xr.Dataset]) -> Steps[xr.Dataset | InputError]:
    try:
        return (yield from steps)
    except InputError as refusal:
        return refusal


def _solved_sample(ds: xr.Dataset) -> Sample:
    """Solve some points again for the rules to be fitted on, which saves a pass over the store."""
    solver = solver_of(ds)
    lease = some_leases(ds, MOST_FITTED // (1 if solver["solver"] == "exact" else 10))
    one, two, three = solve_policies(lease, **solver)
    return vars(lease), classify(two.J, three.J, one.k)


def _plan(best: xr.Dataset | InputError) -> Iterator[Item]:
    if isinstance(best, InputError):
        yield _text(f"No plan: {best}")
        return
    yield _text(
        f"{plan_text.basis(best)} The command leasepm plan gives dates, and the worst cases."
    )
    yield Item(
        "table", f"Monthly plans for a {best.attrs['L']:g}-year lease", plan_text.cost_rows(best)
    )
    yield from (_text(f"Policy {it}: {plan_text.pattern(best, it)}.") for it in (2, 3))
    yield from map(_text, best.attrs["notes"].splitlines())


def _text(words: str) -> Item:
    return Item("text", body=words)


# A fixed place for titles saves a search among the ticks, and the salt gives the same page again.
@rc_context({"axes.titley": 1.0, "svg.hashsalt": "leasepm"})
def _figure(draw: Callable[..., Any], *arguments: Any, **options: Any) -> Item:
    """Return a figure, or the reason why there is none."""
    try:
        ax = draw(*arguments, ax=style.blank(), **options)
    except InputError as reason:
        return _text(f"No {draw.__name__.replace('_', ' ')}: {reason}")
    content, figure = io.BytesIO(), ax.figure
    figure.get_layout_engine().execute(figure)  # here, since saving would draw all once more for it
    figure.set_layout_engine(None)
    figure.savefig(content, format="svg", dpi=130, metadata={"Date": None})
    address = "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()
    kind = "figure" if ax.figure.bbox.width / ax.figure.dpi < 8 else "wide figure"
    return Item(kind, ax.get_title("left"), address)


def _ranked(indices: xr.Dataset, output: str) -> list[str]:
    order = (
        -indices["ST" if "ST" in indices else "S1"].sel(output=output).fillna(0).values
    ).argsort(kind="stable")
    return indices["parameter"].values[order].tolist()


def _study(ds: xr.Dataset, ranges: Profile) -> Iterator[Item]:
    yield _text(
        "Policy 1 (sequential) may act at any times, so it is always the cheapest. Policy 2"
        " (periodic) acts every T years. Policy 3 (two-period) acts every T years up to L1, and"
        " twice as often after it. J1, J2 and J3 are their lowest expected costs over the lease."
    )
    yield Item("table", "Parameters", tables.study_rows(ds), text_columns=3)
    yield Item("table", "Results", tables.range_rows(ranges.overall), text_columns=2)
    if is_table(ds):
        yield _cases(ds)


def _cases(ds: xr.Dataset) -> Item:
    first = ds.isel(case=slice(MOST_CASES_LISTED))
    labels = labels_of_cases(first)
    costs = fields(first, COSTS.values()).compute()
    columns = {name: [number(value, 6) for value in first[name].values] for name in varied(ds)}
    columns |= {name: [amount(name, J) for J in costs[name].values] for name in COSTS.values()}
    rows = [[*labels, *columns], *zip(*labels.values(), *columns.values(), strict=True)]
    total = ds.sizes["case"]
    title = (
        "Cases" if total <= MOST_CASES_LISTED else f"The first {len(rows) - 1} of {total:,} cases"
    )
    return Item("table", title, rows, text_columns=len(labels))


def _indices(indices: xr.Dataset, cost: str) -> Iterator[Item]:
    yield _text(
        "A Sobol index is a share of an output's variance: S1 is due to a parameter alone, S2 to"
        f" a pair's interaction, and ST is all that it takes part in. {indices.attrs['method']}"
    )
    yield from map(_text, [*findings.drivers(indices, CONTEST), *tables.notes(indices)])
    several = indices.sizes["parameter"] > 1
    for output in (cost, CONTEST):
        if several and not indices["note"].sel(output=output).item():
            yield _figure(plots.sobol_bars, indices, output)
    if "ST" in indices:
        yield Item("table", "Total indices, ST", tables.index_rows(indices, "ST"))
    if several or "ST" not in indices:
        yield Item("table", "First-order indices, S1", tables.index_rows(indices, "S1"))
    if several and "S2" in indices:
        yield Item("table", "The strongest interactions, S2", tables.pair_rows(indices))


def _effects(ranges: Profile, cost: str) -> Iterator[Item]:
    for output in (cost, CONTEST) if ranges.along else ():
        yield _figure(plots.main_effects, ranges.along, output)


def _maps(ds: xr.Dataset, point: Point, cost: str, ranked: Any) -> Iterator[Item]:
    """Draw maps over the two parameters that matter most."""
    if len(varied(ds)) < 2:
        return
    excess = ABOVE_POLICY_1[OUTPUTS[cost].policy or 3]
    for draw, output, leader in (
        (plots.regime_map, [], CONTEST),
        (plots.heatmap, [CONTEST], CONTEST),
        (plots.heatmap, [cost], cost),
        (plots.heatmap, [excess], excess),
    ):
        x, y = ranked(leader)[:2]
        fixed = {name: value for name, value in point.items() if name not in (x, y)}
        sharp = is_grid(ds) and all(np.isfinite(ds[name]).sum() > 1 for name in (x, y))
        yield _figure(draw, ds, *output, x, y, at=fixed if is_grid(ds) else None, refine=sharp)


def _turns(ds: xr.Dataset, point: Point) -> Iterator[Item]:
    """Find where Policies 2 and 3 change places as each parameter alone moves."""
    if not is_grid(ds) or not (moving := varied(ds)):
        return
    rows = [["Parameter", "Cheaper above it", "First break-even", "Last", "Changes of place"]]
    for name in moving:
        refine = bool(np.isfinite(ds[name]).sum() > 1)
        found = analysis.break_even(through(ds, point, [name]), name, refine=refine).compute()
        value, last = (number(found.get(key, found["value"]).item()) for key in ("value", "last"))
        winner = f"Policy {2 if found['direction'] > 0 else 3}"
        cells = [winner, value, last] if found["crossings"] else ["-"] * 3
        rows.append([name, *cells, f"{found['crossings'].item():,}"])
    start = f", each alone from {settings(point, moving)}" if len(moving) > 1 else ""
    yield Item(
        "table",
        f"Break-even values of Policies 2 and 3, found by solving{start}",
        rows,
        text_columns=2,
    )


def _one_lease(ds: xr.Dataset, at: Point | None, point: Point, cost: str) -> Iterator[Item]:
    yield _text(f"The base point is {settings(point, point)}.")
    yield _figure(plots.tornado, ds, cost, at=at)
    for draw in (plots.schedules, plots.cost_curve, plots.cost_breakdown):
        yield _figure(draw, ds, at=at)
    yield Item(
        "table",
        "Elasticities of the exact optima: per cent of the output per per cent of the parameter."
        " At a kink, for a fall | for a rise.",
        tables.elasticity_rows(analysis.elasticities(ds, at)),
    )
