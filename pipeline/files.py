"""Reads text as people save it, and writes files whole or not at all."""

import codecs
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from leasepm_core import InputError

from .options import option

PathLike = str | os.PathLike[str]

_MARKS = (  # UTF-32 first: its little-endian mark begins like UTF-16's
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a user's file, which may hold at most `limit` bytes."""
    try:
        with path.open("rb") as file:
            too_large = os.fstat(file.fileno()).st_size > limit
            content = b"" if too_large else file.read(limit + 1)  # a pipe has no size
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}.") from None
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


def check_output(
    name: str, given: PathLike | None, suffixes: Sequence[str], inputs: Sequence[object] = ()
) -> Path | None:
    """Refuse, before any work, an output of the wrong kind or one that is also an input."""
    if given is None:
        return None
    path, shown = Path(given).expanduser(), option(name, os.fspath(given))
    sources = [Path(it).expanduser() for it in inputs if isinstance(it, str | os.PathLike)]
    if path.exists() and any(source.exists() and path.samefile(source) for source in sources):
        raise InputError(f"{shown} would overwrite an input file. Choose another name.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{shown}: the name must end in {' or '.join(suffixes)}.")
    if stores := [folder for folder in path.resolve().parents if (folder / "zarr.json").is_file()]:
        raise InputError(f"{path} lies inside the store {stores[-1]}. Name a file outside it.")
    return path


def write_unless_edited(path: Path, content: bytes, overwrite: bool) -> None:
    """Write a file, but keep one with other content unless told to overwrite it."""
    if path.is_file() and not overwrite and path.read_bytes() != content:
        raise InputError(
            f"{path} exists and may hold your edits. Choose another name, or add"
            f" {option('overwrite', True)}."
        )
    with replacing(path) as scratch:
        scratch.write_bytes(content)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` on success, and is removed on failure."""
    if path.parts[:1] == ("s3:",):
        raise InputError("only a sweep writes to s3://. Name a local file, and upload that.")
    if path.is_dir():
        raise InputError(f"cannot write {path}: it is a folder. Name a file.")
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    try:
        with _exit_on_sigterm():
            yield scratch
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def _exit_on_sigterm() -> Iterator[None]:
    """Let SIGTERM unwind the stack, which removes the unfinished file, unless it is handled."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    if not in_main_thread or signal.getsignal(signal.SIGTERM) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
