"""What the XML of an xlsx file says beyond the values: extents, lost values and currency formats.

The library that reads the values tells none of these. A sheet's XML may be 100 MB, so it is
searched with regular expressions and not parsed.
"""

import posixpath
import re
import zipfile
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree import ElementTree

from ..text.formatting import listed
from ..text.units import CURRENCY

CurrencyFormats = dict[int, dict[str, int]]
"""For a column's position, each sign that its number formats show, with the first such row."""

_WORKBOOK, _RELATIONS, _STYLES = "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"
_REFERENCE = rb' r="(?P<letters>[A-Z]{1,3})(?P<row>\d+)"'
_CELL_WITH_CONTENT = re.compile(_REFERENCE + rb"[^<>]*(?<!/)>\s*<(?!/)")
_BEYOND_COLUMN_Z = re.compile(rb' r="[A-Z]{2}')


@dataclass(frozen=True)
class SheetXml:
    """The XML of one sheet, with what the workbook says of all. It is empty for other formats."""

    content: bytes = b""
    is_uncalculated: bool = False
    """Whether the program that wrote the workbook left its formulas for the next to calculate."""
    currency_styles: Mapping[int, str] = field(default_factory=dict)
    """The sign that each cell style shows, for those that show one."""


class Extent(NamedTuple):
    """How far a sheet's values reach from cell A1."""

    cells: int
    lowest_cell: str
    rightmost_cell: str


def read_xml(package: zipfile.ZipFile | None, names: Sequence[str]) -> dict[str, SheetXml]:
    """Return the XML of the sheets with these names."""
    sheets = dict.fromkeys(names, SheetXml())
    parts = (
        {name.lower().replace("\\", "/"): name for name in package.namelist()} if package else {}
    )
    if package is None or _WORKBOOK not in parts or _RELATIONS not in parts:
        return sheets
    book = ElementTree.fromstring(package.read(parts[_WORKBOOK]))
    is_uncalculated = book.find("{*}calcPr[@fullCalcOnLoad='1']") is not None
    styles = _currency_styles(package.read(parts[_STYLES])) if _STYLES in parts else {}
    targets = {
        relation.get("Id"): posixpath.join("/xl", relation.get("Target", ""))
        for relation in ElementTree.fromstring(package.read(parts[_RELATIONS]))
    }
    for sheet in book.iterfind("{*}sheets/{*}sheet"):
        name = sheet.get("name", "")
        relation_id = next((value for key, value in sheet.items() if key.endswith("}id")), None)
        part = posixpath.normpath(targets.get(relation_id, "")).lstrip("/").lower()
        if name in sheets and part in parts:
            sheets[name] = SheetXml(package.read(parts[part]), is_uncalculated, styles)
    return sheets


def _currency_styles(styles_xml: bytes) -> dict[int, str]:
    """Find the styles whose format spells out a currency. Built-in ones show the viewer's own."""
    styles = ElementTree.fromstring(styles_xml)
    signs = {
        number_format.get("numFmtId"): _sign_in_format(number_format.get("formatCode", ""))
        for number_format in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        number: sign
        for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if (sign := signs.get(style.get("numFmtId")))
    }


def _sign_in_format(code: str) -> str | None:
    """Return the currency that a number format shows.

    >>> [_sign_in_format(code) for code in ('[$€-407] 0', '"$"0.00', '[$-409]d-mmm', '0.0_€')]
    ['€', '$', None, None]
    """
    shown = re.sub(r"\[\$([^\]-]*)[^\]]*\]", r" \1 ", code)  # [$sign-locale]
    shown = re.sub(r'_\\?.|\[[^\]]*\]|["\\]', "", shown)  # padding, colours and quoting
    sign = CURRENCY.search(shown)
    return sign.group() if sign else None


def currency_formats(xml: SheetXml, first_row: int) -> CurrencyFormats:
    """Find the currencies in which the cells from `first_row` on are shown."""
    if not xml.currency_styles:
        return {}
    styles = "|".join(map(str, xml.currency_styles)).encode()
    styled = _REFERENCE + rb'[^<>]*? s="(?P<style>' + styles + rb')"[^<>]*(?<!/)>\s*<(?!/)'
    first_rows: dict[tuple[bytes, bytes], int] = {}
    for letters, row, style in re.findall(styled, xml.content):
        if (letters, style) not in first_rows and int(row) >= first_row:
            first_rows[letters, style] = int(row)
    formats: CurrencyFormats = defaultdict(dict)
    for (letters, style), row in first_rows.items():
        formats[_column_number(letters) - 1].setdefault(xml.currency_styles[int(style)], row)
    return dict(formats)


def _column_number(letters: bytes) -> int:
    """Return 1 for A, 26 for Z, 27 for AA, and so on."""
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number


def max_cells(xml: SheetXml) -> int:
    """Return a quick upper bound on `extent(xml).cells`. Rows are stored in ascending order."""
    last_reference = xml.content.rfind(b' r="')
    last_row = re.match(rb' r="[A-Z]*(\d+)', xml.content[last_reference : last_reference + 30])
    if not last_row:
        return 0
    return int(last_row[1]) * (26**3 if _BEYOND_COLUMN_Z.search(xml.content) else 26)


def extent(xml: SheetXml) -> Extent:
    """Measure the rectangle from A1 that holds every value. Formatting alone does not count."""
    cells = _CELL_WITH_CONTENT.finditer(xml.content)
    last_rows = {cell["letters"]: cell["row"] for cell in cells}
    if not last_rows:
        return Extent(0, "A1", "A1")
    lowest = max(last_rows, key=lambda letters: int(last_rows[letters]))
    rightmost = max(last_rows, key=_column_number)
    return Extent(
        cells=int(last_rows[lowest]) * _column_number(rightmost),
        lowest_cell=(lowest + last_rows[lowest]).decode(),
        rightmost_cell=(rightmost + last_rows[rightmost]).decode(),
    )


def lost_value_notes(xml: SheetXml) -> list[str]:
    """Name the cells that are read as empty or 0 although they are not.

    Libraries that write a formula leave its value out or put 0, and ask for a calculation on load.
    """
    notes = []
    if b' t="e"' in xml.content and (errors := _cells_followed_by(rb'[^<>]* t="e"', xml)):
        notes.append(f"The workbook's error cells, such as #N/A, count as empty: {errors}.")
    no_value = rb"(?:<v ?/>|<v>0?</v>)?" if xml.is_uncalculated else b""
    formula = rb"[^<>]*><f[^<>]*>(?:[^<]*</f>)?" + no_value + b"</c>"
    if b"</f>" in xml.content and (formulas := _cells_followed_by(formula, xml)):
        notes.append(
            f"The workbook's formulas without a saved value count as empty or 0: {formulas}. Open"
            " it in a spreadsheet, calculate and save it."
        )
    return notes


def _cells_followed_by(pattern: bytes, xml: SheetXml) -> str:
    cells = re.findall(_REFERENCE + pattern, xml.content)
    return listed([(letters + row).decode() for letters, row in cells])
