"""The exact solver against reference optima, brute force and the model's identities."""

import csv
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from leasepm_core import InputError, Lease, evaluate, schedule, solve
from leasepm_core.lease import NOMINAL, cut_off
from leasepm_core.solving import solve_policies
from tests.core.reference import Reference

with (Path(__file__).parent / "optima.csv").open() as file:
    ROWS = list(csv.DictReader(file))
OPTIMA = {key: np.array([float(row[key]) for row in ROWS]) for key in ROWS[0] if key != "kind"}

scattered = st.fixed_dictionaries(
    {
        "beta": st.floats(1.01, 4),
        "alpha": st.floats(1, 3),
        "L": st.just(5.0),
        "L1": st.floats(0, 5),
        "C_t": st.floats(0, 600),
        "C_n": st.floats(0, 100),
        "tau": st.floats(0, 6),
        "a": st.floats(50, 1000),
        "b": st.floats(0, 300),
        "m": st.floats(0.5, 2),
    }
)
round_numbers = st.fixed_dictionaries(
    {
        "beta": st.sampled_from([1.5, 2, 2.5, 3, 3.5]),
        "L1": st.sampled_from([0.3, 0.5, 1, 1.5, 2, 2.4, 3, 3.6, 4, 4.2, 4.5, 5]),
        "C_t": st.just(0),
        "a": st.sampled_from([50, 100, 200, 300, 500]),
        "b": st.sampled_from([0, 20, 50, 60, 100]),
    }
)
steep = st.fixed_dictionaries(
    {
        "beta": st.floats(5, 150),
        "alpha": st.just(5.0),
        "L1": st.floats(3, 5),
        "C_t": st.just(0),
        "a": st.floats(0.7, 20),
        "b": st.just(0),
    }
)


@pytest.fixture(scope="module")
def many():
    """Leases far beyond the presets, with up to about a thousand actions."""
    rng, n = np.random.default_rng(0), 3000
    L = 10 ** rng.uniform(-1, 2, n)
    beta = 1 + 10 ** rng.uniform(-6, 2, n)
    return Lease(
        beta=beta,
        alpha=L / 10 ** (rng.uniform(0, 3, n) / beta),
        L=L,
        L1=L * rng.uniform(0, 1, n),
        C_n=rng.uniform(0, 100, n),
        a=10 ** rng.uniform(0, 3, n),
        b=L * rng.choice([0, 1, 30], n),
    )


@pytest.mark.parametrize("policy", [1, 2, 3])
def test_reference_optima(policy):
    best = solve(Lease(**{name: OPTIMA[name] for name in NOMINAL}), policy)
    assert len(best.J) == 171
    assert_allclose(best.J, OPTIMA[f"J_policy{policy}"], rtol=1e-9)
    assert_array_equal(best.k, OPTIMA[f"k_policy{policy}"])
    assert_allclose(best.T, OPTIMA[f"T_policy{policy}"], rtol=1e-6)


@settings(max_examples=150)
@given(scattered | round_numbers | steep, st.sampled_from([2, 3, 3]))
def test_brute_force_finds_the_same_optimum(parameters, policy):
    best, reference = solve(Lease(**parameters), policy), Reference(**parameters)
    assert_allclose(best.J, reference.best(policy), rtol=1e-9)
    times = reference.times(policy, best.T) if best.k else []
    assert len(times) == best.k
    assert_allclose(best.J, reference.cost(times), rtol=1e-10)


@pytest.mark.parametrize(("beta", "a"), [(1.3, 0.002), (3, 0.05)])
def test_brute_force_agrees_at_hundreds_of_actions(beta, a):
    best = solve(Lease(beta=beta, a=a, L1=1.7), 3)
    assert best.k > 700
    assert_allclose(best.J, Reference(beta=beta, a=a, L1=1.7).best(3), rtol=1e-9)


@pytest.mark.parametrize("beta", [1.1, 2, 3.5])
def test_sequential_times_match_a_general_optimiser(beta):
    parameters = {"beta": beta, "alpha": 2.5, "a": 40}
    best, reference = solve(Lease(**parameters), 1), Reference(**parameters)
    fewer, same, more = (reference.best_sequential(best.k + n) for n in (-1, 0, 1))
    assert_allclose(best.J, same, rtol=1e-9)
    assert min(fewer, more) > best.J


@pytest.mark.parametrize("policy", [2, 3])
def test_the_reported_interval_gives_the_reported_figures(many, policy):
    best = solve(many, policy)
    again = evaluate(many, policy, best.T)
    assert (best.status == 1).all()
    assert best.k.max() > 1000
    assert_array_equal(again.k, best.k)
    assert_array_equal(again.k1, best.k1)
    assert_allclose(again.J, best.J, rtol=1e-10)
    assert_allclose(again.failures, best.failures, rtol=1e-9)


@pytest.mark.parametrize("policy", [2, 3])
def test_no_nearby_interval_is_cheaper(many, policy):
    best = solve(many, policy)
    factors = np.append(1 + np.array([-1e-4, -1e-7, 1e-7, 1e-4]), np.geomspace(0.7, 1.5, 20))
    assert (evaluate(many, policy, best.T * factors[:, None]).J >= best.J * (1 - 1e-10)).all()


def test_sequential_is_never_beaten(many):
    first, second, third = solve_policies(many)
    assert (first.J <= second.J * (1 + 1e-15)).all()
    assert (first.J <= third.J * (1 + 1e-15)).all()
    assert (third.J > second.J).any()
    assert (third.J < second.J).any()


