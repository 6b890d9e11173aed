"""A store as its own metadata describes it, whatever arrays the running code would write.

The root `zarr.json` is written first and holds the metadata of every array, so a store that was
cut off at any later moment is still recognised, and can be finished.
"""

import json
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from leasepm_core import InputError

from ..study.design import digest
from ..study.regions import Position, Tiling
from ..text.parsing import BEST
from ..variables import VARIABLES
from .array import Array, DamageError
from .blocks import number_at, positions_within
from .codec import Metadata
from .empty_chunks import BlankLabel, Result
from .schema import FORMAT_VERSION, KEY_ENCODING
from .storage import ROOT, Storage, Version

RECORD = "status/study.json"
"""A copy of the root's attributes, since xarray replaces those when it adds a variable."""


def read_json(storage: Storage, key: str) -> Metadata:
    """Return the mapping in a file, or an empty one if the file is absent or damaged."""
    try:
        content = json.loads(storage.read(key))
    except PermissionError as error:
        raise InputError(f"cannot read {storage}: {str(error.strerror).rstrip('.')}.") from None
    except (json.JSONDecodeError, UnicodeDecodeError):
        return {}
    return content if isinstance(content, dict) else {}


@dataclass
class Store:
    """A leasepm store: where its bytes are, and the content of its root file."""

    storage: Storage
    root: Metadata

    @classmethod
    def find(cls, storage: Storage) -> "Store | None":
        """Return the store that a sweep made in `storage`, or None if there is none."""
        root = read_json(storage, ROOT)
        if not root:
            return None
        attrs, record = root.get("attributes") or {}, read_json(storage, RECORD)
        if record and attrs.get("fingerprint") != record.get("fingerprint"):
            attrs = {key: attrs[key] for key in attrs if key != "complete"} | record
        try:
            is_ours = "leasepm" in json.loads(attrs["versions"]) and json.loads(attrs["identity"])
            is_newer = attrs["format_version"] > FORMAT_VERSION
        except (ValueError, KeyError, TypeError):
            return None
        if is_ours and is_newer:
            raise InputError(
                f"{storage} has store format {attrs['format_version']}, newer than"
                f" format {FORMAT_VERSION}, which this leasepm knows. Upgrade leasepm."
            )
        if not is_ours or "fingerprint" not in attrs:
            return None
        store = cls(storage, root | {"attributes": attrs})
        if "status" not in store.arrays:  # as in a copy that xarray wrote
            return None
        if "complete" not in attrs:
            attrs["complete"] = not store.missing_files()
        return store

    @property
    def attrs(self) -> Metadata:
        return self.root["attributes"]

    @property
    def fingerprint(self) -> str:
        return self.attrs["fingerprint"]

    @cached_property
    def identity(self) -> Metadata:
        return json.loads(self.attrs["identity"])

    @cached_property
    def members(self) -> dict[str, Metadata]:
        """Return the metadata of everything that the root lists, or else that lies below it."""
        listed = (self.root.get("consolidated_metadata") or {}).get("metadata")
        return listed or self._metadata_below(self.storage.list())

    def _metadata_below(self, names: list[str]) -> dict[str, Metadata]:
        members = {name: read_json(self.storage, f"{name}/{ROOT}") for name in names}
        return {name: metadata for name, metadata in members.items() if metadata}

    @cached_property
    def arrays(self) -> dict[str, Array]:
        """Return the arrays that the sweep made. Their keys tell them from a user's."""
        arrays: dict[str, Array] = {}
        for name, metadata in self.members.items():
            if metadata.get("chunk_key_encoding") != KEY_ENCODING:
                continue
            description = (self.storage, name, metadata, self.fingerprint)
            if name in VARIABLES and not self._is_coordinate(name, metadata):
                arrays[name] = Result(*description, others=arrays)
            elif self._is_blank_label(metadata):
                arrays[name] = BlankLabel(*description)
            else:
                arrays[name] = Array(*description)
        return arrays

    def _is_coordinate(self, name: str, metadata: Metadata) -> bool:
        is_input = name in self.identity and self.identity[name] != BEST
        return is_input or name in ("policy", "case") or metadata["data_type"] == "string"

    def _is_blank_label(self, metadata: Metadata) -> bool:
        if metadata["data_type"] != "string":
            return False
        recorded = self.identity.get(f"column {metadata['attributes'].get('long_name')}")
        if isinstance(recorded, dict) and recorded["first"]:  # this spares a long column's digest
            return False
        return recorded == digest(np.full(metadata["shape"], "", object))

    def added_variables(self) -> dict[str, Metadata]:
        """Return the metadata of the arrays that a user has added."""
        others = self._metadata_below(sorted({*self.storage.list()} - {*self.arrays, ROOT}))
        return {name: item for name, item in others.items() if item.get("node_type") == "array"}

    @property
    def blocks(self) -> Tiling:
        """Return the parts that one task solves and writes."""
        return self.arrays["status"].files

    @cached_property
    def coordinates(self) -> list[str]:
        """Name the arrays that label the points: the study's inputs, and no result."""
        return [name for name in self.arrays if self._is_coordinate(name, self.members[name])]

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
        return positions_within(self.arrays["status"].chunks, self.blocks.region(number))

    def written_blocks(self) -> list[int]:
        """List the blocks that have a `status` file. Only reading them proves them valid."""
        files = self.arrays["status"].present_files()
        return sorted(number_at(self.blocks, position) for position in files)

    def missing_files(self) -> int:
        """Count the files that are absent although they should hold values."""
        return sum(len(array.missing_files()) for array in self.arrays.values())

    def is_damaged(self, key: str) -> bool:
        """Check whether one of the `metadata_keys` is missing, cut short or altered."""
        if key.endswith(".json"):
            return not read_json(self.storage, key)
        coordinate = self.array_of(key)
        try:
            coordinate.read_bytes((0,) * len(coordinate.shape))
        except DamageError:
            return True
        return False

    def array_of(self, key: str) -> Array:
        """Return the array in whose folder a file lies."""
        return self.arrays[key.partition("/")[0]]

    def metadata_keys(self) -> list[str]:
        """List the files that no block writes: each array's metadata, and the coordinates."""
        keys = [f"{name}/{ROOT}" for name in self.arrays]
        for array in self.arrays.values():
            if array not in self.written_by_blocks:
                keys.append(array.key_of((0,) * len(array.shape)))
        if self.attrs["format_version"] > 1:
            keys.append(RECORD)
        return sorted(keys)

    def size(self) -> int:
        """Add up the bytes of all values."""
        return sum(array.size() for array in self.arrays.values())


def open_if_matches(storage: Storage, fingerprint: str) -> Store | None:
    """Return the store, for reading only, or None if it no longer holds that study.

    This is cheap enough to ask for each chunk: the root, which a listed axis can swell to
    megabytes, is read again only when its file has changed.
    """
    store = _cached_store(storage, storage.version(ROOT))
    return store if store and store.fingerprint == fingerprint else None


def was_replaced(storage: Storage, fingerprint: str) -> bool:
    """Check whether a store is gone or holds another study. Lost attributes are neither."""
    version = storage.version(ROOT)
    store = _cached_store(storage, version)
    return store.fingerprint != fingerprint if store else version is None


@lru_cache(maxsize=8)
def _cached_store(storage: Storage, version: Version) -> Store | None:
    return Store.find(storage)
