import json

import pytest

from leasepm_core import Lease, evaluate, simulate


def simulated(cli, *arguments):
    code, out, err = cli("simulate", "--runs", "2e3", "--json", *arguments)
    assert (code, err) == (0, "")
    return json.loads(out)


def test_the_figures_are_those_of_the_python_function(cli):
    content = simulated(cli, "C_n=200", "policy=3", "T=.6", "--seed", 7, "--budget", 10000)
    outcome = simulate(Lease(C_n=200), 3, 0.6, runs=2000, seed=7)
    (found,) = content["policies"]
    assert found["J"] == evaluate(Lease(C_n=200), 3, 0.6).J
    assert (found["mean"], found["std"]) == (outcome.mean, outcome.std)
    assert found["interval_95"] == list(outcome.interval())
    assert [found["P50"], found["P90"], found["P99"]] == outcome.percentile([50, 90, 99]).tolist()
    assert 0 < found["chance_above_budget"] == (outcome.costs > 10000).mean() < 1


def test_the_default_seed_is_zero(cli):
    assert simulated(cli) == simulated(cli, "--seed", 0)
    assert simulated(cli)["policies"] != simulated(cli, "--seed", 1)["policies"]


@pytest.mark.parametrize(
    ("words", "policies"), [([], [1, 2, 3]), (["T=0.5"], [2, 3]), (["L=1.5"], [1, 2])]
)
def test_every_policy_that_applies_is_simulated(cli, words, policies):
    content = simulated(cli, *words)
    assert [found["policy"] for found in content["policies"]] == policies
    assert any("undefined" in note for note in content["notes"]) == (3 not in policies)


def test_the_table_sets_the_mean_beside_J_and_a_budget_of_zero_counts(cli):
    out = cli("simulate", "--runs", 1000, "--budget", 0).out
    lines = [" ".join(line.split()) for line in out.splitlines()]
    at = lines.index("expected cost J 7,009.95 7,243.19 7,103.96")
    assert lines[at + 1].startswith(f"mean cost {simulate(Lease(), 1, runs=1000).mean:,.2f}")
    assert "chance above 0.00 100% 100% 100%" in lines


def test_it_says_so_when_the_runs_missed_what_is_rare(cli):
    (note,) = simulated(cli, "policy=2", "alpha=1e4")["notes"]
    assert "outside the interval" in note


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["beta=0"], "greater than 0"),
        (["bta=2"], "'beta'"),
        (["policy=4"], "policy = 4"),
        (["policy=1", "T=0.5"], "no interval"),
        (["policy=3", "L1=6"], "undefined"),
        (["T=0"], "T = 0"),
        (["seed=3"], "--seed 3"),
        (["--seed", "-1"], "--seed"),
        (["--runs", "1"], "--runs"),
        (["--runs", "1e12"], "limit"),
        (["--budget", "-5"], "--budget"),
        (["--budget", "lots"], "--budget"),
    ],
)
def test_a_mistake_is_named(cli, words, cause):
    code, out, err = cli("simulate", *words)
    assert (code, out) == (2, "")
    assert cause in err
