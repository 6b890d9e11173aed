import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

from leasepm_core import InputError
from leasepm_core.estimation import PowerLaw, mean_cumulative_count, trend_test

ENDS = np.array([0.5, 1.0, 2.0, 2.5, 3.0, 3.0])


def simulate(rng, beta, alpha, ends):
    """Failure ages, and the end of each one's unit."""
    own_ends = np.repeat(ends, rng.poisson((ends / alpha) ** beta))
    return own_ends * rng.random(own_ends.size) ** (1 / beta), own_ends


def log_likelihood(beta, alpha, times, ends=ENDS):
    return (
        np.log(beta / alpha * (times / alpha) ** (beta - 1)).sum() - ((ends / alpha) ** beta).sum()
    )


def highest(function, low, high):
    found = optimize.minimize_scalar(
        lambda x: -function(x), bounds=(low, high), options={"xatol": 1e-10}
    )
    return -found.fun


@pytest.fixture(scope="module")
def times():
    return simulate(np.random.default_rng(1), 2.2, 1.1, ENDS)[0]


def test_equal_ends_give_the_closed_form():
    times = np.array([0.7, 1.9, 2.2, 3.1, 3.9])
    fit = PowerLaw(times, np.array([4.0, 4.0]))
    beta = 5 / np.log(4 / times).sum()
    assert fit.shape == pytest.approx(beta, rel=1e-12)
    assert fit.scale == pytest.approx(4 / (5 / 2) ** (1 / beta), rel=1e-12)


def test_a_fleet_gives_the_maximum_of_the_plain_likelihood(times):
    fit = PowerLaw(times, ENDS)
    found = optimize.minimize(
        lambda x: -log_likelihood(*x, times), [1.5, 1.5], method="Nelder-Mead", tol=1e-12
    )
    assert [fit.shape, fit.scale] == pytest.approx(found.x, rel=1e-6)


def test_a_weibull_sample_agrees_with_scipy():
    sample = 3 * np.random.default_rng(2).weibull(0.7, 80)
    fit = PowerLaw(sample, sample)
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    assert [fit.shape, fit.scale] == pytest.approx([shape, scale], rel=1e-4)


def test_each_bound_is_where_the_profile_has_fallen_by_half_chi_square(times):
    fit = PowerLaw(times, ENDS)
    floor = pytest.approx(log_likelihood(fit.shape, fit.scale, times) - 2.705543454 / 2, abs=1e-7)
    for beta in fit.shape_estimate(0.9)[1:]:
        assert highest(lambda alpha, b=beta: log_likelihood(b, alpha, times), 0.1, 5) == floor
    for alpha in fit.scale_estimate(0.9)[1:]:
        assert highest(lambda beta, a=alpha: log_likelihood(beta, a, times), 0.5, 6) == floor
    for n in fit.count_estimate(5, 0.9)[1:]:
        assert highest(lambda b, n=n: log_likelihood(b, 5 / n ** (1 / b), times), 0.5, 6) == floor


def test_the_joint_region_ends_on_its_contour(times):
    fit = PowerLaw(times, ENDS)
    floor = log_likelihood(fit.shape, fit.scale, times) - stats.chi2.ppf(0.95, 2) / 2
    low, high = fit.scale_range(1.1 * fit.shape, 0.95)
    assert low < high
    for alpha in (low, high):
        assert log_likelihood(1.1 * fit.shape, alpha, times) == pytest.approx(floor, abs=1e-9)
    assert np.isnan(fit.scale_range(5 * fit.shape, 0.95)).all()


@pytest.mark.parametrize(("beta", "alpha"), [(2.5, 1.1), (0.7, 0.12)])
def test_intervals_cover_the_truth_as_often_as_they_claim(beta, alpha):
    rng, runs = np.random.default_rng(3), 600
    covered, pairs, correlations = np.zeros(2), [], []
    for _ in range(runs):
        fit = PowerLaw(simulate(rng, beta, alpha, ENDS)[0], ENDS)
        shape, scale = fit.shape_estimate(0.9), fit.scale_estimate(0.9)
        covered += [shape.low < beta < shape.high, scale.low < alpha < scale.high]
        pairs.append(np.log([fit.shape, fit.scale]))
        correlations.append(fit.correlation())
    assert covered / runs == pytest.approx([0.9, 0.9], abs=3 * math.sqrt(0.9 * 0.1 / runs))
    assert np.mean(correlations) == pytest.approx(np.corrcoef(np.transpose(pairs))[0, 1], abs=0.04)


def test_repair_intervals_cover_the_truth_as_often_as_they_claim():
    rng, runs, covered = np.random.default_rng(4), 600, np.zeros(2)
    for sample in 0.5 * rng.weibull(0.5, (runs, 40)):
        fit = PowerLaw(sample, sample)
        covered += [
            e.low < 0.5 < e.high for e in (fit.shape_estimate(0.9), fit.scale_estimate(0.9))
        ]
    assert covered / runs == pytest.approx([0.9, 0.9], abs=3 * math.sqrt(0.9 * 0.1 / runs))


def test_the_trend_test_is_uniform_at_a_constant_rate_and_small_for_wear_out():
    rng = np.random.default_rng(5)
    level = [trend_test(*simulate(rng, 1, 0.5, ENDS)).p_value for _ in range(500)]
    assert stats.kstest(level, "uniform").pvalue > 0.01
    assert trend_test(*simulate(rng, 3, 1, ENDS)).p_value < 1e-6


@given(st.floats(-100, 100))
def test_the_unit_of_time_changes_only_the_scale(times, exponent):
    factor = 10.0**exponent
    one, other = PowerLaw(times, ENDS), PowerLaw(times * factor, ENDS * factor)
    assert other.shape_estimate(0.95) == pytest.approx(one.shape_estimate(0.95), rel=1e-9)
    assert np.divide(other.scale_estimate(0.95), factor) == pytest.approx(
        one.scale_estimate(0.95), rel=1e-9
    )


@given(
    st.lists(st.floats(1e-9, 1 - 1e-9), min_size=1, max_size=4),
    st.lists(st.floats(0, 1), max_size=30),
    st.sampled_from([0.5, 0.95, 0.9999]),
)
def test_the_shortest_logs_still_give_ordered_intervals(times, other_ends, confidence):
    fit = PowerLaw(np.array(times), np.array([1.0, *other_ends]))
    for estimate, low, high in (
        fit.shape_estimate(confidence),
        fit.scale_estimate(confidence),
        fit.count_estimate(0.5, confidence),
    ):
        assert 0 <= low <= estimate <= high


def test_times_that_do_not_vary_are_refused():
    with pytest.raises(InputError, match="do not vary"):
        PowerLaw(np.array([2.0, 2.0]), np.array([2.0, 2.0]))


def test_the_observed_count_divides_by_the_units_still_watched():
    ages, counts = mean_cumulative_count(np.array([3.0, 1.0, 2.0]), np.array([2.0, 4.0]))
    assert ages.tolist() == [1, 2, 3]
    assert counts.tolist() == [0.5, 1, 2]
