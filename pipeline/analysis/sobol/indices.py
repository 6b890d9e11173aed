"""Which parameters drive the outputs: Sobol indices, or the reason why there are none."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError

from ...regimes import TIE
from ...variables import VARIABLES, Output
from ..blockwise import Steps, run, together
from ..layout import fixed, is_grid, is_table, parameter_values, point_count, varied
from ..outputs import describe_output, fields, is_masked, one_output, outputs
from .estimates import Estimate
from .grid import grid_indices
from .sample import CONFIDENCE, sample_indices, sampled_parameters
from .table import table_indices

_LONG_NAMES = {
    "S1": "share of the variance due to the parameter alone",
    "ST": "share of the variance in which the parameter takes part",
    "S2": "share of the variance due to the interaction of the pair",
}


def sensitivity(
    ds: xr.Dataset, of: str | Iterable[str] | None = None, *, log: bool = False
) -> xr.Dataset:
    """Compute Sobol indices, by default of the three optimal costs and their ratios.

    `of` names any variables of `ds`; one with a value for each policy gives an output for each, as
    in `k_3`. With `log`, the indices are those of the outputs' natural logarithms, which weigh a
    doubling alike at every size.

    Returns `S1` and `ST` over `output` and `parameter`, `S2` over `parameter2` as well, and the
    `mean` and `std` of each output. A parameter with one value has no index: it stays a coordinate.

    On a grid, or a selection of one, the indices are exact and each grid value counts equally.
    On a Sobol sample they are estimates, and `S1_conf`, `ST_conf` and `S2_conf` hold the
    half-widths of their 95% intervals. A table gives `S1` and `S1_conf` alone.

    An output that is constant, or lacks a value somewhere,
    has NaN for its indices and the reason in `note`.
    """
    return run(sobol_indices(ds, of, log))


def sobol_indices(ds: xr.Dataset, of: Any = None, log: bool = False) -> Steps[xr.Dataset]:
    """Do the work of `sensitivity`."""
    data = outputs(ds, of)
    if log:
        data = data.map(lambda values: np.log(values.where(values > 0)))
    if not (parameters := varied(ds)):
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
        found = yield from together(*(grid_indices(it, 1 / len(data)) for it in data.values()))
        estimates = dict(zip(map(str, data), found, strict=True))
        method = "Exact for this grid, on which each value of a parameter counts equally."
    else:
        parameters = sampled_parameters(ds)
        estimates = yield from sample_indices(ds, data, len(parameters))
        method = (
            f"Estimated from a Sobol sample of {point_count(ds):,} cases,"
            f" with {CONFIDENCE:.0%} confidence intervals."
        )
    method += " The indices are those of the outputs' logarithms." * log
    notes = [_obstacle(ds, name, estimate, log) for name, estimate in estimates.items()]
    result = xr.Dataset(
        coords={"output": list(estimates), "parameter": parameters, "parameter2": parameters},
        attrs={"method": method},
    ).assign_coords(fixed(ds))
    kinds = ["S1"] if is_table(ds) else [*_LONG_NAMES]
    result = result.drop_vars("parameter2") if is_table(ds) else result
    for name in [*kinds, *(f"{name}_conf" for name in kinds if not is_grid(ds))]:
        dims = ["output", "parameter", *["parameter2"] * name.startswith("S2")]
        values = np.full([result.sizes[dim] for dim in dims], np.nan)
        for row, estimate in enumerate(estimates.values()):
            if not notes[row]:
                values[row] = estimate.indices[name]
        meaning = _LONG_NAMES.get(name, f"half-width of the confidence interval of {name[:2]}")
        result[name] = dims, values, {"long_name": meaning, "units": "1"}
    result["mean"] = "output", [np.nan if e.missing else e.mean for e in estimates.values()]
    result["std"] = "output", [np.nan if e.missing else e.std for e in estimates.values()]
    result["note"] = "output", notes, {"long_name": "why the output has no indices"}
    return result


def _obstacle(ds: xr.Dataset, name: str, estimate: Estimate, log: bool) -> str:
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
        return "It varies in too few cases for an estimate. Raise design.n."
    return ""


def _remedy(ds: xr.Dataset, output: Output, values: xr.DataArray) -> str:
    if output.variable not in VARIABLES:
        return "Fill them in, or select ranges without them."
    if (
        output.variable != "T"
        and "status" in ds
        and is_masked(fields(ds, ["status"]).assign(J1=values)).any()
    ):
        return "Some were masked or added after the sweep. Indices need every point: use .sel()."
    if output.variable == "T":
        return "There is no interval under Policy 1, without PM, or at a flagged point."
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
