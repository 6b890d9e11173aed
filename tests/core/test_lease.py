import dataclasses

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

from leasepm_core import InputError, Lease, solve
from leasepm_core.lease import PARAMETERS, failure_cost


@pytest.mark.parametrize(
    ("parameters", "expected"),
    [
        ({}, 221.801754913),
        ({"tau": np.inf}, 100),
        ({"tau": 0}, 400),  # the mean repair takes a day
        ({"m": 1, "phi": 2, "C_n": 7}, 107 + 600 / np.e),
        ({"m": 1e5, "phi": 10}, 100 + 300 * (10 * (1 - np.euler_gamma / 1e5) - 2)),
        ({"m": 1e-3, "C_t": 0}, 100),  # an overflowing mean that nobody pays for
        ({"m": 1e-3, "tau": np.inf}, 100),
    ],
)
def test_cost_of_a_failure(parameters, expected):
    assert_allclose(failure_cost(Lease(**parameters)), expected, rtol=1e-9)


@pytest.mark.parametrize("name", PARAMETERS)
@pytest.mark.parametrize("value", [-1, np.nan, -np.inf, [2, -1], "3", None, True, 2 + 1j])
def test_bad_values_are_refused_by_name(name, value):
    with pytest.raises(InputError, match=f"^{name} = "):
        Lease(**{name: value})


def test_beta_of_zero_is_refused():
    with pytest.raises(InputError, match="greater than 0"):
        Lease(beta=0)


def test_shapes_that_do_not_broadcast_are_named():
    with pytest.raises(InputError, match=r"beta \(2,\), a \(3,\)"):
        Lease(beta=[2, 3], a=[1, 2, 3])


def test_a_lease_is_frozen_and_owns_its_arrays():
    betas = np.array([2.0, 3.0])
    lease = Lease(beta=betas)
    betas[0] = 9
    assert lease == Lease(beta=[2, 3]) != Lease()
    assert hash(lease) == hash(Lease(beta=[2, 3]))
    with pytest.raises(dataclasses.FrozenInstanceError):
        lease.a = 1
    with pytest.raises(ValueError, match="read-only"):
        lease.beta[0] = 0


@pytest.mark.parametrize("values", [[True, 100], [50, None], pd.Series(["010", "1_0"])])
def test_what_numpy_would_convert_is_refused(values):
    with pytest.raises(InputError, match="not a number"):
        Lease(a=values)


def test_labelled_arrays_must_line_up():
    beta, a = xr.DataArray([2, 3], dims="beta"), xr.DataArray([50, 100], dims="a")
    series = pd.Series([2, 3], index=["x", "y"])
    for fields in ({"beta": beta, "a": a}, {"beta": series, "a": series[::-1]}):
        with pytest.raises(InputError, match="different labels"):
            Lease(**fields)
    assert Lease(**dict(zip(["beta", "a"], xr.broadcast(beta, a), strict=True))).shape == (2, 2)
    assert Lease(beta=series, a=series * 50, b=xr.DataArray(5)).a.tolist() == [100, 150]


def test_a_mapping_is_no_lease():
    with pytest.raises(InputError, match="expected a Lease"):
        solve({"beta": 3})
