import math

import pytest

import leasepm
from leasepm.text.money import DOLLAR, Currency, amount, one_currency, parse_currency, with_currency
from leasepm_core import InputError


@pytest.mark.parametrize(
    ("text", "value", "shown"),
    [
        ("$", 7031.83, "$7,032"),
        ("eur", -7031.83, "-€7,032"),
        ("£", 42.051, "£42.05"),
        ("zł", 1500, "PLN 1,500"),
        ("USD", math.nan, "-"),
    ],
)
def test_an_amount_carries_its_currency(text, value, shown):
    assert amount("J1", value, parse_currency(text)) == shown


def test_only_money_carries_a_currency():
    euro = parse_currency("EUR")
    assert (amount("ratio_32", 0.98077, euro), amount("k_1", 16, euro)) == ("0.9808", "16")


@pytest.mark.parametrize("text", ["euros", "", 5, "<b>"])
def test_what_is_no_currency_is_refused(text):
    with pytest.raises(InputError, match="names no currency"):
        parse_currency(text)


def test_a_shared_sign_cannot_reconcile_two_codes():
    with pytest.raises(InputError, match="b has USD, and c has CAD"):
        one_currency({"a": DOLLAR, "b": Currency("USD"), "c": Currency("CAD")})


def test_a_label_changes_units_and_no_number():
    ds = leasepm.sweep({"beta": [2, 3]})
    euros = with_currency(ds, "EUR")
    assert euros.equals(ds)
    assert [euros[name].units for name in ("J", "C_t", "b", "L")] == [
        "€",
        "€/day",
        "€ year",
        "year",
    ]
    assert ds["J"].units == "$"
    with pytest.raises(InputError, match="two currencies"):
        with_currency(euros, "GBP")
