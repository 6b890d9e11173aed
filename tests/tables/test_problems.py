import pandas as pd
import pytest

from leasepm.tables.numbers import read_numbers
from leasepm.tables.options import ReadOptions
from leasepm.tables.problems import MAX_LISTED_CAUSES
from leasepm.tables.sheet import read_sheet
from leasepm_core import InputError


def sheet_of(**columns):
    return read_sheet(pd.DataFrame(columns), {name: [name] for name in columns}, ReadOptions())


def lines_of(sheet):
    with pytest.raises(InputError) as error:
        sheet.raise_problems()
    return str(error.value).splitlines()


def test_many_rows_with_one_cause_are_one_problem():
    cells = [f"x{row}" for row in range(2000)]
    cells[500], cells[700] = "1", ""
    sheet = sheet_of(a=cells, b=["n/a"] * 2000)
    read_numbers(sheet, ["a", "b"])
    assert lines_of(sheet) == [
        "the DataFrame has 3 problems:",
        "  row 0, column 'a': 'x0' is not a number. Likewise in row 1 ('x1'), row 2 ('x2'), row 3"
        " ('x3'), rows 4-499, 501-699, 701-1999: 1,998 rows in all.",
        "  row 0, column 'b': 'n/a' is not a number. Likewise in row 1, row 2, row 3, rows 4-1999:"
        " 2,000 rows in all.",
        "  row 700, column 'a': the cell is empty.",
    ]


def test_values_in_a_reason_do_not_make_another_cause():
    sheet = sheet_of(a=["-1", "-2.5e-7", "it's", "b"])
    for index, reason in enumerate(["a = -1 is low.", "a = -2.5e-07 is low.", '"it\'s"?', "'b'?"]):
        sheet.reject("a", index, reason)
    assert lines_of(sheet)[0] == "the DataFrame has 2 problems:"


def test_the_caller_may_name_the_cause_and_the_list_has_an_end():
    words = [f"word {number}" for number in range(MAX_LISTED_CAUSES + 7)] * 2
    sheet = sheet_of(event=words)
    for index, word in enumerate(words):
        sheet.reject("event", index, f"{word!r} is unknown.", cause=word)
    _, first, *_, last = lines = lines_of(sheet)
    assert first.endswith("'word 0' is unknown. Likewise in row 57: 2 rows in all.")
    assert (len(lines), last) == (MAX_LISTED_CAUSES + 2, "  and 7 more")
