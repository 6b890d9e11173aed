import datetime

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from python_calamine import CalamineWorkbook

from leasepm.tables.xlsx import MAX_TEXT, write_xlsx
from leasepm_core import InputError


def test_another_library_reads_each_kind_of_cell(tmp_path):
    noon = datetime.datetime(2024, 2, 29, 12, 30)
    cells = ["=1+1", "007", " a<b & c ", 0.1 + 0.2, 7, True, None, noon, noon.date(), float("inf")]
    header = [f"c{n}" for n in range(30)]
    write_xlsx(
        tmp_path / "t.xlsx", {"s": [(t, [c]) for t, c in zip(header, cells * 3, strict=True)]}
    )
    top, row = openpyxl.load_workbook(tmp_path / "t.xlsx").active.rows
    assert [cell.value for cell in top] == header
    assert [cell.value for cell in row] == [*cells[:-2], datetime.datetime(2024, 2, 29), "inf"] * 3
    assert row[0].data_type == "s"


@given(st.text(min_size=1) | st.just("_x0041_") | st.floats(allow_nan=False, allow_infinity=False))
def test_any_text_or_number_comes_back_unchanged(tmp_path_factory, cell):
    path = tmp_path_factory.getbasetemp() / "any.xlsx"
    write_xlsx(path, {"s": [("x", [cell])]})
    with CalamineWorkbook.from_path(path) as book:
        assert book.get_sheet_by_index(0).to_python() == [["x"], [cell]]


def test_a_long_table_keeps_every_row_in_its_place(tmp_path):
    write_xlsx(tmp_path / "t.xlsx", {"s": [("n", range(2500))]})
    rows = openpyxl.load_workbook(tmp_path / "t.xlsx").active.values
    assert [cell for (cell,) in rows] == ["n", *range(2500)]


def test_text_too_long_for_a_cell_is_refused(tmp_path):
    with pytest.raises(InputError, match="Write CSV instead"):
        write_xlsx(tmp_path / "t.xlsx", {"s": [("x", ["y" * (MAX_TEXT + 1)])]})
