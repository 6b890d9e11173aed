"""The currency that a table states for its amounts."""

from collections.abc import Iterable, Sequence

from ..text.money import Currency, one_currency, parse_currency
from ..text.units import CURRENCY
from .cells import Cell, as_text
from .headers import plain
from .sheet import Sheet

CURRENCY_HEADERS = ("currency", "currency code", "ccy")


def read_currency(sheet: Sheet, money: Iterable[str]) -> Currency | None:
    """Return the currency of the columns `money`, or None if the table states none.

    It may stand in their headers, their cells or their number formats, or in a column of its own.
    Two currencies are an error, since nothing is converted.
    """
    stated: dict[str, Currency] = {}
    for name in money:
        column, position = f"column '{sheet.title(name)}'", sheet.positions[name]
        for count, sign in enumerate(CURRENCY.findall(sheet.title(name))):
            part = f"part {count + 1} of " if count else ""
            stated[f"{part}the header of {column}"] = parse_currency(sign)
        for sign, index in _signs_in(sheet.cells(name)).items():
            stated[sheet.place(name, index)] = parse_currency(sign)
        for sign, row in sheet.currency_formats.get(position, {}).items():
            stated[f"the number format of row {row}, {column}"] = parse_currency(sign)
    for position in currency_columns(sheet):
        texts = [as_text(cell).strip() for cell in sheet.columns[position]]
        for text in filter(_is_currency, dict.fromkeys(texts)):
            row, title = sheet.row_numbers[texts.index(text)], sheet.header[position].strip()
            stated[f"row {row}, column '{title}'"] = parse_currency(text)
    return one_currency({f"{place} in {sheet.source}": stated[place] for place in stated})


def currency_columns(sheet: Sheet) -> list[int]:
    """Return the positions of the columns that are headed as naming a currency."""
    headers = {plain(header) for header in CURRENCY_HEADERS}
    return [position for position in sheet.others if plain(sheet.header[position]) in headers]


def _is_currency(text: str) -> bool:
    is_code = len(text) == 3 and text.isascii() and text.isalpha()
    return is_code or CURRENCY.fullmatch(text) is not None


def _signs_in(cells: Sequence[Cell]) -> dict[str, int]:
    """Return each currency sign in the cells, with the index of the first cell that has it."""
    first_indices: dict[str, int] = {}
    if CURRENCY.search(" ".join(cell for cell in set(cells) if isinstance(cell, str))):
        for index, cell in enumerate(cells):
            if isinstance(cell, str) and (sign := CURRENCY.search(cell)):
                first_indices.setdefault(sign.group(), index)
    return first_indices