def test_policy_3_is_periodic_when_one_period_is_empty(many):
    periodic = solve(many, 2)
    for L1 in (0, cut_off(many), (cut_off(many) + many.L) / 2, many.L):
        assert_array_equal(solve(replace(many, L1=L1), 3).J, periodic.J)


def test_periodic_is_optimal_for_a_linear_hazard(many):
    first, second = solve_policies(replace(many, beta=2, alpha=many.L / 5), (1, 2))
    assert_allclose(second.J, first.J, rtol=1e-12)
    assert_array_equal(second.k, first.k)


@pytest.mark.parametrize("policy", [1, 2, 3])
def test_units_of_money_and_time_change_nothing(many, policy):
    best = solve(many, policy)
    cents = {name: 100 * getattr(many, name) for name in ("C_f", "C_t", "C_n", "a", "b")}
    assert_allclose(solve(replace(many, **cents), policy).J, 100 * best.J, rtol=1e-10)
    months = {name: 12 * getattr(many, name) for name in ("alpha", "L", "L1", "b")}
    assert_allclose(solve(replace(many, **months), policy).J, best.J, rtol=1e-10)


def test_a_point_gives_the_same_bits_in_any_company():
    axes = {"a": [300, 20, 100], "m": [0.5, 2], "L1": [0, 0.7, 2, 4.9], "beta": [3, 1.4, 7]}
    grid = Lease(alpha=3, **dict(zip(axes, np.ix_(*axes.values()), strict=True)))
    together = solve_policies(grid)
    for at in np.ndindex(grid.shape):
        lease = Lease(alpha=3, **{name: axes[name][i] for name, i in zip(axes, at, strict=True)})
        for policy, solution in enumerate(together, 1):
            for name, alone in vars(solve(lease, policy)).items():
                assert_array_equal(alone, getattr(solution, name)[at])


@pytest.mark.parametrize("a_shape", [(), (4,), (3, 1), (3, 4), (2, 1, 1), (2, 3, 1), (2, 1, 4)])
@pytest.mark.parametrize("beta_shape", [(), (4,), (3, 1)])
def test_any_broadcast_equals_the_flat_arrays(a_shape, beta_shape):
    rng = np.random.default_rng(1)
    a, beta = rng.uniform(50, 300, a_shape), rng.uniform(2, 4, beta_shape)
    flat_a, flat_beta = (x.ravel() for x in np.broadcast_arrays(a, beta))
    assert_array_equal(
        np.ravel(solve(Lease(a=a, beta=beta)).J), solve(Lease(a=flat_a, beta=flat_beta)).J
    )


def test_no_leases_give_no_results():
    assert solve(Lease(beta=[])).J.shape == (0,)


@pytest.mark.parametrize("policy", [1, 2, 3])
@pytest.mark.parametrize("parameters", [{"a": 1e6}, {"b": 500}, {"b": 1e300}])
def test_no_pm_is_an_optimum(policy, parameters):
    best = solve(Lease(C_t=0, **parameters), policy)
    assert (best.k, best.J, best.failures) == (0, 12500, 125)
    assert np.isnan(best.T)
    assert schedule(Lease(C_t=0, **parameters), policy).times.size == 0


@pytest.mark.parametrize("policy", [1, 2])
@pytest.mark.parametrize("k", [0, 1, 2, 5, 30])
def test_equal_cost_takes_fewer_actions(policy, k):
    # With beta = 2 and b = 0, k actions cost 2500/(k + 1) + a·k.
    assert solve(Lease(beta=2, b=0, C_t=0, a=2500 / (k + 1) / (k + 2)), policy).k == k


def test_a_first_period_longer_than_the_lease_leaves_only_policy_3_undefined():
    first, second, third = solve_policies(Lease(L1=[5, 5.001]))
    assert_array_equal(third.status, [1, 2])
    assert (np.isnan(third.J[1]), third.k[1], third.k1[1]) == (True, -1, -1)
    assert first.J[0] == first.J[1]
    assert second.J[0] == second.J[1]


@pytest.mark.parametrize("policy", [1, 2, 3])
@pytest.mark.parametrize(
    "extreme", [{"a": 1e-9}, {"a": 5e-324}, {"beta": 500}, {"alpha": 1e200}, {"m": 1e-3}]
)
def test_points_past_the_limits_are_flagged_or_refused(policy, extreme):
    [(name, value)] = extreme.items()
    best = solve(Lease(**{name: [getattr(Lease(), name), value]}), policy)
    assert_array_equal(best.status, [1, 3])
    assert (best.J[0], np.isnan(best.J[1]), best.k[1]) == (solve(Lease(), policy).J, True, -1)
    with pytest.raises(InputError, match="100,000 PM actions"):
        solve(Lease(**extreme), policy)


@pytest.mark.parametrize("policy", [1, 2])
def test_the_limit_on_actions_is_sharp(policy):
    k = np.array([100_000, 100_001])
    best = solve(Lease(beta=2, b=0, C_t=0, a=2500 / (k + 1) ** 2), policy)
    assert_array_equal(best.k, [100_000, -1])


def test_a_beta_that_magnifies_rounding_is_flagged():
    best = solve(Lease(beta=[1e3, 1e16], L=1, L1=0.9, a=5, b=0))
    assert best.status.tolist() == [1, 3]
