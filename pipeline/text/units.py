"""Units of time and currencies, as people name them."""

import re

YEAR, DAY = 365.25 * 86400, 86400.0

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

USAGE = [
    *("miles", "mileage", "odometer", "km", "kilometres", "kilometers", "cycles"),
    *("operating hours", "running hours", "engine hours", "flight hours"),
]
"""Measures of use, whose length in years depends on the equipment."""

CHOICES = "minutes, hours, days, weeks, months or years, or a multiple such as '1000 hours'"

CURRENCY = re.compile(
    r"(?:US|R|[ACS])?\$|[¢£¥฿₠-₿]|(?<![A-Za-z])(?:USD|EUR|GBP|CHF|JPY|CNY|INR|THB|CAD|AUD"
    r"|SEK|NOK|DKK|PLN|CZK|BRL|KRW|kr\.?|zł|Kč)(?![A-Za-z])"
)


def words_in(text: str) -> list[str]:
    """Return the words, numbers and percent signs of a header, also where it is in camel case."""
    return re.findall(r"[^\W\d_]+|\d+|%", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", text))


def periods_in(text: str) -> list[float]:
    """Return the length of each unit of time that is spelt as a word of the text."""
    return [length for word in words_in(text) if len(word) > 1 and (length := seconds_in(word))]


def seconds_in(unit: str) -> float | None:
    """Return the length of a unit such as 'days' or '1000 h', or None if the text names none."""
    match = re.fullmatch(r"(?:in )?([1-9][0-9]{0,9})?\s*([a-z]+)\.?", unit.strip().lower())
    if not match or match[2] not in _SECONDS:
        return None
    return int(match[1] or 1) * _SECONDS[match[2]]
