"""Keeps a second sweep out of a store, with a lock file beside it.

Where the system can lock that file, the lock ends with its process. On S3, and on file systems
without `flock`, the holder rewrites the file every few seconds instead, and a file that has
stopped changing is taken over. No two clocks need to agree for that.
"""

import errno
import json
import os
import socket
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import IO, Any

import psutil

from leasepm_core import InputError

from ..text.progress import note
from .storage import Folder, Writable

HEARTBEAT = 3.0  # seconds
ABANDONED_AFTER = 20.0

_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


@dataclass(frozen=True)
class Lock:
    """A held lock. A worker that finds the token in the file sees the same storage as the sweep."""

    storage: Writable
    token: str

    @property
    def key(self) -> str:
        return f".{self.storage.name}.lock"

    def read(self) -> bytes:
        return self.storage.parent().read(self.key)

    def is_held(self) -> bool:
        return self.token.encode() in self.read()


@contextmanager
def locked(storage: Writable) -> Iterator[Lock]:
    """Hold the lock of a store, or raise InputError if another sweep does."""
    lock = Lock(storage, uuid.uuid4().hex)
    try:
        file = _flock(lock, storage.path.parent) if isinstance(storage, Folder) else None
        if not file:
            _take_over(lock)
    except ConnectionError:
        raise
    except OSError as error:
        raise InputError(f"cannot write the output {storage}: {error.strerror or error}.") from None
    stop = threading.Event()
    heart = threading.Thread(target=_beat, args=(lock, stop), daemon=True)
    try:
        if not file:
            heart.start()
        yield lock
    except ConnectionError:  # asking the server again would only double the wait
        stop.set()
        raise
    finally:
        if not stop.is_set():
            stop.set()
            with suppress(OSError, InputError):
                if not file:
                    heart.join()
                if file or lock.is_held():
                    storage.parent().delete(lock.key)
        if file:
            file.close()


def _busy(lock: Lock) -> InputError:
    return InputError(
        f"another sweep is writing {lock.storage} right now. Wait for it, or choose another output."
    )


def _flock(lock: Lock, folder: Path) -> IO[bytes] | None:
    """Take the system's lock, and return the open file, or None if there is no such lock."""
    folder.mkdir(parents=True, exist_ok=True)
    try:
        import fcntl
    except ImportError:
        return None
    while True:
        file = (folder / lock.key).open("ab", buffering=0)
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A file that its last holder has just removed locks nothing.
            if os.path.samestat(os.fstat(file.fileno()), (folder / lock.key).stat()):
                if lock.read().startswith(b"{"):  # of a machine that has no flock here
                    file.close()
                    return None
                file.truncate(0)
                file.write(lock.token.encode())
                os.fsync(file.fileno())
                return file
        except OSError as error:
            file.close()
            if isinstance(error, BlockingIOError):
                raise _busy(lock) from None
            if error.errno in _UNSUPPORTED:
                return None
            if not isinstance(error, FileNotFoundError):
                raise
        file.close()


def _take_over(lock: Lock) -> None:
    """Write the lock file, if it is absent, empty or abandoned."""
    folder = lock.storage.parent()
    version, content = folder.version(lock.key), lock.read()
    alive = _is_alive(content)
    if alive is None and content:
        note(f"{lock.storage} is locked. Waiting up to {ABANDONED_AFTER:g} s for a sign of life.")
        deadline = time.monotonic() + ABANDONED_AFTER
        while time.monotonic() < deadline and not alive:
            time.sleep(0.25)
            alive = lock.read() != content
    if alive or not folder.write_if(lock.key, _content(lock, 0), version):
        raise _busy(lock)
    if isinstance(folder, Folder):  # of two that replaced the file at once, the later one wins
        time.sleep(0.3)
        if not lock.is_held():
            raise _busy(lock)


def _beat(lock: Lock, stop: threading.Event) -> None:
    folder = lock.storage.parent()
    for beat in count(1):
        if stop.wait(HEARTBEAT):
            return
        with suppress(OSError, InputError):  # the sweep meets the same fault, and reports it
            version = folder.version(lock.key)
            if lock.is_held():
                folder.write_if(lock.key, _content(lock, beat), version)


def _content(lock: Lock, beat: int) -> bytes:
    holder = {"machine": _machine(), "pid": os.getpid(), "token": lock.token, "beat": beat}
    return json.dumps(holder).encode()


def _machine() -> str:
    """Name the set of processes within which a process id means one thing."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text().strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_alive(content: bytes) -> bool | None:
    """Check whether the holder's process runs, or return None if that cannot be seen from here."""
    try:
        holder: dict[str, Any] = json.loads(content)
        if holder["machine"] != _machine():
            return None
        status = psutil.Process(holder["pid"]).status()
    except psutil.NoSuchProcess:
        return False
    except (ValueError, KeyError, TypeError, psutil.Error):
        return None
    # A running process may have inherited the id, or have left its sweep, so its beats decide.
    return {psutil.STATUS_ZOMBIE: False, psutil.STATUS_STOPPED: True}.get(status)  # type: ignore[call-overload]
