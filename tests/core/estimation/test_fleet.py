"""The wider model, against a likelihood written out term by term and against direct integration."""

import math

import numpy as np
import pytest
from scipy import optimize, special, stats

from benchmarks.simulated_fleets import FLEETS, Fleet
from leasepm_core.estimation import FleetModel, History, UnitAges, failures_by_age
from leasepm_core.estimation.fleet_likelihood import FleetLikelihood, Point
from leasepm_core.estimation.fleet_maxima import Form, Trend
from leasepm_core.estimation.fleet_prior import FormPosterior

EVERYTHING = {
    "beta": 3,
    "alpha": 1.3,
    "base_rate": 1.5,
    "pm_efficiency": 0.6,
    "pm_interval": 0.7,
    "variance": 0.4,
    "late_entry": True,
}


def history_of(log, time_factor=1.0):
    units, ages = log["unit"].to_numpy(), log["age (years)"].to_numpy() * time_factor
    events = log["event"].to_numpy(object)
    failures, pm, entries, ends = (
        UnitAges(units[events == kind], ages[events == kind])
        for kind in ("failure", "pm", "entry", "end")
    )
    if not entries.unit.size:
        entries = UnitAges(ends.unit, 0 * ends.age)
    return History.of(failures, pm, entries, ends.age)


def model_of(fleet, seed):
    return FleetModel(history_of(fleet.log(np.random.default_rng(seed))), typical_shape=2)


def ages_by_unit(log):
    units, ages, events = (log[column].to_numpy(object) for column in log)
    return [
        {kind: ages[(units == unit) & (events == kind)].astype(float) for kind in set(events)}
        for unit in set(units)
    ]


def plain_log_likelihood(units, beta, alpha, base_rate, efficiency, variance):
    """The formula of the docs, for one set of values."""
    efficiency, total = efficiency if beta > 1 else 0, 0

    def wear(age):
        return beta / alpha * (age / alpha) ** (beta - 1)

    for ages in units:
        (entry,), (end,), failures, pm = ages["entry"], ages["end"], ages["failure"], ages["pm"]
        removed = efficiency * np.r_[0, wear(pm)]
        total += np.log(base_rate + wear(failures) - removed[np.searchsorted(pm, failures)]).sum()
        expected = base_rate * (end - entry) + (end / alpha) ** beta - (entry / alpha) ** beta
        expected -= removed @ np.diff(np.r_[0, pm, end].clip(entry))
        if variance:
            shape, count = 1 / variance, failures.size
            total += special.gammaln(count + shape) - special.gammaln(shape)
            total += count * math.log(variance) - (count + shape) * math.log1p(variance * expected)
        else:
            total -= expected
    return total


def plain_values(log, likelihood, points):
    units, rows = ages_by_unit(log), zip(*likelihood.parameters(points), strict=True)
    return np.array([plain_log_likelihood(units, *values) for values in rows])


def test_the_likelihood_is_the_plain_formula():
    log = Fleet(**EVERYTHING, units=6).log(np.random.default_rng(0))
    likelihood = FleetLikelihood(history_of(log), typical_shape=2)
    points = Point(
        shape=np.array([0.6, 1, 1.01, 2.3, 3, 7]),
        base_share=np.array([0, 0, 0, 0.3, 0.9, 0.5]),
        efficiency=np.array([0.5, 0.5, 0.9, 0, 1, 0.6]),
        variance=np.array([0.3, 0, 1e-4, 2, 0.05, 0]),
        log_level=np.array([0, 0.2, -0.3, 1, 0, 0.1]),
    )
    assert likelihood.count <= 100, "a larger log is pooled"
    differences = likelihood(points) - plain_values(log, likelihood, points)
    assert np.ptp(differences) < 1e-4


def test_pooling_moves_the_posterior_by_a_small_part_of_its_width():
    log = Fleet(**EVERYTHING, units=150).log(np.random.default_rng(1))
    history = history_of(log)
    model, likelihood = FleetModel(history, 2), FleetLikelihood(history, 2)
    form = Form(Trend.WEAR_AND_BASE_RATE, unlike_units=True)
    sample = model._proposals[form].sample(400, np.random.default_rng(0))
    likely = sample.points[np.argsort(sample.log_weights)[-8:]]
    points = FormPosterior(likelihood, form).point(likely)
    assert np.ptp(likelihood(points)) > 1
    assert np.std(likelihood(points) - plain_values(log, likelihood, points)) < 0.05


