"""A fleet's plans against a brute force, against `plan`, and against themselves later on."""

import datetime
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import relativedelta
from numpy.testing import assert_allclose

import leasepm
from leasepm_core import Lease
from leasepm_core.lease import failure_cost
from tests.planning.reference import cost_of

SCENARIOS = pd.DataFrame(
    {
        "beta": [0.9, 2.2, 3.1],
        "alpha": [1.0, 0.9, 1.3],
        "base_rate": [0, 1, 0.3],
        "pm_efficiency": [1, 0.6, 0.9],
        "m": [0.5, 1.1, 0.8],
        "repair_q": [1, 0, 0.5],
        "probability": [0.15, 0.8, 0.05],
    }
)
PARAMETERS, WEIGHTS = SCENARIOS.drop(columns="probability"), SCENARIOS["probability"].values


def random_contracts(count, years, seed=0):
    rng = np.random.default_rng(seed)
    return pd.DataFrame(
        {
            "name": [f"C{number}" for number in rng.permutation(count)],
            "start": (np.datetime64("2027-01-28") + rng.integers(0, 5, count)).tolist(),
            "L": rng.uniform(*years, count),
            "age": rng.choice([0, 0.5, 4], count),
            "since_pm": rng.choice([0, 0.2, 0.4, np.inf], count),
            "a": rng.uniform(20, 300, count),
            "tau": rng.choice([1, 2, np.inf], count),
            "C_n": rng.uniform(0, 50, count),
        }
    )


def own(contract):
    return {name: contract[name] for name in ("L", "age", "since_pm", "a", "tau", "C_n")}


def dates_of(fleet, name):
    return fleet.dates.sel(contract=name).dropna("action").dt.date.values.tolist()


@pytest.mark.parametrize("elapsed_months", [0, 7])
def test_no_dates_on_a_contracts_calendar_are_better(elapsed_months):
    contracts = random_contracts(8, (1, 2)).eval("a = a / 10")
    contracts["start"] = datetime.date(2027, 1, 31)
    as_of = contracts["start"][0] + relativedelta(months=elapsed_months)
    if elapsed_months:
        contracts["last_pm"] = ["2027-05-31", None] * 4
    fleet = leasepm.plan_fleet(contracts, SCENARIOS, "quarter", as_of=as_of)
    now, total = elapsed_months / 12, 0
    assert fleet.contract.values.tolist() == contracts["name"].tolist()
    for _, contract in contracts.iterrows():
        since_pm = 0.25 if pd.notna(contract.get("last_pm")) else contract["since_pm"] + now
        rest = {"L": contract["L"] - now, "age": contract["age"] + now, "since_pm": since_pm}
        lease = Lease(**PARAMETERS, **own(contract) | rest)
        months = [month for month in range(0, 30, 3) if now <= month / 12 < contract["L"]]
        costs = {
            plan: cost_of(lease, np.array(plan) / 12 - now)
            for k in range(len(months) + 1)
            for plan in combinations(months, k)
        }
        best = min(costs, key=lambda plan: costs[plan] @ WEIGHTS)
        planned = fleet.sel(contract=contract["name"])
        assert dates_of(fleet, contract["name"]) == [
            contract["start"] + relativedelta(months=month) for month in best
        ]
        assert_allclose(planned.mean_cost, costs[best] @ WEIGHTS, rtol=1e-10)
        assert_allclose(planned.cost_no_pm, costs[()] @ WEIGHTS, rtol=1e-10)
        assert_allclose(planned.p90_cost, p90(costs[best]), rtol=1e-10)
        total += costs[best]
    assert_allclose(fleet.total_p90_cost, p90(total), rtol=1e-10)
    assert_allclose([fleet.total_mean_cost, fleet.monthly_cost.sum()], total @ WEIGHTS, rtol=1e-10)
    assert fleet.monthly_actions.sum() == fleet.k.sum() > 8


def p90(costs):
    return np.percentile(np.repeat(costs, (100 * WEIGHTS).round().astype(int)), 90, method="lower")


@pytest.mark.parametrize(
    ("every", "objective", "policy"),
    [("month", "cost", 1), ("2 weeks", "regret", 1), ("month", "cost", 2), ("month", "regret", 3)],
)
def test_each_contract_has_the_plan_that_it_would_have_alone(every, objective, policy):
    contracts = random_contracts(4, (2, 6), seed=policy)
    options = {"every": every, "objective": objective, "compare": "9 months"}
    fleet = leasepm.plan_fleet(contracts, SCENARIOS, policy=policy, **options)
    for _, contract in contracts.iterrows():
        alone = leasepm.plan(SCENARIOS, start=contract["start"], **options, **own(contract))
        alone, planned = alone.sel(policy=policy), fleet.sel(contract=contract["name"])
        assert (
            dates_of(fleet, contract["name"])
            == alone.dates.dropna("action").dt.date.values.tolist()
        )
        for name in ("k", "mean_cost", "p90_cost", "compared_mean_cost", "compared_k"):
            assert_allclose(planned[name], alone[name], rtol=1e-10)


