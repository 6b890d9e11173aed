"""What lies below the first screen: the findings, and sections of tables and figures."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes

from leasepm_core import InputError

from .. import analysis, plots
from ..analysis import findings, tables
from ..analysis.base import Point, base_point
from ..analysis.comparison.first_period import best_L1_summary
from ..analysis.layout import is_grid, is_table, parameter_values, varied
from ..analysis.outputs import fields
from ..analysis.slices import through
from ..planning import text as plan_text
from ..plots import style
from ..text.formatting import number, settings
from ..text.money import currency_of
from ..text.symbols import typeset
from ..variables import ABOVE_POLICY_1, CONTEST, COSTS, OUTPUTS
from .explorer import labels_of_cases
from .items import Item, Paragraph, Picture, Table, typeset_table
from .plans import MAX_DATES, base_plan
from .rendering import Renderer
from .survey import Survey, fits_in_memory

MAX_CASES_LISTED = 30
POLICIES_EXPLAINED = (
    "Policy 1 (sequential) may act at any times, so no other policy costs less. Policy 2 (periodic)"
    " acts every T years. Policy 3 (two-period) acts every T years for the first L1 years of the"
    " lease, and twice as often after that. J1, J2 and J3 are their lowest expected costs over the"
    " lease."
)


class EarlyFigures(NamedTuple):
    """The figures that need no stored result, so that they are rendered during the survey."""

    chart: Item
    schedules: Item
    cost_curve: Item
    cost_breakdown: Item


class Contents(NamedTuple):
    """The picture of the first screen, the findings, and the items of each section."""

    picture: Item
    findings: list[str]
    sections: dict[str, list[Item]]


def early_figures(renderer: Renderer, ds: xr.Dataset, at: Point | None) -> EarlyFigures:
    return EarlyFigures(
        schedules=_figure(renderer, plots.schedules, ds, at=at),
        cost_curve=_figure(renderer, plots.cost_curve, ds, at=at),
        cost_breakdown=_figure(renderer, plots.cost_breakdown, ds, at=at),
        chart=_figure(renderer, plots.regime_chart, ds),
    )


CONTENTS_STEPS = 4


def contents(
    renderer: Renderer,
    survey: Survey,
    early: EarlyFigures,
    at: Point | None,
    advance: Callable[[int], object],
) -> Contents:
    """Make the sections, and call `advance` after each of `CONTENTS_STEPS` steps.

    The figures come first, and the slowest of them first, to keep the renderer busy.
    """
    ds = survey.ds
    effects = list(_effects(renderer, survey))
    advance(1)
    maps = list(_maps(renderer, survey))
    advance(1)
    indices = list(_indices(renderer, survey))
    tornado = _figure(renderer, plots.tornado, ds, survey.cost, at=at)
    with_age = list(_schedules_with_an_age(renderer, ds, at))
    advance(1)
    if survey.regimes["share"].sel(regime="no_pm") == 1 or not varied(ds):
        choices = [early.cost_breakdown]
    else:
        choices = [*maps[:1], early.chart] if is_grid(ds) else [early.chart, *maps[:1]]
    choices += [early.schedules]
    picture = next((item for item in choices if isinstance(item, Picture)), choices[0])
    point, elasticities = base_point(ds, at), analysis.elasticities(ds, at)
    sections: dict[str, list[Item]] = {
        "The study": list(_study(survey)),
        "Which policy where": [
            typeset_table("Policy 3 against Policy 2", tables.regime_rows(survey.regimes)),
            *map(Paragraph, findings.closeness(survey.regimes)),
            *maps,
            early.chart,
            *_break_even_values(survey),
        ],
        "What drives the cost": [*indices, *effects],
        "The plan": list(_plan(survey)),
        "One lease in detail": [
            Paragraph(f"The base point is {settings(point, point)}."),
            tornado,
            early.schedules,
            early.cost_curve,
            early.cost_breakdown,
            *with_age,
            typeset_table(
                "Elasticities of the exact optima: per cent of the output per per cent of the"
                " parameter. At a kink, for a fall | for a rise.",
                tables.elasticity_rows(elasticities),
            ),
            *map(Paragraph, findings.unmoved(elasticities)),
        ],
    }
    sections = {
        heading: [item for item in items if item is not picture]
        for heading, items in sections.items()
    }
    sentences = finding_sentences(survey)
    advance(1)
    return Contents(picture, sentences, sections)


def finding_sentences(survey: Survey) -> list[str]:
    """Return the sentences of "Findings in numbers"."""
    ds = survey.ds
    sentences = [*findings.costs(survey.ranges.overall), *findings.contest(survey.regimes)]
    if not is_table(ds):
        sentences += findings.where_policy_3_wins(survey.regimes)
    if not isinstance(survey.indices, InputError):
        sentences += findings.drivers(survey.indices, survey.cost)
    if fits_in_memory(ds) and is_grid(ds) and "L1" in varied(ds):
        best = analysis.best_L1(ds, survey.on_grid["L1"])
        sentences += findings.first_period(best_L1_summary(best))
    return sentences


def _figure(
    renderer: Renderer, draw: Callable[..., Axes], *arguments: object, **options: object
) -> Item:
    """Return a figure, or the reason why there is none."""
    try:
        ax = draw(*arguments, ax=style.blank(), **options)
    except InputError as reason:
        return Paragraph(f"No {draw.__name__.replace('_', ' ')}: {reason}")
    return Picture(ax.get_title("left"), renderer.submit(ax.figure.figure))


def _study(survey: Survey) -> Iterator[Item]:
    yield Paragraph(POLICIES_EXPLAINED)
    yield typeset_table("Parameters", tables.study_rows(survey.ds), text_columns=3)
    yield typeset_table("Results", tables.range_rows(survey.ranges.overall), text_columns=2)
    if is_table(survey.ds):
        yield _cases(survey.ds)


def _cases(ds: xr.Dataset) -> Table:
    """List the first cases of a table. Its labels are the user's text, and are not typeset."""
    listed, total = ds.isel(case=slice(MAX_CASES_LISTED)), ds.sizes["case"]
    labels, currency = labels_of_cases(listed), currency_of(ds)
    columns = list(labels.items())
    for name in varied(ds):
        columns.append((typeset(name), [number(value, 6) for value in listed[name].values]))
    costs = fields(listed, COSTS.values()).compute()
    for name in COSTS.values():
        columns.append((typeset(name), [currency.rounded(cost) for cost in costs[name].values]))
    rows = list(zip(*([heading, *cells] for heading, cells in columns), strict=True))
    is_whole = total <= MAX_CASES_LISTED
    title = "Cases" if is_whole else f"The first {MAX_CASES_LISTED} of {total:,} cases"
    return Table(title, rows, text_columns=len(labels))


