"""The best length of Policy 3's first sub-period, and what choosing it gains."""

from dataclasses import replace

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import NOMINAL, checked
from leasepm_core.solving import solve_policies

from ...regimes import TIE
from ...text.money import currency_of
from ...variables import has_chosen_L1
from ..base import base_point, per_lease
from ..blockwise import Arrays, Block, in_blocks, run
from ..consistency import checked_fields
from ..layout import check_axis, check_sweep, index_on_axis, is_grid
from ..outputs import fields
from ..profiles import profile
from ..provenance import inherited_attributes


def best_L1(ds: xr.Dataset, reference: float | None = None) -> xr.Dataset:
    """Find the L1 that makes Policy 3 cheapest at each setting of the other parameters, lazily.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep with L1 as an axis, of whose values the best is taken. Or a sweep with L1=best,
        which holds the exact best L1 of every point.
    reference : float, optional
        The L1, in years, against which the gain is measured. By default it is the base point's, or
        the nominal 2 years in a sweep with L1=best.

    Returns
    -------
    xarray.Dataset
        `L1` is the best value in years: the shortest of several that tie, and NaN where none has a
        cost. `J` is the cost there. `gain` is the share that it saves against L1 = `reference`,
        and `saving` the share against Policy 2. `matters` is false where all values tie.

    Examples
    --------
    >>> import leasepm
    >>> best = leasepm.analysis.best_L1(leasepm.sweep({"L1": [0, 2, 5]}))
    >>> float(best["L1"])
    2.0
    """
    check_sweep(ds)
    if has_chosen_L1(ds):
        best = _chosen_by_solver(ds, NOMINAL["L1"] if reference is None else reference)
    elif is_grid(ds):
        check_axis(ds, "L1", "the best L1")
        best = _best_on_grid(ds, base_point(ds)["L1"] if reference is None else reference)
    else:
        raise InputError(
            "the best L1 needs a grid with L1 as an axis, and these are single cases. Solve them"
            " with L1=best."
        )
    place = "" if has_chosen_L1(ds) else " on the grid"
    reference = best.attrs["reference"]
    labels = {
        "L1": (f"best first sub-period{place}", "year"),
        "J": ("cost of Policy 3 at the best L1", currency_of(ds).sign),
        "gain": (f"share of Policy 3's cost at L1 = {reference:g} that the best L1 saves", "1"),
        "saving": ("share of Policy 2's cost that Policy 3 saves at the best L1", "1"),
        "matters": ("whether the cost depends on L1", "1"),
    }
    for name, (long_name, units) in labels.items():
        best[name].attrs = {"long_name": long_name, "units": units}
    return best.assign_attrs(inherited_attributes(ds))


def _best_on_grid(ds: xr.Dataset, reference: float) -> xr.Dataset:
    data = in_blocks(fields(ds, ("J2", "J3")))
    axis, cost = ds["L1"].values, data["J3"]
    at_reference = {"L1": index_on_axis("L1", axis, reference)}
    # A surcharge on longer periods, smaller than a tie, keeps rounding from deciding between them.
    surcharge = xr.DataArray(1 + TIE * np.argsort(np.argsort(axis)) / len(axis), dims="L1")
    position = (cost * surcharge).fillna(np.inf).argmin("L1", skipna=False)
    lowest = cost.fillna(np.inf).min("L1", skipna=False)
    lowest = lowest.where(lowest < np.inf)
    best = xr.apply_ufunc(axis.take, position, dask="parallelized", output_dtypes=[float])
    # Policy 2 does not depend on L1, but the user may have masked it at some values.
    periodic = data["J2"].fillna(np.inf).min("L1", skipna=False)
    return xr.Dataset(
        {
            "L1": best.where(lowest.notnull()),
            "J": lowest,
            "gain": 1 - lowest / cost.isel(at_reference, drop=True),
            "saving": 1 - lowest / periodic.where(periodic < np.inf),
            "matters": cost.fillna(-np.inf).max("L1", skipna=False) > lowest * (1 + TIE),
        },
        attrs={"reference": float(axis[at_reference["L1"]])},
    )


def _chosen_by_solver(ds: xr.Dataset, reference: float) -> xr.Dataset:
    L1 = checked("L1", reference)
    data, cost = fields(ds, ("L1", "J2", "k_3")), checked_fields(ds, ["J3"])["J3"]
    at_reference = per_lease(ds, lambda lease: solve_policies(replace(lease, L1=L1), [3])[0].J)
    return xr.Dataset(
        {
            "L1": data["L1"],
            "J": cost,
            "gain": 1 - cost / at_reference,
            "saving": 1 - cost / data["J2"],
            "matters": data["k_3"] > 0,
        },
        attrs={"reference": float(L1), "exact": 1},
    )


def best_L1_summary(best: xr.Dataset) -> xr.Dataset:
    """Summarise `best_L1`: `J` over all settings, and the rest over those where L1 matters.

    `best` is the best L1, and `wins` is whether Policy 3 then beats Policy 2.
    """
    data = best.rename(L1="best")
    summary = run(profile(data, data, _where_it_matters, parameters=[])).overall
    summary.attrs = best.attrs | inherited_attributes(best, pools_points=True)
    return summary.assign_attrs(settings=best["J"].size)


def _where_it_matters(block: Block) -> Arrays:
    matters, cost = block.pop("matters"), block.pop("J")
    block["wins"] = block["saving"] > TIE
    return {"J": cost} | {name: np.where(matters, values, np.nan) for name, values in block.items()}
