"""Gives each contract its scenarios, and says how those of unlike contracts go together."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import DEFAULTS, Floats, Numbers
from leasepm_core.repair_times import mean_overrun
from leasepm_core.results import Status

from ..analysis.base import parameter_arrays
from ..analysis.layout import point_count, point_sizes, varied
from ..planning.naming import canonical
from ..planning.scenarios import ChosenScenarios, median
from ..study.fit_record import FitRecord, fit_record_of
from ..tables.headers import plain
from ..text.formatting import counted
from ..text.options import option
from .contracts import ContractTable
from .labels import reject_label

MAX_SCENARIOS = 1_000_000

_OF_REPAIR_TIMES = ("tau", "m", "phi", "repair_q")
_MAX_KEPT_OVERRUNS = 2**18


@dataclass(frozen=True, eq=False)
class ScenarioGroup:
    """The scenarios of some contracts."""

    parameters: dict[str, Floats]
    """Each is one number, or has a value for each scenario."""
    weights: Floats
    """All are above 0, and they add up to 1."""
    fit_record: FitRecord | None = None
    _overruns: dict[tuple[float | None, ...], Floats] = field(default_factory=dict, repr=False)

    def lease(self, of_contract: Mapping[str, float]) -> Lease:
        """Return a contract's lease in each scenario, with the penalty for lateness within C_n.

        That leaves every cost as it is. The mean overrun is the slowest part of a cost, and this
        way it is computed once for all contracts that have the same limit on repairs.
        """
        values: dict[str, Numbers] = {**DEFAULTS, **self.parameters, **of_contract}
        repair_times = [values.pop(name) for name in _OF_REPAIR_TIMES]
        key = tuple(map(of_contract.get, _OF_REPAIR_TIMES))
        if key not in self._overruns:
            if len(self._overruns) * len(self.weights) > _MAX_KEPT_OVERRUNS:
                self._overruns.clear()
            self._overruns[key] = mean_overrun(*repair_times)
        C_t = values.pop("C_t")
        values["C_n"] = values["C_n"] + C_t * np.where(C_t == 0, 0.0, self._overruns[key])
        if not np.isfinite(values["C_n"]).all():
            raise InputError("its penalty overflows in some scenario. Check m, phi and repair_q.")
        return Lease(**values, C_t=0)

    @cached_property
    def middle(self) -> "ScenarioGroup":
        """Return the one scenario that has the median of each parameter."""
        medians = {
            name: np.array(median(values, self.weights)) if values.ndim else values
            for name, values in self.parameters.items()
        }
        return ScenarioGroup(medians, np.ones(1))


@dataclass(frozen=True)
class Matching:
    """The scenarios of each contract."""

    groups: list[ScenarioGroup]
    """One for each contract. Contracts with the same scenarios share the object."""
    columns: dict[str, str]
    """The headers of the labels that were matched, in the contracts and in the scenarios."""
    notes: list[str]


def check_count(count: int) -> None:
    if count > MAX_SCENARIOS:
        raise InputError(
            f"there are {count:,} scenarios, and a fleet takes at most {MAX_SCENARIOS:,}. Use fewer"
            f" values of an axis, or select some of a store with {option('sel')}."
        )


def match_scenarios(table: ContractTable, chosen: ChosenScenarios) -> Matching:
    """Give each contract the scenarios that share its labels. One with none is a bad row."""
    ds = chosen.dataset
    notes = _check_each_parameter_has_one_source(table, chosen)
    check_count(point_count(ds))
    sizes = point_sizes(ds)

    def flat(values: xr.Variable) -> np.ndarray:
        return values.set_dims(sizes).values.ravel()

    weights = np.ones(point_count(ds)) if chosen.weights is None else flat(chosen.weights.variable)
    masked = flat(_masked(ds)) & (weights > 0)
    if masked.any():
        notes.append(f"Left out: {counted(int(masked.sum()), 'scenario')} that you masked.")
    counting = np.flatnonzero((weights > 0) & ~masked)
    if not counting.size:
        raise InputError("all scenarios are masked, so there is no plan. Keep at least one.")
    parameters = {
        name: flat(values) if values.dims else values.values
        for name, values in parameter_arrays(ds, {}, but=["L1", *table.columns]).items()
    }

    def group(positions: np.ndarray) -> ScenarioGroup:
        return ScenarioGroup(
            {
                name: values[positions] if values.ndim else values
                for name, values in parameters.items()
            },
            weights[positions] / weights[positions].sum(),
            fit_record_of(ds.isel(case=positions) if "case" in sizes else ds),
        )

    labels = chosen.labels()
    by_spelling = {plain(title): title for title in labels}
    columns = {
        title: by_spelling[plain(title)] for title in table.labels if plain(title) in by_spelling
    }
    if not columns:
        return Matching([group(counting)] * len(table.contracts), columns, notes)

    positions: dict[tuple[str, ...], list[int]] = {}
    texts = [labels[title].values.tolist() for title in columns.values()]
    for position in _axes_slowest(counting, chosen).tolist():
        positions.setdefault(_key([column[position] for column in texts]), []).append(position)
    groups: dict[tuple[str, ...], ScenarioGroup] = {}
    of_contracts = []
    for contract in table.contracts:
        key = _key([table.labels[title][contract.index] for title in columns])
        if key not in positions:
            _reject_unmatched(table, contract.index, list(columns), key, list(positions))
            continue
        if key not in groups:
            groups[key] = group(np.array(positions[key]))
        of_contracts.append(groups[key])
    return Matching(of_contracts, columns, notes)


def joint_totals(totals: dict[ScenarioGroup, Floats]) -> tuple[Floats, Floats]:
    """Add up the costs of several groups, and return the fleet's possible totals and weights.

    The groups' scenarios are true together in the order of their rows: the first of each, and so
    on. Where their weights differ, those at the same cumulative probability are.

    >>> even, skewed = ScenarioGroup({}, np.array([0.5, 0.5])), ScenarioGroup({}, np.r_[0.75, 0.25])
    >>> costs, weights = joint_totals({even: np.array([1, 2]), skewed: np.array([10, 20])})
    >>> costs.tolist(), weights.tolist()
    ([11.0, 12.0, 22.0], [0.5, 0.25, 0.25])
    """
    if len(totals) == 1:
        [(group, costs)] = totals.items()
        return costs, group.weights
    # Rounding keeps sums that should be equal from making a sliver in which rows are out of step.
    reached = {group: group.weights.cumsum().round(10) for group in totals}
    bounds = np.unique(
        np.concatenate([[0.0], *(np.append(r[:-1], 1) for r in reached.values()), [1]])
    )
    joint = np.zeros(len(bounds) - 1)
    for group, costs in totals.items():
        joint += costs[np.searchsorted(reached[group][:-1], bounds[1:])]
    return joint, np.diff(bounds)


def _check_each_parameter_has_one_source(
    table: ContractTable, chosen: ChosenScenarios
) -> list[str]:
    """Refuse a parameter that both sides give. A sweep's fixed values give way, with a note."""
    sheet, origins, moving, notes = table.sheet, chosen.source.origins, varied(chosen.dataset), []
    for parameter, columns in table.columns.items():
        titles = " and ".join(f"'{sheet.title(column)}'" for column in columns)
        if parameter in moving or origins[parameter] in ("given", "column"):
            other = "as a value for all" if origins[parameter] == "given" else "by the scenarios"
            raise InputError(
                f"{parameter} is given twice: by {titles} in {sheet.source}, and {other}. To use"
                f" each contract's own, remove the other. To use the other, set the contracts'"
                f" aside with {option('column', dict.fromkeys(columns, ''))}"
            )
        if origins[parameter] == "stored":
            notes.append(f"The sweep's one value of {parameter} gave way to the contracts' own.")
    return notes


