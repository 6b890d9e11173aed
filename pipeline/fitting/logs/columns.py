"""Which column fills each role in a log, and when the user has to say."""

import datetime
import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

from ...tables.cells import Cell, as_text, is_blank
from ...tables.headers import Spellings, find_columns, plain, split_unit
from ...tables.numbers import readings
from ...tables.sheet import Sheet, name_columns
from ...text import units
from ...text.formatting import alternatives
from ...text.options import option
from .events import UNKNOWN, USUAL_WORDS, is_code, kinds_of
from .layout import Layout

GAP_HEADERS = ["time between failures", "times between failures", "tbf", "gap", "interarrival time"]
FAILURE_COLUMNS = {
    "unit": ["unit", "unit id", "asset", "asset id", "system", "system id", "equipment", "vehicle"],
    "time": ["time", "date", "age", "opened", *GAP_HEADERS, *units.USAGE],
    "event": ["event", "event type", "status", "type"],
    "count": ["count", "failure count", "number of failures"],
    "entry": ["entry", "entry age", "age at entry", "entry time", "entry date"],
}
SPELL_COLUMNS = {
    "start": ["start", "tstart", "start time", "start age", "start date", "from", "begin"],
    "stop": [
        "stop",
        "tstop",
        "stop time",
        "stop age",
        "stop date",
        "to",
        "until",
        "end",
        "end time",
        "end age",
        "end date",
    ],
}
HOURS_AND_MINUTES = re.compile(r"(\d+):([0-5]\d)(?::([0-5]\d))?")

_SAMPLED_ROWS = 2000
_UNIT_HEADER = re.compile(
    r"(unit|asset|system|equipment|vehicle|machine|engine|truck|loader|plane|aircraft|device|pump"
    r"|turbine|computer|station|item|serial|tag|vin|sn|)(id|no|nr|num|number|name|tag|code)?"
)
_SUSPECT_WORDS = {  # of a header, by the role that its column may have
    "count": "count counts qty quantity freq frequency n num failures events weight",
    "entry": "entry entered start started begin began from left truncated truncation",
    "event": "censored censoring censor cens suspended suspension failed pm preventive",
}
_MEANINGS = {
    "count": "how many failures a row stands for",
    "entry": "the age or date from which a unit was watched",
    "event": "whether a row is a failure, an end or PM",
}


def assign_roles(
    sheet: Sheet, spellings: Spellings, layout: Layout, keys: Mapping[str, str] | None = None
) -> None:
    """Give each role its column, and ask wherever two columns could fill one.

    `keys` renames roles in the question, for a table whose columns have options of their own.
    """
    chosen: Spellings = {role: [] for role in spellings if role in sheet.options.columns}
    name_columns(sheet, chosen)
    header = _open_headers(sheet, layout.ignore)
    open_roles = {role: words for role, words in spellings.items() if role not in chosen}
    preferred = find_columns(header, open_roles, {})
    spelt = find_columns(header, open_roles, {}, ask_about=open_roles)
    # These columns have another use, so they are no rivals, but may still be the only choice.
    other_uses = {
        plain(title) for title in (layout.by, sheet.options.columns.get("duration")) if title
    }
    questions = []
    for role in open_roles:
        places = [*preferred.get(role, []), *spelt.get(role, [])]
        if role == "time":
            places += _unspelt_times(header)
        if role != "unit" and layout.by:
            places = [at for at in places if plain(header[at]) != plain(layout.by)]
        if not places:
            continue
        places = list(dict.fromkeys([*places, *_lookalikes(sheet, header, role, layout)]))
        first, *rest = [at for at in places if plain(header[at]) not in other_uses] or places
        rivals = [at for at in rest if _is_rival(sheet, role, first, at, layout)]
        if rivals:
            questions.append(_ask_which(sheet, (keys or {}).get(role, role), [first, *rivals]))
        elif role != "unit" or first in spelt[role]:
            sheet.positions[role] = first
    if questions:
        raise InputError(f"{sheet.source}: {' Also, '.join(questions)}")
    sheet.positions = {role: sheet.positions[role] for role in spellings if role in sheet.positions}


def find_spell_start(sheet: Sheet, layout: Layout) -> int | None:
    """Return the position of a column `start`, if the log's time is the matching `stop`."""
    if "entry" in sheet.positions or "entry" in sheet.options.columns:
        return None
    header = _open_headers(sheet, layout.ignore, keep=[sheet.positions["time"]])
    spell = find_columns(header, SPELL_COLUMNS, {})
    if "start" in spell and sheet.positions["time"] in spell.get("stop", []):
        return spell["start"][0]
    return None


def position_of(sheet: Sheet, title: str) -> int | None:
    """Return the position of the column that the user calls `title`, or None."""
    places = find_columns(sheet.header, {"column": []}, {"column": title})
    return places["column"][0] if places else None


def is_only_a_unit_of_time(title: str) -> bool:
    """Check for a header such as 'days' or '(1000 hours)'."""
    name, unit = split_unit(title)
    return bool(units.seconds_in(title.strip()) and len(title.strip()) > 1) or (
        not name.strip() and bool(units.seconds_in(unit))
    )


def is_time_of_day(cell: Cell) -> bool:
    """Check for a cell such as 08:30. A duration shows the same way, but is none."""
    is_duration = isinstance(cell, datetime.timedelta)
    return not is_duration and bool(HOURS_AND_MINUTES.fullmatch(as_text(cell).strip()))


