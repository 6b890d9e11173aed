"""The regime of every point of a dataset, and how often each regime holds."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError

from ..options import option
from ..regimes import REGIMES, TIE, classify, shares
from ..variables import COSTS
from .blockwise import Block
from .layout import check_sweep
from .outputs import fields, is_masked
from .profiles import profile

MARGIN = 0.01

MASKED = -1


def regime_fields(ds: xr.Dataset) -> xr.Dataset:
    """Return the arrays that `regime_codes` needs."""
    check_sweep(ds)
    return fields(ds, [*COSTS.values(), "k_1", *["status"] * ("status" in ds)])


def regime_codes(block: Block) -> Any:
    """Return each point's regime, or −1 where the user has masked the point."""
    codes = classify(block["J2"], block["J3"], block["k_1"])
    if not np.isnan(block["J3"].sum() + block["J2"].sum()):
        return codes
    return np.where(is_masked(block), np.int8(MASKED), codes)


def regimes(ds: xr.Dataset, margin: float = MARGIN) -> xr.Dataset:
    """Compare the policies at every point, lazily.

    `regime` is 0 where Policy 3 is cheaper than Policy 2, 1 where they tie, 2 where Policy 2 is
    cheaper, 3 where no PM is best, 4 where the solver flagged the point, and −1 where you masked
    it. `saving` is 1 − J3/J2. `within_margin` is whether Policy 2, or 3, costs at most `margin`
    more than Policy 1.
    """
    _check_margin(margin)
    data = regime_fields(ds)
    regime = xr.apply_ufunc(
        partial(_codes_of, [*data]), *data.values(), dask="parallelized", output_dtypes=[np.int8]
    )
    regime.attrs = {
        "long_name": "outcome of the comparison of Policies 2 and 3",
        "flag_values": np.arange(len(REGIMES), dtype=np.int8),
        "flag_meanings": " ".join(REGIMES),
    }
    saving = 1 - data["J3"] / data["J2"]
    saving.attrs = {"long_name": "share of Policy 2's cost that Policy 3 saves", "units": "1"}
    within = _is_within(margin, ds["J"].sel(policy=[2, 3]), data["J1"])
    within.attrs = {"long_name": f"costs at most {margin * 100:g}% more than Policy 1"}
    return xr.Dataset({"regime": regime, "saving": saving, "within_margin": within})


def regime_summary(ds: xr.Dataset, margin: float = MARGIN) -> xr.Dataset:
    """Count how often each regime holds, and by how much, in one pass.

    Over `regime`: the `points`, their `share` of all, and the `mean_gap` and `max_gap` |1 − J3/J2|.
    Over `policy`: the share of the points with a cost at which it is `within_margin` of Policy 1.
    For each varied parameter, `share_by_<parameter>` tells where the regimes lie.
    """
    _check_margin(margin)
    overall, along = profile(ds, regime_fields(ds), partial(_indicators, margin))
    gaps = overall.sel(output=list(REGIMES)).rename(output="regime")
    within = overall["mean"].sel(output=["within_2", "within_3"]).values
    summary = xr.Dataset(
        {
            "points": gaps["count"],
            "share": ("regime", shares(gaps["count"].values)),
            "mean_gap": gaps["mean"].where(gaps["regime"] != "undefined"),
            "max_gap": gaps["max"].where(gaps["regime"] != "undefined"),
            "within_margin": ("policy", within),
        },
        coords={"policy": [2, 3]},
        attrs={"margin": margin},
    )
    for name, statistics in along.items():
        counts = statistics["count"].sel(output=list(REGIMES)).rename(output="regime")
        summary[f"share_by_{name}"] = counts.copy(data=shares(counts.values))
    return summary


def _codes_of(names: list[Any], *arrays: Any) -> Any:
    return regime_codes(dict(zip(names, arrays, strict=True)))


def _check_margin(margin: float) -> None:
    if not 0 <= margin < 1:
        raise InputError(f"{option('margin', margin)} is no share below 1. For 1%, write 0.01.")


def _is_within(margin: float, cost: Any, lowest: Any) -> Any:
    return cost <= lowest * ((1 + margin) * (1 + TIE))


def _indicators(margin: float, block: Block) -> Block:
    """Give each regime's gap where it holds, and NaN elsewhere, so that a profile counts it."""
    regime = regime_codes(block)
    gap = np.abs(1 - block["J3"] / block["J2"])
    gap = np.where(gap > TIE, gap, 0.0)
    found = {name: np.where(regime == code, gap, np.nan) for code, name in enumerate(REGIMES)}
    for policy in (2, 3):
        cost = block[f"J{policy}"]
        within = _is_within(margin, cost, block["J1"])
        found[f"within_{policy}"] = np.where(np.isnan(cost + block["J1"]), np.nan, within)
    return found