def _masked(ds: xr.Dataset) -> xr.Variable:
    """Find the points that the user took out, as with `where`.

    A point that the solver flagged stays in: it may be solvable on a contract's own terms.
    """
    if "status" in ds and "J" in ds:
        missing = ds["J"].isnull() & (ds["status"].isnull() | (ds["status"] == Status.SOLVED))
    elif "J" in ds:
        missing = ds["J"].isnull()
    else:
        return xr.Variable((), False)
    return (missing.all("policy") if "policy" in missing.dims else missing).variable


def _axes_slowest(positions: np.ndarray, chosen: ChosenScenarios) -> np.ndarray:
    """Order cases by the point of any axes that the table is crossed with, and then by row.

    A value of an axis is then true for all groups at once.
    """
    cases = chosen.source.cases
    if cases is None:
        return positions
    points_per_row = cases.study.points // cases.row_count
    point_of_axes = chosen.dataset["case"].values[positions] % points_per_row
    return positions[np.argsort(point_of_axes, kind="stable")]


def _key(texts: Sequence[str]) -> tuple[str, ...]:
    return tuple(canonical(str(text)) for text in texts)


def _reject_unmatched(
    table: ContractTable,
    index: int,
    titles: list[str],
    key: tuple[str, ...],
    known: list[tuple[str, ...]],
) -> None:
    reason = f"no scenario has this {' and '.join(titles)} together."
    title = titles[0]
    for place, text in enumerate(key):
        choices = list(dict.fromkeys(other[place] for other in known))
        if text not in choices:
            title = titles[place]
            hint = did_you_mean(text, choices if len(choices) <= 1000 else choices[:10])
            reason = f"no scenario in use has {text!r}. {hint[:200]}"
            break
    remedy = "If the column should not pick scenarios, rename it in one of the tables."
    reject_label(table.sheet, title, index, f"{reason} {remedy}")
