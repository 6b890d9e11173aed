"""The one way to reach a store's bytes: files that are addressed by keys such as "J/c.0.1"."""

import errno
import math
import os
import re
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import IO, TYPE_CHECKING, NamedTuple

from leasepm_core import InputError

from ..files.writing import retry_while_in_use

if TYPE_CHECKING:
    from zarr.abc.store import Store as ZarrStore

ROOT = "zarr.json"
PARTIAL = ".partial"
"""The suffix of a file that is being written."""
PARTIAL_ROOT = re.compile(r"zarr\.json(\.[0-9a-f]+)?\.partial")
MAX_PATH_LENGTH = 259 if os.name == "nt" else math.inf

Version = Hashable
"""Something that changes whenever a file does. It is None for a file that is absent."""

# Windows answers EINVAL to a name that no file can have.
_NO_SUCH_FILE = (errno.ENOENT, errno.ENOTDIR, errno.EISDIR, errno.EINVAL, errno.ENAMETOOLONG)


class ZarrSource(NamedTuple):
    """Where xarray finds a Zarr group."""

    store: "Path | ZarrStore"
    group: str | None = None


class Storage(ABC):
    """A folder, a zip archive or a prefix in a bucket. It is small, and can be sent to workers."""

    @property
    @abstractmethod
    def name(self) -> str:
        """Return the last part of the address, such as "study.zarr"."""

    @abstractmethod
    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        """Return a file's content, or no bytes if it is absent. `start` < 0 reads its end."""

    @abstractmethod
    def sizes(self, folder: str) -> dict[str, int]:
        """Return the size in bytes of each file at any depth of a folder, by its path from it."""

    @abstractmethod
    def version(self, key: str) -> Version:
        """Return the version of a file."""

    @abstractmethod
    def as_zarr(self) -> ZarrSource:
        """Return the same files in the form in which xarray opens them."""

    @abstractmethod
    def list(self, folder: str = "") -> list[str]:
        """Return the names in a folder, and none if the folder is absent."""


class Writable(Storage):
    """Storage that a sweep can write. A file appears whole or not at all."""

    @abstractmethod
    def writer(self, key: str) -> AbstractContextManager[IO[bytes]]:
        """Open a file that takes the place of `key` when the block ends without an error."""

    @abstractmethod
    def write_fenced(self, key: str, content: bytes, check: Callable[[], None]) -> None:
        """Write a file unless `check` raises, as it must once another sweep has the store.

        However long the write stalls after the check, it never replaces that sweep's file.
        """

    @abstractmethod
    def write_if(self, key: str, content: bytes, version: Version) -> bool:
        """Write a file only if it has this version, and return whether it was written."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""

    @abstractmethod
    def remove_partial_files(self, folders: Iterable[str]) -> None:
        """Remove the unfinished files of the root and of these folders, whoever began them."""

    @abstractmethod
    def parent(self) -> "Writable":
        """Return the storage that holds this one, and its lock beside it."""

    @abstractmethod
    def free_space(self) -> float:
        """Return the bytes that can still be written."""


@dataclass(frozen=True)
class Folder(Writable):
    """The files in a folder. The path is absolute, so that it means the same to every worker."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        path = os.path.join(self.path, key)

        def read_part() -> bytes:
            try:
                with open(path, "rb") as file:
                    file.seek(max(file.seek(0, os.SEEK_END) + start, 0) if start < 0 else start)
                    return file.read(-1 if stop is None else stop - start)
            except OSError as error:
                # Windows says "permission denied" of a folder.
                if error.errno in _NO_SUCH_FILE or os.path.isdir(path):
                    return b""
                raise

        return retry_while_in_use(read_part, path)

    def sizes(self, folder: str) -> dict[str, int]:
        top, sizes = self.path / folder, {}
        for file in top.rglob("*"):
            with suppress(FileNotFoundError):  # a running sweep has just renamed it
                if file.is_file():
                    sizes[file.relative_to(top).as_posix()] = file.stat().st_size
        return sizes

    def version(self, key: str) -> Version:
        try:
            status = os.stat(os.path.join(self.path, key))
        except (FileNotFoundError, NotADirectoryError):
            return None
        return status.st_ino, status.st_mtime_ns, status.st_size

    def as_zarr(self) -> ZarrSource:
        return ZarrSource(self.path)

    @contextmanager
    def writer(self, key: str) -> Iterator[IO[bytes]]:
        path = self.path / key
        scratch = path.with_name(f"{path.name}.{uuid.uuid4().hex[:8]}{PARTIAL}")
        try:
            with _create(scratch) as file:
                yield file
                if key == ROOT:  # any other file can be made again after a power cut
                    file.flush()
                    os.fsync(file.fileno())
            _rename(scratch, path)
        except BaseException:
            with suppress(OSError):  # the next sweep removes it, and the first error matters more
                scratch.unlink()
            raise
        if key == ROOT:
            _sync_folder(self.path)
            _sync_folder(self.path.parent)

    def write_fenced(self, key: str, content: bytes, check: Callable[[], None]) -> None:
        # The partial file exists before the check, and a sweep that takes over begins by removing
        # all partial files. So a rename that comes too late has nothing left to rename.
        with self.writer(key) as file:
            file.write(content)
            check()

    def write_if(self, key: str, content: bytes, version: Version) -> bool:
        def check_version() -> None:  # a file system cannot check and replace in one step
            if self.version(key) != version:
                raise FileExistsError

        try:
            if version is None:
                with (self.path / key).open("xb") as file:
                    file.write(content)
            else:
                self.write_fenced(key, content, check_version)
        except FileExistsError:
            return False
        return True

    def delete(self, key: str) -> None:
        path = self.path / key
        if path.is_dir() and not path.is_symlink():
            retry_while_in_use(partial(shutil.rmtree, path), path)
        else:
            retry_while_in_use(partial(path.unlink, missing_ok=True), path)

    def remove_partial_files(self, folders: Iterable[str]) -> None:
        for name in filter(PARTIAL_ROOT.fullmatch, self.list()):
            self.delete(name)
        for folder in folders:
            for name in self.list(folder):
                if name.endswith(PARTIAL):
                    self.delete(f"{folder}/{name}")

    def parent(self) -> "Folder":
        return Folder(self.path.parent)

    def free_space(self) -> float:
        existing = [path for path in (self.path, *self.path.parents) if os.path.exists(path)]
        if not existing:
            raise InputError(f"cannot write the output {self}: there is no {self.path.anchor}")
        nearest = existing[0]
        if not nearest.is_dir():
            raise InputError(f"cannot write the output {self}: {nearest} is a file, not a folder.")
        return shutil.disk_usage(nearest).free

    def list(self, folder: str = "") -> list[str]:
        path = self.path / folder
        return os.listdir(path) if os.path.isdir(path) else []


def _create(path: Path) -> IO[bytes]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("xb")
    except FileNotFoundError:  # which is all that Windows says of a path that is too long
        if len(str(path)) <= MAX_PATH_LENGTH:
            raise
        raise OSError(
            f"the path {path} is longer than the {MAX_PATH_LENGTH} characters that Windows allows"
            " unless long paths are enabled. Move the store to a shorter path"
        ) from None


def _rename(scratch: Path, path: Path) -> None:
    try:
        retry_while_in_use(partial(scratch.replace, path), path)
    except FileNotFoundError:
        raise OSError(
            f"{path} was removed while it was written, perhaps by a sweep that has taken over"
        ) from None


def _sync_folder(path: Path) -> None:
    """Make a rename in the folder durable. Windows and some network file systems cannot."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
