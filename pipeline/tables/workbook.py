"""The rows of each sheet in a workbook."""

import io
import re
import zipfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from leasepm_core.errors import InputError, did_you_mean

MAX_UNPACKED_BYTES = 500_000_000

_ZIP, _OLD_EXCEL = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_PART = re.compile(r"(worksheets/[^/]*|workbook)\.xml$")


def is_workbook(content: bytes) -> bool:
    """Check whether the bytes are a workbook's, whatever the file is called."""
    return content.startswith((_ZIP, _OLD_EXCEL))


def sheets_of(path: Path, content: bytes, wanted: Sequence[str]) -> dict[str, list[list[Any]]]:
    """Return the rows of the `wanted` sheets, or of all, from cell A1 on."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(_ZIP):
            unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).filelist)
            if unpacked > MAX_UNPACKED_BYTES:
                raise InputError(
                    f"{path} unpacks to more than the limit of {MAX_UNPACKED_BYTES / 1e6:g} MB."
                )
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        by_lower = {name.lower().strip(): name for name in book.sheet_names}
        names = [by_lower[key] for name in wanted if (key := name.lower().strip()) in by_lower]
        if wanted and not names:
            hint = did_you_mean(wanted[0], book.sheet_names)
            raise InputError(f"{path} has no sheet '{wanted[0]}'. {hint}")
        return {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in names or book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile) as error:
        raise InputError(
            f"cannot read {path} as a workbook ({error}). Save it again as xlsx or CSV."
        ) from None


def lost_value_notes(content: bytes) -> list[str]:
    """Name the cells that calamine reads as empty or 0 although they are not.

    Libraries that write a formula leave its value out or put 0, and ask for a calculation on load.
    """
    if not content.startswith(_ZIP):
        return []
    package = zipfile.ZipFile(io.BytesIO(content))
    parts = {name: package.read(name) for name in package.namelist() if _PART.search(name)}
    uncalculated = b'fullCalcOnLoad="1"' in parts.get("xl/workbook.xml", b"")
    value = rb"(?:<v ?/>|<v>0?</v>)?" if uncalculated else b""
    kinds = {
        "The workbook's error cells, such as #N/A, count as empty: {}.": (
            b' t="e"',
            rb' r="([A-Z]+\d+)"[^<>]* t="e"',
        ),
        "The workbook's formulas without a saved value count as empty or 0: {}. Open it in a"
        " spreadsheet, calculate and save it.": (
            b"</f>",
            rb' r="([A-Z]+\d+)"[^<>]*><f[^<>]*>(?:[^<]*</f>)?' + value + b"</c>",
        ),
    }
    notes = []
    for note, (sign, cell) in kinds.items():
        if places := [p for xml in parts.values() if sign in xml for p in re.findall(cell, xml)]:
            notes.append(
                note.format(b", ".join(places[:10]).decode() + ", ..." * (len(places) > 10))
            )
    return notes