def remaining(fleet, as_of):
    rows = fleet[["dates", "number"]].to_dataframe().dropna().reset_index()
    rows = rows[rows["dates"] >= str(as_of)]
    return sorted(zip(rows["contract"], rows["dates"], rows["number"], strict=True))


def with_pm_done_as_planned(contracts, fleet, as_of):
    done = fleet.dates.where(fleet.dates < np.datetime64(as_of)).to_pandas().max(axis=1)
    return contracts.assign(last_pm=done.values)


@pytest.mark.parametrize(
    ("scenarios", "options"),
    [
        (SCENARIOS, {}),
        (SCENARIOS, {"every": "week"}),
        (SCENARIOS, {"objective": "regret"}),
        (SCENARIOS, {"policy": 2}),
        (SCENARIOS, {"policy": 3}),
        ({"beta": 2}, {}),  # at which intervals can change places without changing the cost
    ],
)
def test_planning_again_gives_the_same_dates_and_numbers(scenarios, options):
    contracts = random_contracts(12, (2, 6))
    first = leasepm.plan_fleet(contracts, scenarios, **options)
    for as_of in ("2027-01-30", "2027-02-28", "2028-03-15", "2029-11-30"):
        updated = with_pm_done_as_planned(contracts, first, as_of)
        later = leasepm.plan_fleet(updated, scenarios, as_of=as_of, **options)
        assert remaining(later, "2000") == remaining(first, as_of) != []


def test_the_numbers_are_recovered_when_last_pm_has_been_written_over():
    contracts = random_contracts(3, (4, 5)).drop(columns="since_pm").assign(age=4, a=100)
    contracts["last_pm"] = pd.to_datetime(["2025-01-01", "2026-10-20", "2027-01-28"])
    first = leasepm.plan_fleet(contracts, SCENARIOS)
    assert first.number[:, 0].values.tolist() == [0, 1, 1]
    updated = with_pm_done_as_planned(contracts, first, "2028-06-01")
    later = leasepm.plan_fleet(updated, SCENARIOS, as_of="2028-06-01")
    assert remaining(later, "2000") == remaining(first, "2028-06-01")


def test_a_missed_action_is_done_next_under_its_own_number():
    contracts = pd.DataFrame({"name": ["A"], "start": "2027-01-01", "L": 5})
    first, second, *_ = dates_of(leasepm.plan_fleet(contracts), "A")
    as_of = second + relativedelta(months=2, days=5)
    late = leasepm.plan_fleet(contracts.assign(last_pm=first), as_of=as_of)
    assert dates_of(late, "A")[0] == second + relativedelta(months=3)
    assert (late.number[0, 0], late.notes) == (2, "")
    assert "No PM is recorded" in leasepm.plan_fleet(contracts, as_of=as_of).notes


def test_each_month_has_the_cost_that_falls_due_in_it():
    lease = {"beta": 2.5, "alpha": 1.5, "age": 4, "since_pm": 1, "base_rate": 2}
    contracts = pd.DataFrame({"name": ["A"], "start": "2027-01-01", "L": 3})
    fleet = leasepm.plan_fleet(contracts, lease)
    times = fleet.times.values[0]
    until = [
        cost_of(Lease(**lease, L=month / 12), times[times < month / 12 - 1e-9])
        for month in range(1, 37)
    ]
    assert_allclose(fleet.monthly_cost.cumsum(), until, rtol=1e-10)
    assert np.flatnonzero(fleet.monthly_actions).tolist() == [0, 7, 14, 21, 27]
    assert_allclose(fleet.monthly_pm_cost[fleet.monthly_actions > 0], fleet.action_cost[0])
    wear = 2.5 / 1.5 * (np.array([3, 4]) / 1.5) ** 1.5
    assert_allclose(fleet.action_cost[0, 0], 100 + 50 * (wear[1] - wear[0]))
    assert fleet.monthly_failure_cost.min() > 2 / 12 * failure_cost(Lease())


def test_the_total_takes_a_scenario_as_true_for_all_contracts():
    contracts = pd.DataFrame({"name": ["short", "long"], "start": "2027-01-01", "L": [0.5, 1.1]})
    betas = np.array([1.5, 5])  # the first is the dearer before the age alpha, the other after it
    fleet = leasepm.plan_fleet(contracts, {"beta": betas, "a": 1e6})
    totals = failure_cost(Lease()) * (0.5**betas + 1.1**betas)
    assert fleet.total_p90_cost == pytest.approx(totals.max())
    assert fleet.total_p90_cost < 0.9 * fleet.p90_cost.sum()
