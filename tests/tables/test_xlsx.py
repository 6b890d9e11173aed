"""What the writer makes is read by two independent libraries, openpyxl and calamine."""

import datetime
import math
import time
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from openpyxl.utils.escape import unescape
from python_calamine import CalamineWorkbook

from leasepm.tables import xlsx
from leasepm.tables.table_output import table_bytes, write_table, write_workbook
from leasepm_core import InputError

NOON = datetime.datetime(2024, 2, 29, 12, 30)


def read_with_openpyxl(path, name):
    def value(cell):
        assert cell.data_type not in ("f", "e")
        if isinstance(cell.value, datetime.datetime) and cell.number_format == "mm-dd-yy":
            return cell.value.date()
        return unescape(cell.value) if isinstance(cell.value, str) else cell.value

    rows = openpyxl.load_workbook(path)[name].rows
    return [["" if cell.value is None else value(cell) for cell in row] for row in rows]


def read_with_calamine(path, name):
    with CalamineWorkbook.from_path(path) as book:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)


def assert_holds(path, rows, name="results"):
    assert read_with_openpyxl(path, name) == rows
    assert read_with_calamine(path, name) == rows


def test_each_kind_of_cell_keeps_its_type(tmp_path):
    kept = ["=1+1", "007", "#N/A", "TRUE", " a<b & c ", 0.1 + 0.2, -7, 1e-300, True, NOON]
    pairs = [
        *zip(kept, kept, strict=True),
        (NOON.date(), NOON.date()),
        (NOON.replace(tzinfo=datetime.UTC), NOON),
        (datetime.date(1899, 1, 1), "1899-01-01"),
        (Decimal("1.50"), 1.5),
        (2**60 + 1, "1152921504606846977"),
        (math.inf, "inf"),
        (math.nan, ""),
        (None, ""),
    ]
    columns = [(f"c{number}", [cell]) for number, (cell, _) in enumerate(pairs * 2)]
    write_table(columns, tmp_path / "wide.xlsx")
    expected = [value for _, value in pairs]
    assert_holds(tmp_path / "wide.xlsx", [[title for title, _ in columns], expected * 2])
    write_table([("x", [cell for cell, _ in pairs]), ("y", [1] * len(pairs))], tmp_path / "t.xlsx")
    assert_holds(tmp_path / "t.xlsx", [["x", "y"], *([value, 1] for value in expected)])


@given(st.text(min_size=1) | st.floats(allow_nan=False, allow_infinity=False))
@example("_x0041_")
@example("_x0041\0")
@example("a\r\nb\t\uffff")
@example("<r>x</r>")
def test_any_text_or_number_comes_back_unchanged(tmp_path_factory, cell):
    path = tmp_path_factory.getbasetemp() / "any.xlsx"
    write_table([("x", [cell])], path)
    assert_holds(path, [["x"], [cell]])


def test_a_long_table_keeps_every_cell_in_its_place(tmp_path, monkeypatch):
    monkeypatch.setattr(xlsx, "BATCH_ROWS", 7)
    thirds = [None if number % 4 == 0 or number < 8 else number / 3 for number in range(30)]
    write_table([("thirds", pa.array(thirds)), ("n", range(30))], tmp_path / "t.xlsx")
    rows = [[third or "", number] for number, third in enumerate(thirds)]
    assert_holds(tmp_path / "t.xlsx", [["thirds", "n"], *rows])


def test_several_sheets_keep_their_names_and_order(tmp_path):
    sheets = {"Actions & dates": [("day", [NOON.date()])], "Empty": [("k", [])], "Ł": [("k", [2])]}
    write_workbook(sheets, tmp_path / "t.xlsx")
    assert openpyxl.load_workbook(tmp_path / "t.xlsx").sheetnames == list(sheets)
    for name, [(title, cells)] in sheets.items():
        assert_holds(tmp_path / "t.xlsx", [[title], *([cell] for cell in cells)], name)


def test_the_same_content_gives_the_same_bytes_at_any_time(tmp_path, monkeypatch):
    columns = [("beta", [2.5]), ("site", ["North"])]
    write_table(columns, tmp_path / "t.xlsx")
    monkeypatch.setattr(time, "time", lambda: 2e9)
    assert table_bytes(columns, ".xlsx") == (tmp_path / "t.xlsx").read_bytes()


@pytest.mark.parametrize("text", ["y" * (xlsx.MAX_TEXT + 1), "😀" * 20_000], ids=["plain", "emoji"])
def test_text_too_long_for_a_cell_is_refused(tmp_path, text):
    with pytest.raises(InputError, match="Write CSV instead"):
        write_table([("x", [text])], tmp_path / "t.xlsx")
    assert list(tmp_path.iterdir()) == []


def test_text_at_the_limit_is_written(tmp_path):
    text = "😀" * (xlsx.MAX_TEXT // 2) + "y"
    write_table([("x", [text])], tmp_path / "t.xlsx")
    assert_holds(tmp_path / "t.xlsx", [["x"], [text]])
