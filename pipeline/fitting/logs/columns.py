"""Which columns of a failure log are used, and which of the others look as if they should be."""

import numpy as np

from leasepm_core import InputError

from ...tables.headers import plain
from ...tables.numbers import readings
from ...tables.sheet import Sheet, as_text
from ...text import units
from ...text.options import option

GAP_HEADERS = ["time between failures", "times between failures", "tbf", "gap", "interarrival time"]
FAILURE_COLUMNS = {
    "unit": ["unit", "unit id", "asset", "asset id", "system", "system id", "equipment", "vehicle"],
    "time": ["time", "date", "age", "opened", *GAP_HEADERS, *units.USAGE],
    "event": ["event", "event type", "status", "type"],
    "count": ["count", "failure count", "number of failures"],
    "entry": ["entry", "entry age", "age at entry", "entry time", "entry date"],
}

_SUSPECTS = {  # words of a header, by what its column may mean
    "count": "count counts qty quantity freq frequency n num failures events weight",
    "entry": "entry entered start started begin began from left truncated truncation",
    "event": "censored censoring censor cens suspended suspension failed pm preventive",
}
_MEANINGS = {
    "count": "how many failures a row stands for",
    "entry": "the age or date from which a unit was watched",
    "event": "whether a row is a failure, an end or PM",
}


def require_columns(sheet: Sheet, needed: str, optional: tuple[str, ...] = ()) -> None:
    """Refuse a missing column, unless it is optional and no other column could be it."""
    open_names = [name for name in optional if sheet.others and name not in sheet.options.columns]
    if missing := [name for name in (needed, *open_names) if name not in sheet.positions]:
        remedy = option("column", dict.fromkeys(missing, "HEADER"))
        none = "" if needed in missing else ", or leave HEADER empty if there is none"
        raise InputError(
            f"{sheet.source} has no column for {' or '.join(missing)}; its headers are"
            f" {sheet.list_headers()}. Name yours with {remedy}{none}."
        )


def check_ignored(sheet: Sheet, ignore: list[str]) -> None:
    """Ask about a column that would change the estimates if it means what it seems to."""
    for title in ignore:
        if plain(title) not in map(plain, sheet.header):
            raise InputError(f"{option('ignore', title)}: the headers are {sheet.list_headers()}.")
    for position in sheet.others:
        title = sheet.header[position].strip()
        words = {word.lower() for word in units.words_in(title)}
        for name, suspects in _SUSPECTS.items():
            settled = name in (*sheet.positions, *sheet.options.columns) and name != "event"
            if settled or plain(title) in map(plain, ignore) or not words & {*suspects.split()}:
                continue
            if _could_be(name, {*sheet.columns[position]} - {""}):
                raise InputError(
                    f"{sheet.source}: the column '{title}' may say {_MEANINGS[name]}, which changes"
                    f" the estimates. If so, add {option('column', {name: title})}; if not,"
                    f" {option('ignore', title)}."
                )


def _could_be(name: str, cells: set[object]) -> bool:
    if name == "event":
        return 1 < len(cells) <= 3 or cells == {"x"}
    values = np.array([np.fmin(*readings(cell)) for cell in cells])
    if name == "count":
        return bool((values % 1 == 0).all() and (values > 1).any())
    return bool((values != 0).any()) and all(as_text(it).strip()[:1].isdigit() for it in cells)
