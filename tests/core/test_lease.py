import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose

from leasepm_core import InputError, Lease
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


def test_beta_of_one_is_explained():
    with pytest.raises(InputError, match="wear-out"):
        Lease(beta=1)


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
