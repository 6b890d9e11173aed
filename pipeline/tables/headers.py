"""What a column's header means: the name in it, and the unit after the name."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

from ..text.units import CURRENCY, seconds_in

Spellings = Mapping[str, Sequence[str]]
"""For each name that a reader wants, the headers that stand for it, the preferred one first."""

_GREEK = str.maketrans({"β": "beta", "α": "alpha", "τ": "tau", "φ": "phi"})


def plain(text: str) -> str:
    """Remove what people vary freely: case, spaces, underscores and Greek letters."""
    folded = unicodedata.normalize("NFKC", text).casefold().translate(_GREEK)
    return re.sub(r"[\s_\-\u200b\ufeff]", "", folded)


def split_unit(header: str) -> tuple[str, str]:
    """Split 'L (months)', 'C_t $/day' or 'time_hours' into a name and a unit, which may be ''."""
    header = unicodedata.normalize("NFKC", header).strip()
    if bracketed := re.fullmatch(r"([^(\[]*)[(\[]([^(\[]*)[)\]]", header):
        return bracketed[1], bracketed[2].strip()
    for gap in re.finditer(r"(?:[\s_]in)?[\s_,/]+(?:per[\s_])?|^", header):
        name, unit = header[: gap.start()], header[gap.end() :]
        first_word = re.split(r"[\s_/]", unit)[0]
        is_time = seconds_in(unit) and (len(unit) > 1 or "/" in gap[0])
        if is_time or (name and CURRENCY.search(first_word)):
            return name, unit
    return header, ""


def find_columns(
    header: Sequence[str], spellings: Spellings, chosen: Mapping[str, str]
) -> dict[str, list[int]]:
    """Find the positions that could be each name's column. `chosen` overrides the spellings."""
    whole = [plain(text) if len(text) < 200 else "" for text in header]
    bare = [
        plain(split_unit(text)[0]) if key else "" for text, key in zip(header, whole, strict=True)
    ]

    def positions(keys: list[str], text: str) -> list[int]:
        wanted = plain(text)
        return [position for position, key in enumerate(keys) if key and key == wanted]

    found = {
        name: positions(whole, text) or positions(bare, text)
        for name, text in chosen.items()
        if name in spellings
    }
    taken = {position for places in found.values() for position in places}
    for name in spellings:
        free = ([p for p in positions(bare, text) if p not in taken] for text in spellings[name])
        found.setdefault(name, next(filter(None, free), []))
    return {name: found[name] for name in spellings if found[name]}


def lookalike(header: str, names: Iterable[str]) -> str | None:
    """Return the name of which `header` may be a misspelling, if any."""
    text = split_unit(header)[0].replace("ß", "β")  # the nearest that a Western keyboard has
    key = plain(text)
    words = {plain(word) for word in re.split(r"[\W_]+|(?<=\D)(?=\d)", text)}

    def likeness(name: str) -> float:
        target = plain(name)
        if len(target) > 1 and target in words:  # beta_hat, tau2
            return 1
        if len(target) < 3:  # C_p, Cost_f, L2; among names this short, every other one is near
            stem = re.match(
                rf"{name[0]}([\W_]|.$|[a-z]*[ _]{name[-1]}$)", text.strip(), re.IGNORECASE
            )
            ends = key.startswith(target) or key.endswith(target[-1])
            return 0.66 + ends * len(target) / 10 if stem else 0
        if abs(len(key) - len(target)) > 1:
            return 0
        return difflib.SequenceMatcher(None, key, target).ratio()

    return max((name for name in names if likeness(name) >= 0.66), key=likeness, default=None)


def distinct_titles(header: Sequence[str]) -> list[str]:
    """Turn headers into keys: one that is empty or repeated gets the number of its column."""
    titles = [title.strip() for title in header]
    counts = Counter(titles)
    return [
        title if title and counts[title] == 1 else f"{title or 'column'}_{number}"
        for number, title in enumerate(titles, 1)
    ]
