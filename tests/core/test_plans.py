"""Plans on a calendar, against reference plans and against trying every plan."""

import json
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from leasepm_core import Lease
from leasepm_core.plans import CostTerms, plan_cost

CASES = json.loads(Path(__file__).with_name("plans_in_service.json").read_text(encoding="utf-8"))


def mean_cost(scenarios, times, weights):
    weights = np.broadcast_to(weights, scenarios.shape)
    return CostTerms.of(scenarios).mean(weights / weights.sum(), times)


@pytest.mark.parametrize("case", CASES)
def test_monthly_plans_in_service_match_the_references(case):
    table = dict(case["table"])
    weights = table.pop("probability", None)
    scenarios = Lease(**table)
    months = np.arange(12 * scenarios.L.flat[0]) / 12
    costs = mean_cost(scenarios, months, weights or 1.0)
    assert costs.best(1).steps == case["months"]
    for policy, expected in enumerate(case["mean_cost"], 1):
        steps = costs.best(policy).steps
        assert_allclose(costs.of(steps), expected, rtol=1e-8)
        each = plan_cost(scenarios, months[steps])
        assert_allclose(np.average(each, weights=weights), expected, rtol=1e-8)


def every_plan(policy, count):
    """List the plans of a policy on `count` steps, each with and without an opening action."""
    if policy == 1:
        plans = [list(plan) for k in range(count) for plan in combinations(range(1, count), k)]
    elif policy == 2:
        plans = [list(range(T, count, T)) for T in range(1, count)]
    else:
        plans = [
            [*range(2 * half, L1 + 1, 2 * half), *range(L1 + half, count, half)]
            for half in range(1, count)
            for L1 in range(count)
        ]
    stopped_early = {tuple(plan[:k]) for plan in plans for k in range(len(plan) + 1)}
    return [[*opening, *plan] for plan in stopped_early for opening in ([], [0])]


@pytest.mark.parametrize("policy", [1, 2, 3])
def test_no_plan_of_a_policy_beats_its_best(policy):
    rng, times, openings = np.random.default_rng(policy), np.arange(7) / 2, set()
    plans = every_plan(policy, len(times))
    for _ in range(20):
        scenarios = Lease(
            beta=rng.uniform(0.8, 4, 3),
            alpha=rng.uniform(1, 4, 3),
            L=3.5,
            a=10 ** rng.uniform(1.5, 3.5),
            age=rng.choice([0, 1, 6], 3),
            since_pm=rng.choice([0, 0.3, np.inf]),
            base_rate=rng.uniform(0, 1, 3),
            pm_efficiency=rng.uniform(0.5, 1, 3),
        )
        weights = rng.uniform(size=3)
        costs = mean_cost(scenarios, times, weights)
        best = costs.best(policy).steps
        assert best in plans
        assert_allclose(costs.of(best), min(map(costs.of, plans)), rtol=1e-12)
        assert_allclose(costs.of(best), np.average(plan_cost(scenarios, times[best]), 0, weights))
        if policy == 1:
            assert_allclose(costs.least_cost(), costs.of(best))
        openings.add(best[:1] == [0])
    assert openings == {True, False}
