"""The mean overrun of a repair, against reference values and against integration."""

from itertools import pairwise

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import integrate, special, stats

from leasepm_core import Lease
from leasepm_core.lease import failure_cost
from leasepm_core.repair_times import mean_overrun

FAMILIES = [0, 1e-300, 1e-9, 1e-4, 0.0019, 0.002, 0.01, 0.14, 0.15, 0.5, 1, 2, 30]


def test_reference_values():
    lease = Lease(m=[1, 1.2, 0.8], phi=[0.5, 0.4, 1], repair_q=[0, 0.5, 2], tau=[2, 1, 3])
    expected = np.array([0.122571868897, 0.033969595056, 0.031499702221])
    assert_allclose(failure_cost(lease), 100 + 300 * expected, rtol=1e-11)


@pytest.mark.parametrize("tau", [0.01, 0.7, 4])
@pytest.mark.parametrize("m", [0.6, 2])
def test_the_named_families_match_scipys(m, tau):
    named = {
        1: stats.weibull_min(m, scale=0.5),
        0: stats.lognorm(1 / m, scale=0.5),
        1 / m: stats.gamma(m**2, scale=0.5 / m**2),
    }
    for q, distribution in named.items():
        expected, _ = integrate.quad(distribution.sf, tau, np.inf, epsabs=0, epsrel=1e-11)
        assert_allclose(mean_overrun(tau, m, 0.5, q), expected, rtol=1e-9)


@pytest.mark.parametrize("q", FAMILIES)
@pytest.mark.parametrize(("tau", "m"), [(0, 1), (0.005, 1), (0.4, 0.4), (0.6, 3), (3, 1)])
def test_every_family_matches_the_integral_over_its_density(q, tau, m):
    def density(z):  # of z = m·log(Y/phi), up to a factor
        x = q * z
        curve = 0.5 + x / 6 + x**2 / 24 + x**3 / 120 if abs(x) < 1e-3 else None
        return np.exp(-(z**2) * (curve or (special.expm1(x) - x) / x**2))

    def integral(function, low):
        ends = [low, *(end for end in (-100, -10, -1, 0, 0.1, 0.3, 1, 10) if end > low), 23]
        parts = pairwise(ends)
        return sum(integrate.quad(function, *part, epsabs=1e-30, epsrel=1e-12)[0] for part in parts)

    with np.errstate(over="ignore"):
        lowest = m * np.log(tau / 0.5) if tau else -2000
        overrun = integral(lambda z: (0.5 * np.exp(z / m) - tau) * density(z), lowest)
        expected = overrun / integral(density, -2000)
    assert_allclose(mean_overrun(tau, m, 0.5, q), expected, rtol=1e-9, atol=1e-25)


def test_no_repair_overruns_an_infinite_or_a_huge_limit():
    assert_array_equal(mean_overrun([[np.inf], [1e300]], 0.5, 0.5, FAMILIES), 0)


def test_a_value_does_not_depend_on_its_neighbours():
    alone = [mean_overrun(2, 0.5, 0.5, q) for q in FAMILIES]
    assert_array_equal(mean_overrun(2, 0.5, 0.5, FAMILIES), alone)
