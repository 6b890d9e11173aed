import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from leasepm_core import InputError, Lease, evaluate, schedule, solve
from tests.core.reference import Reference


def test_the_papers_first_table():
    plan = schedule(Lease(C_t=0), 3, T=0.6)
    assert_allclose(plan.times, [0.6, 1.2, 1.8, 2.3, 2.6, 2.9, 3.2, 3.5, 3.8, 4.1, 4.4])
    assert_allclose(plan.deltas[:5], [1.08, 3.24, 5.4, 6.15, 4.41])
    assert_allclose(evaluate(Lease(C_t=0), 3, T=0.6).J, 5531.2)


@pytest.mark.parametrize("policy", [1, 2, 3])
@pytest.mark.parametrize("parameters", [{}, {"beta": 1.2, "alpha": 0.3}, {"L1": 0}, {"L1": 5}])
def test_a_schedule_costs_its_optimum(policy, parameters):
    best, plan = solve(Lease(**parameters), policy), schedule(Lease(**parameters), policy)
    reference = Reference(**parameters)
    assert len(plan.times) == best.k
    assert_allclose(reference.cost(plan.times), best.J, rtol=1e-11)
    failures = (5 / reference.alpha) ** reference.beta - plan.deltas @ (5 - plan.times)
    assert_allclose(best.failures, failures, rtol=1e-11)


def test_an_action_on_the_end_of_the_first_period_is_done():
    assert evaluate(Lease(L1=0.3), 3, T=0.1).k1 == 3


def test_an_action_on_the_cut_off_is_not():
    assert evaluate(Lease(C_t=0), 2, T=[0.9, 0.9 * (1 - 1e-9), 0.1]).k.tolist() == [4, 5, 44]


def test_evaluate_broadcasts_and_flags():
    result = evaluate(Lease(L1=[[2], [6]]), 3, T=[1, np.nan, np.inf, 1e-9])
    assert_array_equal(result.status, [[1, 1, 1, 3], [2, 2, 2, 2]])
    assert_array_equal(result.k[0], [7, 0, 0, -1])
    assert_allclose(result.J[0, 1:3], 125 * 221.801754913)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: solve(Lease(), 4), "policy = 4"),
        (lambda: solve(Lease(), solver="exakt"), "Did you mean 'exact'"),
        (lambda: evaluate(Lease(), 3, T=0), "T = 0"),
        (lambda: evaluate(Lease(), 3), "T = None"),
        (lambda: evaluate(Lease(), 1, T=0.5), "no interval"),
        (lambda: evaluate(Lease(), 2, T=1e-9), "limits"),
        (lambda: evaluate(Lease(a=[1, 2]), 2, T=[1, 2, 3]), "broadcast"),
        (lambda: schedule(Lease(a=[1, 2])), "one lease"),
        (lambda: schedule(Lease(L1=6), 3), "undefined"),
    ],
)
def test_mistakes_are_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
