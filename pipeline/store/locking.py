"""Keeps a second sweep out of a store, with a lock file beside it.

Where the system can lock that file, the lock ends with its process. On S3, and on file systems
without `flock`, the holder rewrites the file every few seconds instead, and a file that has
stopped changing is taken over. No two clocks need to agree for that.

A holder that only stalled can therefore lose its lock. `Writable.write_fenced` and the stamps of
shards.py keep its late writes from passing as the new holder's.
"""

import errno
import itertools
import json
import os
import socket
import sys
import threading
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

import psutil

from leasepm_core import InputError

from ..text.progress import note
from .storage import Folder, Writable

HEARTBEAT = 3.0  # seconds
ABANDONED_AFTER = 20.0

_FLOCK_UNSUPPORTED = (errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.EINVAL)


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

    def check(self) -> None:
        """Raise OSError if the lock is no longer held."""
        if not self.is_held():
            raise OSError("its lock was taken over by another sweep, or removed")


@contextmanager
def locked(storage: Writable) -> Iterator[Lock]:
    """Hold the lock of a store, or raise InputError if another sweep does."""
    lock = Lock(storage, uuid.uuid4().hex)
    try:
        file = _flock(lock, storage.path.parent) if isinstance(storage, Folder) else None
        if file is None:
            _take_over(lock)
    except ConnectionError:
        raise
    except OSError as error:
        cause = (error.strerror or str(error)).rstrip(".")
        raise InputError(f"cannot write the output {storage}: {cause}.") from None
    with _with_heartbeat(lock) if file is None else _until_closed(lock, file):
        yield lock


@contextmanager
def _until_closed(lock: Lock, file: IO[bytes]) -> Iterator[None]:
    with file:
        try:
            yield
        finally:
            _release(lock)


@contextmanager
def _with_heartbeat(lock: Lock) -> Iterator[None]:
    stop = threading.Event()
    heart = threading.Thread(target=_beat, args=(lock, stop), daemon=True)
    heart.start()
    is_reachable = True
    try:
        yield
    except ConnectionError:  # asking the server again would only double the wait
        is_reachable = False
        raise
    finally:
        stop.set()
        if is_reachable:
            heart.join(ABANDONED_AFTER)
            _release(lock)


def _release(lock: Lock) -> None:
    with suppress(OSError, InputError):  # the next sweep takes over a file that is left
        if lock.is_held():
            lock.storage.parent().delete(lock.key)


def _busy(lock: Lock) -> InputError:
    return InputError(
        f"another sweep is writing {lock.storage} right now. Wait for it, or choose another output."
    )


def _flock(lock: Lock, folder: Path) -> IO[bytes] | None:
    """Take the system's lock, and return the open file, or None if there is no such lock."""
    folder.mkdir(parents=True, exist_ok=True)
    if sys.platform == "win32":
        return None
    import fcntl

    while True:
        file = (folder / lock.key).open("ab", buffering=0)
        try:
            fcntl.flock(file.fileno(), fcntl.LOCK_EX | fcntl.LOCK_NB)
            # A file that its last holder has just removed locks nothing.
            if os.path.samestat(os.fstat(file.fileno()), (folder / lock.key).stat()):
                if lock.read().startswith(b"{"):  # the heartbeat of a machine without flock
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
            if error.errno in _FLOCK_UNSUPPORTED:
                return None
            if not isinstance(error, FileNotFoundError):
                raise
        file.close()


def _take_over(lock: Lock) -> None:
    """Write the lock file, if it is absent, empty or abandoned."""
    folder = lock.storage.parent()
    version, content = folder.version(lock.key), lock.read()
    is_alive = _is_alive(content) if content else False
    if is_alive is None:
        latest = _wait_for_change(lock, content)
        is_alive = latest not in (content, b"")
        if not latest:  # its holder has finished
            version = None
    if is_alive or not folder.write_if(lock.key, _content(lock, 0), version):
        raise _busy(lock)
    if isinstance(folder, Folder):  # of two that replaced the file at once, the later one wins
        time.sleep(0.3)
        if not lock.is_held():
            raise _busy(lock)


def _wait_for_change(lock: Lock, content: bytes) -> bytes:
    """Return the lock file's content once it differs, or once it counts as abandoned."""
    note(f"{lock.storage} is locked. Waiting up to {ABANDONED_AFTER:g} s for a sign of life.")
    deadline, latest = time.monotonic() + ABANDONED_AFTER, content
    while latest == content and time.monotonic() < deadline:
        time.sleep(0.25)
        latest = lock.read()
    return latest


def _beat(lock: Lock, stop: threading.Event) -> None:
    folder = lock.storage.parent()
    for beat in itertools.count(1):
        if stop.wait(HEARTBEAT):
            return
        with suppress(OSError, InputError):  # the sweep meets the same fault, and reports it
            version = folder.version(lock.key)
            if lock.is_held():
                folder.write_if(lock.key, _content(lock, beat), version)


def _content(lock: Lock, beat: int) -> bytes:
    holder = {"machine": _machine(), "pid": os.getpid(), "started": psutil.Process().create_time()}
    return json.dumps(holder | {"token": lock.token, "beat": beat}).encode()


def _machine() -> str:
    """Name the set of processes within which a process id means one thing."""
    with suppress(OSError):
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
        return f"{boot} {os.readlink('/proc/self/ns/pid')}"
    return socket.gethostname()


def _is_alive(content: bytes) -> bool | None:
    """Check whether the holder's process exists, or return None if only its heartbeat can tell.

    This asks psutil, since the usual `os.kill(pid, 0)` sends the process Ctrl-C on Windows.
    """
    try:
        holder = json.loads(content)
        if holder["machine"] != _machine():
            return None
        process = psutil.Process(holder["pid"])
        status, started = process.status(), process.create_time()
    except psutil.NoSuchProcess:
        return False
    except (ValueError, KeyError, TypeError, psutil.Error):
        return None
    if status == psutil.STATUS_ZOMBIE:
        return False
    if status == psutil.STATUS_STOPPED and holder.get("started", started) == started:
        return True  # it cannot beat while it is suspended
    return None  # it may have inherited the id, or have left its sweep
