import tracemalloc

import numpy as np
import pytest
from scipy import integrate, stats

from leasepm_core import InputError, Lease, evaluate, simulate, solve
from leasepm_core.costs import cost_of_times
from leasepm_core.simulation import play_out

PENALTIES = {
    "none": {"C_t": 0},
    "penalty 1": {},
    "penalty 2": {"C_t": 0, "C_n": 200},
    "both": {"C_n": 200},
    "all changed": {"beta": 1.7, "alpha": 0.6, "L": 4, "C_n": 30, "tau": 1, "m": 1.5, "phi": 2},
}
IN_SERVICE = {
    "never had PM": {"age": 2},
    "earlier PM": {"age": 3, "since_pm": 0.1, "pm_efficiency": 0.9},
    "base rate": {"base_rate": 4},
    "no wear-out": {"beta": 0.5, "alpha": 0.01, "age": 2, "since_pm": 1, "base_rate": 1},
    "constant wear": {"beta": 1, "age": 2, "since_pm": 1},
    "lognormal repairs": {"repair_q": 0, "m": 1},
    "nearly lognormal repairs": {"repair_q": 1e-4, "m": 1},
    "gamma repairs": {"repair_q": 2, "phi": 1},
    "bounded repairs": {"repair_q": 40, "m": 3, "phi": 4},
    "all four": {"age": 1, "since_pm": 0.5, "base_rate": 2, "repair_q": 0.4, "m": 0.9},
}


def assert_agrees(outcome, expected):
    """Within four standard errors, which chance exceeds once in 16,000 times."""
    runs = outcome.costs.size
    assert outcome.mean == pytest.approx(expected.J, abs=4 * outcome.std / runs**0.5)
    assert outcome.failures == pytest.approx(
        expected.failures, abs=4 * (expected.failures / runs) ** 0.5
    )


@pytest.mark.parametrize("policy", [1, 2, 3])
@pytest.mark.parametrize("changes", PENALTIES.values(), ids=PENALTIES)
def test_the_mean_cost_agrees_with_J(changes, policy):
    lease = Lease(**changes)
    assert_agrees(simulate(lease, policy, runs=50_000, seed=policy), solve(lease, policy))


@pytest.mark.parametrize("changes", IN_SERVICE.values(), ids=IN_SERVICE)
def test_it_agrees_for_equipment_in_service_and_any_repair_time(changes):
    lease = Lease(**changes)
    for policy in (1, 3):
        assert_agrees(simulate(lease, policy, runs=30_000, seed=policy), solve(lease, policy))


def test_a_plan_may_act_at_time_0_or_not_at_all():
    lease = Lease(age=2, since_pm=1, alpha=2)
    for times in (np.array([0, 2.5]), np.array([])):
        assert_agrees(simulate(lease, times=times, runs=20_000), cost_of_times(lease, times))


@pytest.mark.parametrize(
    ("lease", "T", "runs"),
    [
        (Lease(), 0.6, 20_000),
        (Lease(), np.nan, 5_000),
        (Lease(tau=np.inf), 1.0, 20_000),
        (Lease(alpha=50), 1.0, 300_000),  # hardly any lease fails
        (Lease(alpha=0.1, C_t=0), np.nan, 10),  # one lease has more failures than a batch
    ],
)
def test_it_agrees_at_a_given_interval(lease, T, runs):
    assert_agrees(simulate(lease, 3, T, runs=runs), evaluate(lease, 3, T))


def test_without_penalties_the_cost_is_a_shifted_poisson_count():
    best, outcome = solve(Lease(C_t=0), 3), simulate(Lease(C_t=0), 3)
    counts, fixed = stats.poisson(best.failures), best.J - 100 * best.failures
    assert outcome.percentile([50, 90, 99]) == pytest.approx(
        fixed + 100 * counts.ppf([0.5, 0.9, 0.99])
    )
    assert outcome.chance_above(fixed + 1550) == pytest.approx(counts.sf(15), abs=0.006)


def test_the_variance_is_that_of_a_compound_poisson_sum():
    lease = Lease(C_n=50, m=1.5, phi=2)
    density = stats.weibull_min(1.5, scale=2).pdf
    square, _ = integrate.quad(lambda y: (150 + 300 * max(y - 2, 0)) ** 2 * density(y), 0, 40)
    assert simulate(lease, 2).std == pytest.approx((solve(lease, 2).failures * square) ** 0.5, 0.01)


def test_the_interval_is_students():
    outcome = simulate(Lease(), runs=10)
    expected = stats.ttest_1samp(outcome.costs, 0).confidence_interval(0.9)
    assert outcome.interval(0.9) == pytest.approx(tuple(expected))


def test_a_seed_repeats_its_costs_and_zero_is_a_seed():
    first, again, other = (simulate(Lease(), runs=100, seed=seed).costs for seed in (0, 0, 1))
    assert first.tolist() == again.tolist() != other.tolist()


def test_memory_does_not_grow_with_the_failures():
    lease = Lease(alpha=0.05)
    evaluate(lease, 3, np.nan)  # loads the compiled code
    tracemalloc.start()
    outcome = simulate(lease, 3, np.nan, runs=4)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert outcome.failures == pytest.approx(1e6, rel=0.01)
    assert peak < 8e6  # one array over a single run's failures


@pytest.mark.parametrize(
    ("lease", "options", "cause"),
    [
        (Lease(beta=[2, 3]), {}, "one lease"),
        (Lease(L1=6), {}, "Policy 3 is undefined"),
        (Lease(), {"policy": 1, "T": 0.5}, "no interval"),
        (Lease(), {"runs": 1}, "runs = 1"),
        (Lease(), {"runs": 2.5}, "runs = 2.5"),
        (Lease(), {"runs": 1e12}, "limit of 10,000,000"),
        (Lease(), {"seed": -1}, "seed = -1"),
        (Lease(), {"seed": None}, "seed = None"),
        (Lease(alpha=0.1), {"T": np.nan}, r"at most 7,9\d\d runs"),
        (Lease(alpha=1e-5), {"T": np.nan}, "Check alpha"),
        (Lease(C_f=1e200), {"T": 1, "runs": 2}, "larger unit"),
    ],
)
def test_what_cannot_be_simulated_is_refused(lease, options, cause):
    with pytest.raises(InputError, match=cause):
        simulate(lease, **options)


@pytest.mark.parametrize(
    ("method", "value"), [("interval", 95), ("percentile", 101), ("chance_above", np.nan)]
)
def test_a_bad_question_to_the_outcome_is_refused(method, value):
    with pytest.raises(InputError, match=str(value)):
        getattr(simulate(Lease(), runs=10), method)(value)


def test_playing_out_reports_every_run_once():
    batches, times = [], [0, 1.5, 3]
    outcome = play_out(Lease(age=1), times, 3000, 4, batches.append)
    assert len(batches) > 1
    assert sum(batches) == 3000
    assert (outcome.costs == simulate(Lease(age=1), times=times, runs=3000, seed=4).costs).all()
