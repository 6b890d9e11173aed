"""What a given plan costs in each scenario."""

from functools import partial

import xarray as xr
from numpy.typing import ArrayLike

from leasepm_core import plans
from leasepm_core.schedules import checked_times

from ..text.money import currency_of
from .base import per_lease
from .consistency import checked_fields
from .layout import check_sweep, parameter_values
from .outputs import PLAN_COST


def plan_cost(ds: xr.Dataset, times: ArrayLike | xr.DataArray) -> xr.Dataset:
    """Price a plan at every point of a sweep, lazily.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one.
    times : array_like
        The actions, in years from the start of the lease. All of them are done, and 0 is an opening
        action. The `times` of `leasepm.plan` hold a plan for each policy, and the result then lies
        over `policy` too.

    Returns
    -------
    xarray.Dataset
        `J`, the plan's expected cost, and `regret`, the share by which that exceeds the point's own
        best schedule: J/J1* − 1.

    Examples
    --------
    >>> import leasepm
    >>> costs = leasepm.analysis.plan_cost(leasepm.sweep({"beta": [2, 3]}), [1, 2, 3, 4])
    >>> costs.J.round().values.tolist(), costs.regret.round(2).values.tolist()
    ([1909.0, 10563.0], [0.05, 0.51])
    """
    check_sweep(ds)
    if isinstance(times, xr.DataArray) and "policy" in times.dims:
        by_policy = [plan_cost(ds, times.sel(policy=policy)) for policy in times["policy"].values]
        return xr.concat(by_policy, times["policy"].variable, coords="minimal", compat="override")
    times = checked_times(times, parameter_values(ds, "L").min())
    optimum = checked_fields(ds, ["J1"])["J1"]
    # Adding to zeros gives the cost the optimum's coordinates, and any axis of L1.
    cost = xr.zeros_like(optimum) + per_lease(ds, partial(plans.plan_cost, times=times), ["L1"])
    regret = (cost / optimum - 1).clip(min=0)
    cost.attrs = {"long_name": PLAN_COST, "units": currency_of(ds).sign}
    regret.attrs = {"long_name": "regret of the plan", "units": "1"}
    return xr.Dataset({"J": cost, "regret": regret}, attrs=ds.attrs)
