"""Equipment in service, against reference optima, brute force and the model's identities."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from leasepm_core import InputError, Lease, evaluate, schedule, solve
from leasepm_core.costs import cost_breakdown, cost_of_times, no_pm_cost
from leasepm_core.exact import rough_action_count
from leasepm_core.lease import PARAMETERS, cut_off, failure_cost, intensity, rests_on_jump
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import check_solver, solve_policies
from tests.core.generated import CORNERS, draw, one_by_one
from tests.core.reference_in_service import ReferenceInService

CASES = pd.read_csv(Path(__file__).with_name("in_service.csv"))
POLICIES = pytest.mark.parametrize("policy", [1, 2, 3])


@pytest.fixture(scope="module")
def many():
    """Leases from every corner, with up to several hundred actions."""
    drawn = [draw(corner, 300, seed=0, actions=(0.7, 200)) for corner in CORNERS]
    return Lease(**{name: np.concatenate([arrays[name] for arrays in drawn]) for name in drawn[0]})


@POLICIES
def test_reference_optima(policy):
    lease = Lease(**{name: CASES[name] for name in CASES if name in PARAMETERS})
    best = solve(lease, policy)
    assert len(best.J) == 120
    assert_allclose(best.J, CASES[f"J{policy}"], rtol=1e-9)
    assert_array_equal(best.k, CASES[f"k{policy}"])
    assert_allclose(no_pm_cost(lease), CASES["J_no_pm"], rtol=1e-9)


def assert_matches_brute_force(parameters):
    lease, reference = Lease(**parameters), ReferenceInService(**parameters)
    assert_allclose(no_pm_cost(lease), reference.price([])[0], rtol=1e-10)
    for policy, best in enumerate(solve_policies(lease), 1):
        actions = schedule(lease, policy)
        assert len(actions.times) == best.k
        assert best.opening == (actions.times[:1].tolist() == [0])
        assert_allclose([best.J, best.failures], reference.price(actions.times), rtol=1e-9)
        assert_allclose(cost_of_times(lease, actions.times), [best.J, best.failures], rtol=1e-9)
        pm_cost = lease.a * best.k + lease.b * actions.deltas.sum()
        assert_allclose(pm_cost + failure_cost(lease) * best.failures, best.J, rtol=1e-9)
        if policy == 1:
            later = int(best.k - best.opening)
            least = min(map(reference.best_sequential, range(max(later - 1, 0), later + 2)))
        else:
            least = reference.best(policy)
        assert_allclose(best.J, least, rtol=1e-9)


@pytest.mark.parametrize("corner", CORNERS)
def test_brute_force_finds_the_same_optima(corner):
    for parameters in one_by_one(draw(corner, 4, seed=5, actions=(0.7, 12))):
        assert_matches_brute_force(parameters)


@pytest.mark.parametrize(
    "changes",
    [
        {"since_pm": 0},
        {"since_pm": 1},  # which means "never"
        {"since_pm": 0.999},
        {"L1": 0},
        {"L1": 4.5},  # on the cut-off
        {"L1": 4.8},
        {"L1": 3, "beta": 2},  # Breakpoints of both sub-periods coincide.
        {"b": 500},  # The cut-off is 0.
        {"b": 900, "since_pm": 0.5},
        {"beta": 0.4, "since_pm": 0.5, "base_rate": 2},
        {"beta": 1, "since_pm": 0.5},
        {"pm_efficiency": 0, "since_pm": 0.5},
        {"pm_efficiency": 0.3, "since_pm": 0.5, "base_rate": 2},
        {"age": 1e-300, "beta": 1.001, "alpha": 0.1, "since_pm": 0},
        {"age": 50, "beta": 3.466, "alpha": 81.44, "C_f": 1e6},
    ],
    ids=str,
)
def test_brute_force_agrees_on_the_edges(changes):
    assert_matches_brute_force({"age": 1.0, "C_t": 0.0, "a": 600.0} | changes)


def test_brute_force_agrees_at_hundreds_of_actions():
    parameters = {"beta": 2.6, "age": 0.7, "since_pm": 0.01, "a": 0.2, "L1": 1.7}
    best = solve(Lease(**parameters), 3)
    assert best.k > 300
    assert_allclose(best.J, ReferenceInService(**parameters).best(3), rtol=1e-9)


@pytest.mark.parametrize("policy", [2, 3])
def test_the_reported_interval_gives_the_reported_figures(many, policy):
    best = solve(many, policy)
    again = evaluate(many, policy, best.T)
    assert (best.status == 1).all()
    assert 0.1 < best.opening.mean() < 0.9
    assert_array_equal([again.k, again.k1, again.opening], [best.k, best.k1, best.opening])
    assert_allclose([again.J, again.failures], [best.J, best.failures], rtol=1e-9)
    assert_array_equal(np.isnan(best.T), best.k == best.opening)


@pytest.mark.parametrize("policy", [2, 3])
def test_no_other_interval_is_cheaper(many, policy):
    best = solve(many, policy)
    factors = np.append(1 + np.array([-1e-4, -1e-7, 1e-7, 1e-4]), np.geomspace(0.6, 2.5, 20))
    T = np.where(np.isnan(best.T), many.L / 2, best.T) * factors[:, None]
    assert (evaluate(many, policy, T).J >= best.J * (1 - 1e-10)).all()


def test_sequential_is_never_beaten(many):
    first = solve(many, 1)
    for policy in (2, 3):  # priced again, since the solver would hide a lower J as rounding
        assert (evaluate(many, policy, solve(many, policy).T).J >= first.J * (1 - 1e-10)).all()
    assert (no_pm_cost(many) >= first.J * (1 - 1e-10)).all()


def test_policy_3_is_periodic_when_one_period_is_empty(many):
    periodic = solve(many, 2)
    for L1, k1 in ((0, periodic.opening), (cut_off(many), periodic.k), (many.L, periodic.k)):
        best = solve(replace(many, L1=L1), 3)
        assert_array_equal(best.J, periodic.J)
        assert_array_equal(best.k1, k1)


@POLICIES
def test_a_vanishing_age_gives_the_results_of_new_equipment(policy):
    rng, count = np.random.default_rng(0), 500
    new = Lease(beta=rng.uniform(1.3, 6, count), alpha=2, L1=rng.uniform(0, 5, count), a=20)
    expected, best = solve(new, policy), solve(replace(new, age=1e-60), policy)
    assert_allclose(best.J, expected.J, rtol=1e-10)
    assert_array_equal([best.k, best.k1], [expected.k, expected.k1])
    assert not best.opening.any()
    assert not expected.opening.any()


@POLICIES
def test_with_a_linear_hazard_and_fresh_pm_age_changes_nothing(policy):
    lease = Lease(beta=2, a=np.geomspace(0.5, 3000, 40), since_pm=0, age=[[0], [0.3], [1e6]])
    best = solve(lease, policy)
    assert_allclose(best.J[1:], best.J[[0, 0]], rtol=1e-10)
    assert_array_equal(best.k[1:], best.k[[0, 0]])


@pytest.mark.parametrize("changes", [{}, {"age": 2}, {"beta": 1.4, "age": 0.1, "a": 20}])
def test_the_rest_of_a_sequential_schedule_is_best_for_the_rest_of_the_lease(changes):
    lease = Lease(**changes, pm_efficiency=0.8)
    times = schedule(lease, 1).times
    assert len(times) > 5
    for done, now in enumerate(times, 1):
        rest = replace(lease, age=lease.age + now, since_pm=0, L=lease.L - now)
        assert_allclose(schedule(rest, 1).times, times[done:] - now, rtol=1e-8)


@POLICIES
def test_units_of_money_and_time_change_nothing(many, policy):
    lease = replace(many, base_rate=0.01)
    best = solve(lease, policy)
    cents = {name: 100 * getattr(lease, name) for name in ("C_f", "a", "b")}
    assert_allclose(solve(replace(lease, **cents), policy).J, 100 * best.J, rtol=1e-10)
    in_months = {
        name: getattr(lease, name) * 12.0**parameter.time_power
        for name, parameter in PARAMETERS.items()
        if parameter.time_unit == "year"
    }
    assert_allclose(solve(replace(lease, **in_months), policy).J, best.J, rtol=1e-10)


@POLICIES
def test_a_base_rate_adds_its_cost_and_moves_no_action(policy):
    lease = Lease(age=[0, 2], since_pm=0.5, base_rate=[[0], [1.5]])
    best = solve(lease, policy)
    assert_allclose(best.J[1] - best.J[0], failure_cost(lease) * 1.5 * 5)
    assert_allclose(best.failures[1] - best.failures[0], 1.5 * 5)
    assert_array_equal([best.k[1], best.T[1]], [best.k[0], best.T[0]])
    assert_allclose(sum(cost_breakdown(lease, best).values()), best.J)


def test_the_best_L1_allows_for_a_base_rate():
    best = solve(Lease(base_rate=[0, 2]), choose_L1=True)
    assert best.L1[0] == best.L1[1]
    assert_allclose(best.J[1] - best.J[0], 10 * failure_cost(Lease()))


@POLICIES
def test_an_opening_action_alone_has_no_interval(policy):
    lease = Lease(age=30, a=3e5)
    alone = solve(lease, policy)
    assert (alone.k, alone.opening, alone.k1) == (1, True, 1 if policy == 3 else -1)
    assert np.isnan(alone.T)
    for T in (None, np.nan) if policy == 1 else (None, np.nan, np.inf, 100):
        actions = schedule(lease, policy, T)
        assert (actions.times.tolist(), actions.deltas.tolist()) == ([0], [pytest.approx(2700)])


@pytest.mark.parametrize("policy", [1, 2])
@pytest.mark.parametrize("k", [0, 1, 2, 5, 30])
def test_equal_cost_takes_fewer_actions(policy, k):
    # With beta = 2, b = 0 and fresh PM, k actions cost 2500/(k + 1) + a·k.
    lease = Lease(beta=2, b=0, C_t=0, a=2500 / (k + 1) / (k + 2), age=3, since_pm=0)
    assert solve(lease, policy).k == k


@POLICIES
def test_an_opening_action_that_only_ties_is_not_done(policy):
    # It removes 2 failures a year, at $100 each, for the whole lease or up to the next action.
    assert evaluate(Lease(beta=2, b=0, C_t=0, age=1, a=[200, 199.99]), 2, 1).k.tolist() == [4, 5]
    lease = Lease(beta=2, b=0, C_t=0, age=10, L=1, L1=0.5, a=[2000, 1999.99])
    assert solve(lease, policy).k.tolist() == [0, 1]


def test_a_point_gives_the_same_bits_in_any_company():
    axes = {
        "a": [300, 5, 100],
        "L1": [0, 0.7, 2, 6],
        "age": [1, 0, 0.01],
        "since_pm": [0.3, np.inf],
        "base_rate": [0, 1],
        "beta": [3, 0.8, 7],
    }
    grid = Lease(alpha=3, **dict(zip(axes, np.ix_(*axes.values()), strict=True)))
    together = solve_policies(grid)
    order = np.random.default_rng(0).permutation(together[0].J.size)
    flat = {name: np.broadcast_to(getattr(grid, name), grid.shape).ravel()[order] for name in axes}
    shuffled = solve_policies(Lease(alpha=3, **flat))
    alone = [solve_policies(Lease(alpha=3, **point)) for point in one_by_one(flat)]
    for policy in range(3):
        for name, values in vars(together[policy]).items():
            expected = [getattr(solutions[policy], name) for solutions in alone]
            assert_array_equal(values.ravel()[order], expected)
            assert_array_equal(getattr(shuffled[policy], name), expected)


@POLICIES
def test_a_column_of_leases_gives_a_row_of_actions_for_each(policy):
    ages, since_pm = [0, 0.2, 0.2, 0.3], [np.inf, 0, np.inf, np.inf]
    lease = Lease(beta=2, age=np.c_[ages], since_pm=np.c_[since_pm], a=np.c_[[90, 90, 90, 100]])
    best = solve(lease, policy)
    for k in np.unique(best.k):
        rows = np.flatnonzero(best.k == k)
        alike = replace(lease, age=lease.age[rows], since_pm=lease.since_pm[rows], a=lease.a[rows])
        together = schedule_at(alike, policy, best.T[rows], k, best.k1[rows])
        for row, times, deltas in zip(rows, together.times, together.deltas, strict=True):
            one = replace(lease, age=ages[row], since_pm=since_pm[row], a=lease.a[row, 0])
            expected = schedule(one, policy)
            assert_allclose([times, deltas], [expected.times, expected.deltas], rtol=1e-12)


@POLICIES
@pytest.mark.parametrize(
    "extreme",
    [{"a": 1e-9}, {"a": 5e-324}, {"beta": 500}, {"age": 1e120}, {"m": 1e-3}, {"base_rate": 1e306}],
    ids=str,
)
def test_points_past_the_limits_are_flagged_or_refused(policy, extreme):
    [(name, value)], usual = extreme.items(), Lease(age=1)
    best = solve(replace(usual, **{name: [getattr(usual, name), value]}), policy)
    assert_array_equal(best.status, [1, 3])
    assert (best.J[0], np.isnan(best.J[1])) == (solve(usual, policy).J, True)
    assert (best.k[1], best.k1[1], best.opening[1]) == (-1, -1, False)
    with pytest.raises(InputError, match="Check the units"):
        solve(replace(usual, **extreme), policy)


@pytest.mark.parametrize("policy", [1, 2])
def test_very_many_actions_are_solved_up_to_the_limit(policy):
    strips = np.array([99_000, 101_000])
    best = solve(Lease(beta=2, b=0, C_t=0, a=2500 / strips**2, age=1, since_pm=0), policy)
    assert_array_equal(best.status, [1, 3])
    assert_allclose(best.J[0], 2500 / 99_000 * (2 - 1 / 99_000), rtol=1e-8)


def test_each_solver_refuses_what_it_does_not_cover():
    for name in ("age", "base_rate"):
        with pytest.raises(InputError, match=f"needs {name} = 0. Use the exact solver"):
            solve(Lease(**{name: [0, 1]}), solver="published")
    with pytest.raises(InputError, match="only for new equipment"):
        solve(Lease(age=[0, 1]), choose_L1=True)
    with pytest.raises(InputError, match="only for new equipment"):
        check_solver("exact", {"age": 2}, choose_L1=True)


def test_the_published_search_takes_any_repair_time():
    lease = Lease(repair_q=0, m=1, since_pm=1)
    same_cost = Lease(C_f=failure_cost(lease), C_t=0)
    assert solve(lease, solver="published").J == solve(same_cost, solver="published").J


def test_the_rough_count_follows_the_age():
    lease = Lease(age=[0, 0.1, 5, 1000], a=1)
    assert_allclose(rough_action_count(lease), solve(lease, 2).k, rtol=0.02)


def test_the_intensity_allows_for_earlier_pm():
    lease = Lease(age=4, since_pm=[1, np.inf], base_rate=2, pm_efficiency=0.5)
    assert_allclose(intensity(lease, 1), [2 + 75 - 27 / 2, 2 + 75])
    assert_allclose(intensity(replace(lease, beta=0.5), 5), 2 + 0.5 / 3)


def test_earlier_pm_rests_on_the_jump_too():
    lease = Lease(beta=1.01, alpha=0.01, a=1e6, age=2, since_pm=[1, np.inf])
    best = solve(lease, 1)
    assert best.k.tolist() == [0, 0]
    assert best.J[0] < 0.02 * best.J[1]
    assert rests_on_jump(lease.beta, best.k, lease.age, lease.since_pm).tolist() == [True, False]
    assert not rests_on_jump(1.01, 0, age=2, since_pm=1, pm_efficiency=0)
    assert not rests_on_jump(1.01, -1, age=2, since_pm=1)


def test_new_equipment_does_not_load_the_solver_for_an_age():
    code = (
        "import sys, leasepm_core as core\n"
        "core.schedule(core.Lease(since_pm=1, base_rate=1, repair_q=0), 1)\n"
        "print([name for name in sys.modules if name.endswith(('.kernel', '.in_service'))])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "['leasepm_core.kernel']"
