"""Beyond the paper: imperfect PM, no wear-out, and L1 as a decision."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import optimize

from leasepm_core import InputError, Lease, evaluate, schedule, simulate, solve
from leasepm_core.lease import cut_off, failure_cost


def scattered(count, seed, highest_beta=8):
    rng = np.random.default_rng(seed)
    beta = 1 + np.exp(rng.uniform(np.log(0.02), np.log(highest_beta - 1), count))
    a = 222 * np.exp(rng.uniform(np.log(1e-4), 0, count))
    return Lease(beta=beta, alpha=5, a=a, b=rng.uniform(0, 300, count), L1=rng.uniform(0, 5, count))


@pytest.mark.parametrize("policy", [1, 2, 3])
@pytest.mark.parametrize("efficiency", [0.05, 0.7])
def test_imperfect_pm_is_perfect_pm_at_a_higher_price(policy, efficiency):
    lease = scattered(300, 0)
    found = solve(replace(lease, pm_efficiency=efficiency), policy)
    perfect = solve(replace(lease, a=lease.a / efficiency), policy)
    without = evaluate(lease, 2, np.nan)
    for name in ("J", "failures"):
        expected = (1 - efficiency) * getattr(without, name) + efficiency * getattr(perfect, name)
        np.testing.assert_allclose(getattr(found, name), expected, rtol=1e-10)
    if policy > 1:
        again = evaluate(replace(lease, pm_efficiency=efficiency), policy, found.T)
        np.testing.assert_allclose([again.J, again.failures], [found.J, found.failures], rtol=1e-9)


@pytest.mark.parametrize(
    "lease", [Lease(pm_efficiency=0.6), Lease(beta=0.5, alpha=0.1), Lease(beta=1, alpha=0.2)]
)
def test_a_simulation_agrees(lease):
    for T in (None, 0.5):
        low, high = simulate(lease, 3, T, runs=20_000).interval(0.9999)
        assert low < (solve(lease) if T is None else evaluate(lease, 3, T)).J < high


@pytest.mark.parametrize("solver", ["exact", "published"])
@pytest.mark.parametrize("policy", [1, 2, 3])
def test_without_wear_out_no_pm_is_best(policy, solver):
    beta = np.array([1e-3, 0.5, 1])
    found = solve(Lease(beta=beta, a=1e-6), policy, solver=solver)
    assert found.k.tolist() == [0, 0, 0]
    np.testing.assert_allclose(found.J, failure_cost(Lease()) * 5**beta, rtol=1e-12)
    assert schedule(Lease(beta=0.5), policy).times.size == 0
    assert solve(Lease(pm_efficiency=0), policy).k == 0


def test_what_is_not_valid_is_refused():
    for value in (-0.1, 1.1, 70):
        with pytest.raises(InputError, match="at least 0 and at most 1"):
            Lease(pm_efficiency=value)
    with pytest.raises(InputError, match="needs pm_efficiency = 1"):
        solve(Lease(pm_efficiency=[1, 0.9]), solver="published")
    with pytest.raises(InputError, match="takes L1 as given"):
        solve(Lease(), solver="published", choose_L1=True)


def test_the_best_L1_matches_the_references():
    cases = pd.read_csv(Path(__file__).with_name("best_L1.csv"))
    found = solve(Lease(**cases.drop(columns=["J3", "k3"])), choose_L1=True)
    np.testing.assert_allclose(found.J, cases.J3, rtol=1e-9)
    np.testing.assert_array_equal(found.k, cases.k3)


@pytest.mark.parametrize("highest_beta", [4, 60])
def test_the_best_L1_can_be_evaluated_and_beats_every_given_one(highest_beta):
    lease = scattered(400, 1, highest_beta)
    best = solve(lease, choose_L1=True)
    again = evaluate(replace(lease, L1=best.L1), 3, best.T)
    np.testing.assert_allclose(again.J, best.J, rtol=1e-9)
    np.testing.assert_array_equal([again.k, again.k1], [best.k, best.k1])
    assert (best.J <= solve(lease, 2).J).all()
    assert (best.J >= solve(lease, 1).J).all()
    given = solve(replace(lease, L1=np.linspace(0, 5, 301)[:, None])).J
    assert (given.min(axis=0) * (1 + 1e-10) >= best.J).all()


def least_cost(lease, k):
    """Minimise over every split of k actions, summing each schedule's strips."""
    E, cost = float(cut_off(lease)), float(failure_cost(lease))
    beta, scale = float(lease.beta), cost * (E / float(lease.alpha)) ** float(lease.beta)

    def deficit(offset, k1):
        nodes = np.r_[2 * np.arange(1, k1 + 1), 2 * k1 + offset + np.arange(1, k - k1 + 1)]
        following = nodes[-1] + 1 if k1 < k else 2 * k + offset + 1
        share = np.sum((nodes[:-1] / nodes[-1]) ** (beta - 1) * np.diff(nodes)) / nodes[-1]
        last = max((beta - 1) / beta / (1 - share), nodes[-1] / following)
        return 1 - beta * last ** (beta - 1) * (1 - last * (1 - share))

    least = np.inf
    for k1 in range(k + 1):
        offsets = np.linspace(0, 2, 9)
        values = [deficit(offset, k1) for offset in offsets]
        at = int(np.argmin(values))
        bounds = offsets[max(at - 1, 0)], offsets[min(at + 1, 8)]
        inner = optimize.minimize_scalar(deficit, None, bounds, (k1,), options={"xatol": 1e-7})
        least = min(least, inner.fun, *values)
    return float(evaluate(lease, 2, np.nan).J) - scale * (1 - least) + k * float(lease.a)


@settings(max_examples=25)
@given(st.floats(1.05, 12), st.floats(-3, -0.5))
def test_the_best_L1_matches_a_search_over_every_split(beta, price):
    lease = Lease(beta=beta, alpha=5, a=222 * 10**price)
    best = solve(lease, choose_L1=True)
    nearby = [least_cost(lease, k) for k in range(max(best.k - 1, 1), best.k + 2)]
    assert pytest.approx(min(*nearby, evaluate(lease, 2, np.nan).J), rel=1e-9) == best.J
