"""Which parameters drive the outputs: Sobol indices, or the reason why there are none."""

from collections.abc import Iterable

import numpy as np
import xarray as xr

from leasepm_core import InputError

from ...regimes import TIE
from ...text.options import option
from ...variables import Output, results_in
from ..blockwise import Steps, run, together
from ..layout import fixed, is_grid, is_table, parameter_values, point_count, varied
from ..outputs import describe_output, fields, is_masked, one_output, outputs
from ..provenance import describe_points, inherited_attributes
from .estimates import CONFIDENCE, OutputIndices
from .grid import grid_indices
from .sample import sample_indices, sampled_parameters
from .table import table_indices

MIN_EFFECTIVE_CASES = {"table": 20, "sample": 8}
"""With the variance in fewer cases than this, the intervals are too narrow too often.

A Sobol sample needs fewer, because it spreads its cases evenly.
"""

_LONG_NAMES = {
    "S1": "share of the variance due to the parameter alone",
    "ST": "share of the variance in which the parameter takes part",
    "S2": "share of the variance due to the interaction of the pair",
}


def sensitivity(
    ds: xr.Dataset, of: str | Iterable[str] | None = None, *, log: bool = False
) -> xr.Dataset:
    """Compute Sobol indices: the shares of each output's variance that are due to each parameter.

    On a grid, or a selection of one, the indices are exact and each grid value counts equally. On
    a Sobol sample or a table they are estimates, and each row of a table counts equally.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one.
    of : str or list of str, optional
        Any variables or outputs of `ds`. A variable with a value for each policy gives an output
        for each, as in `k_3`. By default, the three optimal costs and their ratios.
    log : bool, default False
        Take the indices of the outputs' natural logarithms, which weigh a doubling alike at every
        size.

    Returns
    -------
    xarray.Dataset
        `S1` and `ST` over `output` and `parameter`, `S2` over `parameter2` as well, and the `mean`
        and `std` of each output. A table gives `S1` alone. Estimates come with `S1_conf`, `ST_conf`
        and `S2_conf`, the half-widths of their 95% intervals. A parameter with one value has no
        index, and stays a coordinate.

        `note` is empty where an output's indices can be trusted. Otherwise it says why they are
        NaN, as for an output that is constant or lacks a value, or why they are doubtful.

    Examples
    --------
    >>> import leasepm
    >>> indices = leasepm.sensitivity(leasepm.sweep({"beta": [2, 3], "a": [50, 100]}))
    >>> indices["ST"].sel(output="J3").idxmax().item()
    'beta'
    """
    return run(sobol_indices(ds, of, log))


def sobol_indices(
    ds: xr.Dataset, of: str | Iterable[str] | None = None, log: bool = False
) -> Steps[xr.Dataset]:
    """Yield the scans that compute Sobol indices, and return what `sensitivity` does."""
    data = outputs(ds, of)
    if log:
        data = data.map(lambda values: np.log(values.where(values > 0)))
    parameters = varied(ds)
    if not parameters:
        raise InputError(
            "Sobol indices need a parameter that varies, and this is a single point."
            " Give a parameter several values, or ask for the elasticities at this point."
        )
    if is_table(ds):
        estimates = yield from table_indices(ds, data)
        method = (
            f"Estimated from the table's {point_count(ds):,} cases as they are, with"
            f" {CONFIDENCE:.0%} confidence intervals. Correlated parameters share the credit, so"
            " the indices can add up to more than 1."
        )
    elif is_grid(ds):
        data = data.isel({dim: 0 for dim in data.dims if dim not in parameters})
        analyses = [grid_indices(output, 1 / len(data)) for output in data.values()]
        estimates = dict(zip(map(str, data), (yield from together(*analyses)), strict=True))
        method = "Exact for this grid, on which each value of a parameter counts equally."
    else:
        parameters = sampled_parameters(ds)
        estimates = yield from sample_indices(ds, data, len(parameters))
        method = (
            f"Estimated from a Sobol sample of {point_count(ds):,} cases,"
            f" with {CONFIDENCE:.0%} confidence intervals."
        )
    if log:
        method += " The indices are those of the outputs' logarithms."
    result = _labelled(ds, estimates, parameters, log)
    return result.assign_attrs(
        method=method, scope=describe_points(ds), **inherited_attributes(ds, pools_points=True)
    )


