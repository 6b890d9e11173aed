"""What a column's header means: the name in it, and the unit after the name."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from ..text.units import CURRENCY, seconds_in

Spellings = Mapping[str, Sequence[str]]
"""For each name that a reader wants, the headers that stand for it, the preferred one first."""

MAX_HEADER_LENGTH = 200
MIN_LIKENESS = 0.66

_GREEK = str.maketrans({"β": "beta", "α": "alpha", "τ": "tau", "φ": "phi"})


class Heading(NamedTuple):
    """The two parts of a header. Either may be empty."""

    name: str
    unit: str


def plain(text: str) -> str:
    """Remove what people vary freely: case, spaces, underscores and Greek letters."""
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_GREEK)
    return re.sub(r"[\s_\-\u200b\ufeff]", "", folded)


def split_unit(header: str) -> Heading:
    """Split a header such as 'L (months)', 'C_t $/day' or 'time_hours' into a name and a unit."""
    header = unicodedata.normalize("NFKC", header).strip()
    if bracketed := re.fullmatch(r"(?P<name>[^(\[]*)[(\[](?P<unit>[^(\[]*)[)\]]", header):
        return Heading(bracketed["name"], bracketed["unit"].strip())
    for gap in re.finditer(r"(?:[\s_]in|\s1(?=/))?[\s_,/]+(?:per[\s_])?|^", header):
        name, unit = header[: gap.start()], header[gap.end() :]
        first_word = re.split(r"[\s_/]", unit)[0]
        is_time = seconds_in(unit) and (len(unit) > 1 or "/" in gap.group())
        if is_time or (name and CURRENCY.search(first_word)):
            return Heading(name, unit)
    return Heading(header, "")


def find_columns(
    header: Sequence[str],
    spellings: Spellings,
    chosen: Mapping[str, str],
    ask_about: Collection[str] = (),
) -> dict[str, list[int]]:
    """Find the positions that could be each name's column.

    `chosen` gives a name's header outright. Otherwise only the first of its spellings that is
    there counts, or all of them if the name is in `ask_about`.
    """
    titles = {at: text for at, text in enumerate(header) if 0 < len(text) < MAX_HEADER_LENGTH}
    exact = {at: text.strip() for at, text in titles.items()}
    whole = {at: plain(text) for at, text in titles.items()}
    bare = {at: plain(split_unit(text).name) for at, text in titles.items()}

    def positions(keys: Mapping[int, str], wanted: str) -> list[int]:
        return [position for position, key in keys.items() if key and key == wanted]

    matches = {
        name: positions(exact, text.strip())
        or positions(whole, plain(text))
        or positions(bare, plain(text))
        for name, text in chosen.items()
        if name in spellings
    }
    taken = {position for places in matches.values() for position in places}
    for name in spellings.keys() - matches.keys():
        places: set[int] = set()
        for spelling in spellings[name]:
            places |= set(positions(bare, plain(spelling))) - taken
            if places and name not in ask_about:
                break
        matches[name] = sorted(places)
    return {name: matches[name] for name in spellings if matches[name]}


def lookalike(header: str, names: Iterable[str]) -> str | None:
    """Return the name of which `header` may be a misspelling, if any."""
    text = split_unit(header).name.replace("ß", "β")  # the nearest that a Western keyboard has
    likeness = {name: _likeness(text, name) for name in names}
    similar = [name for name in likeness if likeness[name] >= MIN_LIKENESS]
    return max(similar, key=likeness.__getitem__, default=None)


def _likeness(text: str, name: str) -> float:
    """Rate from 0 to 1 how much a header's text resembles a name."""
    key, target = plain(text), plain(name)
    words = {plain(word) for word in re.split(r"[\W_]+|(?<=\D)(?=\d)", text)}
    if len(target) > 1 and target in words:  # beta_hat, tau2
        return 1
    if len(target) < 3:  # among names this short, every other one is near, so ask for more
        stem = rf"{name[0]}([\W_]|.$|[a-z]*[ _]{name[-1]}$)"  # C_p, L2, Cost_f
        if not re.match(stem, text.strip(), re.IGNORECASE):
            return 0
        shares_an_end = key.startswith(target) or key.endswith(target[-1])
        return MIN_LIKENESS + len(target) / 10 if shares_an_end else MIN_LIKENESS
    if abs(len(key) - len(target)) > 1:
        return 0
    return difflib.SequenceMatcher(None, key, target).ratio()


def distinct_titles(header: Sequence[str]) -> list[str]:
    """Turn headers into keys: one that is empty or repeated gets the number of its column."""
    titles = [title.strip() for title in header]
    counts = Counter(titles)
    keys = []
    for number, title in enumerate(titles, 1):
        key = title
        if not title or counts[title] > 1:
            key = f"{title or 'column'}_{number}"
            while key in counts:  # another column has that very header
                key += "_"
        keys.append(key)
    return keys
