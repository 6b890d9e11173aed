import datetime
import io
import re
import zipfile

import openpyxl
import pytest

from leasepm.tables import sheet as sheet_module
from leasepm.tables import workbook
from leasepm.tables.options import ReadOptions
from leasepm.tables.sheet import read_sheet
from leasepm_core import InputError

NAMES = {"beta": ["beta"], "a": ["a"], "b": ["b"], "C_t": ["C_t"]}
CLEAN = "name,beta,C_t\nMüller,2,300\nB,3,0\n"


@pytest.fixture
def read(tmp_path):
    def read_content(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_sheet(path, NAMES, ReadOptions(**options))

    return read_content


@pytest.fixture
def book(tmp_path):
    def save(**sheets):
        made = openpyxl.Workbook()
        made.remove(made.active)
        for name, rows in sheets.items():
            page = made.create_sheet(name)
            for row in rows:
                page.append(row)
        made.save(tmp_path / "book.xlsx")
        return (tmp_path / "book.xlsx").read_bytes()

    return save


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252")),
        *(CLEAN.replace(",", mark) for mark in (";", "\t", "|", ", ")),
        *(CLEAN.replace("\n", end) for end in ("\r\n", "\r", ",\n", "\n\n", "\n,,\n", "\n  \n")),
        CLEAN.rstrip(),
        CLEAN.replace("beta,C_t", " BETA ,c t"),
        CLEAN.replace("beta,C_t", "β,Ct ($/day)"),
        '"name", "beta", "C_t"\n"Müller", "2", "300"\n"B", "3", "0"\n',
        "Leases, all of them, as of May, 2024\n\n" + CLEAN,
        "beta\n" + CLEAN,
        "sep=;\n" + CLEAN.replace(",", ";"),
    ],
)
def test_each_way_of_saving_gives_the_same_cells(read, content):
    sheet = read(content)
    assert sheet.columns == [("Müller", "B"), ("2", "3"), ("300", "0")]
    assert sheet.positions == {"beta": 1, "C_t": 2}


def test_rows_keep_their_numbers_and_skipped_text_is_shown(read):
    sheet = read('Fleet 7\n\nname,beta\n"two\nlines",2\n\nx,3\n')
    assert sheet.row_numbers == [4, 6]
    assert sheet.notes == ["Skipped 1 row above the header: 'Fleet 7'."]


def test_labels_that_spell_names_are_not_taken_for_the_header(read):
    assert read("beta,class,grade\n2,x,y\n3,A,B\n4,x,y\n").cells("beta") == ("2", "3", "4")
    assert read("beta,class,grade\n2,A,B\n3,x,y\n").cells("beta") == ("2", "3")


def test_a_lone_column_keeps_its_commas(read):
    assert read("beta\n2,5\n3,5\n").cells("beta") == ("2,5", "3,5")


@pytest.mark.parametrize(("word", "page"), [("Иванов", "cp1251"), ("Łódź", "cp1250"), ("β", "gbk")])
def test_an_unclear_code_page_must_be_named(read, word, page):
    content = f"beta,name\n2,{word}\n".encode(page)
    with pytest.raises(InputError, match=r"line 2 .*--encoding"):
        read(content)
    assert read(content, encoding=page).columns[1] == (word,)


def test_an_inferred_code_page_is_noted(read):
    assert "cp1252), which gives 'Müller'" in read(CLEAN.encode("cp1252")).notes[0]


@pytest.mark.parametrize("row", ["x,1,500,note", "x,1,500,"])
def test_an_unquoted_separator_is_refused(read, row):
    with pytest.raises(InputError, match="row 3: 4 cells under 3 headers"):
        read(f"name,a,note\nw,1,\n{row}\ny,2,\n").raise_problems()


def test_a_stray_trailing_separator_in_the_header_hides_no_shift(read):
    with pytest.raises(InputError, match="row 3: 4 cells under 3 headers"):
        read("name,a,\nw,1,\nx,1,500,\ny,2,\n").raise_problems()


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("", {}, "is empty"),
        ("beta,a\n\n", {}, "no rows below its header"),
        ('beta,name\n2,"open\n3,x\n', {}, "line 2: a quotation mark"),
        ("beta,β\n2,3\n", {}, "'beta' and 'β' each stand for beta"),
        (CLEAN, {"columns": {"a": "nme"}}, "no such column. Did you mean 'name'"),
        (b"beta\n\xe9", {"encoding": "klingon"}, "--encoding klingon is unknown"),
        (b"beta\n\xe9", {"encoding": "utf-8"}, "is not in --encoding utf-8"),
        (b"\x89PNG\r\n\x1a\n\x01\x02\xff", {}, "neither a text table nor a workbook"),
        (b"PK\3\4 cut short", {}, "cannot read .* as a workbook"),
        (b"id,beta,a\nA,2\x005,100\n", {}, "line 2: a zero byte"),
    ],
)
def test_an_unusable_file_is_refused_with_its_cause(read, content, options, message):
    with pytest.raises(InputError, match=message):
        read(content, **options)


