"""Writes plain sheets as xlsx. The same content gives the same bytes.

The XML is written here, a column at a time. XlsxWriter, openpyxl and PyExcelerate handle one cell
at a time, and take 25 to 50 times as long as writing CSV.
"""

import datetime
import math
import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from decimal import Decimal
from html import escape
from pathlib import Path
from typing import BinaryIO

import pyarrow as pa
import pyarrow.compute as pc

from leasepm_core import InputError

from .cells import Cell, as_text
from .columns import Cells, Columns, as_list, as_numbers, joined_bytes, text_array

MAX_TEXT = 32_767
"""The longest text in a cell, in UTF-16 units. An emoji takes two."""
MAX_ROWS = 1_048_576
MAX_COLUMNS = 16_384
MAX_SHEET_BYTES = 2_000_000_000  # beyond this, a zip needs an extension that not all readers have
MAX_EXACT_INTEGER = 10**15 - 1  # a spreadsheet keeps fifteen digits
BATCH_ROWS = 4096

_DECLARATION = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_SCHEMAS = "http://schemas.openxmlformats.org"
_MAIN = f"{_SCHEMAS}/spreadsheetml/2006/main"
_RELATIONS = f"{_SCHEMAS}/officeDocument/2006/relationships"
_CONTENT_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_DATE_STYLE, _DATE_AND_TIME_STYLE = 1, 2  # positions in cellXfs
_STYLES = (
    f'<styleSheet xmlns="{_MAIN}">'
    '<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>'
    '<fills count="2"><fill><patternFill patternType="none"/></fill>'
    '<fill><patternFill patternType="gray125"/></fill></fills>'
    '<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>'
    '<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>'
    '<cellXfs count="3"><xf numFmtId="0" fontId="0" fillId="0" borderId="0" xfId="0"/>'
    '<xf numFmtId="14" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '<xf numFmtId="22" fontId="0" fillId="0" borderId="0" xfId="0" applyNumberFormat="1"/>'
    '</cellXfs><cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/>'
    "</cellStyles></styleSheet>"
)
_DAY_ZERO = datetime.datetime(1899, 12, 30)
_EMPTY_CELL = "<c/>"
# The format writes a character that XML forbids as _xHHHH_, and so must protect such a text.
_NEEDS_CODE = re.compile("[\0-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4})")


def write_xlsx(
    file: Path | BinaryIO,
    sheets: Mapping[str, Columns],
    advance: Callable[[int], object] | None = None,
) -> None:
    """Write each sheet's columns under a frozen header. Text is never stored as a formula.

    `advance` is called with each number of rows just written.
    """
    # Entries that are opened by name carry a fixed date, so the bytes depend on the content alone.
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        for name, xml in _fixed_parts(list(sheets)).items():
            with package.open(name, "w") as part:
                part.write((_DECLARATION + xml).encode())
        for number, columns in enumerate(sheets.values(), 1):
            with package.open(f"xl/worksheets/sheet{number}.xml", "w") as part:
                size = 0
                for piece in _sheet_xml(columns, advance):
                    size += len(piece)
                    if size > MAX_SHEET_BYTES:
                        raise InputError("the results are too large for xlsx. Write CSV instead.")
                    part.write(piece)


def _fixed_parts(names: Sequence[str]) -> dict[str, str]:
    """Return the parts that say which sheets there are, and how dates are shown."""
    types, sheets, relations = "", "", ""
    for number, name in enumerate(names, 1):
        part = f"worksheets/sheet{number}.xml"
        types += f'<Override PartName="/xl/{part}" ContentType="{_CONTENT_TYPE}.worksheet+xml"/>'
        sheets += f'<sheet name="{escape(name)}" sheetId="{number}" r:id="rId{number}"/>'
        relations += _relation(number, "worksheet", part)
    relations += _relation(len(names) + 1, "styles", "styles.xml")
    listing = f'<Relationships xmlns="{_SCHEMAS}/package/2006/relationships">{{}}</Relationships>'
    return {
        "[Content_Types].xml": (
            f'<Types xmlns="{_SCHEMAS}/package/2006/content-types"><Default Extension="rels"'
            ' ContentType="application/vnd.openxmlformats-package.relationships+xml"/>'
            '<Default Extension="xml" ContentType="application/xml"/>'
            f'<Override PartName="/xl/workbook.xml" ContentType="{_CONTENT_TYPE}.sheet.main+xml"/>'
            f'<Override PartName="/xl/styles.xml" ContentType="{_CONTENT_TYPE}.styles+xml"/>'
            f"{types}</Types>"
        ),
        "_rels/.rels": listing.format(_relation(1, "officeDocument", "xl/workbook.xml")),
        "xl/workbook.xml": (
            f'<workbook xmlns="{_MAIN}" xmlns:r="{_RELATIONS}">'
            f"<bookViews><workbookView/></bookViews><sheets>{sheets}</sheets></workbook>"
        ),
        "xl/_rels/workbook.xml.rels": listing.format(relations),
        "xl/styles.xml": _STYLES,
    }


