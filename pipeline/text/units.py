"""Units of time and currencies, as people name them."""

import re

DAY = 86_400.0
YEAR = 365.25 * DAY
"""Lengths of time are in seconds."""

_SECONDS = {
    spelling: seconds
    for seconds, spellings in (
        (1.0, "second seconds sec s"),
        (60.0, "minute minutes min mins"),
        (3600.0, "hour hours hr hrs h"),
        (DAY, "day days d"),
        (7 * DAY, "week weeks wk wks"),
        (YEAR / 12, "month months mo mos mth mths"),
        (YEAR, "year years yr yrs y"),
    )
    for spelling in spellings.split()
}
_TIME_UNIT = re.compile(r"(?:in )?(?P<multiple>[1-9][0-9]{0,9})?\s*(?P<word>[a-z]+)\.?")

USAGE = [
    *("miles", "mileage", "odometer", "km", "kilometres", "kilometers", "cycles"),
    *("operating hours", "running hours", "engine hours", "flight hours"),
]
"""Measures of use, whose length in years depends on the equipment."""

CHOICES = "minutes, hours, days, weeks, months or years, or a multiple such as '1000 hours'"
"""The units of time that `seconds_in` knows, for a message."""

_CODES_IN_ANY_CASE = "USD EUR GBP CHF JPY CNY INR THB CAD AUD SEK NOK DKK PLN CZK BRL KRW"
_CODES_IN_CAPITALS = (  # in lower case, some of these are words
    "NZD HKD SGD MXN ISK ZAR HUF RON TRY ILS AED SAR IDR MYR PHP TWD VND CLP COP ARS UAH RUB"
)
CURRENCY = re.compile(
    r"(?:US|R|[ACS])?\$|[¢£¥฿₠-₿]|(?<![A-Za-z])"
    rf"(?:(?i:{'|'.join(_CODES_IN_ANY_CASE.split())})|{'|'.join(_CODES_IN_CAPITALS.split())}"
    r"|kr\.?|zł|Kč)(?![A-Za-z])"
)
"""Finds a currency's sign or code in a header or a cell."""


def words_in(text: str) -> list[str]:
    """Return the words, numbers and percent signs of a header, also where it is in camel case."""
    return re.findall(r"[^\W\d_]+|\d+|%", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))


def periods_in(text: str) -> list[float]:
    """Return the length of each unit of time that is spelt as a word of the text."""
    return [length for word in words_in(text) if len(word) > 1 and (length := seconds_in(word))]


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit such as 'days' or '1000 h', or None if the text names none."""
    match = _TIME_UNIT.fullmatch(unit.strip().lower())
    if not match or match["word"] not in _SECONDS:
        return None
    return int(match["multiple"] or 1) * _SECONDS[match["word"]]
