from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leasepm_core import InputError, Lease, evaluate, solve
from leasepm_core.lease import failure_cost
from leasepm_core.published import k1_max, solve_published, why_unsolved
from leasepm_core.results import Status
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import solve_policies


def round_or_any(low, high, *round_values):
    return st.sampled_from(round_values) | st.floats(low, high)


leases = st.builds(
    Lease,
    beta=round_or_any(1.05, 5, 1.5, 2, 3),
    alpha=round_or_any(0.7, 4, 1, 2),
    L=round_or_any(1, 8, 3, 5),
    L1=round_or_any(0, 5, 0, 0.3, 1, 2, 4.5, 5),
    C_t=round_or_any(0, 600, 0, 0, 300),
    C_n=st.sampled_from([0, 200]),
    a=round_or_any(20, 2000, 50, 100),
    b=round_or_any(0, 600, 0, 50, 100),
)


def cost_of(times, beta, L, a, b):
    """Equation (16) in exact fractions, for a whole beta, alpha = 1 and C′ = 100."""
    deltas = [beta * (t ** (beta - 1) - s ** (beta - 1)) for s, t in pairwise([0, *times])]
    failures = L**beta - sum(delta * (L - t) for delta, t in zip(deltas, times, strict=True))
    return 100 * failures + sum(a + b * delta for delta in deltas)


def steps_in_fractions(beta, L, L1, a, b, step):
    for k1 in range(1, 100 * L1**beta // a + 1):
        for n in range(L1 / (k1 + 1) // step + 1, L1 / k1 // step + 1):
            T = n * step
            times = [j * T for j in range(1, k1 + 1)]
            times += [L1 + j * T / 2 for j in range(1, 2 * (L - L1) // T + 1)]
            times = [t for t in times if t < L - Fraction(b, 100)]
            yield cost_of(times, beta, L, a, b), len(times), T


@pytest.mark.parametrize(
    ("beta", "L", "L1", "a", "b", "step"),
    [
        (3, 5, "2", 100, 50, "0.01"),
        (3, 5, "2", 100, 0, "0.1"),
        (2, 1, "0.3", 1, 10, "0.1"),  # 0.3/0.1 is below 3 in floats
        (4, 5, "1.2", 100, 50, "0.05"),  # k1max = 2 binds
        (3, 5, "4.8", 300, 50, "0.05"),  # the cut-off lies in the first sub-period
    ],
)
def test_policy_3_equals_the_steps_done_in_fractions(beta, L, L1, a, b, step):
    J, k, T = min(steps_in_fractions(beta, L, Fraction(L1), a, b, Fraction(step)))
    lease = Lease(beta=beta, L=L, L1=float(L1), a=a, b=b, C_t=0)
    found = solve(lease, 3, solver="published", step=float(step))
    assert (found.J, found.k, found.T) == pytest.approx((float(J), k, float(T)), rel=1e-12)


@pytest.mark.parametrize(("beta", "a", "b"), [(3, 100, 50), (2, 10, 0), (4, 700, 125), (2, 900, 9)])
def test_policy_2_equals_the_tied_rule_done_in_fractions(beta, a, b):
    schedules = ([Fraction(5 * j, k + 1) for j in range(1, k + 1)] for k in range(60))
    allowed = [t for t in schedules if max(t, default=0) <= 5 - Fraction(b, 100)]
    J, k = min((cost_of(times, beta, 5, a, b), len(times)) for times in allowed)
    found = solve(Lease(beta=beta, a=a, b=b, C_t=0), 2, solver="published")
    assert (found.J, found.k, found.k1) == pytest.approx((float(J), k, -1), rel=1e-12)


def test_policy_2_gives_table_4_and_charges_the_action_on_the_cut_off():
    found = solve(Lease(C_t=[0, 300]), 2, solver="published")
    assert (found.J.round(2).tolist(), found.k.tolist()) == ([5750.00, 7312.56], [9, 17])
    assert schedule_at(Lease(C_t=0), 2, found.T[0], found.k[0], -1).times[-1] == 4.5


@settings(max_examples=150)
@given(leases, st.sampled_from([0.001, 0.01, 0.1]))
def test_the_exact_solver_is_never_worse(lease, step):
    for exact, found in zip(
        solve_policies(lease), solve_published(lease, (1, 2, 3), step), strict=True
    ):
        assert (exact.status == 2) == (found.status == 2)
        if found.status == Status.SOLVED:
            assert exact.J <= found.J * (1 + 1e-11)


@given(leases)
def test_a_solution_costs_what_its_schedule_costs(lease):
    for policy, found in zip((2, 3), solve_published(lease, (2, 3), 0.01), strict=True):
        if found.status == Status.SOLVED:
            actions = schedule_at(lease, policy, found.T, found.k, found.k1)
            pm_cost = np.sum(lease.a + lease.b * actions.deltas)
            assert failure_cost(lease) * found.failures + pm_cost == pytest.approx(found.J, 1e-11)
    if found.status == Status.SOLVED:
        again = evaluate(lease, 3, found.T)
        assert (again.J, again.k, again.k1) == pytest.approx((found.J, found.k, found.k1), 1e-11)


def test_arrays_broadcast_and_points_without_a_result_are_flagged():
    lease = Lease(L1=[0, 0.5, 2, 6], a=[[100], [200]])
    first, third = solve_published(lease, (1, 3), 0.001)
    np.testing.assert_array_equal(first.J, solve(lease, 1).J)
    assert third.status.tolist() == [[3, 3, 1, 2]] * 2
    assert np.isnan(third.J).tolist() == (third.k == -1).tolist() == (third.status != 1).tolist()
    assert third.J[1, 2] == solve(Lease(a=200), 3, solver="published").J


@pytest.mark.parametrize("policy", [2, 3])
def test_where_no_action_pays_there_is_no_interval(policy):
    found = solve(Lease(C_t=0, b=600), policy, solver="published")
    assert (found.J, found.k, np.isnan(found.T)) == (12500, 0, True)


@pytest.mark.parametrize(
    ("lease", "policy", "step", "reason"),
    [
        (Lease(L1=0.5), 3, 0.001, "k1max"),
        (Lease(), 3, 3, "smaller step"),
        (Lease(), 3, 1e-9, "larger step"),
        (Lease(), 3, 5e-324, "larger step"),
        (Lease(L=1e6), 3, 0.001, "larger step"),
        (Lease(beta=500), 3, 0.001, "cost without PM"),
        (Lease(a=1e-9, b=0), 2, 0.001, "100,000 actions"),
    ],
)
def test_a_search_with_no_candidate_or_far_too_many_says_which(lease, policy, step, reason):
    assert solve_published(lease, (policy,), step)[0].status == Status.BEYOND_LIMITS
    assert reason in why_unsolved(lease, policy, step)


@pytest.mark.parametrize("step", [0, -0.1, np.nan, np.inf, "0.1", [0.1, 0.2]])
def test_a_bad_step_is_refused(step):
    with pytest.raises(InputError, match="step"):
        solve(Lease(), 3, solver="published", step=step)


def test_k1_max_is_the_floor_of_step_7():
    assert k1_max(Lease(C_t=[0, 300])).tolist() == [8, 17]
