"""Writes one plain sheet as xlsx.

openpyxl and XlsxWriter make several Python calls per cell, which is too slow for a large
table, and round numbers to 16 digits. A sheet without formatting needs only these few parts
of ECMA-376.
"""

import datetime
import math
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from xml.sax.saxutils import escape

from leasepm_core import InputError

from .sheet import Cell, as_text

MAX_TEXT = 32_767
MAX_COLUMNS = 16_384

_PACKAGE = "http://schemas.openxmlformats.org/package/2006"
_RELATIONS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
_MAIN = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
_TYPE = "application/vnd.openxmlformats-officedocument.spreadsheetml"
_XML = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n'
_PARTS = {
    "[Content_Types].xml": f"""<Types xmlns="{_PACKAGE}/content-types">
<Default Extension="rels" ContentType="application/vnd.openxmlformats-package.relationships+xml"/>
<Override PartName="/xl/workbook.xml" ContentType="{_TYPE}.sheet.main+xml"/>
<Override PartName="/xl/styles.xml" ContentType="{_TYPE}.styles+xml"/>
<Override PartName="/xl/worksheets/sheet1.xml" ContentType="{_TYPE}.worksheet+xml"/></Types>""",
    "_rels/.rels": f"""<Relationships xmlns="{_PACKAGE}/relationships">
<Relationship Id="rId1" Type="{_RELATIONS}/officeDocument" Target="xl/workbook.xml"/>
</Relationships>""",
    "xl/_rels/workbook.xml.rels": f"""<Relationships xmlns="{_PACKAGE}/relationships">
<Relationship Id="rId1" Type="{_RELATIONS}/worksheet" Target="worksheets/sheet1.xml"/>
<Relationship Id="rId2" Type="{_RELATIONS}/styles" Target="styles.xml"/></Relationships>""",
    "xl/workbook.xml": f"""<workbook {_MAIN} xmlns:r="{_RELATIONS}">
<sheets><sheet name="results" sheetId="1" r:id="rId1"/></sheets></workbook>""",
    # Cell styles: 0 general, 1 date, 2 date and time.
    "xl/styles.xml": f"""<styleSheet {_MAIN}>
<fonts count="1"><font><sz val="11"/><name val="Calibri"/></font></fonts>
<fills count="2"><fill><patternFill patternType="none"/></fill>
<fill><patternFill patternType="gray125"/></fill></fills>
<borders count="1"><border><left/><right/><top/><bottom/><diagonal/></border></borders>
<cellStyleXfs count="1"><xf numFmtId="0" fontId="0" fillId="0" borderId="0"/></cellStyleXfs>
<cellXfs count="3"><xf numFmtId="0" xfId="0"/><xf numFmtId="14" xfId="0" applyNumberFormat="1"/>
<xf numFmtId="22" xfId="0" applyNumberFormat="1"/></cellXfs>
<cellStyles count="1"><cellStyle name="Normal" xfId="0" builtinId="0"/></cellStyles>
</styleSheet>""",
}
_SHEET_TOP = f"""<worksheet {_MAIN}><dimension ref="A1:{{corner}}"/>
<sheetViews><sheetView workbookViewId="0">
<pane ySplit="1" topLeftCell="A2" activePane="bottomLeft" state="frozen"/></sheetView></sheetViews>
<sheetFormatPr defaultColWidth="15" defaultRowHeight="15"/><sheetData>"""

_NOT_IN_XML = re.compile("[\0-\10\13-\37\ufffe\uffff]|_(?=x[0-9A-Fa-f]{4}_)")
_NUMBERS = {float, int}
_ROWS_AT_ONCE = 1000
_DAY_ZERO = datetime.datetime(1899, 12, 30)


def write_xlsx(path: Path, header: Sequence[str], columns: Sequence[Sequence[Cell]]) -> None:
    """Write the columns under a frozen header. Text is stored as text, never as a formula."""
    if len(header) > MAX_COLUMNS:
        raise InputError(f"xlsx holds at most {MAX_COLUMNS:,} columns. Write CSV instead.")
    corner = f"{_column_letters(len(header) - 1)}{len(columns[0]) + 1}"
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as package:
        for name, xml in _PARTS.items():
            package.writestr(name, _XML + xml)
        with package.open("xl/worksheets/sheet1.xml", "w") as sheet:
            size = sheet.write((_XML + _SHEET_TOP.format(corner=corner)).encode())
            size += sheet.write(_rows([[title] for title in header], first_number=1))
            for start in range(0, len(columns[0]), _ROWS_AT_ONCE):
                xml_rows = _rows(
                    [cells[start : start + _ROWS_AT_ONCE] for cells in columns], start + 2
                )
                if size + len(xml_rows) > 0.99 * zipfile.ZIP64_LIMIT:
                    raise InputError("the results are too large for xlsx. Write CSV instead.")
                size += sheet.write(xml_rows)
            sheet.write(b"</sheetData></worksheet>")


def _rows(columns: Sequence[Sequence[Cell]], first_number: int) -> bytes:
    """The XML of some rows. It is made column by column, which takes no call for a number."""
    numbers = [str(first_number + offset) for offset in range(len(columns[0]))]
    parts = [[f'<row r="{number}">' for number in numbers]]
    for position, cells in enumerate(columns):
        start = f'<c r="{_column_letters(position)}'
        parts.append(
            [
                f'{start}{number}"><v>{cell!r}</v></c>'
                if type(cell) in _NUMBERS and -math.inf < cell < math.inf
                else f'{start}{number}"{_content(cell)}</c>'
                for number, cell in zip(numbers, cells, strict=True)
            ]
        )
    return "".join(f"{''.join(row)}</row>" for row in zip(*parts, strict=True)).encode()


def _column_letters(position: int) -> str:
    earlier, last = divmod(position, 26)
    return (_column_letters(earlier - 1) if earlier else "") + chr(ord("A") + last)


def _content(cell: Cell) -> str:
    """The XML of a cell that is no plain number, from its attributes to its value."""
    if cell is None or cell == "":
        return ">"
    if isinstance(cell, bool):
        return f' t="b"><v>{cell:d}</v>'
    if isinstance(cell, datetime.date) and cell.year > 1900:  # spreadsheets miscount 1900
        moment = datetime.datetime.fromisoformat(cell.isoformat())
        days = (moment - _DAY_ZERO) / datetime.timedelta(days=1)
        return f' s="{1 if days.is_integer() else 2}"><v>{days!r}</v>'
    text = as_text(cell)
    if len(text) > MAX_TEXT:
        raise InputError(
            f"an xlsx cell holds at most {MAX_TEXT:,} characters, and {text[:20]!r}... has"
            f" {len(text):,}. Write CSV instead."
        )
    text = _NOT_IN_XML.sub(lambda match: f"_x{ord(match[0]):04X}_", escape(text))
    return f' t="inlineStr"><is><t xml:space="preserve">{text}</t></is>'
