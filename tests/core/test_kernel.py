"""The properties that the compiled solvers' short cuts rest on: bounds, and what is observed."""

import numpy as np
import pytest
from numba import njit

from leasepm_core import Lease, evaluate, in_service, kernel, solve
from leasepm_core.compiled.lanes import lane_exp2, lane_exp_minus, lane_exponent, lane_log
from leasepm_core.compiled.new_bounds import PERIODIC_BOUNDS, periodic_bound, two_period_bound
from leasepm_core.compiled.new_chosen import (
    MAX_SCREENED_ACTIONS,
    MAX_SCREENED_BETA,
    estimate_splits,
)
from leasepm_core.compiled.new_tables import PERIODIC, TWO_PERIOD, PolicyParameters, Tables
from leasepm_core.compiled.pieces import first_concave, first_period_actions, piece
from leasepm_core.compiled.used_regular import fill_bounds, new_search, steepness_of
from leasepm_core.compiled.used_wear import wear_of
from leasepm_core.compiling import subroutine


def riemann_sums(beta, rho, k1, k2, h):
    nodes = np.hstack([np.outer(2 * h, np.arange(1, k1 + 1)), rho + np.outer(h, range(1, k2 + 1))])
    return (beta * nodes ** (beta - 1) * np.diff(nodes, append=1.0)).sum(axis=1)


def test_pieces_taken_for_concave_are():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        beta, rho = 1 + 10 ** rng.uniform(-3, 2), rng.uniform() ** rng.choice([0.1, 1, 4])
        k = int(first_concave.py_func(beta)) + rng.choice([0, 1, 9])
        k1 = int(first_period_actions.py_func(rho, k))
        h = np.linspace(*piece.py_func(rho, k1, k - k1), 12)
        assert np.diff(riemann_sums(beta, rho, k1, k - k1, h), 2).max() < 1e-14


def test_a_piece_can_have_two_maxima():
    beta, rho = 7.0374, 0.8076
    sums = riemann_sums(beta, rho, 2, 1, np.linspace(*piece.py_func(rho, 2, 1), 200))
    rising = np.diff(sums) > 0
    assert not rising[0]
    assert rising.any()
    assert first_concave.py_func(beta) > 3


def test_steep_hazards_with_few_actions_find_the_higher_maximum():
    rng, n = np.random.default_rng(0), 300
    lease = Lease(
        beta=rng.uniform(5, 40, n), L=1, L1=rng.uniform(0.7, 1, n), a=rng.uniform(2, 12, n), b=0
    )
    dense = evaluate(lease, 3, np.geomspace(0.05, 1, 2000)[:, None]).J.min(axis=0)
    assert (dense * (1 + 1e-11) >= solve(lease, 3).J).all()


@pytest.mark.parametrize("p", [1e-6, 0.1, 0.9, 1.1, 3, 1e3])
def test_increments_of_the_reciprocal_deficit_tend_monotonically_to_their_limit(p):
    deficits = [1.0]
    for _ in range(1000):
        deficits.append(-np.expm1(-p * np.log1p(deficits[-1] / p)))
    excess = np.diff(1 / np.array(deficits)) / ((p + 1) / (2 * p)) - 1
    assert (np.sign(excess) == np.sign(p - 1)).all()
    assert (np.diff(np.abs(excess)) < 0).all()


def test_the_vectorised_power_is_as_accurate_as_exp_of_log():
    rng, compiled = np.random.default_rng(0), njit(lambda x, p: lane_exp2(lane_exponent(x, p)))
    x, p = rng.uniform(size=20_000) ** rng.choice([1e-6, 1, 9], 20_000), rng.gamma(0.5, 3, 20_000)
    error = np.abs(np.vectorize(compiled)(x, p) / x**p - 1)
    assert (error <= 6e-16 * (1 - p * np.log(x))).all()
    assert compiled(1.0, 7.3) == 1
    assert 0 <= compiled(0.5, 1e6) < 1e-300


def test_the_vectorised_logarithm_and_exponential_keep_small_differences():
    x = np.geomspace(1e-300, 0.999, 2000)
    log1p = np.vectorize(njit(lambda x: lane_log(1 + x, x)))
    expm1 = np.vectorize(njit(lambda x: lane_exp_minus(x, 1.0)))
    np.testing.assert_allclose([log1p(-x), log1p(9 * x)], np.log1p([-x, 9 * x]), rtol=2e-15)
    np.testing.assert_allclose(expm1(-40 * x), np.expm1(-40 * x), rtol=2e-15)


