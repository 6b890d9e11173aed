"""The one way to reach a store's bytes: files that are addressed by keys such as "J/c.0.1"."""

import os
import shutil
import uuid
from abc import ABC, abstractmethod
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

from leasepm_core import InputError

ROOT = "zarr.json"
PARTIAL = ".partial"  # the suffix of a file that is being written


class Storage(ABC):
    """A folder, a zip archive or a prefix in a bucket. It is small, and can be sent to workers."""

    name: str
    """The last part of the address, such as "study.zarr"."""

    @abstractmethod
    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        """Return a file's content, or no bytes if it is absent. `start` < 0 reads its end."""

    @abstractmethod
    def list(self, folder: str = "") -> list[str]:
        """Return the names in a folder, and none if the folder is absent."""

    @abstractmethod
    def size(self, folder: str) -> int:
        """Add up the bytes of the chunk files in a folder."""

    @abstractmethod
    def version(self, key: str) -> Any:
        """Return something that changes whenever the file does, or None if it is absent."""

    @abstractmethod
    def as_zarr(self) -> dict[str, Any]:
        """Return the arguments with which xarray opens the same files."""


class Writable(Storage):
    """Storage that a sweep can write. A file appears whole or not at all."""

    @abstractmethod
    def writer(self, key: str) -> AbstractContextManager[IO[bytes]]:
        """Open a file that takes the place of `key` when the block ends without an error."""

    def write(self, key: str, content: bytes) -> None:
        with self.writer(key) as file:
            file.write(content)

    @abstractmethod
    def write_if(self, key: str, content: bytes, version: Any) -> bool:
        """Write a file only if it has this version, or is absent for None, and say whether."""

    @abstractmethod
    def delete(self, key: str) -> None:
        """Remove a file or a folder, if it is there."""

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
    def name(self) -> str:  # type: ignore[override]
        return self.path.name

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        try:
            with open(os.path.join(self.path, key), "rb") as file:
                file.seek(max(file.seek(0, os.SEEK_END) + start, 0) if start < 0 else start)
                return file.read(-1 if stop is None else stop - start)
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return b""
        except PermissionError:
            if os.path.isdir(os.path.join(self.path, key)):  # Windows says this of a folder
                return b""
            raise

    def list(self, folder: str = "") -> list[str]:
        return os.listdir(self.path / folder) if (self.path / folder).is_dir() else []

    def size(self, folder: str) -> int:
        return sum(file.stat().st_size for file in self.path.glob(f"{folder}/c*[0-9]"))

    def version(self, key: str) -> Any:
        try:
            found = os.stat(os.path.join(self.path, key))
        except (FileNotFoundError, NotADirectoryError):
            return None
        return found.st_ino, found.st_mtime_ns, found.st_size

    def as_zarr(self) -> dict[str, Any]:
        return {"filename_or_obj": self.path}

    @contextmanager
    def writer(self, key: str) -> Iterator[IO[bytes]]:
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch = path.with_name(path.name + f".{uuid.uuid4().hex}" * (key != ROOT) + PARTIAL)
        try:
            with scratch.open("wb") as file:
                yield file
                if key == ROOT:  # any other file can be made again after a power cut
                    file.flush()
                    os.fsync(file.fileno())
            scratch.replace(path)
        except BaseException:
            scratch.unlink(missing_ok=True)
            raise
        if key == ROOT:
            _sync_folder(self.path)
            _sync_folder(self.path.parent)

    def write_if(self, key: str, content: bytes, version: Any) -> bool:
        if version is None:
            with suppress(FileExistsError), (self.path / key).open("xb") as file:
                return bool(file.write(content))
        elif self.version(key) == version:  # a file system cannot check and replace in one step
            self.write(key, content)
            return True
        return False

    def delete(self, key: str) -> None:
        if (self.path / key).is_dir():
            shutil.rmtree(self.path / key)
        (self.path / key).unlink(missing_ok=True)

    def parent(self) -> "Folder":
        return Folder(self.path.parent)

    def free_space(self) -> float:
        nearest = next(it for it in (self.path, *self.path.parents) if os.path.exists(it))
        if not nearest.is_dir():
            raise InputError(f"cannot write the output {self}: {nearest} is a file, not a folder.")
        return shutil.disk_usage(nearest).free


def _sync_folder(path: Path) -> None:
    """Make a rename in the folder durable, on the systems that can."""
    with suppress(OSError):
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
