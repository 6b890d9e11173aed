"""A store as files on disk: whether it is ours, what it says, and which chunks are sound.

The root `zarr.json` is written first and holds the metadata of every array, so a store that was
cut off at any later moment is still recognised, and can be finished.
"""

import json
import os
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from pathlib import Path
from typing import Any

import google_crc32c
import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..variables import STORED
from .blocks import Blocks
from .schema import FORMAT_VERSION

ROOT = "zarr.json"
PARTIAL = ".partial"  # the ending of a file being written


def local_path(path: str | os.PathLike[str]) -> Path:
    """An absolute path, which means the same to a worker in another folder."""
    if "://" in str(path):
        raise InputError(f"{path} is a URL. A store must be on a local or mounted file system.")
    return Path(os.path.realpath(os.path.expanduser(path)))


def chunk_key(name: str, position: tuple[int, ...]) -> str:
    return ".".join([f"{name}/c", *map(str, position)])


def checksum(content: bytes) -> bytes:
    return google_crc32c.value(content).to_bytes(4, "little")


def is_sound(chunk: bytes) -> bool:
    """Each chunk ends in the CRC-32C of the rest."""
    return len(chunk) > 4 and checksum(chunk[:-4]) == chunk[-4:]


@dataclass
class Folder:
    """A store of ours at `path`, with the content of its root file."""

    path: Path
    root: dict[str, Any]

    @classmethod
    def find(cls, path: Path) -> "Folder | None":
        """The store at `path`, or None if something else is there, or nothing."""
        try:
            root = json.loads((path / ROOT).read_bytes())
            ours = "leasepm" in json.loads(root["attributes"]["versions"])
            newer = root["attributes"]["format_version"] > FORMAT_VERSION
        except PermissionError as error:
            raise InputError(f"cannot read {path}: {error.strerror}.") from None
        except (OSError, ValueError, KeyError, TypeError):
            return None
        if ours and newer:
            raise InputError(
                f"{path} has store format {root['attributes']['format_version']}, newer than"
                f" format {FORMAT_VERSION}, which this leasepm knows. Upgrade leasepm."
            )
        return cls(path, root) if ours else None

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Folder":
        """The store at `path`, which must be one."""
        where = local_path(path)
        if folder := cls.find(where):
            return folder
        if not where.exists():
            raise InputError(f"{path} does not exist. `leasepm sweep` prints its store's path.")
        raise InputError(f"{path} is not a leasepm store, or its {ROOT} is missing or damaged.")

    @property
    def attrs(self) -> dict[str, Any]:
        return self.root["attributes"]

    @cached_property
    def arrays(self) -> dict[str, dict[str, Any]]:
        """The metadata of each array."""
        if not self.root.get("consolidated_metadata"):
            raise InputError(f"{self.path} was rewritten by another program. Sweep to a new path.")
        return self.root["consolidated_metadata"]["metadata"]

    def chunking(self, name: str) -> Blocks:
        array = self.arrays[name]
        return Blocks(
            tuple(array["shape"]), tuple(array["chunk_grid"]["configuration"]["chunk_shape"])
        )

    @cached_property
    def blocks(self) -> Blocks:
        return self.chunking("status")

    @cached_property
    def written_by_blocks(self) -> list[str]:
        """The arrays that tasks write. The others are written once, with the metadata."""
        if self.attrs["design"] != "sample":
            return list(STORED)
        drawn = (name for name in ("case", *PARAMETERS) if self.arrays[name]["shape"])
        return [*drawn, *STORED]

    def keys_of_block(self, number: int) -> Iterator[str]:
        position = self.blocks.position(number)
        for name in self.written_by_blocks:
            if name in STORED and STORED[name].per_policy:
                yield from (chunk_key(name, (policy, *position)) for policy in range(3))
            else:
                yield chunk_key(name, position)

    def chunk_names(self, name: str) -> list[str]:
        """The chunk files that the array has now."""
        files = os.listdir(self.path / name) if (self.path / name).is_dir() else []
        return list(filter(re.compile(r"c(\.\d+)*").fullmatch, files))

    def begun_blocks(self) -> list[int]:
        """The blocks that have a `status` chunk. Only reading them proves that they are done."""
        positions = [tuple(map(int, f.split(".")[1:])) for f in self.chunk_names("status")]
        return sorted(int(np.ravel_multi_index(at, self.blocks.counts)) for at in positions)

    def absent_chunks(self) -> int:
        """How many chunk files are not there, which is quick to see."""
        return sum(
            max(len(self.chunking(name)) - len(self.chunk_names(name)), 0) for name in self.arrays
        )

    def is_broken(self, key: str) -> bool:
        """Whether a chunk or metadata file is missing, cut short or altered."""
        try:
            content = (self.path / key).read_bytes()
            return not (json.loads(content) if key.endswith(ROOT) else is_sound(content))
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError):
            return True

    def broken_frame(self) -> list[str]:
        """What is broken among the files that no block writes: metadata and coordinates."""
        keys = [f"{name}/{ROOT}" for name in self.arrays]
        for name in self.arrays.keys() - self.written_by_blocks:
            positions = product(*map(range, self.chunking(name).counts))
            keys += [chunk_key(name, position) for position in positions]
        return sorted(filter(self.is_broken, keys))

    def size(self) -> int:
        """Bytes on disk."""
        files = (self.path / name / f for name in self.arrays for f in self.chunk_names(name))
        return sum(file.stat().st_size for file in files)


def holding(path: Path, fingerprint: str) -> Folder | None:
    """The store at `path`, for reading only, or None if it no longer holds that study.

    Cheap enough to ask for each chunk: the root, which a listed axis can swell to megabytes, is
    read again only when its file has changed.
    """
    try:
        root = (path / ROOT).stat()
        return _holding(path, fingerprint, (root.st_ino, root.st_mtime_ns, root.st_size))
    except (FileNotFoundError, NotADirectoryError):
        return None


@lru_cache(maxsize=8)
def _holding(path: Path, fingerprint: str, stamp: tuple[int, ...]) -> Folder:
    folder = Folder.find(path)
    if not folder or folder.attrs["fingerprint"] != fingerprint:
        raise FileNotFoundError(path)  # raised, so that a miss is not cached
    return folder
