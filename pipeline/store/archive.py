"""A store in a zip archive, which can only be read."""

import zipfile
import zlib
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

from leasepm_core import InputError

from .storage import ROOT, Folder, Storage


@dataclass(frozen=True)
class Archive(Storage):
    """The files below `prefix` in an archive. It may hold the store's folder, or its content."""

    path: Path
    prefix: str

    @classmethod
    def open(cls, path: Path) -> "Archive":
        try:
            names = cls(path, "")._file().namelist()
        except zipfile.BadZipFile as error:
            raise InputError(f"{path} is a damaged zip archive: {error}.") from None
        roots = [name.removesuffix(ROOT) for name in names if Path(name).name == ROOT]
        outermost = {it for it in roots if it.count("/") == min(r.count("/") for r in roots)}
        if len(outermost) != 1:
            raise InputError(f"{path} holds {len(outermost)} Zarr stores. Zip exactly one.")
        return cls(path, outermost.pop())

    def __str__(self) -> str:
        return str(self.path)

    @property
    def name(self) -> str:  # type: ignore[override]
        return self.path.name

    def _file(self) -> zipfile.ZipFile:
        return _opened(self.path, self.version(ROOT))

    def read(self, key: str, start: int = 0, stop: int | None = None) -> bytes:
        try:
            member = self._file().getinfo(self.prefix + key)
            with self._file().open(member) as file:
                file.seek(max(member.file_size + start, 0) if start < 0 else start)
                return file.read(-1 if stop is None else stop - start)
        except (KeyError, EOFError, zipfile.BadZipFile, zlib.error):
            return b""

    def list(self, folder: str = "") -> list[str]:
        start = f"{self.prefix}{folder}/" if folder else self.prefix
        below = (name[len(start) :] for name in self._file().namelist() if name.startswith(start))
        return sorted({name.partition("/")[0] for name in below} - {""})

    def size(self, folder: str) -> int:
        start = f"{self.prefix}{folder}/c"
        return sum(it.file_size for it in self._file().filelist if it.filename.startswith(start))

    def version(self, key: str) -> Any:
        return Folder(self.path.parent).version(self.path.name)

    def as_zarr(self) -> dict[str, Any]:
        from zarr.storage import ZipStore

        return {"filename_or_obj": ZipStore(self.path, mode="r"), "group": self.prefix or None}


@lru_cache(maxsize=8)
def _opened(path: Path, version: Any) -> zipfile.ZipFile:
    return zipfile.ZipFile(path)