def test_the_estimates_are_the_peak_of_the_plain_likelihood():
    log = Fleet(**EVERYTHING | {"alpha": 1.6, "base_rate": 3}, units=8).log(
        np.random.default_rng(7)
    )
    estimates = np.ravel(FleetModel(history_of(log), 2).estimates)
    units, bounds = ages_by_unit(log), [(1.5, 10), (0.1, 10), (0, 20), (0, 1), (1e-4, 5)]
    peak = optimize.minimize(
        lambda values: -plain_log_likelihood(units, *values), [3, 1.6, 3, 0.6, 0.4], bounds=bounds
    )
    assert plain_log_likelihood(units, *estimates) == pytest.approx(-peak.fun, abs=2e-3)
    assert estimates == pytest.approx(peak.x, abs=0.05)


def test_the_draws_agree_with_direct_integration():
    """Sum the documented prior times the likelihood over a grid, for three units without PM."""
    ends = np.array([2.0, 3.0, 4.0])
    units = np.array([0, 0, 1, 2, 2, 2, 2, 2, 2, 2, 2, 2])
    ages = np.array([0.3, 1.7, 2.6, 0.5, 1.4, 2.2, 2.9, 3.2, 3.5, 3.7, 3.8, 3.95])
    counts, ranks = np.bincount(units), (np.arange(60) + 0.5) / 60
    above = stats.lognorm(0.5, scale=3)
    trends = {  # the prior probability, and equally likely shapes and shares of the base rate
        Trend.FALLING: (0.08, np.sqrt(ranks), [0]),
        Trend.CONSTANT: (0.1, [1], [0]),
        Trend.WEAR: (0.37, 1 + stats.lognorm(0.9, scale=1.1).ppf(ranks), [0]),
        Trend.WEAR_AND_BASE_RATE: (0.45, above.isf(ranks * above.sf(1.5)), ranks[1::3]),
    }
    log_levels = np.linspace(-4, 6, 81)
    evidence, weights, failures_by_five = {}, [], []
    for trend, (prior, shapes, shares) in trends.items():
        for unlike, variances in (
            (False, [1e-7]),
            (True, stats.expon(scale=0.5).ppf(ranks[1::3]) ** 2),
        ):
            grid = np.meshgrid(shapes, shares, variances, log_levels, indexing="ij")
            beta, share, variance, log_level = (axis.reshape(-1, 1) for axis in grid)
            base = ages.size * np.exp(log_level) * share / ends.sum()
            wear = ages.size * np.exp(log_level) * (1 - share) / (ends**beta).sum(1, keepdims=True)
            by_unit = stats.nbinom.logpmf(
                counts, 1 / variance, 1 / (1 + variance * (base * ends + wear * ends**beta))
            )
            densities = (base + wear * beta * ages ** (beta - 1)) / (
                base * ends + wear * ends**beta
            )[:, units]
            weight = (
                np.exp(by_unit.sum(1)) * densities.prod(1) * stats.norm.pdf(log_level[:, 0], 0, 1.5)
            )
            weights.append(prior * weight / weight.size)
            evidence[Form(trend, unlike)] = weights[-1].sum()
            failures_by_five.append((5 * base + wear * 5**beta)[:, 0])

    no_pm = UnitAges(np.array([], int), np.array([]))
    history = History.of(UnitAges(units, ages), no_pm, UnitAges(np.arange(3), 0 * ends), ends)
    model = FleetModel(history, typical_shape=2)
    exact = {form: value / sum(evidence.values()) for form, value in evidence.items()}
    assert model.form_probabilities == pytest.approx(exact, abs=0.02)
    draws = model.draws(20_000, np.random.default_rng(0))
    with_base_rate = sum(exact[Form(Trend.WEAR_AND_BASE_RATE, unlike)] for unlike in (False, True))
    assert (draws.base_rate > 0).mean() == pytest.approx(with_base_rate, abs=0.01)
    drawn = 5 * draws.base_rate + (5 / draws.scale) ** draws.shape
    weights, failures_by_five = np.concatenate(weights), np.concatenate(failures_by_five)
    for level in (0.05, 0.25, 0.5, 0.75, 0.95):
        below = weights[failures_by_five < np.quantile(drawn, level)].sum() / weights.sum()
        assert below == pytest.approx(level, abs=0.012)