def deficits_on_piece(beta, start, rho, k, count):
    """Return the deficit under z^p from `start` to 1, at `count` steps across the piece k."""
    k1 = int(first_period_actions.py_func(rho, k))
    h = np.linspace(*piece.py_func(rho, k1, k - k1), count)
    times = [0 * h, *np.outer(range(1, k1 + 1), 2 * h), *rho + np.outer(range(1, k - k1 + 1), h)]
    ages = start + (1 - start) * np.array(times)
    covered = (ages ** (beta - 1) * np.diff(ages, axis=0, append=1.0)).sum(axis=0)
    return (1 - start**beta) / beta - covered


def draw_shape(rng):
    """Return beta, the age at the start and rho, with the age at the cut-off as the unit."""
    beta, rho = 1 + 10 ** rng.uniform(-2, 2), rng.uniform() ** rng.choice([0.1, 1, 4])
    return beta, rng.uniform(1e-3, 0.99) ** rng.choice([1, 1, 8]), rho


def test_pieces_taken_for_concave_are_with_an_age_too():
    rng = np.random.default_rng(0)
    steepness = njit(lambda beta, start: steepness_of(wear_of(beta, start, 0.0, 1 - start)))
    for _ in range(2000):
        beta, start, rho = draw_shape(rng)
        k = int(first_concave.py_func(steepness(beta, start))) + rng.choice([0, 0, 1, 9])
        assert np.diff(deficits_on_piece(beta, start, rho, k, 12), 2).min() > -1e-14


def test_the_bound_on_a_piece_of_new_equipment_holds_and_is_close():
    @njit
    def bound(window, beta, rho, column, k):
        parameters = PolicyParameters(beta, rho, rho ** (beta - 1), (0.0,), column, 1)
        if column == PERIODIC:
            return periodic_bound(window[0], parameters, k)
        return two_period_bound(parameters, k)

    rng, ratios = np.random.default_rng(0), []
    for _ in range(1500):
        (beta, _, rho), k = draw_shape(rng), int(10 ** rng.uniform(0, 2.2))
        for column, split in ((PERIODIC, 0.0), (TWO_PERIOD, rho)):
            least = beta * deficits_on_piece(beta, 0.0, split, k, 30).min()
            ratios.append(bound(np.zeros(1, PERIODIC_BOUNDS), beta, rho, column, k) / least)
    assert 0.999 < max(ratios) <= 1 + 1e-9


@njit
def bounds_in_service(memory, lanes, beta, start, rho, last_k):
    wear = wear_of(beta, start, 0.0, 1 - start)
    fill_bounds_in_one_call(memory, lanes, wear, rho, last_k)


@subroutine
def fill_bounds_in_one_call(memory, lanes, wear, rho, last_k):
    fill_bounds(new_search(memory, lanes, wear, rho, 1), wear.span, last_k)


def test_the_bound_on_a_piece_in_service_holds_and_is_close():
    rng, scratch, ratios = np.random.default_rng(0), in_service.new_scratch(), []
    for _ in range(2000):
        (beta, start, rho), k = draw_shape(rng), int(10 ** rng.uniform(0, 2.2))
        rho = rng.choice([0, rho, rho])
        bounds_in_service(scratch.periodic, scratch.runs, beta, start, rho, k)
        ratios.append(scratch.periodic.bounds[k] / deficits_on_piece(beta, start, rho, k, 30).min())
    assert 0.99 < max(ratios) <= 1


@njit
def estimate(scratch, beta, k):
    tables = Tables(scratch.rows, scratch.filled[0], scratch.lanes[0], scratch.splits[0], None)
    tables.filled.powers = 0
    estimate_splits(tables, beta, k)


def best_shares(beta):
    """Return the greatest share over the offset, for each k and each k1 below it."""
    k, k1 = np.arange(MAX_SCREENED_ACTIONS + 1)[:, None], np.arange(MAX_SCREENED_ACTIONS + 1)
    whole, best = np.arange(2 * MAX_SCREENED_ACTIONS + 2.0), 0
    early = 2**beta * np.r_[0, np.cumsum(whole ** (beta - 1))][k1]
    for offset in np.linspace(0, 2, 41):
        up_to = np.cumsum((whole + offset) ** (beta - 1))
        late = up_to[k + k1 - 1] - up_to[2 * k1]
        total = early + (2.0 * k1) ** (beta - 1) * (offset + 1) + late
        best = np.maximum(best, total / np.maximum(k + k1 + offset, 1) ** beta)
    return best


def test_no_split_has_a_greater_share_than_its_estimate():
    scratch = kernel.new_scratch()
    for beta in 1 + np.geomspace(1e-4, MAX_SCREENED_BETA - 1, 40):
        shares = best_shares(beta)
        for k in range(int(first_concave.py_func(beta)), MAX_SCREENED_ACTIONS + 1):
            estimate(scratch, beta, k)
            assert (scratch.splits["share"][0, :k] >= shares[k, :k] - 1e-13).all(), (beta, k)
