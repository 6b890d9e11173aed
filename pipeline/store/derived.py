"""Adds to a sweep's results the variables that follow cheaply from the stored ones."""

from collections.abc import Callable
from contextlib import suppress

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.costs import cost_without_pm, split_cost
from leasepm_core.lease import penalty_per_failure

from ..text.money import with_currency
from ..variables import COUNTS, DERIVED, parameters_in, parameters_of, results_in

_RESULTS = ("J", "k", "failures", "status")
_OF_PENALTY = ("C_t", "C_n", "tau", "m", "phi", "repair_q")
_OF_FAILURES = ("beta", "alpha", "L", "age", "since_pm", "base_rate", "pm_efficiency")


def with_derived(dataset: xr.Dataset, mask_counts: bool = False) -> xr.Dataset:
    """Add the cost breakdown and the cost without PM, as lazily as the results are.

    With `mask_counts`, the counts get NaN in place of −1.
    """
    parameters = parameters_in(dataset)
    needed = {"C_f", *_OF_PENALTY, *_OF_FAILURES}.intersection(parameters_of(dataset))
    # A copy may hold only some of the results and the parameters.
    if needed <= set(parameters) and all(name in dataset for name in _RESULTS):
        derived = _derive(dataset, parameters)
        dataset = dataset.assign({name: derived[name] for name in derived if name not in dataset})
    if mask_counts:
        counts = [name for name in results_in(dataset) if name in COUNTS]
        dataset = dataset.assign({name: dataset[name].where(dataset[name] >= 0) for name in counts})
    with suppress(InputError):  # a user's own attribute `currency` may hold anything
        dataset = with_currency(dataset, None)
    return dataset


def _derive(dataset: xr.Dataset, parameters: list[str]) -> dict[str, xr.Variable]:
    """Compute the derived variables. A parameter that is not in `parameters` is nominal."""
    J, k, failures, status = (dataset.variables[name] for name in _RESULTS)

    def parameter(name: str) -> xr.Variable:
        """Return a parameter in the chunks of the results, so that what follows stays lazy."""
        values = dataset.variables[name].to_base_variable()
        cuts = {dim: cut for dim, cut in status.chunksizes.items() if dim in values.dims}
        return values.chunk(cuts) if cuts else values

    repair_cost = parameter("C_f")
    of_penalty = {name: parameter(name) for name in _OF_PENALTY if name in parameters}
    of_failures = {name: parameter(name) for name in _OF_FAILURES if name in parameters}
    penalty = _blockwise(penalty_per_failure, of_penalty)
    without_pm = _blockwise(cost_without_pm, of_failures | {"failure_cost": repair_cost + penalty})
    derived = split_cost(J, k, failures, repair_cost, penalty)
    derived["J_no_pm"] = xr.zeros_like(status) + without_pm
    for name, variable in derived.items():
        variable.attrs = {"long_name": DERIVED[name].long_name, "units": DERIVED[name].units}
    return derived


def _blockwise(formula: Callable[..., np.ndarray], inputs: dict[str, xr.Variable]) -> xr.Variable:
    """Apply a formula to each block of its arguments, which are given by name."""
    return xr.apply_ufunc(
        _call_by_name,
        *inputs.values(),
        kwargs={"formula": formula, "names": tuple(inputs)},
        dask="parallelized",
        output_dtypes=[float],
    )


def _call_by_name(
    *blocks: np.ndarray, formula: Callable[..., np.ndarray], names: tuple[str, ...]
) -> np.ndarray:
    return formula(**dict(zip(names, blocks, strict=True)))
