import re
import zipfile

import openpyxl
import pytest

from leasepm.tables.options import ReadOptions
from leasepm.tables.sheet import read_sheet
from leasepm_core import InputError


def read(path, *sheets):
    return read_sheet(path, {"beta": ["beta"]}, ReadOptions(sheets=sheets))


@pytest.fixture
def book():
    made = openpyxl.Workbook()
    made.active.title = "Leases"
    for row in (["id", "beta"], ["x", 2], ["y", 3]):
        made.active.append(row)
    return made


@pytest.fixture
def path(tmp_path):
    return tmp_path / "book.xlsx"


def test_a_stray_cell_in_the_far_corner_is_refused_with_its_place(book, path):
    book.active["XFD1048576"] = "x"
    book.save(path)
    with pytest.raises(InputError, match=r"reaches to XFD1048576, .* limit .* is 30,000,000"):
        read(path)


def test_a_stray_cell_in_another_sheet_is_avoided_by_naming_the_sheet(book, path):
    notes = book.create_sheet("Notes")
    notes["A900000"] = notes["ZZ1"] = "x"
    book.save(path)
    with pytest.raises(InputError, match=r"'Notes' reaches to A900000 and ZZ1, .* with --sheet"):
        read(path)
    assert read(path, "Leases").cells("beta") == (2, 3)


def test_distant_formatting_and_a_nearer_stray_cell_do_no_harm(book, path):
    book.active["XFD1048576"].number_format = "0.00"
    book.active["XFD2"] = "stray"
    book.save(path)
    assert read(path).columns == [("x", "y"), (2, 3), ("stray", "")]


def test_errors_in_a_sheet_that_is_not_read_are_not_noted(book, path):
    book.create_sheet("Notes")["A1"] = "#REF!"
    book.save(path)
    assert read(path, "Leases").notes == []


@pytest.mark.parametrize(
    ("offset", "value", "cause"),
    [(10, 9, "is zipped with Deflate64"), (8, 1, "is protected by a password")],
)
def test_a_zip_that_cannot_be_unpacked_says_why(book, path, offset, value, cause):
    """`offset` is that of the method, or of the flags, in each entry of the zip's directory."""
    book.save(path)
    content = bytearray(path.read_bytes())
    for entry in re.finditer(b"PK\1\2", bytes(content)):
        content[entry.start() + offset] = value
    path.write_bytes(content)
    with pytest.raises(InputError, match=cause):
        read(path)


def test_a_workbook_that_excel_encrypted_says_so(path):
    path.write_bytes(b"\xd0\xcf\x11\xe0" + bytes(600) + "EncryptedPackage".encode("utf-16-le"))
    with pytest.raises(InputError, match="is protected by a password"):
        read(path)


def test_a_zipped_csv_file_is_not_called_a_damaged_workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("leases.csv", "beta\n2\n")
    with pytest.raises(InputError, match=r"Unpack it, and give leases\.csv itself"):
        read(path)
