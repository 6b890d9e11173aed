"""The columns of text in a table of contracts, and the one among them that names each."""

from collections.abc import Iterator
from contextlib import contextmanager

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

from ..planning.naming import canonical
from ..tables.headers import distinct_titles, plain, split_unit
from ..tables.sheet import Sheet
from ..text.options import option

Labels = dict[str, list[str]]
"""Columns by their headers, each with a text for every row of the sheet."""

_HEADERS_OF_NAMES = ("contract", "name", "id")


@contextmanager
def label_as_column(sheet: Sheet, title: str) -> Iterator[str]:
    """Yield a name by which the sheet knows a column of labels, within the block."""
    name = f"label {title}"
    sheet.positions[name] = distinct_titles(sheet.header).index(title)
    try:
        yield name
    finally:
        del sheet.positions[name]


def reject_label(sheet: Sheet, title: str, index: int, reason: str) -> None:
    """Record a bad cell in a column of labels."""
    with label_as_column(sheet, title) as column:
        sheet.reject(column, index, reason)


def naming_column(sheet: Sheet, labels: Labels, chosen: str | None) -> str | None:
    """Return the header of the column that names the contracts, or None if there is none.

    By default that is the first label. If its texts repeat, a column such as `contract` is taken.
    """
    if chosen is not None:
        for title in labels:
            if plain(title) == plain(chosen):
                return title
        hint = did_you_mean(chosen, labels) if labels else "Add one."
        raise InputError(
            f"{option('name', chosen)}: {sheet.source} has no such column of labels. {hint}"
        )
    set_aside = {plain(name) for name in sheet.options.columns}
    titles = [
        title
        for title, texts in labels.items()
        if any(texts) and plain(split_unit(title).name) not in set_aside
    ]
    if not titles:
        return None
    first = titles[0]
    if plain(first) in _HEADERS_OF_NAMES or len(set(labels[first])) == len(labels[first]):
        return first
    return next((title for title in titles if plain(title) in _HEADERS_OF_NAMES), first)


def contract_names(sheet: Sheet, title: str | None, labels: Labels) -> list[str]:
    """Return the name of each row's contract. A name that is empty or taken is a bad cell."""
    if title is None:
        sheet.notes.append(
            "No column names the contracts, so each is called by its row. Add a column of names"
            " before you import a calendar, since a contract's events follow its name."
        )
        return [f"row {row}" for row in sheet.row_numbers]
    first_rows: dict[str, int] = {}
    for index, (name, row) in enumerate(zip(labels[title], sheet.row_numbers, strict=True)):
        first_row = first_rows.setdefault(canonical(name), row)
        if not name:
            reject_label(
                sheet, title, index, "this column names the contracts, but the cell is empty."
            )
        elif first_row != row:
            reason = (
                f"{name!r} also names row {first_row}. Give each contract its own name, or take"
                f" the names from another column with {option('name', 'HEADER')}."
            )
            reject_label(sheet, title, index, reason)
    return labels[title]
