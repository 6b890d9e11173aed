"""Units of time, as people name them."""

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

CHOICES = "minutes, hours, days, weeks, months or years, or a multiple such as '1000 hours'"


def seconds_in(unit: str) -> float | None:
    """The length of a unit such as 'days' or '1000 h', or None if the text names none."""
    match = re.fullmatch(r"(?:in )?([1-9][0-9]{0,9})?\s*([a-z]+)\.?", unit.strip().lower())
    if not match or match[2] not in _SECONDS:
        return None
    return int(match[1] or 1) * _SECONDS[match[2]]
