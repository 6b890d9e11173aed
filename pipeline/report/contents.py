"""What the report says: its findings, and sections of tables and figures."""

import base64
import io
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

import xarray as xr
from matplotlib import rc_context

from leasepm_core import InputError

from .. import analysis, plots
from ..analysis import findings, tables
from ..analysis.base import Point, base_point
from ..analysis.first_period import best_L1_summary
from ..analysis.layout import is_grid, is_table, point_count, varied
from ..analysis.outputs import fields, outputs
from ..analysis.profiles import Profile, profile
from ..analysis.slices import nearest_on_grid, through
from ..formatting import amount, number, settings
from ..plots import style
from ..variables import ABOVE_POLICY_1, CONTEST, COSTS, OUTPUTS
from .explorer import labels_of_cases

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
    """The opening sentences, and the items of each section by its heading."""

    findings: list[str]
    sections: dict[str, list[Item]]


def contents(ds: xr.Dataset, at: Point | None, margin: float) -> Contents:
    """Analyse the dataset, each analysis once."""
    point = base_point(ds, at)
    regimes = analysis.regime_summary(ds, margin)
    # In a table the parameters move together, so a curve along one would mislead.
    ranges = profile(ds, outputs(ds), parameters=[] if is_table(ds) else None)
    cost = "J3" if ranges.overall["count"].sel(output="J3") == point_count(ds) else "J2"
    opening = [*findings.costs(ranges.overall), *findings.contest(regimes)]
    opening += [] if is_table(ds) else findings.where_policy_3_wins(regimes)
    try:
        indices = analysis.sensitivity(ds)
    except InputError as refusal:
        drivers, ranked = [_text(str(refusal))], lambda _: varied(ds)
    else:
        drivers, ranked = list(_indices(indices, cost)), partial(_ranked, indices)
        opening += findings.drivers(indices, cost)
    on_grid = nearest_on_grid(ds, point)
    choice = [Item("table", "Policy 3 against Policy 2", tables.regime_rows(regimes))]
    choice += map(_text, findings.closeness(regimes))
    if is_grid(ds) and "L1" in varied(ds):
        opening += findings.first_period(best_L1_summary(analysis.best_L1(ds, on_grid["L1"])))
    if ds.attrs["solver"] == "published":
        opening.append(PUBLISHED)
    if not ds.attrs["complete"]:
        opening.insert(0, UNFINISHED)
    sections = {
        "The study": list(_study(ds, ranges)),
        "What drives the cost": [*drivers, *_effects(ranges, cost)],
        "Which policy where": [*choice, *_maps(ds, on_grid, cost, ranked), *_turns(ds, on_grid)],
        "One lease in detail": list(_one_lease(ds, at, point, cost)),
    }
    return Contents(opening, sections)


def _text(words: str) -> Item:
    return Item("text", body=words)


def _figure(draw: Callable[..., Any], *arguments: Any, **options: Any) -> Item:
    """Return a figure, or the reason why there is none."""
    try:
        ax = draw(*arguments, ax=style.blank(), **options)
    except InputError as reason:
        return _text(f"No {draw.__name__.replace('_', ' ')}: {reason}")
    content = io.BytesIO()
    with rc_context({"svg.hashsalt": "leasepm"}):  # the same store gives the same page
        ax.figure.savefig(content, format="svg", dpi=130, metadata={"Date": None})
    address = "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()
    return Item("figure", ax.get_title("left"), address)


def _ranked(indices: xr.Dataset, output: str) -> list[str]:
    order = (-indices["ST"].sel(output=output).fillna(0).values).argsort(kind="stable")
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
    yield Item("table", "Total indices, ST", tables.index_rows(indices, "ST"))
    if several:
        yield Item("table", "First-order indices, S1", tables.index_rows(indices, "S1"))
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
        yield _figure(draw, ds, *output, x, y, at=fixed if is_grid(ds) else None)


def _turns(ds: xr.Dataset, point: Point) -> Iterator[Item]:
    """Find where Policies 2 and 3 change places as each parameter alone moves."""
    if not is_grid(ds) or not (moving := varied(ds)):
        return
    rows = [["Parameter", "Cheaper above it", "First break-even", "Between", "Changes of place"]]
    for name in moving:
        found = analysis.break_even(through(ds, point, [name]), name).compute()
        value, low, high = (number(found[key].item()) for key in ("value", "low", "high"))
        winner = f"Policy {2 if found['direction'] > 0 else 3}"
        cells = [winner, value, f"{low} and {high}"] if found["crossings"] else ["-"] * 3
        rows.append([name, *cells, f"{found['crossings'].item():,}"])
    start = f", each alone from {settings(point, moving)}" if len(moving) > 1 else ""
    yield Item("table", f"Break-even values of Policies 2 and 3{start}", rows, text_columns=2)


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