def require_columns(
    sheet: Sheet,
    needed: str,
    optional: Collection[str] = (),
    keys: Mapping[str, str] | None = None,
    hint: str = "",
) -> None:
    """Refuse a missing column, unless it is optional and no other column could be it."""
    open_roles = [role for role in optional if role not in sheet.options.columns]
    missing = [role for role in (needed, *open_roles) if role not in sheet.positions]
    if not missing:
        return
    remedy = option("column", {(keys or {}).get(role, role): "HEADER" for role in missing})
    ending = f".{hint}" if needed in missing else ", or leave HEADER empty if there is none."
    raise InputError(
        f"{sheet.source} has no column for {' or '.join(missing)}; its headers are"
        f" {sheet.list_headers()}. Name yours with {remedy}{ending}"
    )


def check_ignored_exist(ignore: Sequence[str], headers: Sequence[str]) -> None:
    """Refuse a header to ignore that is not among the `headers` of the tables."""
    for title in ignore:
        if plain(title) not in map(plain, headers):
            raise InputError(
                f"{option('ignore', title)}: there is no such column."
                f" {did_you_mean(title, headers)}"
            )


def ask_about_unused_columns(sheet: Sheet, layout: Layout) -> None:
    """Ask about a column that would change the estimates if it means what it seems to."""
    settled = {*sheet.positions, *sheet.options.columns} - {"event"}
    header = _open_headers(sheet, [*layout.ignore, layout.by or ""])
    for position, title in enumerate(header):
        words = {word.lower() for word in units.words_in(title)}
        for role, suspects in _SUSPECT_WORDS.items():
            if role in settled or words.isdisjoint(suspects.split()):
                continue
            if _could_be(role, {cell for cell in sheet.columns[position] if not is_blank(cell)}):
                raise InputError(
                    f"{sheet.source}: the column '{title}' may say {_MEANINGS[role]}, which changes"
                    f" the estimates. If so, add {option('column', {role: title})}; if not,"
                    f" {option('ignore', title)}."
                )


def _open_headers(sheet: Sheet, ignore: Sequence[str], keep: Collection[int] = ()) -> list[str]:
    """Return the headers, with "" for each column that has a role or that is to be ignored."""
    unused, ignored = {*sheet.others, *keep}, set(map(plain, ignore))
    return [
        title.strip() if position in unused and plain(title) not in ignored else ""
        for position, title in enumerate(sheet.header)
    ]


def _unspelt_times(header: Sequence[str]) -> list[int]:
    """Find the columns that are headed only by a unit of time, and the stop of spells of work."""
    places = [position for position, title in enumerate(header) if is_only_a_unit_of_time(title)]
    spell = find_columns(header, SPELL_COLUMNS, {})
    if "start" in spell:
        places += spell.get("stop", [])
    return places


def _lookalikes(sheet: Sheet, header: Sequence[str], role: str, layout: Layout) -> list[int]:
    """Find the columns that could fill a role, though their headers are not taken for it."""
    titles = {position: title for position, title in enumerate(header) if title}
    if role == "unit":
        keys = {position: re.sub(r"\W", "", plain(title)) for position, title in titles.items()}
        return [position for position, key in keys.items() if key and _UNIT_HEADER.fullmatch(key)]
    if role == "event":
        words = {word: kind for word, kind in USUAL_WORDS.items() if not is_code(word)}
        words |= {word: kind for word, kind in layout.events.items() if not is_code(word)}
        return [
            position
            for position in titles
            if (kinds_of(sheet.columns[position][:_SAMPLED_ROWS], words) != UNKNOWN).mean() > 0.5
        ]
    return []


def _is_rival(sheet: Sheet, role: str, first: int, other: int, layout: Layout) -> bool:
    """Check whether `other` could fill the role, with another result than `first`."""
    cells, other_cells = sheet.columns[first], sheet.columns[other]
    if plain(sheet.header[first]) == plain(sheet.header[other]):
        return True
    if all(map(is_blank, other_cells)) or cells == other_cells:
        return False
    if role == "unit":
        return _groups_rows_differently(cells, other_cells)
    if role == "event":
        words = USUAL_WORDS | dict(layout.events)
        kinds, other_kinds = kinds_of(cells, words), kinds_of(other_cells, words)
        return bool(((other_kinds != UNKNOWN) & (other_kinds != kinds)).any())
    if role == "time" and is_time_of_day(cells[0]):
        return False  # the clock then asks for the column of dates
    filled = [cell for cell in other_cells[:_SAMPLED_ROWS] if not is_blank(cell)]
    is_clock = role == "time" and any(map(is_time_of_day, filled))
    return not is_clock and any(re.search(r"\d", as_text(cell)) for cell in filled)


def _groups_rows_differently(cells: Sequence[Cell], other_cells: Sequence[Cell]) -> bool:
    labels, other_labels = len(set(cells)), len(set(other_cells))
    if other_labels == len(other_cells):
        return False  # it numbers the rows, as the number of a work order does
    pairs = len(set(zip(cells, other_cells, strict=True)))
    return not labels == other_labels == pairs


def _ask_which(sheet: Sheet, key: str, places: Sequence[int]) -> str:
    titles = [sheet.header[position].strip() for position in sorted(places)]
    question = f"the columns {' and '.join(map(repr, titles))} could each be the {key}."
    if len(set(titles)) < len(titles):
        return f"{question} Rename one."
    choices = alternatives([option("column", {key: title}) for title in titles])
    return f"{question} Pick one with {choices}."


def _could_be(role: str, cells: set[Cell]) -> bool:
    if role == "event":
        return 1 < len(cells) <= 3 or cells == {"x"}
    values = np.array([np.fmin(*readings(cell)) for cell in cells])
    if role == "count":
        return bool((values % 1 == 0).all() and (values > 1).any())
    return bool((values != 0).any()) and all(as_text(cell).strip()[:1].isdigit() for cell in cells)