def test_the_seed_decides_the_draws_and_the_unit_of_time_does_not():
    log = Fleet(**EVERYTHING, units=5).log(np.random.default_rng(2))
    in_years, in_hours = (FleetModel(history_of(log, factor), 2) for factor in (1, 8192))
    first, again, other = (in_years.draws(200, np.random.default_rng(seed)) for seed in (7, 7, 8))
    assert np.array_equal(first, again)
    assert not np.isin(first.scale, other.scale).any()
    assert np.unique(first.scale).size > 195
    scaled = in_hours.draws(200, np.random.default_rng(7))
    assert scaled.shape == pytest.approx(first.shape, rel=1e-9)
    assert scaled.scale == pytest.approx(first.scale * 8192, rel=1e-9)
    assert scaled.base_rate == pytest.approx(first.base_rate / 8192, rel=1e-9)


@pytest.mark.parametrize(
    ("name", "failed"),
    [
        ("power law, with PM", []),
        ("small base rate", ["base_rate"]),
        ("bad units retired", ["unlike_units"]),
        ("bathtub", ["base_rate", "lack_of_fit"]),
    ],
)
def test_each_check_finds_its_own_fault(name, failed):
    checks = model_of(FLEETS[name], 1).checks._asdict()
    assert [check for check, p_value in checks.items() if p_value < 0.01] == failed


def lifetimes(random, count):
    lives, censoring = random.weibull(3, count), random.uniform(0.3, 3, count)
    ends, units = np.minimum(lives, censoring), np.arange(count)
    failures = UnitAges(units[lives == ends], ends[lives == ends])
    return History.of(failures, UnitAges(units[:0], ends[:0]), UnitAges(units, 0 * ends), ends)


@pytest.mark.parametrize("kind", ["fleet", "lifetimes"])
def test_on_a_power_law_each_check_fires_about_as_often_as_its_level(kind):
    random, fleet = np.random.default_rng(3), Fleet(beta=1.8, units=10)
    histories = (
        history_of(fleet.log(random)) if kind == "fleet" else lifetimes(random, 80)
        for _ in range(50)
    )
    fired = np.array([FleetModel(history, 2).checks for history in histories]) < 0.25
    assert fired.mean(axis=0) == pytest.approx([0.25] * 3, abs=0.16)


def test_one_unit_has_no_variance_and_no_test_of_it():
    model = model_of(Fleet(alpha=1, units=1), 0)
    assert math.isnan(model.checks.unlike_units)
    assert not model.draws(100, np.random.default_rng(0)).variance.any()


def test_the_classes_of_age_hold_every_failure_and_all_the_time_watched():
    model = model_of(Fleet(**EVERYTHING), 5)
    classes = failures_by_age(model.history, model.estimates)
    assert classes.observed.sum() == model.history.failures.age.size
    assert classes.expected.sum() == pytest.approx(classes.observed.sum(), rel=2e-3)
    assert classes.time_watched.sum() == pytest.approx(30 * 1.5)


def test_a_failure_at_the_age_of_a_pm_comes_before_it():
    one_unit = np.zeros(2, int)
    failures, pm = (
        UnitAges(one_unit, np.array([2.0, 3.0])),
        UnitAges(one_unit, np.array([0.5, 2.0])),
    )
    history = History.of(failures, pm, UnitAges(one_unit, np.array([1.0, 3.0])), np.array([2.5, 4]))
    assert (4 * history.pm_before_failure).tolist() == [0.5, 2]
    spans = 4 * np.transpose(history.spans[1:])
    assert spans.tolist() == [[1, 2, 0.5], [2, 2.5, 2], [3, 4, 2]]
