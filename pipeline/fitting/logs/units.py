"""The units of a failure log, by name, and the groups that they belong to."""

from collections import defaultdict
from collections.abc import Sequence
from unicodedata import normalize

import numpy as np

from leasepm_core.estimation import Indices

from ...tables.cells import Cell, as_text
from ...tables.headers import plain
from ...tables.sheet import Sheet


def tidy_labels(cells: Sequence[Cell]) -> list[str]:
    """Return cells as text, without the differences of spacing that nobody sees."""
    tidy = {cell: " ".join(normalize("NFKC", as_text(cell)).split()) for cell in set(cells)}
    return [tidy[cell] for cell in cells]


class Roster:
    """The units that the tables name. Letter case does not count in a name."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = list(names)
        self.groups: dict[int, str] = {}
        """The group of each unit that has one, by the unit's index."""
        self._index = {name.casefold(): index for index, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def index(self, label: str) -> int | None:
        """Return the index of the unit with this name, or None."""
        return self._index.get(label.casefold())

    def read(self, sheet: Sheet) -> Indices:
        """Return the unit of each row of a table. A name that is new becomes a unit."""
        labels = tidy_labels(sheet.cells("unit"))
        for label in dict.fromkeys(labels):
            if label.casefold() not in self._index:
                self._index[label.casefold()] = len(self.names)
                self.names.append(label)
        index_of = {label: self._index[label.casefold()] for label in set(labels)}
        if "" in index_of:
            for row in [row for row, label in enumerate(labels) if not label]:
                sheet.reject_empty("unit", row)
        return np.array([index_of[label] for label in labels], np.intp)

    def read_groups(self, sheet: Sheet, unit_of: Indices) -> None:
        """Take the units' groups from the column `group`. One filled row is enough for a unit."""
        labels = tidy_labels(sheet.cells("group"))
        for row, (unit, label) in enumerate(zip(unit_of.tolist(), labels, strict=True)):
            if label and self.groups.setdefault(unit, label).casefold() != label.casefold():
                sheet.reject(
                    "group",
                    row,
                    f"unit {self.names[unit]!r} is in {self.groups[unit]!r} already, and can be in"
                    " only one group. If these are two units, give each a name of its own.",
                )


def read_units(sheet: Sheet) -> tuple[Roster, Indices]:
    """Return the units of a log in alphabetical order, and the unit of each row."""
    if "unit" not in sheet.positions:
        return Roster(["the only one"]), np.zeros(len(sheet.row_numbers), np.intp)
    labels = list(dict.fromkeys(tidy_labels(sheet.cells("unit"))))
    spelling = {label.casefold(): label for label in sorted(labels, reverse=True)}
    roster = Roster([spelling[key] for key in sorted(spelling)])
    respelt = [label for label in labels if label != spelling[label.casefold()]]
    if respelt:
        sheet.notes.append(
            f"{respelt[0]!r} and {spelling[respelt[0].casefold()]!r} count as one unit."
        )
    return roster, roster.read(sheet)


def note_on_alike_names(names: Sequence[str]) -> list[str]:
    """Point out the first two names that differ only in punctuation or leading zeros."""
    alike = defaultdict(list)
    for name in names:
        alike[plain(name).removesuffix(".0").lstrip("0")].append(name)
    pairs = [spellings[:2] for spellings in alike.values() if len(spellings) > 1]
    if not pairs:
        return []
    one, other = pairs[0]
    return [f"{one!r} and {other!r} count as two units. If they are one, spell them alike."]
