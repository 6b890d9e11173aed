"""What each row of a failure log records, from the word in its event column."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from leasepm_core.errors import InputError, did_you_mean
from leasepm_core.estimation import Indices

from ...tables.cells import Cell, as_text, quoted
from ...tables.headers import plain
from ...tables.sheet import Sheet
from ...text.options import option

KINDS = ("start", "entry", "failure", "pm", "end", "ignore")
START, ENTRY, FAILURE, PM, END, IGNORE = range(len(KINDS))
"""START says when a unit was new, and ENTRY when a window of observation began."""
UNKNOWN = -1

EventWords = Mapping[str, str | int | Sequence[str | int]]
"""For each kind of event, the words or codes that stand for it."""

_WORDS = {
    START: "start",
    ENTRY: "entry",
    FAILURE: "failure failed fail f 1 repair repaired replacement replaced corrective breakdown",
    PM: "pm preventive preventative preventivemaintenance",
    END: "end 0 censored censor censoring suspended suspension",
}
USUAL_WORDS = {word: kind for kind, words in _WORDS.items() for word in words.split()}


def parse_events(event_words: EventWords | None) -> dict[str, int]:
    """Turn {"failure": "Repair,Swap"} into the kind of each word."""
    if not isinstance(event_words, Mapping | None):
        example = option("event", {"failure": "Repair"})
        raise InputError(f"{option('event', event_words)} is not valid. Write it as {example}.")
    kinds: dict[str, int] = {}
    for name, words in (event_words or {}).items():
        if name not in KINDS:
            shown = option("event", {name: words})
            raise InputError(f"{shown}: '{name}' is no kind of event. {did_you_mean(name, KINDS)}")
        for word in words.split(",") if isinstance(words, str) else np.ravel(words).tolist():
            if kinds.setdefault(event_key(word), KINDS.index(name)) != KINDS.index(name):
                raise InputError(f"{option('event')} gives {word!r} two meanings. Keep one.")
    return kinds


def event_key(cell: Cell) -> str:
    """Reduce a word to what matters, so that 1.0 is 1 but −1 is not."""
    text = re.sub("^[−–]", "-", as_text(cell).strip())
    key = re.sub(r"(?<=\d)[.,]0+$", "", plain(text))
    return f"-{key}" if re.match(r"-\s*\d", text) else key


def is_code(key: str) -> bool:
    """Check for a number or a single letter, whose meaning is a matter of convention."""
    return len(key) == 1 or key.lstrip("-+").isdigit()


def vocabulary(title: str, mapped: Mapping[str, int]) -> dict[str, int]:
    """Return the kind of each word that is understood in a column with the header `title`.

    The usual codes hold only while nothing suggests another convention: a code that the user
    mapped, or a header under which 1 may mean an end.
    """
    has_other_codes = any(map(is_code, mapped))
    is_about_censoring = re.search("cens|susp", title, re.IGNORECASE)
    usual = {
        word: kind
        for word, kind in USUAL_WORDS.items()
        if not (has_other_codes and is_code(word)) and not (is_about_censoring and word.isdigit())
    }
    return usual | dict(mapped)


def kinds_of(cells: Iterable[Cell], words: Mapping[str, int]) -> Indices:
    """Return the kind of each cell, or UNKNOWN."""
    texts = list(map(as_text, cells))
    kind_of = {text: words.get(event_key(text), UNKNOWN) for text in set(texts)}
    return np.array([kind_of[text] for text in texts], np.intp)


def read_events(sheet: Sheet, mapped: Mapping[str, int]) -> tuple[Indices, dict[str, int]]:
    """Return each row's kind of event, IGNORE if it is rejected, and the kind of each word."""
    if "event" not in sheet.positions:
        sheet.notes.append("There is no event column, so every row is a failure.")
        return np.full(len(sheet.row_numbers), FAILURE), {}
    cells = sheet.cells("event")
    kinds = kinds_of(cells, vocabulary(sheet.title("event"), mapped))
    reject_unknown_words(sheet, kinds == UNKNOWN, "failure", "end, pm or ignore")
    kind_of_text = dict(zip(map(as_text, cells), kinds.tolist(), strict=True))
    words = {text.strip(): kind for text, kind in kind_of_text.items()}
    if any(kind == FAILURE and "replac" in word.lower() for word, kind in words.items()):
        sheet.notes.append(
            "A replacement counts as a minimal repair of the system, which stays as old as it was."
            " If the whole unit was replaced, give the new one a name of its own."
        )
    return np.where(kinds == UNKNOWN, IGNORE, kinds), words


def reject_unknown_words(sheet: Sheet, unknown: Iterable[bool], likely: str, others: str) -> None:
    """Reject the event cells that are `unknown`, as one problem for each word."""
    cells, reasons = sheet.cells("event"), dict[str, tuple[str, str]]()
    for index in np.flatnonzero(list(unknown)).tolist():
        word = as_text(cells[index]).strip()
        if word not in reasons:
            if not word:
                fault = "the event is missing."
            elif event_key(word) in USUAL_WORDS:
                fault = f"{quoted(word)} is not a known event, as codes may mean anything here."
            else:
                fault = f"{quoted(word)} is not a known event."
            remedy = option("event", {likely: word[:40]})
            reasons[word] = f"{fault} Say what it is, as in {remedy}, or {others}.", event_key(word)
        reason, key = reasons[word]
        sheet.reject("event", index, reason, cause=f"event {key}")
