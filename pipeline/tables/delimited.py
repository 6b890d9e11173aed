"""The rows of a text file, whatever its encoding and its separator."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from leasepm_core import InputError

from ..files.reading import decode
from ..text.options import option
from ..text.progress import progress

SEPARATORS = ",;\t|"
TOP_LENGTH = 1_000_000
"""How many characters at the top of a file are searched for its header."""
_LINES_PER_REPORT = 10_000

# Western text has its accented letters one or two at a time, within words. In another code
# page read as cp1252 they come in long runs, alone, or mixed with odd signs.
_ACCENTED = "[À-ÖØ-öø-ÿŠšŽžŒœ]{1,2}"
_WESTERN = re.compile(
    rf"(?<![^\0-\x7f]){_ACCENTED}(?=[A-Za-z])|(?<=[A-Za-z]){_ACCENTED}|\bà\b"
    r"|[€£¥](?![^\W\d])|[\xa0–—‘’“”„…°µ§·«»ºª]"
)


def text_of(path: Path, content: bytes, encoding: str | None) -> tuple[str, list[str]]:
    """Return the decoded content, and a note if its code page had to be inferred."""
    text = decode(content)
    notes: list[str] = []
    if encoding and (text is None or content.isascii()):  # Unicode shows itself, and wins
        try:
            text = content.decode(encoding)
        except LookupError:
            raise InputError(
                f"{option('encoding', encoding)} is unknown. Try cp1252 or utf-8."
            ) from None
        except UnicodeError as error:
            raise InputError(f"{path} is not in {option('encoding', encoding)}: {error}.") from None
    elif text is None:
        text, notes = _as_western(path, content)
    text = text.rstrip("\0")  # padding
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise InputError(
            f"{path}, line {line}: a zero byte, so the file is damaged or is no text table."
            " Save it again as CSV or xlsx."
        )
    return text, notes


def _as_western(path: Path, content: bytes) -> tuple[str, list[str]]:
    text = content.decode("cp1252", errors="replace")
    if re.search("[\1-\10]", text[:2000]):
        raise InputError(f"{path} is neither a text table nor a workbook. Save it as CSV or xlsx.")
    foreign = [(n, line) for n, line in enumerate(text.splitlines(), 1) if not line.isascii()]
    for number, line in foreign:
        partly_utf8 = not line.encode("cp1252", "ignore").decode("utf-8", "ignore").isascii()
        if partly_utf8 or not _WESTERN.sub("", line).isascii():
            raise InputError(
                f"{path} is not valid UTF-8, and its code page is unclear: in cp1252, line"
                f" {number} would read {line[:60]!r}. Name the code page with"
                f" {option('encoding')} (such as cp1252, cp1250, cp1251, cp874, cp932 or gbk),"
                " or save the file as UTF-8."
            )
    sample = re.search(r"\w{0,20}[^\0-\x7f]\w{0,20}", text)
    return text, [
        f"Not UTF-8, so read as Windows Western (cp1252), which gives"
        f" {sample[0] if sample else ''!r}. If that is wrong, use {option('encoding')}."
    ]


def first_rows(text: str, separator: str, count: int) -> list[list[str]]:
    """Read the top of the file with this separator, without raising for anything in it."""
    rows: list[list[str]] = []
    lines = io.StringIO(text[:TOP_LENGTH], newline="")
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    with suppress(csv.Error):  # the rows before the fault are kept
        for row in itertools.islice(reader, count):
            rows.append(row)
    return rows


def all_rows(path: Path, text: str, separator: str, spaced: bool) -> Iterator[list[str]]:
    """Yield every row. `spaced` says that spaces after a separator are layout, not content."""
    reader = csv.reader(
        io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=spaced, strict=True
    )
    done = reported = 0
    lines = max(text.count("\n"), text.count("\r"))
    try:
        with progress("reading", lines, unit="lines") as advance:
            for row in reader:
                yield row
                done = reader.line_num
                if done - reported >= _LINES_PER_REPORT:
                    advance(done - reported)
                    reported = done
    except csv.Error as error:
        if "field limit" in str(error):  # the csv module has one class for all its errors
            raise InputError(
                f"{path}, line {done + 1}: a cell is longer than the limit of"
                f" {csv.field_size_limit():,} characters. Close its quotation mark, or shorten it."
            ) from None
        raise InputError(
            f'{path}, line {done + 1}: a quotation mark (") is not closed or is out of place'
            f" ({error}). Within a quoted cell, write it twice."
        ) from None
