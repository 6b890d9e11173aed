import json

import pytest


def test_the_three_optima_add_up_from_their_parts(cli):
    policies = json.loads(cli("solve", "C_t=0", "--json").out)["policies"]
    assert [round(it["J"], 2) for it in policies] == [5437.03, 5577.85, 5482.44]
    for it in policies:
        assert it["cost_pm"] + it["cost_repair"] + it["cost_penalty"] == pytest.approx(it["J"])
        assert len(it["times"]) == len(it["deltas"]) == it["k"]
    assert policies[0]["T"] is None


def test_a_given_interval_costs_what_the_paper_prints(cli):
    assert "5,531.20" in cli("solve", "C_t=0", "T=0.6").out


def test_an_undefined_policy_3_leaves_the_others(cli):
    code, out, _ = cli("solve", "L1=6")
    assert code == 0
    assert "7,243.19" in out
    assert "L1 = 6 exceeds L = 5" in out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve beta=0", "greater than 0"),
        ("solve beta=2,5", "ambiguous"),
        ("solve Tau=2", "Did you mean 'tau'"),
        ("solve T=0", "above 0"),
        ("solve a=1e-12", "100,000 PM actions"),
        ("solve -o out.csv", "needs --table"),
        ("slove", "Did you mean 'solve'"),
        ("info absent.zarr", "does not exist"),
        ("info .", "is not a leasepm store"),
    ],
)
def test_a_mistake_gets_a_message(cli, words, cause):
    code, out, err = cli(*words.split())
    assert (code, out) == (2, "")
    assert cause in err
