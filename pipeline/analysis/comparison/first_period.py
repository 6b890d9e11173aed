"""The best length of Policy 3's first sub-period, and what choosing it gains."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import NOMINAL, checked
from leasepm_core.solving import solve_policies

from ...regimes import TIE
from ..base import base_point, per_lease
from ..blockwise import Block, in_blocks, run
from ..layout import check_axis, check_sweep, has_chosen_L1, index_on_axis, is_grid
from ..outputs import fields
from ..profiles import profile


def best_L1(ds: xr.Dataset, reference: float | None = None) -> xr.Dataset:
    """Find the L1 on the grid that makes Policy 3 cheapest at each setting of the rest, lazily.

    `L1` is that value: the shortest of several that tie, and NaN where none has a cost. `J` is
    the cost there. `gain` is the share that it saves against L1 = `reference`, by default the base
    point's, and `saving` the share against Policy 2. `matters` is false where all values tie.

    A sweep with L1=best holds the exact best L1 of every point, and that is what it gives.
    """
    check_sweep(ds)
    if has_chosen_L1(ds):
        return _chosen(ds, NOMINAL["L1"] if reference is None else reference)
    if not is_grid(ds):
        raise InputError("the best L1 needs a grid with L1 as an axis, and these are single cases.")
    check_axis(ds, "L1", "the best L1")
    data = in_blocks(fields(ds, ("J2", "J3")))
    axis, cost = ds["L1"].values, data["J3"]
    at = index_on_axis("L1", axis, base_point(ds)["L1"] if reference is None else reference)
    # A surcharge on longer periods, smaller than a tie, keeps rounding from deciding between them.
    surcharge = xr.DataArray(1 + TIE * np.argsort(np.argsort(axis)) / len(axis), dims="L1")
    position = (cost * surcharge).fillna(np.inf).argmin("L1", skipna=False)
    lowest = cost.fillna(np.inf).min("L1", skipna=False)
    lowest = lowest.where(lowest < np.inf)
    best = xr.apply_ufunc(axis.take, position, dask="parallelized", output_dtypes=[float])
    result = xr.Dataset(
        {
            "L1": best.where(lowest.notnull()),
            "J": lowest,
            "gain": 1 - lowest / cost.isel(L1=at, drop=True),
            "saving": 1 - lowest / data["J2"].isel(L1=at, drop=True),
            "matters": cost.fillna(-np.inf).max("L1", skipna=False) > lowest * (1 + TIE),
        },
        attrs={"reference": float(axis[at])},
    )
    return _labelled(result)


def _chosen(ds: xr.Dataset, reference: float) -> xr.Dataset:
    L1, data = checked("L1", reference), fields(ds, ("L1", "J2", "J3", "k_3"))
    given = per_lease(ds, lambda lease: solve_policies(replace(lease, L1=L1), [3])[0].J)
    found = {"L1": data["L1"], "J": data["J3"], "gain": 1 - data["J3"] / given}
    found |= {"saving": 1 - data["J3"] / data["J2"], "matters": data["k_3"] > 0}
    return _labelled(xr.Dataset(found, attrs={"reference": float(L1), "exact": 1}))


def _labelled(result: xr.Dataset) -> xr.Dataset:
    labels = {
        "L1": ("best first sub-period" + " on the grid" * ("exact" not in result.attrs), "year"),
        "J": ("cost of Policy 3 at the best L1", "$"),
        "gain": (
            f"share of Policy 3's cost at L1 = {result.reference:g} that the best L1 saves",
            "1",
        ),
        "saving": ("share of Policy 2's cost that Policy 3 saves at the best L1", "1"),
        "matters": ("whether the cost depends on L1", "1"),
    }
    for name, (long_name, units) in labels.items():
        result[name].attrs = {"long_name": long_name, "units": units}
    return result


def best_L1_summary(best: xr.Dataset) -> xr.Dataset:
    """Summarise `best_L1`: `J` over all settings, and the rest over those where L1 matters.

    `best` is the best L1, and `wins` is whether Policy 3 then beats Policy 2.
    """
    data = best.rename(L1="best")
    overall = run(profile(data, data, _where_it_matters, parameters=[])).overall
    return overall.assign_attrs(best.attrs, settings=best["J"].size)


def _where_it_matters(block: Block) -> dict[str, Any]:
    matters, cost = block.pop("matters"), block.pop("J")
    block["wins"] = block["saving"] > TIE
    return {"J": cost, **{name: np.where(matters, y, np.nan) for name, y in block.items()}}