def _labelled(
    ds: xr.Dataset, estimates: dict[str, OutputIndices], parameters: list[str], log: bool
) -> xr.Dataset:
    """Put the indices of all outputs into one dataset, with NaN where they would mislead."""
    obstacles = [_obstacle(ds, name, estimate, log) for name, estimate in estimates.items()]
    result = xr.Dataset(coords={"output": list(estimates), "parameter": parameters})
    kinds = ["S1"]
    if not is_table(ds):
        kinds, result = list(_LONG_NAMES), result.assign_coords(parameter2=parameters)
    variables = [(kind, kind, _LONG_NAMES[kind]) for kind in kinds]
    if not is_grid(ds):
        variables += [
            (f"{kind}_conf", kind, f"half-width of the confidence interval of {kind}")
            for kind in kinds
        ]
    for name, kind, meaning in variables:
        dims = ["output", "parameter", "parameter2"] if kind == "S2" else ["output", "parameter"]
        values = np.full([result.sizes[dim] for dim in dims], np.nan)
        for row, estimate in enumerate(estimates.values()):
            if not obstacles[row]:
                values[row] = estimate.indices[name]
        result[name] = dims, values, {"long_name": meaning, "units": "1"}
    result["mean"] = "output", [np.nan if one.missing else one.mean for one in estimates.values()]
    result["std"] = "output", [np.nan if one.missing else one.std for one in estimates.values()]
    notes = [
        obstacle or _doubt(ds, estimate, log)
        for obstacle, estimate in zip(obstacles, estimates.values(), strict=True)
    ]
    result["note"] = "output", notes, {"long_name": "why the indices are missing or doubtful"}
    return result.assign_coords(fixed(ds))


def _doubt(ds: xr.Dataset, estimate: OutputIndices, log: bool) -> str:
    """Say why an output's intervals may be too narrow, or nothing if they hold."""
    if estimate.effective_cases >= MIN_EFFECTIVE_CASES["table" if is_table(ds) else "sample"]:
        return ""
    remedy = "Add rows to the table" if is_table(ds) else "Raise design.n"
    if not log:
        remedy += f", or take the indices of its logarithm with {option('log', True)}"
    return (
        "A few extreme cases hold most of the variance, so the indices may be further off than"
        f" their intervals say. {remedy}."
    )


def _obstacle(ds: xr.Dataset, name: str, estimate: OutputIndices, log: bool) -> str:
    """Say why an output's indices would mislead, or nothing if they are valid."""
    if log and estimate.missing and (count := int((one_output(ds, name) <= 0).sum())):
        return f"It is 0 or less at {count:,} points, where it has no logarithm."
    if estimate.missing:
        remedy = _remedy(ds, describe_output(ds, name), one_output(ds, name))
        return f"No value at {estimate.missing:,} of {point_count(ds):,} points. {remedy}"
    if estimate.spread <= TIE * (1 if log else abs(estimate.mean)):
        value = np.exp(estimate.mean) if log else estimate.mean
        return f"Constant at {value:.6g}, so there is no variance to share out."
    if not np.isfinite(estimate.std):
        return "Its values span too many orders of magnitude for a variance. Narrow the ranges."
    if np.isnan(estimate.indices["S1"]).any():
        remedy = "Add rows to the table" if is_table(ds) else "Raise design.n"
        return f"It varies in too few cases for an estimate. {remedy}."
    return ""


def _remedy(ds: xr.Dataset, output: Output, values: xr.DataArray) -> str:
    if output.variable not in results_in(ds):
        return "Fill them in, or select ranges without them."
    if output.variable == "T":
        return (
            "There is no interval under Policy 1, without PM after the start of the lease, or at a"
            " flagged point."
        )
    if "status" in ds:
        status = fields(ds, ["status"])["status"]
        if is_masked({"status": status, "J1": values}).any():
            return (
                "Some were masked or added after the sweep. Indices need every point: use .sel()."
            )
    of_policy_3 = 3 in (output.policy, *(output.ratio_of or ())) or output.variable == "k1"
    if of_policy_3 and {"L", "L1"} <= set(ds.coords):
        shortest = parameter_values(ds, "L").min()
        first_periods = parameter_values(ds, "L1")
        if first_periods.max() > shortest:
            can_select = is_grid(ds) and first_periods.min() <= shortest
            how = "Select" if can_select else "Sweep with"
            return f"Policy 3 is undefined where L1 > L. {how} L1 up to {shortest:.12g}."
    how = "Select" if is_grid(ds) else "Sweep"
    if "status" not in ds:
        return f"They are flagged or masked. {how} ranges without them."
    return f"They are beyond the solver's limits or not computed. {how} ranges without them."
