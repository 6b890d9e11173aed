"""Whatever joins stored results with new calculations notices results that have been moved."""

import dask
import numpy as np
import pytest
import xarray as xr

import leasepm
from leasepm.analysis.consistency import check_results, checked_fields
from leasepm_core import InputError

SMALL = leasepm.sweep({"beta": [2, 3, 4], "L1": [2, 6], "a": [50, 100]})
LARGE = leasepm.sweep({"beta": np.linspace(2, 4, 30), "L1": [1, 2, 6], "a": np.arange(50, 150)})
FOREIGN = "do not belong to its coordinates"


def with_one_value_moved(ds):
    values = ds.a.values.copy()
    values[len(values) // 2] += 0.5
    return ds.assign_coords(a=values)


CHANGES = {
    "interp": lambda ds: ds.interp(beta=[2.5, 3.5]),
    "new axis": lambda ds: ds.assign_coords(beta=ds.beta + 0.1),
    "reversed axis": lambda ds: ds.assign_coords(a=ds.a.values[::-1]),
    "one value": with_one_value_moved,
    "fixed value": lambda ds: ds.assign_coords(C_f=120.0),
    "nearest": lambda ds: ds.reindex(beta=[2.2, 3.9], method="nearest"),
    "rolling": lambda ds: ds.rolling(beta=2).mean(),
    "shift": lambda ds: ds.shift(a=1),
    "roll": lambda ds: ds.roll(a=1),
    "scaled": lambda ds: ds.assign(J=ds.J * 1.001),
    "clipped": lambda ds: ds.assign(J=ds.J.clip(max=0.999 * ds.J.max())),
    "filled": lambda ds: ds.fillna(0),
    "policies": lambda ds: ds.assign_coords(policy=[1, 3, 2]),
}
HARMLESS = {
    "whole": lambda ds: ds,
    "one point": lambda ds: ds.isel(beta=1, L1=0, a=1),
    "reordered": lambda ds: ds.isel(beta=[2, 0]).transpose("a", ...),
    "masked": lambda ds: ds.where(ds.a > 99),
    "all masked": lambda ds: ds.where(ds.a < 0),
    "padded": lambda ds: ds.reindex(beta=[2, 4, 9]),
    "32 bits": lambda ds: ds.assign(J=ds.J.astype("float32")),
    "stacked": lambda ds: ds.stack(case=["beta", "L1", "a"]),
    "added to": lambda ds: ds.assign(regret=ds.ratio_21 - 1),
}


@pytest.mark.parametrize("ds", [SMALL, LARGE, LARGE.chunk(beta=12)], ids=["small", "large", "lazy"])
@pytest.mark.parametrize("change", CHANGES)
def test_results_that_were_moved_are_refused(ds, change):
    with pytest.raises(InputError, match=FOREIGN):
        check_results(CHANGES[change](ds))


@pytest.mark.parametrize("ds", [SMALL, LARGE.chunk(beta=12)], ids=["small", "lazy"])
@pytest.mark.parametrize("change", HARMLESS)
def test_a_selection_or_a_mask_keeps_its_values(ds, change):
    ds = HARMLESS[change](ds)
    check_results(ds)
    checked = checked_fields(ds, ["J3", "k_3"])
    for name, stored in (("J3", ds.J), ("k_3", ds.k)):
        stored = stored.sel(policy=3, drop=True)
        xr.testing.assert_equal(checked[name].transpose(*stored.dims), stored)


def test_a_lazy_dataset_is_checked_when_it_is_computed():
    def never(*_, **__):
        raise AssertionError("something was computed")

    with dask.config.set(scheduler=never):
        checked = checked_fields(SMALL.chunk(beta=1).shift(a=1), ["J1"])
    with pytest.raises(InputError, match=r"beta = \d, .*a = 100.* J1 = \d.*solving gives \d"):
        checked.compute()


@pytest.mark.parametrize(
    "options",
    [
        {"grid": {"beta": [2, 3], "L1": "best"}},
        {"grid": {"beta": [2, 3]}, "solver": {"name": "published", "step": 0.01}},
        {"grid": {"beta": [2, 3], "a": [50, 99]}, "design": {"name": "sobol", "n": 512}},
    ],
)
def test_every_kind_of_study_is_held_against_its_own_solver(options):
    ds = leasepm.sweep(options)
    check_results(ds, ["J1", "J2", "J3", "ratio_32", "T_3", "k_2"])
    with pytest.raises(InputError, match=FOREIGN):
        check_results(ds.assign(T=ds["T"] * 12), ["T_3"])
