"""Keeps a second sweep out of a store."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from leasepm_core import InputError


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the system's lock on a file beside the store. It ends when its process does."""
    file = path.parent / f".{path.name}.lock"
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            while not _lock(file, stack):
                stack.close()
        except Timeout:
            raise InputError(
                f"another sweep is writing {path} right now. Wait for it, or choose another output."
            ) from None
        except OSError as error:
            raise InputError(f"cannot write the output {path}: {error.strerror}.") from None
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()


def _lock(file: Path, stack: ExitStack) -> bool:
    """Take the lock. Return False if its last holder removed the file, which voids the lock."""
    seen = stack.enter_context(file.open("a"))
    stack.enter_context(FileLock(file, blocking=False))
    try:
        return os.path.samestat(os.fstat(seen.fileno()), file.stat())
    except FileNotFoundError:
        return False
