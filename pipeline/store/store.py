"""A store as its own metadata describes it, whatever arrays the running code would write.

The root `zarr.json` is written first and holds the metadata of every array, so a store that was
cut off at any later moment is still recognised, and can be finished.
"""

import json
import os
import re
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from leasepm_core import InputError

from .blocks import Blocks
from .codec import decode, is_valid
from .schema import FORMAT_VERSION, KEY_ENCODING
from .storage import ROOT, Storage, locate

REPAIR = "Run the same sweep again to repair it."


def chunk_key(name: str, position: tuple[int, ...]) -> str:
    return ".".join([f"{name}/c", *map(str, position)])


@dataclass
class Store:
    """A leasepm store: where its bytes are, and the content of its root file."""

    storage: Storage
    root: dict[str, Any]

    @classmethod
    def find(cls, storage: Storage) -> "Store | None":
        """Return the store in `storage`, or None if something else is there, or nothing."""
        try:
            root = json.loads(storage.read(ROOT))
            ours = "leasepm" in json.loads(root["attributes"]["versions"])
            newer = root["attributes"]["format_version"] > FORMAT_VERSION
        except PermissionError as error:
            raise InputError(f"cannot read {storage}: {error.strerror}.") from None
        except (ValueError, KeyError, TypeError):
            return None
        if ours and newer:
            raise InputError(
                f"{storage} has store format {root['attributes']['format_version']}, newer than"
                f" format {FORMAT_VERSION}, which this leasepm knows. Upgrade leasepm."
            )
        return cls(storage, root) if ours else None

    @classmethod
    def open(cls, path: str | os.PathLike[str]) -> "Store":
        """Return the store at `path`, and raise InputError if there is none."""
        if store := cls.find(storage := locate(path)):
            return store
        if not storage.path.exists():
            raise InputError(f"{path} does not exist. `leasepm sweep` prints its store's path.")
        raise InputError(f"{path} is not a leasepm store, or its {ROOT} is missing or damaged.")

    @property
    def attrs(self) -> dict[str, Any]:
        return self.root["attributes"]

    @cached_property
    def arrays(self) -> dict[str, dict[str, Any]]:
        """Return the Zarr metadata of each array that the sweep made, and of none of a user's."""
        if not self.root.get("consolidated_metadata"):
            raise InputError(f"another program rewrote {self.storage}. Sweep to a new path.")
        arrays = self.root["consolidated_metadata"]["metadata"].items()
        return {name: it for name, it in arrays if it.get("chunk_key_encoding") == KEY_ENCODING}

    def chunking(self, name: str) -> Blocks:
        chunks = self.arrays[name]["chunk_grid"]["configuration"]["chunk_shape"]
        return Blocks(tuple(self.arrays[name]["shape"]), tuple(chunks))

    @cached_property
    def blocks(self) -> Blocks:
        return self.chunking("status")

    @cached_property
    def written_by_blocks(self) -> list[str]:
        """Name the arrays that tasks write, `status` last: results, and a sample's coordinates."""
        labels = {
            *self.attrs["coordinates"].split(),
            *self.arrays["status"].get("dimension_names", ()),
        }
        if self.attrs["design"] == "sample":
            labels = {name for name in labels if not self.arrays[name]["shape"]}
        labels |= {"policy", "status"}
        return [*sorted(self.arrays.keys() - labels), "status"]

    def chunk_positions(self, name: str, number: int) -> list[tuple[int, ...]]:
        """Locate an array's chunks in one block: there is one, or one for each policy."""
        position, shape = self.blocks.position(number), self.arrays[name]["shape"]
        return [(*policy, *position) for policy in np.ndindex(*shape[: len(shape) - len(position)])]

    def read_chunk(self, name: str, position: tuple[int, ...]) -> np.ndarray:
        """Return the values of a chunk, without the padding at the end of an axis."""
        chunking, key = self.chunking(name), chunk_key(name, position)
        if not is_valid(content := self.storage.read(key)):
            raise InputError(f"{self.storage} is damaged: {key} is missing or altered. {REPAIR}")
        values = decode(content, self.arrays[name]["data_type"]).reshape(chunking.chunks)
        inside: Any = map(slice, chunking.shape - np.multiply(position, chunking.chunks))
        return values[(..., *inside)]

    def chunk_names(self, name: str) -> list[str]:
        """List the chunk files that an array has now."""
        return list(filter(re.compile(r"c(\.\d+)*").fullmatch, self.storage.list(name)))

    def written_blocks(self) -> list[int]:
        """List the blocks that have a `status` chunk. Only reading them proves them valid."""
        positions = [tuple(map(int, f.split(".")[1:])) for f in self.chunk_names("status")]
        return sorted(int(np.ravel_multi_index(at, self.blocks.counts)) for at in positions)

    def missing_chunks(self) -> int:
        """Count the chunk files that are absent, without reading any."""
        return sum(
            max(len(self.chunking(name)) - len(self.chunk_names(name)), 0) for name in self.arrays
        )

    def is_damaged(self, key: str) -> bool:
        """Check whether a chunk or metadata file is missing, cut short or altered."""
        content = self.storage.read(key)
        try:
            return not (json.loads(content) if key.endswith(ROOT) else is_valid(content))
        except ValueError:
            return True

    def metadata_keys(self) -> list[str]:
        """List the files that no block writes: each array's metadata, and the coordinates."""
        labels = self.arrays.keys() - self.written_by_blocks
        keys = [chunk_key(name, (0,) * len(self.arrays[name]["shape"])) for name in labels]
        return sorted(keys + [f"{name}/{ROOT}" for name in self.arrays])

    def size(self) -> int:
        """Add up the bytes of all chunks."""
        keys = (f"{name}/{file}" for name in self.arrays for file in self.chunk_names(name))
        return sum((self.storage.path / key).stat().st_size for key in keys)


def open_if_matches(storage: Storage, fingerprint: str) -> Store | None:
    """Return the store, for reading only, or None if it no longer holds that study.

    This is cheap enough to ask for each chunk: the root, which a listed axis can swell to
    megabytes, is read again only when its file has changed.
    """
    try:
        root = (storage.path / ROOT).stat()
    except (FileNotFoundError, NotADirectoryError):
        return None
    store = _cached_store(storage, (root.st_ino, root.st_mtime_ns, root.st_size))
    return store if store and store.attrs["fingerprint"] == fingerprint else None


@lru_cache(maxsize=8)
def _cached_store(storage: Storage, cache_key: tuple[int, ...]) -> Store | None:
    return Store.find(storage)
