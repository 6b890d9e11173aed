"""The rows of each sheet in a workbook."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import ParseError

from leasepm_core.errors import InputError, did_you_mean

from ..text.options import option
from . import xlsx_parts
from .cells import Cell

MAX_UNPACKED_BYTES = 500_000_000
MAX_CELLS = 30_000_000
"""The most cells from A1 to a sheet's last row and column. Empty ones take memory too."""

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_ENCRYPTED_WORKBOOK = "EncryptedPackage".encode("utf-16-le")  # a stream in Excel's old container
_ENCRYPTED_PART = 1  # a bit of a zip entry's flags
_OTHER_METHODS = {9: "Deflate64", 12: "bzip2", 14: "LZMA", 93: "Zstandard", 95: "XZ", 98: "PPMd"}


class Worksheet(NamedTuple):
    """One sheet's rows from cell A1 on, and its XML if the workbook is an xlsx."""

    rows: Sequence[Sequence[Cell]]
    xml: xlsx_parts.SheetXml


def is_workbook(content: bytes) -> bool:
    """Check whether the bytes are a workbook's, whatever the file is called."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets_of(path: Path, content: bytes, wanted: Sequence[str]) -> dict[str, Worksheet]:
    """Return the `wanted` sheets by their names, or all sheets if none is named."""
    from python_calamine import CalamineError, CalamineWorkbook, PasswordError

    try:
        package = zipfile.ZipFile(io.BytesIO(content)) if content.startswith(_ZIP) else None
        if package:
            _check_package(path, package)
        elif _ENCRYPTED_WORKBOOK in content:
            raise _password_error(path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = _matching_names(path, book.sheet_names, wanted)
        xml = xlsx_parts.read_xml(package, names)
        _check_extent(path, xml)
        return {
            name: Worksheet(
                book.get_sheet_by_name(name).to_python(skip_empty_area=False), xml[name]
            )
            for name in names
        }
    except PasswordError:
        raise _password_error(path) from None
    except (CalamineError, zipfile.BadZipFile, zlib.error, ParseError, EOFError) as error:
        raise InputError(
            f"cannot read {path} as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def _password_error(path: Path) -> InputError:
    return InputError(f"{path} is protected by a password. Save a copy without one, and give that.")


def _check_package(path: Path, package: zipfile.ZipFile) -> None:
    for part in package.infolist():
        if part.flag_bits & _ENCRYPTED_PART:
            raise _password_error(path)
        if part.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            method = _OTHER_METHODS.get(part.compress_type, f"method {part.compress_type}")
            raise InputError(
                f"{path} is zipped with {method}, and only plain Deflate can be read. Open it in a"
                " spreadsheet and save it again as xlsx or CSV."
            )
    if sum(part.file_size for part in package.infolist()) > MAX_UNPACKED_BYTES:
        raise InputError(
            f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB. Save the"
            " table as CSV, or split it."
        )
    tables = [name for name in package.namelist() if name.lower().endswith((".csv", ".xlsx"))]
    if tables and "[Content_Types].xml" not in package.namelist():
        raise InputError(f"{path} is a zip archive. Unpack it, and give {tables[0]} itself.")


def _matching_names(path: Path, names: Sequence[str], wanted: Sequence[str]) -> Sequence[str]:
    """Return the sheets that are `wanted`. Those may include sheets of another workbook."""
    if not wanted:
        return names
    by_key = {name.lower().strip(): name for name in names}
    matches = [by_key[key] for name in wanted if (key := name.lower().strip()) in by_key]
    if not matches:
        raise InputError(f"{path} has no sheet '{wanted[0]}'. {did_you_mean(wanted[0], names)}")
    return matches


def _check_extent(path: Path, sheets: dict[str, xlsx_parts.SheetXml]) -> None:
    """Refuse sheets that span too many cells, before the library makes room for them all."""
    if sum(xlsx_parts.max_cells(xml) for xml in sheets.values()) <= MAX_CELLS:
        return
    extents = {name: xlsx_parts.extent(xml) for name, xml in sheets.items()}
    if sum(extent.cells for extent in extents.values()) <= MAX_CELLS:
        return
    name = max(extents, key=lambda name: extents[name].cells)
    largest = extents[name]
    corners = " and ".join(dict.fromkeys([largest.lowest_cell, largest.rightmost_cell]))
    remedy = "Clear any stray cells, or copy the table to a new workbook."
    if len(sheets) > 1:
        remedy += f" If the table is in another sheet, name that with {option('sheet')}."
    raise InputError(
        f"{path}, sheet '{name}' reaches to {corners}, so it spans {largest.cells:,} cells. The"
        f" limit for a workbook is {MAX_CELLS:,}, empty cells included. {remedy}"
    )
