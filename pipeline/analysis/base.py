"""The leases of a dataset: its base point, its solver, and the lease at each of its points."""

import json
from collections.abc import Callable, Collection, Hashable, Mapping
from typing import NotRequired, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import DEFAULTS, PARAMETERS, Floats, checked

from ..variables import has_chosen_L1, parameters_of
from .blockwise import Block, first_variable
from .layout import (
    check_has_values,
    check_sweep,
    is_grid,
    nearest_position,
    parameter_values,
    point_sizes,
)

Point = Mapping[str, float]
"""One value for each of some parameters."""
Chunks = Mapping[Hashable, tuple[int, ...]]
"""The lengths of the blocks along some dimensions."""


class SolverOptions(TypedDict):
    """The keywords of `solve_policies` that say how to solve."""

    solver: str
    choose_L1: bool
    step: NotRequired[float]


def base_point(ds: xr.Dataset, at: Point | None = None) -> dict[str, float]:
    """Return the parameters of one typical lease of the study; `at` overrides any of them.

    An axis gives its value nearest to the paper's nominal one, or its middle value if the nominal
    one lies outside it. Cases give their median.
    """
    check_sweep(ds)
    point = {name: _typical(ds, name) for name in parameters_of(ds)}
    for name, value in (at or {}).items():
        if name not in PARAMETERS:
            raise InputError(f"'{name}' is no parameter. {did_you_mean(name, PARAMETERS)}")
        array = checked(name, value)
        if array.ndim:
            raise InputError(f"the base point takes one value of {name}, not {value!r:.80}.")
        point[name] = float(array)
    return {name: point[name] for name in PARAMETERS if name in point}


def _typical(ds: xr.Dataset, name: str) -> float:
    values = np.sort(parameter_values(ds, name))
    if is_grid(ds) and values[0] <= DEFAULTS[name] <= values[-1]:
        return float(values[nearest_position(values, DEFAULTS[name])])
    return float(values[(len(values) - 1) // 2])


def solver_of(ds: xr.Dataset, at: Point | None = None) -> SolverOptions:
    """Return the keywords that make the core solve as it did here, unless `at` fixes L1."""
    settings = json.loads(ds.attrs.get("config", "{}")).get("solver", {"name": "exact"})
    choose_L1 = has_chosen_L1(ds) and "L1" not in (at or ())
    options = SolverOptions(solver=settings["name"], choose_L1=choose_L1)
    if "step" in settings:
        options["step"] = settings["step"]
    return options


def parameter_arrays(
    ds: xr.Dataset, chunks: Chunks, but: Collection[str] = ()
) -> dict[str, xr.Variable]:
    """Return the values of each parameter, cut as `chunks` cuts the dimensions that they lie on."""
    arrays = {}
    for name in parameters_of(ds):
        if name in but:
            continue
        check_has_values(ds, name)
        array = ds[name].variable.to_base_variable()
        cuts = {dim: chunks[dim] for dim in array.dims if dim in chunks}
        arrays[name] = array.chunk(cuts) if cuts else array
    return arrays


def per_lease(
    ds: xr.Dataset,
    function: Callable[[Lease], ArrayLike],
    but: Collection[str] = (),
    results: int = 0,
    chunks: Chunks | None = None,
) -> xr.Variable:
    """Apply a function to the leases of all points, lazily if the dataset is lazy.

    The parameters in `but` stay nominal. If the function gives several `results` for each lease,
    they lie along a last dimension. With `chunks` the result is lazy, and cut as they say.
    """
    if chunks is None:
        chunks = next((array.chunksizes for array in ds.data_vars.values() if array.chunks), {})
    parameters = parameter_arrays(ds, chunks, but)
    names = list(parameters)
    result_sizes = {"result": results} if results else {}

    def apply(*values: Floats) -> np.ndarray:
        lease = Lease(**dict(zip(names, values, strict=True)))
        return np.broadcast_to(function(lease), (*lease.shape, *result_sizes.values()))

    applied = xr.apply_ufunc(
        apply,
        *parameters.values(),
        output_core_dims=[list(result_sizes)],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": result_sizes},
    )
    return applied.transpose(*(dim for dim in point_sizes(ds) if dim not in but), *result_sizes)


def leases_by_block(
    ds: xr.Dataset, data: xr.Dataset, but: Collection[str] = ()
) -> tuple[xr.Dataset, Callable[[Block], Lease]]:
    """Return `data` with the parameters of any cases, and a way to get each block's leases."""
    dims = first_variable(data).dims
    names = [name for name in parameters_of(ds) if name not in but]
    by_case = [name for name in names if name in ds.coords and "case" in ds[name].dims]
    axes = {name: parameter_values(ds, name) for name in names if name not in by_case}

    def lease_of(block: Block) -> Lease:
        values = {name: block[f"parameter {name}"] for name in by_case}
        for name, axis in axes.items():
            if name in dims:
                shape = [-1 if dim == name else 1 for dim in dims]
                values[name] = axis[block.region[dims.index(name)]].reshape(shape)
            else:
                values[name] = axis[0]
        return Lease(**values)

    inputs = {f"parameter {name}": ds[name].variable.to_base_variable() for name in by_case}
    return data.reset_coords(drop=True).assign(inputs), lease_of
