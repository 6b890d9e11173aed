"""Reads a user's file, in whichever Unicode encoding it was saved."""

import codecs
import os
from pathlib import Path

from leasepm_core import InputError

from .paths import record_input

_MARKS = (  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a user's file, which may hold at most `limit` bytes."""
    record_input(path)
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)  # a pipe has no size
    except OSError as error:
        # Windows says "permission denied" of a folder.
        cause = "it is a folder, not a file" if os.path.isdir(path) else error.strerror
        raise InputError(f"cannot read {path}: {cause}.") from None
    if too_large or len(content) > limit:
        raise InputError(f"{path} is larger than the limit of {limit / 1e6:g} MB for such a file.")
    return content


def decode(content: bytes) -> str | None:
    """Decode UTF-8, -16 or -32. Return None for bytes in some code page, or that are no text."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    even, odd = content[0:1000:2].count(0), content[1:1000:2].count(0)
    if encoding == "utf-8" and even + odd > len(content[:1000]) / 10:  # UTF-16 without a mark
        encoding = "utf-16-be" if even > odd else "utf-16-le"
    try:
        return content.decode(encoding).lstrip("\ufeff")
    except UnicodeDecodeError:
        return None
