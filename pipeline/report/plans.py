"""A report's monthly plans: for each of a few lease periods, or of a parameter's values."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..analysis.blockwise import run, together
from ..analysis.layout import is_grid, parameter_values, point_count, varied
from ..analysis.profiles import levels_of
from ..planning.calendars import Calendar
from ..planning.search import best_plans
from ..planning.weights import weights_of
from ..text.formatting import number
from .refusals import or_refusal

MONTHS = Calendar.parse("month")
MAX_DATES = 30
MAX_LENGTHS = 4
MAX_VALUES = 3
"""How many values of the parameter that is most worth knowing get a plan of their own."""
MAX_CASES_SPLIT = 2**22
"""More cases than this are not split into groups, since a column of theirs would be loaded."""


@dataclass(frozen=True)
class Scenarios:
    """Some of a study's leases, and how likely each is."""

    ds: xr.Dataset
    weights: xr.DataArray | None
    condition: str = ""
    """What selects them, as in "L = 5". It is empty for the whole study."""
    copies: int = 1
    """How many of the study's leases each stands for."""

    def where(self, name: str, low: float, high: float) -> "Scenarios":
        """Select the leases whose parameter `name` lies from `low` to `high`."""
        values = self.ds[name].variable
        (dim,) = values.dims
        kept = {dim: np.flatnonzero(((values >= low) & (values <= high)).values)}
        weights = None if self.weights is None else self.weights.isel(kept, missing_dims="ignore")
        if low == high:
            condition = f"{name} = {number(low, 6)}"
        else:
            condition = f"{name} from {number(low, 6)} to {number(high, 6)}"
        return Scenarios(self.ds.isel(kept), weights, condition, self.copies)


@dataclass(frozen=True)
class Plan:
    """The best monthly plans for some scenarios, as `best_plans` gives them."""

    scenarios: Scenarios
    best: xr.Dataset

    @property
    def L(self) -> float:
        return self.best.attrs["L"]

    @property
    def count(self) -> int:
        """Count the leases that the plan rests on."""
        return self.best.attrs["scenarios"]

    @property
    def cost(self) -> float:
        """Return the mean cost of Policy 1's plan."""
        return self.best["mean_cost"].sel(policy=1).item()

    @property
    def regret(self) -> float:
        """Return the mean share by which that plan costs a lease more than its best schedule."""
        return round(self.best["mean_regret"].sel(policy=1).item(), 9)

    @property
    def leases(self) -> str:
        """Name the leases that the plan rests on, as in "the 12 leases with L = 5"."""
        words = "the one lease" if self.count == 1 else f"the {self.count:,} leases"
        if self.scenarios.condition:
            words += f" with {self.scenarios.condition}"
        weights = self.scenarios.weights
        if self.count < point_count(self.scenarios.ds) * self.scenarios.copies:
            needed = "a cost" if weights is None else "a cost and a probability above 0"
            words += f" that {'has' if self.count == 1 else 'have'} {needed}"
        return words

    @property
    def savings(self) -> dict[str, float]:
        """Return what knowing each parameter alone would save of the mean cost."""
        return self.best["saving"].to_series().drop("all").to_dict()


def plans_by_length(ds: xr.Dataset, base_L: float, all_have_costs: bool) -> list[Plan]:
    """Plan for the leases of each of a few lease periods, since a plan needs one period."""
    weights = weights_of(ds)
    if all_have_costs and weights is None and "L1" in ds.dims:
        # A plan chooses its own L1, so one value of that axis stands for all, and saves reading.
        groups = [Scenarios(ds.isel(L1=[0]), None, copies=ds.sizes["L1"])]
    else:
        groups = [Scenarios(ds, weights)]
    if "L" in varied(ds):
        lengths = np.unique(parameter_values(ds, "L"))
        # Cases with many periods are not split, and `best_plans` then says what to do instead.
        if is_grid(ds) or (len(lengths) <= MAX_LENGTHS and _can_split(ds)):
            shown = np.union1d(_spread(lengths, MAX_LENGTHS), [base_L])
            groups = [groups[0].where("L", length, length) for length in shown]
    return _plans(groups, knowledge=True)


def base_plan(plans: list[Plan], base_L: float) -> Plan:
    """Return the plan whose lease period is nearest to the base point's."""
    return min(plans, key=lambda plan: abs(plan.L - base_L))


def plans_by_value(scenarios: Scenarios, name: str) -> list[Plan]:
    """Plan for a few values of a grid's axis, or for a few ranges that cover all the cases."""
    ds = scenarios.ds
    if is_grid(ds):
        values = _spread(np.sort(ds[name].values), MAX_VALUES)
        groups = [scenarios.where(name, value, value) for value in values]
    else:
        values = ds[name].values
        bins = levels_of(ds, name, MAX_VALUES).of(values)
        members = [values[bins == index] for index in np.unique(bins)]
        groups = [scenarios.where(name, member.min(), member.max()) for member in members]
    return _plans(groups, knowledge=False)


def _plans(groups: list[Scenarios], knowledge: bool) -> list[Plan]:
    """Plan for each group that has a plan. If none has, raise the first one's reason."""
    searches = [
        best_plans(
            group.ds,
            MONTHS,
            knowledge=knowledge,
            weights=group.weights,
            case_bins=MAX_VALUES if _can_split(group.ds) else 0,
        )
        for group in groups
    ]
    results = run(together(*map(or_refusal, searches)))
    plans = [
        Plan(group, best.assign_attrs(scenarios=best.attrs["scenarios"] * group.copies))
        for group, best in zip(groups, results, strict=True)
        if not isinstance(best, InputError)
    ]
    if not plans:
        raise results[0]
    return plans


def _can_split(ds: xr.Dataset) -> bool:
    return is_grid(ds) or point_count(ds) <= MAX_CASES_SPLIT


def _spread(values: Floats, count: int) -> Floats:
    """Choose at most `count` of some rising values: both ends, and others evenly between."""
    return values[np.unique(np.linspace(0, len(values) - 1, count).round().astype(int))]
