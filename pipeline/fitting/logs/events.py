"""What each row of a failure log records, from the word in its event column."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from leasepm_core.errors import InputError, did_you_mean

from ...tables.headers import plain
from ...tables.sheet import Sheet, as_text
from ...text.options import option

KINDS = ("start", "entry", "failure", "pm", "end", "ignore")
START, ENTRY, FAILURE, PM, END, IGNORE = range(len(KINDS))
"""START says when a unit was new, and ENTRY when a window of observation began."""

_WORDS = {
    START: "start",
    ENTRY: "entry",
    FAILURE: "failure failed fail f 1 repair repaired replacement replaced corrective breakdown",
    PM: "pm preventive preventative preventivemaintenance",
    END: "end 0 censored censor censoring suspended suspension",
}
EVENTS = {word: kind for kind, words in _WORDS.items() for word in words.split()}


def parse_events(given: Mapping[str, str | Sequence[Any]] | None) -> dict[str, int]:
    """Turn {"failure": "Repair,Swap"} into the kind of each word."""
    kinds: dict[str, int] = {}
    for name, words in (given or {}).items():
        if name not in KINDS:
            shown = option("event", {name: words})
            raise InputError(f"{shown}: '{name}' is no kind of event. {did_you_mean(name, KINDS)}")
        for word in words.split(",") if isinstance(words, str) else np.ravel(words).tolist():
            if kinds.setdefault(_key(as_text(word)), KINDS.index(name)) != KINDS.index(name):
                raise InputError(f"{option('event')} gives {word!r} two meanings. Keep one.")
    return kinds


def _key(text: str) -> str:
    """Reduce a word to what matters, so that 1.0 is 1 but −1 is not."""
    sign = "-" * bool(re.match(r"\s*-\d", text))
    return sign + re.sub(r"(?<=^\d)[.,]0+$", "", plain(text))


def read_events(sheet: Sheet, mapped: Mapping[str, int]) -> tuple[Any, dict[str, int]]:
    """Return each row's kind of event, IGNORE if it is rejected, and the kind of each word."""
    if "event" not in sheet.positions:
        sheet.notes.append("There is no event column, so every row is a failure.")
        return np.full(len(sheet.row_numbers), FAILURE), {}
    texts = [*map(as_text, sheet.cells("event"))]
    known = dict(EVENTS)
    if re.search("cens|susp", sheet.title("event"), re.IGNORECASE):  # there, 1 may mean an end
        del known["0"], known["1"]
    if {"0", "1"} & mapped.keys():  # another code: nothing is assumed of the other digit
        known = {word: kind for word, kind in known.items() if not word.isdigit()}
    kinds = {text: (known | dict(mapped)).get(_key(text), -1) for text in dict.fromkeys(texts)}
    events = np.array([kinds[text] for text in texts])
    for index in np.flatnonzero(events < 0).tolist():
        word = texts[index].strip()[:40]
        remedy = option("event", {"failure": word or "WORD"})
        reason = f"{word!r} is not a known event." if word else "the event is missing."
        sheet.reject(
            "event", index, f"{reason} Say what it is, as in {remedy}, or end, pm, ignore."
        )
    if any(kind == FAILURE and "replac" in text.lower() for text, kind in kinds.items()):
        sheet.notes.append(
            "A replacement counts as a minimal repair of the system, which stays as old as it was."
            " If the whole unit was replaced, give the new one a name of its own."
        )
    return np.where(events < 0, IGNORE, events), {text.strip(): it for text, it in kinds.items()}
