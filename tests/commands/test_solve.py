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


def test_the_opening_action_of_used_equipment_is_shown(cli):
    content = json.loads(cli("solve", "age=2", "--json").out)
    assert [round(each["J"], 2) for each in content["policies"]] == [12187.55, 12252.91, 12289.68]
    for each in content["policies"]:
        assert (each["opening"], each["times"][0]) == (True, 0)
        parts = each["cost_pm"] + each["cost_repair"] + each["cost_penalty"]
        assert parts == pytest.approx(each["J"])
    lines = [" ".join(line.split()) for line in cli("solve", "age=2").out.splitlines()]
    assert "At the start of the lease, the equipment is 2 years old and has never had PM." in lines
    assert "at the start 1 1 1" in lines
    assert "opening" not in cli("solve", "--json").out


def test_an_old_transformer_is_not_priced_as_new(cli):
    words = ["solve", "beta=3.466", "alpha=81.44", "C_f=1e6", "C_t=0", "--json"]
    new, old = (json.loads(cli(*words, f"age={age}").out)["J_no_pm"] for age in (0, 50))
    assert new == pytest.approx(1e6 * (5 / 81.44) ** 3.466)
    assert old == pytest.approx(1e6 * ((55 / 81.44) ** 3.466 - (50 / 81.44) ** 3.466))


@pytest.mark.parametrize("words", [["solve"], ["simulate", "--runs", 100]])
def test_money_carries_the_currency(cli, words):
    out = cli(*words, "--currency", "EUR").out
    assert "€" in out
    assert "$" not in out
