"""The outputs that a dataset holds: one number at each point, by name."""

from collections.abc import Iterable, Mapping
from typing import TypeVar

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.results import Status

from ..variables import (
    COSTS,
    COUNTS,
    IN_SERVICE,
    MAIN_OUTPUTS,
    OUTPUTS,
    VARIABLES,
    Output,
    Variable,
    output_named,
    outputs_of,
    parameters_of,
    results_in,
)
from .layout import check_not_averaged, check_sweep, point_sizes

Values = TypeVar("Values", np.ndarray, xr.DataArray)

PLAN_COST = "expected cost of the plan"
"""The `long_name` by which the `J` of `plan_cost` differs from the optimal cost of a sweep."""


def holds_plan_costs(ds: xr.Dataset) -> bool:
    """Check whether `J` is the cost of a given plan, rather than the solver's optimum."""
    return "J" in ds and ds["J"].attrs.get("long_name") == PLAN_COST


def outputs_in(ds: xr.Dataset) -> dict[str, Output]:
    """Describe every output of the dataset's numeric variables, the user's own too."""
    check_sweep(ds)
    policies = np.ravel(ds["policy"]).tolist() if "policy" in ds.coords else []
    results = results_in(ds)
    described: dict[str, Output] = {}
    for name, array in ds.data_vars.items():
        if array.dtype.kind not in "biuf":
            continue
        variable = Variable(str(name), array.attrs.get("units", "1"))
        if name in results:
            variable = VARIABLES[str(name)]
        variable = variable._replace(
            long_name=array.attrs.get("long_name", variable.long_name),
            per_policy="policy" in array.dims or (variable.per_policy and bool(policies)),
        )
        for key, output in outputs_of(str(name), variable).items():
            if output.policy not in (None, *policies):
                continue
            if key in described:
                raise InputError(
                    f"'{described[key].variable}' and '{name}' both give the output {key}."
                    " Rename or drop your own variable."
                )
            described[key] = output
    return described


def is_solver_result(ds: xr.Dataset, output: str) -> bool:
    """Check whether an output comes from the solver, rather than from the user or from a plan."""
    if output not in OUTPUTS or holds_plan_costs(ds):
        return False
    return describe_output(ds, output).variable in results_in(ds)


def _is_count(ds: xr.Dataset, output: Output) -> bool:
    """Check whether an output is one of the solver's counts, in which −1 stands for no value."""
    return output.variable in COUNTS and output.variable in results_in(ds)


def describe_output(ds: xr.Dataset, name: str) -> Output:
    """Look up one output of a sweep, or of the result of an analysis."""
    if "output" in getattr(ds, "coords", ()):
        held = {key: output_named(key) for key in np.ravel(ds["output"]).tolist()}
    else:
        held = outputs_in(ds)
    if name in held:
        return held[name]
    if name in OUTPUTS and OUTPUTS[name].variable in IN_SERVICE and "age" not in parameters_of(ds):
        raise InputError(
            f"only a study with an age has {name}: new equipment needs no action at 0."
        )
    if name in OUTPUTS:
        raise InputError(
            f"this needs {name}, which the selection leaves out."
            " Keep every policy and variable, and select along the parameters."
        )
    raise InputError(f"'{name}' is no output. Choose from {', '.join(held or MAIN_OUTPUTS)}.")


def fields(ds: xr.Dataset, names: Iterable[str]) -> xr.Dataset:
    """Return outputs such as "J3" or "k_1" as they are stored, lazily, over all the points."""
    held, dims, arrays = outputs_in(ds), point_sizes(ds), {}
    for name in names:
        output = held.get(name) or describe_output(ds, name)
        array = ds[output.variable]
        if _is_count(ds, output):
            check_not_averaged(ds, "a number of actions, or a regime,")
        if "policy" in array.dims:
            array = array.sel(policy=output.policy)
        array = array.drop_vars("policy", errors="ignore")
        arrays[name] = array.expand_dims({dim: ds[dim] for dim in dims if dim not in array.dims})
    return xr.Dataset(arrays).transpose(*dims)


def outputs(ds: xr.Dataset, of: str | Iterable[str] | None = None) -> xr.Dataset:
    """Return outputs as floats, with NaN for no value: by default the costs and their ratios.

    `of` names outputs or variables. A variable gives one output for each policy.
    """
    held = outputs_in(ds)
    if of is not None:
        names = _outputs_named([of] if isinstance(of, str) else of, held)
    elif holds_plan_costs(ds):
        names = list(held)
    else:
        names = [name for name in MAIN_OUTPUTS if name in held] or list(MAIN_OUTPUTS)
    arrays = {}
    for name, array in fields(ds, names).items():
        if _is_count(ds, held[str(name)]):
            array = array.where(array >= 0)
        arrays[name] = array if array.dtype == float else array.astype(float)
    return xr.Dataset(arrays)


def _outputs_named(names: Iterable[str], held: Mapping[str, Output]) -> list[str]:
    """Replace the name of each variable by the names of its outputs."""
    chosen = []
    for name in names:
        matches = [key for key, output in held.items() if name in (key, output.variable)]
        if not matches and name not in OUTPUTS:
            variables = dict.fromkeys(output.variable for output in held.values())
            hint = did_you_mean(name, variables)
            raise InputError(f"there is no numeric variable '{name}'. {hint}")
        chosen += matches or [name]
    if not chosen:
        raise InputError("no variable is named. Give one such as 'J' or 'k'.")
    return chosen


def one_output(ds: xr.Dataset, name: str) -> xr.DataArray:
    """Return one output as `outputs` does, and refuse a variable that has several."""
    describe_output(ds, name)
    return outputs(ds, name)[name]


def is_masked(block: Mapping[str, Values]) -> np.ndarray:
    """Find the points of a block that have no cost although the solver did not flag them.

    Such a point was masked or added by the user, as with `where` or `reindex`.
    """
    unknown = np.isnan(sum(block[name] for name in COSTS.values() if name in block))
    if "status" not in block:
        return unknown & np.isnan(block["k_1"]) if "k_1" in block else np.zeros_like(unknown)
    return unknown & ((block["status"] == Status.SOLVED) | np.isnan(block["status"]))
