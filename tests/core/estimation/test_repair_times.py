import numpy as np
import pytest
from scipy import special, stats

from leasepm_core.estimation import Family, RepairModel
from leasepm_core.repair_times import mean_overrun

DISTRIBUTIONS = {
    Family.WEIBULL: stats.weibull_min(2.5, scale=3),
    Family.LOGNORMAL: stats.lognorm(1.0, scale=0.4),
    Family.GAMMA: stats.gamma(4, scale=10),
}


@pytest.mark.parametrize("family", DISTRIBUTIONS)
def test_many_times_show_their_shape_and_their_penalty(family):
    random, distribution = np.random.default_rng(0), DISTRIBUTIONS[family]
    model = RepairModel(distribution.rvs(5000, random_state=random))
    assert model.family_support[family] > 0.6
    assert model.long_tail_p_value > 0.01
    limit = distribution.ppf(0.9)
    low, high = np.quantile(mean_overrun(limit, *model.draws(1000, random)), [0.005, 0.995])
    assert low < distribution.expect(lambda time: time - limit, lb=limit) < high < 1.4 * low


def test_the_support_of_each_shape_agrees_with_direct_integration():
    times = np.array([0.3, 0.5, 0.55, 0.8, 1.1, 1.3, 2.4, 6.0])
    mean, log_spread = np.meshgrid(np.linspace(-3, 3, 121), np.linspace(-1.5, 1.5, 61))
    mean, spread = mean.reshape(-1, 1), np.exp(log_spread).reshape(-1, 1)
    shapes = np.geomspace(0.01, 1000, 5000)
    gamma_shape = np.interp(-spread, -np.sqrt(special.polygamma(1, shapes)), shapes)
    weibull_shape = np.pi / np.sqrt(6) / spread
    distributions = {  # each with the given mean and standard deviation of ln Y
        Family.WEIBULL: stats.weibull_min(
            weibull_shape, 0, np.exp(mean + np.euler_gamma / weibull_shape)
        ),
        Family.LOGNORMAL: stats.lognorm(spread, 0, np.exp(mean)),
        Family.GAMMA: stats.gamma(gamma_shape, 0, np.exp(mean - special.psi(gamma_shape))),
    }
    evidence = np.array(
        [
            (each.pdf(times).prod(axis=1) * (np.exp(mean) / each.mean())[:, 0]).sum()
            for each in distributions.values()
        ]
    )
    support = np.array([RepairModel(times).family_support[family] for family in distributions])
    assert support / support.sum() == pytest.approx(evidence / evidence.sum(), abs=0.02)


def test_a_tail_beyond_the_family_is_noticed():
    times = stats.pareto(1.5).rvs(100, random_state=np.random.default_rng(0))
    assert RepairModel(times).long_tail_p_value < 1e-4


@pytest.mark.parametrize("times", [[1, 2], [1, 1 + 1e-9, 1], [1e-12, 1, 1e12]])
def test_the_fewest_and_the_most_extreme_times_give_valid_draws(times):
    draws = RepairModel(np.array(times, float)).draws(500, np.random.default_rng(0))
    assert np.isfinite(draws).all()
    assert draws.shape.min() > 0
    assert draws.scale.min() > 0
    assert draws.q.min() >= 0