def _relation(number: int, kind: str, target: str) -> str:
    return f'<Relationship Id="rId{number}" Type="{_RELATIONS}/{kind}" Target="{target}"/>'


def _sheet_xml(columns: Columns, advance: Callable[[int], object] | None) -> Iterator[bytes]:
    titles = [title for title, _ in columns]
    rows = max(len(cells) for _, cells in columns)
    if len(titles) > MAX_COLUMNS:
        raise InputError(f"xlsx holds at most {MAX_COLUMNS:,} columns. Write CSV instead.")
    if rows >= MAX_ROWS:
        raise InputError(f"xlsx holds at most {MAX_ROWS:,} rows. Write CSV instead.")
    widths = "".join(
        f'<col min="{number}" max="{number}" width="{min(max(len(title) + 2, 17), 50)}"'
        ' customWidth="1"/>'
        for number, title in enumerate(titles, 1)
    )
    yield (
        f'{_DECLARATION}<worksheet xmlns="{_MAIN}">'
        f'<dimension ref="A1:{_column_letters(len(titles))}{rows + 1}"/>'
        '<sheetViews><sheetView workbookViewId="0">'
        '<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/>'
        f"</sheetView></sheetViews><cols>{widths}</cols><sheetData>"
    ).encode()
    yield _rows_xml([[title] for title in titles], first_row=1)
    for start in range(0, rows, BATCH_ROWS):
        yield _rows_xml([cells[start : start + BATCH_ROWS] for _, cells in columns], start + 2)
        if advance:
            advance(min(BATCH_ROWS, rows - start))
    yield b"</sheetData></worksheet>"


def _column_letters(number: int) -> str:
    """Return A for 1, Z for 26, AA for 27, and so on."""
    letters = ""
    while number:
        number, rest = divmod(number - 1, 26)
        letters = chr(ord("A") + rest) + letters
    return letters


def _rows_xml(columns: Sequence[Cells], first_row: int) -> pa.Buffer:
    """Return consecutive rows. Every cell is there, so none needs to state its place."""
    numbers = pa.array(range(first_row, first_row + len(columns[0]))).cast(pa.string())
    cells = [_column_xml(column) for column in columns]
    return joined_bytes(
        pc.binary_join_element_wise('<row r="', numbers, '">', *cells, "</row>", "")
    )


def _column_xml(cells: Cells) -> pa.Array:
    numbers = as_numbers(cells)
    if numbers is not None and _are_plain(numbers):
        digits = numbers.cast(pa.string())
        return pc.binary_join_element_wise("<c><v>", digits, "</v></c>", "").fill_null(_EMPTY_CELL)
    return text_array([_cell_xml(cell) for cell in as_list(cells)])


def _are_plain(numbers: pa.Array) -> bool:
    """Check that a spreadsheet can hold each of the numbers as a number."""
    if pa.types.is_integer(numbers.type):
        return (pc.max(pc.abs(numbers)).as_py() or 0) <= MAX_EXACT_INTEGER
    return pc.all(pc.is_finite(numbers), min_count=0).as_py()


def _cell_xml(cell: Cell | None) -> str:
    if isinstance(cell, str):
        return _text_xml(cell) if cell else _EMPTY_CELL
    if cell is None or (isinstance(cell, float) and math.isnan(cell)):
        return _EMPTY_CELL
    if isinstance(cell, bool):
        return f'<c t="b"><v>{cell:d}</v></c>'
    is_exact = isinstance(cell, int | Decimal) and abs(float(cell)) <= MAX_EXACT_INTEGER
    if is_exact or (isinstance(cell, float) and math.isfinite(cell)):
        return f"<c><v>{as_text(cell)}</v></c>"
    if isinstance(cell, datetime.date) and cell.year > 1900:  # spreadsheets miscount 1900
        time = cell.time() if isinstance(cell, datetime.datetime) else datetime.time()
        days = (datetime.datetime.combine(cell, time) - _DAY_ZERO) / datetime.timedelta(days=1)
        style = _DATE_STYLE if days.is_integer() else _DATE_AND_TIME_STYLE
        return f'<c s="{style}"><v>{as_text(days)}</v></c>'
    return _text_xml(as_text(cell))


def _text_xml(text: str) -> str:
    if len(text) > MAX_TEXT // 2:
        length = len(text.encode("utf-16-le", "surrogatepass")) // 2
        if length > MAX_TEXT:
            raise InputError(
                f"an xlsx cell holds at most {MAX_TEXT:,} characters, where an emoji counts as"
                f" two, and {text[:20]!r}... has {length:,}. Write CSV instead."
            )
    content = _NEEDS_CODE.sub(_character_code, escape(text, quote=False)).replace("\r", "&#13;")
    return f'<c t="inlineStr"><is><t xml:space="preserve">{content}</t></is></c>'


def _character_code(match: re.Match[str]) -> str:
    return f"_x{ord(match.group()):04X}_"
