"""A store as its own metadata describes it, whatever arrays the running code would write.

The root `zarr.json` is written first and holds the metadata of every array, so a store that was
cut off at any later moment is still recognised, and can be finished.
"""

import itertools
import json
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from leasepm_core import InputError

from ..text.parsing import BEST
from .array import Array, Position
from .blocks import Blocks
from .codec import is_valid
from .schema import FORMAT_VERSION, KEY_ENCODING
from .storage import ROOT, Storage

RECORD = "status/study.json"
"""A copy of the root's attributes, since xarray replaces those when it adds a variable."""


def read_json(storage: Storage, key: str) -> dict[str, Any]:
    """Return the mapping in a file, or an empty one if the file is absent or damaged."""
    try:
        content = storage.read(key)
    except PermissionError as error:
        raise InputError(f"cannot read {storage}: {error.strerror}.") from None
    try:
        return found if isinstance(found := json.loads(content), dict) else {}
    except ValueError:
        return {}


@dataclass
class Store:
    """A leasepm store: where its bytes are, and the content of its root file."""

    storage: Storage
    root: dict[str, Any]

    @classmethod
    def find(cls, storage: Storage) -> "Store | None":
        """Return the store that a sweep made in `storage`, or None if there is none."""
        if not (root := read_json(storage, ROOT)):
            return None
        attrs, record = root.get("attributes") or {}, read_json(storage, RECORD)
        if record and attrs.get("fingerprint") != record.get("fingerprint"):
            attrs = {key: attrs[key] for key in attrs if key != "complete"} | record
        try:
            ours = "leasepm" in json.loads(attrs["versions"]) and json.loads(attrs["identity"])
            newer = attrs["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            return None
        if ours and newer:
            raise InputError(
                f"{storage} has store format {attrs['format_version']}, newer than"
                f" format {FORMAT_VERSION}, which this leasepm knows. Upgrade leasepm."
            )
        store = cls(storage, root | {"attributes": attrs})
        if not ours or "status" not in store.arrays:  # as in a copy that xarray wrote
            return None
        if "complete" not in attrs:
            attrs["complete"] = not store.missing_files()
        return store

    @property
    def attrs(self) -> dict[str, Any]:
        return self.root["attributes"]

    @cached_property
    def identity(self) -> dict[str, Any]:
        return json.loads(self.attrs["identity"])

    @cached_property
    def members(self) -> dict[str, dict[str, Any]]:
        """Return the metadata of everything that the root lists, or else that lies below it."""
        if listed := (self.root.get("consolidated_metadata") or {}).get("metadata"):
            return listed
        found = {name: read_json(self.storage, f"{name}/{ROOT}") for name in self.storage.list()}
        return {name: metadata for name, metadata in found.items() if metadata}

    @cached_property
    def arrays(self) -> dict[str, Array]:
        """Return the arrays that the sweep made. Their keys tell them from a user's."""
        return {
            name: Array(self.storage, name, metadata)
            for name, metadata in self.members.items()
            if metadata.get("chunk_key_encoding") == KEY_ENCODING
        }

    def added_variables(self) -> list[str]:
        """Name the arrays that a user has added."""
        others = sorted({*self.storage.list()} - {*self.arrays, ROOT})
        kinds = {it: read_json(self.storage, f"{it}/{ROOT}").get("node_type") for it in others}
        return [name for name, kind in kinds.items() if kind == "array"]

    @property
    def blocks(self) -> Blocks:
        """Return the parts that one task solves and writes."""
        return self.arrays["status"].files

    @cached_property
    def coordinates(self) -> list[str]:
        """Name the arrays that label the points: the study's inputs, and no result."""
        inputs = {"policy", "case", *(name for name, it in self.identity.items() if it != BEST)}
        return [name for name, it in self.arrays.items() if name in inputs or it.dtype == "string"]

    @cached_property
    def written_by_blocks(self) -> list[Array]:
        """Return the arrays that tasks write, `status` last: results, and a sample's inputs."""
        labels = {*self.coordinates}
        if self.attrs["design"] == "sample":
            labels = {name for name in labels if "case" not in self.arrays[name].dims}
        names = sorted(self.arrays.keys() - labels, key=lambda name: (name == "status", name))
        return [self.arrays[name] for name in names]

    def chunks_in(self, number: int) -> list[Position]:
        """Locate the chunks of `status` in one block."""
        sizes = zip(self.blocks.region(number), self.arrays["status"].chunks.chunks, strict=True)
        return [*itertools.product(*(range(it.start // n, -(-it.stop // n)) for it, n in sizes))]

    def written_blocks(self) -> list[int]:
        """List the blocks that have a `status` file. Only reading them proves them valid."""
        names = self.arrays["status"].file_names()
        positions = [tuple(map(int, name.split(".")[1:])) for name in names]
        return sorted(int(np.ravel_multi_index(at, self.blocks.counts)) for at in positions)

    def missing_files(self) -> int:
        """Count the files of values that are absent, without reading any."""
        return sum(max(len(it.files) - len(it.file_names()), 0) for it in self.arrays.values())

    def is_damaged(self, key: str) -> bool:
        """Check whether one of the `metadata_keys` is missing, cut short or altered."""
        if key.endswith(".json"):
            return not read_json(self.storage, key)
        return not is_valid(self.storage.read(key))

    def metadata_keys(self) -> list[str]:
        """List the files that no block writes: each array's metadata, and the coordinates."""
        by_blocks = {array.name for array in self.written_by_blocks}
        labels = [array for name, array in self.arrays.items() if name not in by_blocks]
        keys = [array.locate((0,) * len(array.shape))[0] for array in labels]
        keys += [RECORD] * (self.attrs["format_version"] > 1)
        return sorted(keys + [f"{name}/{ROOT}" for name in self.arrays])

    def size(self) -> int:
        """Add up the bytes of all values."""
        return sum(map(self.storage.size, self.arrays))


def open_if_matches(storage: Storage, fingerprint: str) -> Store | None:
    """Return the store, for reading only, or None if it no longer holds that study.

    This is cheap enough to ask for each chunk: the root, which a listed axis can swell to
    megabytes, is read again only when its file has changed.
    """
    store = _cached_store(storage, storage.version(ROOT))
    return store if store and store.attrs["fingerprint"] == fingerprint else None


def was_replaced(storage: Storage, fingerprint: str) -> bool:
    """Check whether a store is gone or holds another study. Lost attributes are neither."""
    store = _cached_store(storage, version := storage.version(ROOT))
    return store.attrs["fingerprint"] != fingerprint if store else version is None


@lru_cache(maxsize=8)
def _cached_store(storage: Storage, version: Any) -> Store | None:
    return Store.find(storage)