def _indices(renderer: Renderer, survey: Survey) -> Iterator[Item]:
    indices = survey.indices
    if isinstance(indices, InputError):
        yield Paragraph(str(indices))
        return
    yield Paragraph(
        "A Sobol index is a share of an output's variance: S1 is due to a parameter alone, S2 to"
        f" a pair's interaction, and ST is all that it takes part in. {indices.attrs['method']}"
    )
    yield from map(Paragraph, [*findings.drivers(indices, CONTEST), *tables.notes(indices)])
    several = indices.sizes["parameter"] > 1
    for output in (survey.cost, CONTEST):
        if several and indices["S1"].sel(output=output).notnull().all():
            yield _figure(renderer, plots.sobol_bars, indices, output)
    if "ST" in indices:
        yield typeset_table("Total indices, ST", tables.index_rows(indices, "ST"))
    if several or "ST" not in indices:
        yield typeset_table("First-order indices, S1", tables.index_rows(indices, "S1"))
    if several and "S2" in indices:
        yield typeset_table("The strongest interactions, S2", tables.pair_rows(indices))


def _effects(renderer: Renderer, survey: Survey) -> Iterator[Item]:
    if survey.ranges.along:
        for output in (survey.cost, CONTEST):
            yield _figure(renderer, plots.main_effects, survey.ranges.along, output)


