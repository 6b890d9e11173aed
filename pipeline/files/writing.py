"""Writes a file whole or not at all."""

import errno
import os
import signal
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TypeVar

from leasepm_core import InputError

from ..text.options import option
from .paths import PathLike, reject_overwriting_input

RETRY_DELAYS = (0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.5)
"""The seconds to wait before each new attempt at a file that another program has open."""

Result = TypeVar("Result")


def retry_while_in_use(action: Callable[[], Result], path: PathLike) -> Result:
    """Rename, delete or open the file at `path`, and try again while that is denied.

    Windows denies it for as long as any program has the file open. A virus scanner or an indexer
    lets go within moments.
    """
    for delay in RETRY_DELAYS:
        with suppress(PermissionError):
            return action()
        time.sleep(delay)
    try:
        return action()
    except PermissionError as error:
        raise PermissionError(
            errno.EACCES,
            f"access to {os.fspath(path)} is denied, and it was left as it is. Another program"
            " may have it open, such as Excel, a virus scanner or an indexer, or it is read-only."
            " Close it there, and try again.",
        ) from error


def write_unless_edited(path: Path, content: bytes, overwrite: bool) -> None:
    """Write a file, but keep one with other content unless told to overwrite it."""
    reject_overwriting_input(path)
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
    if os.path.isdir(path):
        raise InputError(f"cannot write {path}: it is a folder. Name a file.")
    reject_overwriting_input(path)
    # The name is short, so that it fits wherever a name of ordinary length does.
    scratch = path.with_name(f".{uuid.uuid4().hex[:8]}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}.") from None
    try:
        with _exit_on_sigterm():
            yield scratch
        retry_while_in_use(lambda: scratch.replace(path), path)
    finally:
        with suppress(PermissionError):  # a failed clean-up must not hide the real error
            retry_while_in_use(lambda: scratch.unlink(missing_ok=True), scratch)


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
