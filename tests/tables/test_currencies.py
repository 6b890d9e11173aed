import openpyxl
import pytest

from leasepm.tables.currencies import read_currency
from leasepm.tables.options import ReadOptions
from leasepm.tables.sheet import read_sheet
from leasepm_core import InputError


def currency_in(path):
    sheet = read_sheet(path, {"a": ["a"], "b": ["b"]}, ReadOptions())
    currency = read_currency(sheet, sheet.positions)
    return currency and currency.name


@pytest.fixture
def of_text(tmp_path):
    def read(text):
        (tmp_path / "t.csv").write_text(text, encoding="utf-8")
        return currency_in(tmp_path / "t.csv")

    return read


@pytest.fixture
def of_formats(tmp_path):
    def read(**formats):
        book = openpyxl.Workbook()
        for row in ([None, "rent", "a", "b"], [None, 1, 2, 3], [None, 4, 5, 6]):
            book.active.append(row)
        for cell, code in formats.items():
            book.active[cell].number_format = code
        book.save(tmp_path / "t.xlsx")
        return currency_in(tmp_path / "t.xlsx")

    return read


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n1,2\n", None),
        ("a,b,rent (€)\n1,2,£3\n", None),
        ("a (€),b\n1,2 EUR\n", "EUR"),
        ("a (Eur),b\n1,2 eur\n", "EUR"),
        ("a [MXN],b\n1,2\n", "MXN"),
        ("a_CHF,b\n1,2\n", "CHF"),
        ("a,b\n1,2\n£3,4\n", "GBP"),
        ("a,b\n$1,CAD 2\n", "CAD"),
        ("a,b,Currency\n1,2,sek\n1 kr,2,\n", "SEK"),
        ("a,b,currency\n1,2,unknown\n", None),
    ],
)
def test_the_currency_of_the_amounts_is_found(of_text, text, expected):
    assert of_text(text) == expected


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (
            "a,b\n$1,2\n€3,4\n",
            r"row 2, column 'a' in .* has \$, and row 3, column 'a' in .* has EUR",
        ),
        ("a ($),b\n1,€2\n", r"the header of column 'a \(\$\)'.* row 2, column 'b'"),
        ("a,currency\n1,EUR\n2,GBP\n", "row 2, column 'currency' .* row 3, column 'currency'"),
    ],
)
def test_two_currencies_are_an_error_that_names_both_places(of_text, text, places):
    with pytest.raises(InputError, match=f"two currencies: {places}"):
        of_text(text)


@pytest.mark.parametrize(
    ("code", "expected"),
    [
        ('#,##0.00\\ "€"', "EUR"),
        ("[$£-809]#,##0.00;[Red]-[$£-809]#,##0.00", "GBP"),
        ("[$CHF] 0.00", "CHF"),
        ('_("$"* #,##0.000_)', "$"),
        ("#,##0.00\\ _€", None),
        ("[$-409]0.00", None),
    ],
)
def test_a_workbook_shows_it_in_a_number_format(of_formats, code, expected):
    assert of_formats(D3=code) == expected


def test_only_the_formats_of_the_amounts_count(of_formats):
    euros, pounds = '0 "€"', '"£"0'
    assert of_formats(B2=pounds, C1=pounds, C9=pounds, C2=euros) == "EUR"
    with pytest.raises(InputError, match=r"number format of row 3, column 'b' .* has GBP"):
        of_formats(C2=euros, D3=pounds)
