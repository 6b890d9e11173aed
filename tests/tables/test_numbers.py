import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from leasepm.tables.numbers import read_numbers, readings
from leasepm.tables.options import ReadOptions
from leasepm.tables.sheet import read_sheet
from leasepm_core import InputError


@pytest.fixture
def read(tmp_path):
    def read_columns(text, decimal=None):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        names = {name: [name] for name in ("L", "a", "b")}
        sheet = read_sheet(tmp_path / "t.csv", names, ReadOptions(decimal=decimal))
        columns = read_numbers(sheet, list(sheet.positions), money=["a", "b"])
        sheet.raise_problems()
        return {name: values.tolist() for name, values in columns.items()}, sheet.notes

    return read_columns


@pytest.mark.parametrize(
    "text",
    [
        *("1234.5", "1234,5", "1,234.50", "1.234,50", "1 234,5", "1\u00a0234,5", "1'234.5"),
        *("$1,234.50", "1.234,50 €", "USD 1234.5", "1.2345e3", " +1234.5 ", "１２３４．５"),
    ],
)
def test_each_spelling_gives_the_number(read, text):
    assert read(f"a;id\n{text};x\n")[0] == {"a": [1234.5]}


@pytest.mark.parametrize(
    "text",
    [
        "n/a",
        "nan",
        "1_000",
        "12%",
        "1,23,4",
        "1.2.3",
        "10²",
        "1 2",
        "2-3",
        "5k",
        "1$5",
        "(5)",
        ".",
        "-",
    ],
)
def test_other_text_is_no_number(read, text):
    with pytest.raises(InputError, match=r"row 2, column 'a': .* is not a number"):
        read(f"a;id\n{text};x\n")


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_any_float_is_read_back_exactly_with_either_mark(value):
    assert readings(repr(value))[0] == value
    assert readings(repr(value).replace(".", ","))[1] == value


@given(st.text("0123456789.,-+e '$€", max_size=9))
def test_a_reading_never_contradicts_python(text):
    point = readings(text, money=True)[0]
    try:
        expected = float(text)
    except ValueError:
        assert math.isnan(point) or set(text) & set(", '$€")
    else:
        assert point == expected


@pytest.mark.parametrize("text", ['a,id\n"1,500",x\n', "a;id\n1,500;x\n", "a\tid\n1.500\tx\n"])
def test_an_ambiguous_number_needs_the_option(read, text):
    with pytest.raises(InputError, match=r"row 2, column 'a'.*--decimal point or --decimal comma"):
        read(text)
    assert {read(text, mark)[0]["a"][0] for mark in ("point", "comma")} == {1.5, 1500}


def test_other_cells_settle_it_and_the_output_says_so(read):
    columns, notes = read("L;a\n2,5;1.500\n")
    assert columns == {"L": [2.5], "a": [1500]}
    assert "'1.500' in row 2, column 'a' is 1500" in notes[0]
    columns, notes = read("L;a\n2.5;1.500\n")
    assert columns == {"L": [2.5], "a": [1.5]}
    assert "is 1.5, not 1500" in notes[0]


@pytest.mark.parametrize("text", ["L,a\n2,€1.500\n", "L;a\n2.5;1.500 €\n", "L;a\n2,5;$1,500\n"])
def test_a_price_gets_three_decimals_only_on_request(read, text):
    with pytest.raises(InputError, match=r"row 2, column 'a'.*--decimal point or --decimal comma"):
        read(text)


def test_a_price_is_settled_by_its_own_column_or_by_the_option(read):
    assert read("a,id\n€1.500,x\n€2.25,y\n") == ({"a": [1.5, 2.25]}, [])
    assert read("a,id\n€1.500,x\n", "comma") == ({"a": [1500]}, [])


@pytest.mark.parametrize(
    ("text", "value"), [(" $-   ", 0), ("- €", 0), ("1.500,-", 1500), ("CHF 90.–", 90)]
)
def test_accountants_dashes_are_zeros(read, text, value):
    assert read(f"a;id\n{text};x\n")[0] == {"a": [value]}


def test_between_commas_a_point_is_a_decimal_point(read):
    assert read("L,a\n1.382,7\n2.99,7\n") == ({"L": [1.382, 2.99], "a": [7, 7]}, [])
    columns, notes = read("L,a\n3,1.500\n4,900\n")
    assert columns["a"] == [1.5, 900]
    assert "'1.500' in row 2, column 'a' is 1.5, not 1500" in notes[0]
    with pytest.raises(InputError, match="does not fit the file's decimal point"):
        read('L,a\n1.382,"2,5"\n')


def test_all_bad_cells_are_listed_at_once(read):
    with pytest.raises(InputError) as error:
        read("L;a\n2.5;x\n;1.5\n$3;2,5\n")
    assert str(error.value).splitlines()[1:] == [
        "  row 2, column 'a': 'x' is not a number.",
        "  row 3, column 'L': the cell is empty.",
        "  row 4, column 'L': '$3' is not a number.",
        "  row 4, column 'a': '2,5' does not fit the file's decimal point (see --decimal).",
    ]


def test_a_totals_row_is_refused_but_a_customer_called_total_is_not(read):
    for rows, number in ("x,2 y,3 Total,5", 4), ("Total,5 x,2 y,3", 2), ("x,2 y,3 ,5", 4):
        with pytest.raises(InputError, match=rf"row {number}.*holds totals"):
            read("\n".join(["id,L", *rows.split()]))
    assert read("note,L\nx,2\n,3\n,5\n")[0] == {"L": [2, 3, 5]}
    assert read("id,L\nx,2\ny,3\nTotal,4\n")[0] == {"L": [2, 3, 4]}
