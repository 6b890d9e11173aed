"""What a given plan costs in each scenario."""

from functools import partial
from typing import Any

import xarray as xr

from leasepm_core import plans
from leasepm_core.schedules import checked_times

from .base import per_lease
from .layout import check_sweep, parameter_values
from .outputs import fields


def plan_cost(ds: xr.Dataset, times: Any) -> xr.Dataset:
    """Price a plan at every point of a sweep, lazily.

    `times` lists the actions in years, and all of them are done. `J` is the expected cost, and
    `regret` is how much more that is than the point's own best schedule: J/J1* − 1. Given the
    `times` of `leasepm.plan`, which hold a plan for each policy, both lie over `policy` too.
    """
    check_sweep(ds)
    if "policy" in getattr(times, "dims", ()):
        each = [plan_cost(ds, times.sel(policy=it)) for it in times["policy"].values]
        return xr.concat(each, times["policy"].variable, coords="minimal", compat="override")
    times = checked_times(times, parameter_values(ds, "L").min())
    best = fields(ds, ["J1"])["J1"]
    cost = xr.zeros_like(best.fillna(0)) + per_lease(
        ds, partial(plans.plan_cost, times=times), ["L1"]
    )
    regret = (cost / best - 1).clip(min=0)
    cost.attrs = {"long_name": "expected cost of the plan", "units": "$"}
    regret.attrs = {"long_name": "regret of the plan", "units": "1"}
    return xr.Dataset({"J": cost, "regret": regret}, attrs=ds.attrs)