def _maps(renderer: Renderer, survey: Survey) -> Iterator[Item]:
    """Draw the regimes and three outputs, each over the two parameters that matter most to it."""
    if len(varied(survey.ds)) < 2:
        return
    yield _figure(renderer, plots.regime_map, survey.ds, **_map_options(survey, CONTEST))
    above_policy_1 = ABOVE_POLICY_1[OUTPUTS[survey.cost].policy or 3]
    for output in (CONTEST, survey.cost, above_policy_1):
        yield _figure(renderer, plots.heatmap, survey.ds, output, **_map_options(survey, output))


def _map_options(survey: Survey, output: str) -> dict[str, object]:
    ranked = survey.ranked(output)
    if output == CONTEST:  # then the map shows what the rules beside it speak of
        ranked.sort(key=lambda name: -_points_ruled_by(survey.rules, name))
    x, y = ranked[:2]
    if not is_grid(survey.ds):
        return {"x": x, "y": y}
    others = {name: value for name, value in survey.on_grid.items() if name not in (x, y)}
    has_ranges = all(np.isfinite(survey.ds[name].values).sum() > 1 for name in (x, y))
    return {"x": x, "y": y, "at": others, "refine": has_ranges}


def _points_ruled_by(rules: pd.DataFrame, name: str) -> int:
    """Count the points whose rule has a limit on the parameter `name`."""
    if len(rules) == 1:
        return 0
    return int(rules["points"][[name in rule.split() for rule in rules["rule"]]].sum())


def _break_even_values(survey: Survey) -> Iterator[Item]:
    """Find where Policies 2 and 3 change places as each parameter alone moves."""
    ds, moving = survey.ds, varied(survey.ds)
    if not is_grid(ds) or not moving:
        return
    rows = [["Parameter", "Cheaper just above the first", "First break-even", "Last", "Crossings"]]
    for name in moving:
        line = through(ds, survey.on_grid, [name])
        try:
            crossing = analysis.break_even(line, name, refine=True).compute()
        except InputError as reason:
            yield Paragraph(f"No break-even value of {name}: {reason}")
            continue
        count = crossing["crossings"].item()
        winner = "Policy 2" if crossing["direction"] > 0 else "Policy 3"
        first, last = (number(crossing[key].item()) for key in ("value", "last"))
        rows.append([name, winner if count else "-", first, last, f"{count:,}"])
    title = "Break-even values of Policies 2 and 3 within the study's ranges, found by solving"
    if len(moving) > 1:
        title += f", each alone from {settings(survey.on_grid, moving)}"
    if len(rows) > 1:
        yield typeset_table(title, rows, text_columns=2)


def _schedules_with_an_age(renderer: Renderer, ds: xr.Dataset, at: Point | None) -> Iterator[Item]:
    """Show the schedules at a middling age too, if the base point is a study's new equipment."""
    if "age" not in varied(ds) or base_point(ds, at)["age"] > 0:
        return
    ages = np.sort(parameter_values(ds, "age"))
    if (ages := ages[ages > 0]).size:
        aged = {**(at or {}), "age": float(ages[len(ages) // 2])}
        yield _figure(renderer, plots.schedules, ds, at=aged)


def _plan(survey: Survey) -> Iterator[Item]:
    if isinstance(survey.plans, InputError):
        yield Paragraph(f"No plan: {survey.plans}")
        return
    plan = base_plan(survey.plans, survey.on_grid["L"])
    best = plan.best
    yield Paragraph(
        f"These plans are for {plan.leases}. {plan_text.basis(best)} The command leasepm plan"
        " gives dates, and the worst cases."
    )
    yield typeset_table(f"Monthly plans for a {plan.L:g}-year lease", plan_text.cost_rows(best))
    yield Paragraph(f"Policy 1: {plan_text.when(best, most=MAX_DATES)}.")
    for policy in (2, 3):
        yield Paragraph(f"Policy {policy}: {plan_text.pattern(best, policy)}.")
    if best.attrs["left_out"]:
        yield from map(Paragraph, best.attrs["notes"].splitlines())
