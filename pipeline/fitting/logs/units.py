"""The units of a failure log: their names, and what a second file or an option says of them."""

from collections import defaultdict
from dataclasses import replace
from typing import Any
from unicodedata import normalize

import numpy as np

from leasepm_core import InputError

from ...tables.headers import plain
from ...tables.sheet import Sheet, Source, as_text, read_sheet
from ...text.formatting import counted, listed
from ...text.options import option
from .clock import Clock
from .columns import FAILURE_COLUMNS, require_columns

UNIT_COLUMNS = {
    "unit": FAILURE_COLUMNS["unit"],
    "new": ["new", "installed", "commissioned", "in service", "in service date", "start"],
    "entry": [*FAILURE_COLUMNS["entry"], "records began", "records from", "observed from"],
    "end": ["end", "end date", "records end", "observed until"],
}
LIMITS = ("new", "entry", "end")


def _labels(sheet: Sheet) -> list[str]:
    cells = sheet.cells("unit")
    tidy = {cell: " ".join(normalize("NFKC", as_text(cell)).split()) for cell in set(cells)}
    labels = [tidy[cell] for cell in cells]
    for index in [at for at, label in enumerate(labels) if not label]:
        sheet.reject("unit", index, "the cell is empty.")
    return labels


def read_units(sheet: Sheet) -> tuple[list[str], Any]:
    """Return the units' names, and the index of each row's unit."""
    if "unit" not in sheet.positions:
        sheet.notes.append("There is no unit column, so all rows are of one unit.")
        return ["the only one"], np.zeros(len(sheet.row_numbers), np.intp)
    labels = _labels(sheet)
    spelling = {label.casefold(): label for label in sorted(set(labels), reverse=True)}
    if other := next(
        (label for label in dict.fromkeys(labels) if label != spelling[label.casefold()]), None
    ):
        sheet.notes.append(f"{other!r} and {spelling[other.casefold()]!r} count as one unit.")
    position = {key: index for index, key in enumerate(sorted(spelling))}
    names = [spelling[key] for key in position]

    alike = defaultdict(list)
    for name in names:
        alike[plain(name).removesuffix(".0").lstrip("0")].append(name)
    if pair := next((group for group in alike.values() if len(group) > 1), None):
        sheet.notes.append(
            f"{pair[0]!r} and {pair[1]!r} count as two units. If they are one, spell them alike."
        )
    return names, np.array([position[label.casefold()] for label in labels], np.intp)


def read_limits(
    log: Sheet, clock: Clock, names: list[str], source: Source | None, for_all: dict[str, Any]
) -> dict[str, Any]:
    """Return when each unit was new, entered and ended, or NaN. Further units join `names`."""
    columns: dict[str, Any] = {}
    if source is not None:
        # A header that was named for the log may be this file's too, but need not be.
        own = {
            name: [log.title(name), *it] if name in log.positions else it
            for name, it in UNIT_COLUMNS.items()
        }
        named = {name: it for name, it in log.options.columns.items() if name not in log.positions}
        sheet = read_sheet(source, own, replace(log.options, columns=named))
        require_columns(sheet, "unit")
        if not sheet.positions.keys() & LIMITS:
            raise InputError(
                f"{sheet.source} has no column new, entry or end; its headers are"
                f" {sheet.list_headers()}. Name yours with {option('column', {'new': 'HEADER'})}."
            )
        position, rows, logged = (
            {it.casefold(): at for at, it in enumerate(names)},
            dict[int, int](),
            len(names),
        )
        for index, label in enumerate(_labels(sheet)):
            if position.setdefault(label.casefold(), len(names)) == len(names):
                names.append(label)
            if rows.setdefault(position[label.casefold()], index) != index:
                sheet.reject("unit", index, f"{label!r} is listed twice.")
        for name in sheet.positions.keys() & LIMITS:
            columns[name] = np.full(len(names), np.nan)
            columns[name][[*rows]] = clock.read(sheet, name, optional=True)[[*rows.values()]]
        sheet.raise_problems()
        used = ", ".join(f"'{sheet.title(name)}' as {name}" for name in sheet.positions)
        ignored = ", ".join(repr(sheet.header[at].strip()) for at in sheet.others) or "nothing"
        log.notes += [*sheet.notes, f"Of {sheet.source}, used: {used}. Ignored: {ignored}."]
        if idle := names[logged:]:
            log.notes.append(
                f"{counted(len(idle), 'unit')} had no row in the log: {listed(idle, 5)}."
            )
    for name in LIMITS:
        ticks = columns.get(name, np.full(len(names), np.nan))
        if name == "entry" and str(for_all[name]).strip().lower() == "new":
            ticks[np.isnan(ticks)] = -np.inf
        elif for_all[name] is not None:
            ticks[np.isnan(ticks)] = clock.read_option(name, for_all[name], log)
        columns[name] = ticks
    return columns
