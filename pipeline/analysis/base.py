"""The base point of a study, and solving afresh around it."""

import json
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import DEFAULTS, PARAMETERS, checked, is_valid
from leasepm_core.solving import solve_policies

from ..variables import RATIOS, result_arrays
from .blockwise import Block
from .layout import check_sweep, has_chosen_L1, is_grid, parameter_values, parameters_of

Point = Mapping[str, float]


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
        if (array := checked(name, value)).ndim:
            raise InputError(f"the base point takes one value of {name}, not {value!r:.80}.")
        point[name] = float(array)
    return {name: point[name] for name in PARAMETERS if name in point}


def _typical(ds: xr.Dataset, name: str) -> float:
    values = np.sort(parameter_values(ds, name))
    if is_grid(ds) and values[0] <= DEFAULTS[name] <= values[-1]:
        return float(values[np.abs(values - DEFAULTS[name]).argmin()])
    return float(values[(len(values) - 1) // 2])


def solver_of(ds: xr.Dataset, at: Point | None = None) -> dict[str, Any]:
    """Return the keywords that make the core solve as it did here, unless `at` fixes L1."""
    settings = json.loads(ds.attrs.get("config", "{}")).get("solver", {"name": "exact"})
    keywords = {"solver" if key == "name" else key: value for key, value in settings.items()}
    return keywords | {"choose_L1": has_chosen_L1(ds) and "L1" not in (at or ())}


def per_lease(
    ds: xr.Dataset, function: Callable[[Lease], Any], but: Collection[str] = (), results: int = 0
) -> Any:
    """Apply a function to the leases of all points, lazily if the dataset is lazy.

    The parameters in `but` stay nominal. Several `results` lie along a last dimension.
    """
    names = [name for name in parameters_of(ds) if name not in but]
    sizes = {dim: size for dim, size in ds.sizes.items() if dim not in ("policy", *but)}
    cuts = next((it.chunksizes for it in ds.data_vars.values() if it.chunks), {})
    for name in names:
        parameter_values(ds.isel(case=[0]) if "case" in ds.dims else ds, name)
    inputs = [ds[name].variable.to_base_variable() for name in names]
    inputs = [
        it.chunk({d: cuts[d] for d in it.dims if d in cuts}) if cuts and it.dims else it
        for it in inputs
    ]

    def apply(*values: Any) -> Any:
        lease = Lease(**dict(zip(names, values, strict=True)))
        return np.broadcast_to(function(lease), lease.shape + (results,) * bool(results))

    more = {"result": results} if results else {}
    found = xr.apply_ufunc(
        apply,
        *inputs,
        output_core_dims=[[*more]],
        dask="parallelized",
        output_dtypes=[float],
        dask_gufunc_kwargs={"output_sizes": more},
    )
    return found.transpose(*(dim for dim in (*PARAMETERS, "case") if dim in sizes), *more)


def leases_by_block(
    ds: xr.Dataset, data: xr.Dataset, but: Collection[str] = ()
) -> tuple[xr.Dataset, Callable[[Block], Lease]]:
    """Return `data` with the parameters of any cases, and a way to get each block's leases."""
    dims, names = [*next(iter(data.values())).dims], [n for n in parameters_of(ds) if n not in but]
    listed = [name for name in names if name in ds.coords and "case" in ds[name].dims]
    held = {name: parameter_values(ds, name) for name in names if name not in listed}

    def lease_of(block: Block) -> Lease:
        values = {name: block[f"parameter {name}"] for name in listed}
        for name, axis in held.items():
            shape = [-1 if dim == name else 1 for dim in dims]
            values[name] = (
                axis[block.region[dims.index(name)]].reshape(shape) if name in dims else axis[0]
            )
        return Lease(**values)

    inputs = {f"parameter {name}": ds[name].variable.to_base_variable() for name in listed}
    return data.reset_coords(drop=True).assign(inputs), lease_of


def solve_around(point: Point, moves: Mapping[str, Any], **solver: Any) -> Any:
    """Solve for the main outputs as one parameter at a time takes each of its `moves`.

    The shape is (output, parameter, move), with NaN where a move is not valid or has no optimum.
    """
    targets = np.array(list(moves.values()), dtype=float)
    valid = np.array([is_valid(name, row) for name, row in zip(moves, targets, strict=True)])
    leases = {name: np.full(targets.shape, value) for name, value in point.items()}
    for row, name in enumerate(moves):
        leases[name][row, valid[row]] = targets[row, valid[row]]
    arrays = result_arrays(solve_policies(Lease(**leases), **solver))
    return np.where(valid, [*arrays["J"], *(arrays[name] for name in RATIOS)], np.nan)
