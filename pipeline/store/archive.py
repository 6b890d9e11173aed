"""A store in a zip archive, which can only be read."""

import io
import lzma
import os
import posixpath
import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from leasepm_core import InputError

from .storage import ROOT, Folder, Storage, Version, ZarrSource

_READABLE = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED, zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA)
_OTHER_METHODS = {9: "Deflate64", 93: "Zstandard", 95: "XZ", 98: "PPMd"}
_ENCRYPTED = 0x1  # a bit of a member's flags


@dataclass(frozen=True)
class Archive(Storage):
    """The files below `prefix` in an archive. It may hold the store's folder, or its content."""

    path: Path
    prefix: str

    @classmethod
    def open(cls, path: Path) -> "Archive":
        """Find the one store in an archive, and check that its files can be unpacked."""
        try:
            members = cls(path, "")._contents().members
        except (zipfile.BadZipFile, NotImplementedError) as error:
            raise InputError(f"{path} is a damaged zip archive: {error}.") from None
        roots = [name.removesuffix(ROOT) for name in members if posixpath.basename(name) == ROOT]
        least_depth = min((root.count("/") for root in roots), default=0)
        outermost = [root for root in roots if root.count("/") == least_depth]
        if len(outermost) != 1:
            raise InputError(f"{path} holds {len(outermost)} Zarr stores. Zip exactly one.")
        archive = cls(path, outermost[0])
        for member in archive._below("").values():
            _check_readable(path, member)
        return archive

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:
        return self.path.name

    def _contents(self) -> "_Contents":
        return _read_contents(self.path, self._archive_version())

    def _archive_version(self) -> Version:
        return Folder(self.path.parent).version(self.path.name)

    def _below(self, folder: str) -> dict[str, zipfile.ZipInfo]:
        """Return the files at any depth of a folder, by their paths from it."""
        start = f"{self.prefix}{folder}/" if folder else self.prefix
        return {
            name.removeprefix(start): member
            for name, member in self._contents().members.items()
            if name.startswith(start)
        }

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        try:
            contents = self._contents()
            member = contents.members[self.prefix + key]
            with contents.archive.open(member) as file:
                file.seek(max(member.file_size + start, 0) if start < 0 else start)
                return file.read(-1 if stop is None else stop - start)
        except (KeyError, EOFError, zipfile.BadZipFile, zlib.error, lzma.LZMAError):
            return b""

    def sizes(self, folder: str) -> dict[str, int]:
        return {name: member.file_size for name, member in self._below(folder).items()}

    def version(self, key: str) -> Version:
        version = self._archive_version()
        if version is None or self.prefix + key not in self._contents().members:
            return None
        return version

    def as_zarr(self) -> ZarrSource:
        from zarr.storage import ZipStore  # zarr is slow to import

        return ZarrSource(ZipStore(self.path, mode="r"), self.prefix or None)

    def list(self, folder: str = "") -> list[str]:
        return sorted({name.partition("/")[0] for name in self._below(folder)})


def _check_readable(path: Path, member: zipfile.ZipInfo) -> None:
    remedy = "Unpack it, and open the store's folder."
    if member.flag_bits & _ENCRYPTED:
        raise InputError(f"{path} is protected by a password, so it cannot be read. {remedy}")
    if member.compress_type not in _READABLE:
        method = _OTHER_METHODS.get(member.compress_type, f"method {member.compress_type}")
        raise InputError(f"{path} is compressed with {method}, which cannot be read. {remedy}")


class _Contents(NamedTuple):
    archive: zipfile.ZipFile
    members: dict[str, zipfile.ZipInfo]


@lru_cache(maxsize=8)
def _read_contents(path: Path, version: Version) -> _Contents:
    """Read an archive's table of contents, once for each version of the file."""
    archive = zipfile.ZipFile(_ClosedBetweenReads(path))
    # Windows PowerShell 5 separates folders with backslashes.
    named = {member.filename.replace("\\", "/"): member for member in archive.infolist()}
    return _Contents(archive, {name: named[name] for name in named if not name.endswith("/")})


class _ClosedBetweenReads(io.RawIOBase):
    """A file that is open only during a read, since Windows cannot replace or delete it then."""

    def __init__(self, path: Path) -> None:
        self.path, self.position = path, 0

    def seekable(self) -> bool:
        return True

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        if whence == os.SEEK_CUR:
            offset += self.position
        elif whence == os.SEEK_END:
            offset += self.path.stat().st_size
        if offset < 0:
            raise OSError(f"{self.path} is cut short")
        self.position = offset
        return offset

    def read(self, size: int = -1) -> bytes:
        stop = None if size < 0 else self.position + size
        content = Folder(self.path.parent).read(self.path.name, self.position, stop)
        self.position += len(content)
        return content
