"""The one way to reach a store's bytes: whole files, addressed by keys such as "J/c.0.1"."""

import os
import uuid
from dataclasses import dataclass
from pathlib import Path

from leasepm_core import InputError

ROOT = "zarr.json"
PARTIAL = ".partial"  # the suffix of a file that is being written


@dataclass(frozen=True)
class Storage:
    """The files in a folder. The path is absolute, so that it means the same to every worker."""

    path: Path

    def __str__(self) -> str:
        return str(self.path)

    def read(self, key: str) -> bytes:
        """Return the content of a file, or no bytes if there is no such file."""
        try:
            return (self.path / key).read_bytes()
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError):
            return b""

    def write(self, key: str, content: bytes) -> None:
        """Write a file whole or not at all, even if another process writes it at the same time."""
        path = self.path / key
        path.parent.mkdir(parents=True, exist_ok=True)
        writer = "" if key == ROOT else f".{uuid.uuid4().hex}"
        scratch = path.with_name(path.name + writer + PARTIAL)
        try:
            scratch.write_bytes(content)
            scratch.replace(path)
        finally:
            scratch.unlink(missing_ok=True)

    def delete(self, key: str) -> None:
        (self.path / key).unlink(missing_ok=True)

    def list(self, folder: str = "") -> list[str]:
        """Return the names in a folder, and none if the folder is absent."""
        return os.listdir(self.path / folder) if (self.path / folder).is_dir() else []


def locate(path: str | os.PathLike[str]) -> Storage:
    """Return the storage that a user's path names."""
    if "://" in str(path):
        raise InputError(f"{path} is a URL. A store must be on a local or mounted file system.")
    return Storage(Path(os.path.realpath(os.path.expanduser(path))))