def test_columns_can_be_chosen_or_set_aside(read):
    sheet = read("Shape,beta,a\n1,2,3\n", columns={"beta": "shape", "a": ""})
    assert sheet.positions == {"beta": 0}


def test_a_workbook_keeps_its_types_and_its_table_is_found(read, book):
    day = datetime.date(2024, 1, 31)
    data = [["Title"], [], [None, "id", "from", "Beta"], [None, "007", day, 2.5]]
    sheet = read(book(Notes=[["read me"]], Data=data))
    assert sheet.columns == [("007",), (day,), (2.5,)]
    assert sheet.row_numbers == [4]
    assert "not read: 'Notes'" in sheet.notes[1]


def test_a_row_of_errors_does_not_vanish_unnoted(read, book):
    sheet = read(book(Data=[["id", "beta"], ["#REF!", "#REF!"], ["x", 2]]))
    assert sheet.notes == ["The workbook's error cells, such as #N/A, count as empty: A2, B2."]


def test_formulas_that_were_never_calculated_do_not_vanish_unnoted(read, book):
    content = book(Data=[["id", "beta"], ["x", 2], ["=A2", "=B2+1"]])
    assert "without a saved value count as empty or 0: A3, B3." in read(content).notes[0]

    def saved_as(value):
        source, copy = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
        with zipfile.ZipFile(copy, "w") as package:
            for name in source.namelist():
                package.writestr(name, re.sub(rb"<v ?/>|<v></v>", value, source.read(name)))
        return read(copy.getvalue())

    assert "A3, B3." in saved_as(b"<v>0</v>").notes[0]
    calculated = saved_as(b"<v>3</v>")
    assert (calculated.cells("beta"), calculated.notes) == ((2, 3), [])


def test_two_fitting_sheets_must_be_told_apart(read, book):
    content = book(North=[["beta"], [2]], South=[["beta"], [3]])
    with pytest.raises(InputError, match=r"'North', 'South'. Pick with --sheet"):
        read(content)
    with pytest.raises(InputError, match="Did you mean 'South'"):
        read(content, sheets=("Suoth",))
    assert read(content, sheets=("south",)).cells("beta") == (3,)


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.csv").open("wb") as file:
        file.truncate(sheet_module.MAX_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read_sheet(tmp_path / "big.csv", NAMES, ReadOptions())


def test_too_many_rows_are_refused(read):
    with pytest.raises(InputError, match="limit of 1,000,000 rows"):
        read("beta\n" + "2\n" * (sheet_module.MAX_ROWS + 1))


def test_a_workbook_that_unpacks_past_the_limit_is_refused(tmp_path):
    with zipfile.ZipFile(tmp_path / "big.xlsx", "w") as package:
        package.writestr("xl/worksheets/sheet1.xml", "")
        package.filelist[0].file_size = workbook.MAX_UNPACKED_BYTES + 1
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_sheet(tmp_path / "big.xlsx", NAMES, ReadOptions())


def test_two_columns_for_one_role_are_asked_about_on_request(tmp_path):
    (path := tmp_path / "t.csv").write_text("machine,system\nA,B\n")
    names = {"unit": ["system", "machine"]}
    assert read_sheet(path, names, ReadOptions()).title("unit") == "system"
    with pytest.raises(InputError, match="--column unit=machine or --column unit=system"):
        read_sheet(path, names, ReadOptions(), ask_about=["unit"])
    chosen = ReadOptions({"unit": "machine"})
    assert read_sheet(path, names, chosen, ask_about=["unit"]).title("unit") == "machine"


def test_the_remedy_for_two_like_headers_works(read):
    with pytest.raises(InputError, match="Pick one with --column beta=beta or --column beta=Beta"):
        read("beta,Beta\n2,3\n")
    assert read("beta,Beta\n2,3\n", columns={"beta": "Beta"}).cells("beta") == ("3",)


def test_a_cell_too_long_for_the_parser_is_not_called_a_quotation_fault(read):
    with pytest.raises(InputError, match="line 2: a cell is longer than the limit"):
        read("beta,note\n2," + "x" * 200_000)
