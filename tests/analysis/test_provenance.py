"""The currency and the doubts of a dataset travel with every result and every answer."""

import json

import numpy as np
import pandas as pd
import pytest

import leasepm
from leasepm import analysis
from leasepm.analysis import answers

EQUAL = "takes every row as equally likely"


@pytest.mark.parametrize(
    "words",
    [
        "sensitivity --main-effects",
        "sensitivity --tornado",
        "regimes --best-L1",
        "regimes --break-even a --of J1 --level 7000",
    ],
)
def test_money_is_shown_in_the_currency(cli, words):
    leasepm.sweep({"L1": [1, 2], "a": [50, 200]}, "s.zarr")
    name, *options = words.split()
    text = cli(name, "s.zarr", *options, "--currency", "EUR").out
    assert "€" in text
    assert "$" not in text
    numbers = json.loads(cli(name, "s.zarr", *options, "--currency", "EUR", "--json").out)
    assert numbers["currency"] == "EUR"


def test_units_follow_the_currency():
    ds = leasepm.sweep({"L1": [1, 2], "C_t": [0, 300]}, currency="EUR")
    assert analysis.best_L1(ds)["J"].units == "€"
    assert analysis.break_even(ds, "C_t")["value"].units == "€/day"
    assert analysis.main_effects(ds)["C_t"]["C_t"].units == "€/day"


@pytest.mark.parametrize(
    ("header", "is_said"), [("probability", True), ("Probability (%)", True), ("site", False)]
)
def test_an_analysis_says_that_it_ignores_the_probabilities(header, is_said):
    table = pd.DataFrame({"beta": np.linspace(2, 4, 64), header: np.arange(64) / 2016})
    ds = leasepm.solve_table(table, L1="best")
    for answer_of in (
        answers.of_indices,
        answers.of_contest,
        answers.of_rules,
        answers.of_best_L1,
        answers.of_tornado,
        answers.of_elasticities,
    ):
        answer = answer_of(ds)
        assert (EQUAL in " ".join(answer.text.split())) == is_said
        assert (EQUAL in " ".join(answer.numbers.get("notes", []))) == is_said
    assert (EQUAL in analysis.regime_summary(ds).attrs.get("notes", "")) == is_said


def test_the_doubts_of_a_sweep_reach_its_answers():
    ds = leasepm.sweep({"beta": [2, 3]}).assign_attrs(notes="The log is short.")
    assert answers.of_break_even(ds, "beta").paragraphs[-1] == "The log is short."
