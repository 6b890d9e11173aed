"""All that the report computes from the stored results."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.solving import solve_policies

from ..analysis.base import Point, base_point, solver_of
from ..analysis.blockwise import run, together
from ..analysis.comparison.decision_rules import MAX_FITTED, RuleSample, find_rules
from ..analysis.comparison.winners import count_regimes
from ..analysis.layout import is_table, point_count, varied
from ..analysis.outputs import fields, outputs
from ..analysis.profiles import Profile, profile
from ..analysis.resolving import some_leases, some_points
from ..analysis.slices import nearest_on_grid
from ..analysis.sobol.indices import sobol_indices
from ..regimes import classify
from ..text.options import option
from ..variables import parameters_of
from .explorer import gather_points
from .plans import Plan, plans_by_length
from .refusals import or_refusal

MAX_IN_MEMORY = 2**21
"""A study of up to this many leases is loaded whole, so that it may be read several times."""
MAX_SOLVED_AGAIN = 4000


@dataclass(frozen=True)
class Survey:
    """The results of the analyses. Where one does not apply, its refusal stands in its place."""

    ds: xr.Dataset
    on_grid: dict[str, float]
    """The stored values that are nearest to the base point."""
    regimes: xr.Dataset
    ranges: Profile
    indices: xr.Dataset | InputError
    rules: pd.DataFrame
    plans: list[Plan] | InputError
    points: xr.Dataset
    """The results at the points that the explorer shows."""
    sample: Lease
    """The leases that have a cost, or a random sample of them, to be solved again."""

    def count(self, output: str) -> int:
        """Count the leases at which an output has a value."""
        return int(self.ranges.overall["count"].sel(output=output))

    @property
    def cost(self) -> str:
        """Name the cost that the findings and figures are about: Policy 3's, if it has no gaps."""
        return "J3" if self.count("J3") == point_count(self.ds) else "J2"

    def ranked(self, output: str) -> list[str]:
        """List the parameters that vary, with those first that matter most to an output."""
        if isinstance(self.indices, InputError):
            return varied(self.ds)
        shares = self.indices["ST" if "ST" in self.indices else "S1"].sel(output=output)
        order = np.argsort(-shares.fillna(0).values, kind="stable")
        return self.indices["parameter"].values[order].tolist()


def fits_in_memory(ds: xr.Dataset) -> bool:
    return point_count(ds) <= MAX_IN_MEMORY


def survey(ds: xr.Dataset, at: Point | None, margin: float) -> Survey:
    """Run the analyses together, so that each chunk of a store is read once.

    Only the plans follow in a pass of their own, which needs a small part of the chunks.
    """
    point = base_point(ds, at)  # `at` may add a parameter that the study lacks
    on_grid = nearest_on_grid(ds, {name: point[name] for name in parameters_of(ds)})
    regimes, ranges, indices, rules, points = run(
        together(
            count_regimes(ds, margin),
            # In a table the parameters move together, so a curve along one would mislead.
            profile(ds, outputs(ds), parameters=[] if is_table(ds) else None),
            or_refusal(sobol_indices(ds)),
            find_rules(ds, None if fits_in_memory(ds) else _solved_sample(ds)),
            gather_points(ds, on_grid),
        )
    )
    has_gaps = int(ranges.overall["count"].sel(output="J1")) < point_count(ds)
    plans: list[Plan] | InputError
    try:
        plans = plans_by_length(ds, on_grid["L"], all_have_costs=not has_gaps)
    except InputError as refusal:
        plans = _without_plan_options(refusal, ds)
    sample = _leases_with_a_cost(ds) if has_gaps else some_leases(ds, MAX_SOLVED_AGAIN)
    return Survey(ds, on_grid, regimes, ranges, indices, rules, plans, points, sample)


def _without_plan_options(refusal: InputError, ds: xr.Dataset) -> InputError:
    """Keep the cause of a refusal to plan. Its remedy may name options that a report lacks."""
    cause, _, remedy = str(refusal).partition(". ")
    if "L" in varied(ds) and option("sel") in remedy:
        return refusal
    return InputError(f"{cause.rstrip('.')}. The command leasepm plan says what to do.")


def _solved_sample(ds: xr.Dataset) -> RuleSample:
    """Solve some points again for the rules to be fitted on, which saves a pass over the store."""
    solver = solver_of(ds)
    lease = some_leases(ds, MAX_FITTED if solver["solver"] == "exact" else MAX_FITTED // 10)
    sequential, periodic, two_period = solve_policies(lease, **solver)
    return vars(lease), classify(periodic.J, two_period.J, sequential.k)


def _leases_with_a_cost(ds: xr.Dataset) -> Lease:
    """Sample the leases, and drop those that are masked, flagged or not yet solved."""
    positions = some_points(ds, MAX_SOLVED_AGAIN)
    picks = {dim: xr.Variable("lease", along) for dim, along in positions.items()}
    has_cost = np.atleast_1d(fields(ds, ["J1"])["J1"].variable.isel(picks).notnull().values)
    lease = some_leases(ds, MAX_SOLVED_AGAIN)
    return select_leases(lease, has_cost)


def select_leases(lease: Lease, keep: np.ndarray) -> Lease:
    """Return some leases of a row of them."""
    columns = vars(lease).items()
    return Lease(**{name: np.broadcast_to(values, keep.shape)[keep] for name, values in columns})
