"""The one home of money: its currency, and how amounts are shown. Nothing is ever converted."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..variables import VARIABLES, output_named
from .formatting import number
from .options import option
from .units import CURRENCY

if TYPE_CHECKING:
    import xarray as xr

_SIGNS = {"USD": "$", "EUR": "€", "GBP": "£", "JPY": "¥"}
_CODES = {  # of the signs that only one currency has
    **{"€": "EUR", "£": "GBP", "฿": "THB", "₹": "INR", "₩": "KRW", "zł": "PLN", "Kč": "CZK"},
    **{"US$": "USD", "A$": "AUD", "C$": "CAD", "S$": "SGD", "R$": "BRL", "kr.": "kr"},
}
_SHARED_SIGNS = {
    "$": ("USD", "AUD", "CAD", "SGD", "NZD", "HKD", "MXN", "BRL"),
    "¥": ("JPY", "CNY"),
    "kr": ("SEK", "NOK", "DKK", "ISK"),
}


@dataclass(frozen=True)
class Currency:
    """A label for amounts: a code such as EUR, or a sign that several currencies share.

    >>> euro, franc = parse_currency("€"), parse_currency("chf")
    >>> euro.name, euro.rounded(7031.83), franc.exact(7031.83), euro.unit("$/day")
    ('EUR', '€7,032', 'CHF 7,031.83', '€/day')
    """

    name: str

    @property
    def sign(self) -> str:
        """Return what stands before an amount, or in a heading such as "Cost (€)"."""
        return _SIGNS.get(self.name, self.name)

    def exact(self, value: float) -> str:
        """Show an amount with its cents."""
        return self._with_sign(value, money(abs(value)))

    def rounded(self, value: float) -> str:
        """Show an amount in whole units, or to four digits if it is small or huge."""
        size = abs(value)
        return self._with_sign(value, f"{size:,.0f}" if 100 <= size < 1e12 else f"{size:.4g}")

    def unit(self, model_unit: str) -> str:
        """Write one of the model's units of money, such as "$/day", in this currency."""
        return model_unit.replace("$", self.sign)

    def _with_sign(self, value: float, digits: str) -> str:
        if math.isnan(value):
            return "-"
        minus = "-" if value < 0 else ""
        gap = " " if self.sign[-1].isalpha() else ""
        return f"{minus}{self.sign}{gap}{digits}"


DOLLAR = Currency("$")
"""The paper's currency, which holds wherever none is stated."""


def money(value: float) -> str:
    """Show an amount for a column whose heading names the currency: with cents, or six digits."""
    return f"{value:,.2f}" if value == 0 or 1 <= abs(value) < 1e13 else number(value, 6)


def amount(output: str, value: float, currency: Currency) -> str:
    """Show an output's value: a cost in whole units, a ratio to four places, or a number."""
    spec = output_named(output)
    if spec.is_money:
        return currency.rounded(value)
    if spec.ratio_of and not math.isnan(value):
        return f"{value:.4f}"
    return number(value)


def parse_currency(text: object) -> Currency:
    """Read a three-letter code, in either case, or a currency's sign."""
    if isinstance(text, Currency):
        return text
    word = text.strip() if isinstance(text, str) else ""
    if re.fullmatch("[A-Za-z]{3}", word):
        return Currency(word.upper())
    if CURRENCY.fullmatch(word):
        return Currency(_CODES.get(word, word))
    raise InputError(
        f"{option('currency', str(text))} names no currency. Give a code such as EUR, or a sign"
        " such as €."
    )


def one_currency(stated: Mapping[str, Currency | None]) -> Currency | None:
    """Return the currency on which all sources agree, or None if none states one.

    `stated` maps a source, as a message would name it, to its currency. A shared sign agrees with
    each code that uses it.

    >>> one_currency({"the column 'a'": DOLLAR, "the option": Currency("CAD"), "draws.csv": None})
    Currency(name='CAD')
    """
    agreed, agreed_source = None, ""
    for source, currency in stated.items():
        if currency is None or currency == agreed:
            continue
        if agreed is None or currency.name in _SHARED_SIGNS.get(agreed.name, ()):
            agreed, agreed_source = currency, source
        elif agreed.name not in _SHARED_SIGNS.get(currency.name, ()):
            raise InputError(
                f"there are two currencies: {agreed_source} has {agreed.name}, and {source} has"
                f" {currency.name}. Nothing is converted, so give all amounts in one of them."
            )
    return agreed


def stated_currency(data: "xr.Dataset | xr.DataArray") -> Currency | None:
    """Return the currency in a dataset's attribute `currency`, if it has that."""
    name = data.attrs.get("currency")
    return None if name is None else parse_currency(name)


def currency_of(data: "xr.Dataset | xr.DataArray") -> Currency:
    """Return the currency in which a dataset's amounts are shown."""
    return stated_currency(data) or DOLLAR


def with_currency(ds: "xr.Dataset", currency: Currency | str | None) -> "xr.Dataset":
    """Label a sweep's prices and costs with a currency. None keeps the one that it states."""
    asked = None if currency is None else parse_currency(currency)
    agreed = one_currency({"the sweep": stated_currency(ds), option("currency").rstrip("="): asked})
    if agreed is None:
        return ds
    labelled = ds.copy().assign_attrs(currency=agreed.name)
    for records in (PARAMETERS, VARIABLES):
        for name, record in records.items():
            if record.is_money and name in labelled.variables:
                labelled.variables[name].attrs["units"] = agreed.unit(record.units)
    return labelled
