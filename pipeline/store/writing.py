"""Creates, fills, repairs and finishes a store. Any step may be cut off and done again."""

import json
from collections.abc import Iterable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace
from typing import cast

import numpy as np

from ..study.regions import Position
from ..study.study import Study
from .array import Array
from .codec import Metadata, encode
from .locking import Lock
from .preflight import shared_currency
from .schema import arrays_of, consolidated, root_metadata
from .shards import ShardWriter, stamp_for
from .storage import ROOT, Writable
from .store import RECORD, Store, open_if_matches


@dataclass(frozen=True)
class Writer:
    """Writes all of a study's store but its blocks, and nothing once the lock is lost."""

    lock: Lock
    study: Study

    @property
    def storage(self) -> Writable:
        return self.lock.storage

    def create(self) -> Store:
        """Start an unfinished store, in a folder that is absent, empty or cleared."""
        store = Store(self.storage, root_metadata(self.study))
        self.reopen(store, store.metadata_keys(), [])
        return store

    def clear(self, store: Store) -> None:
        """Remove the arrays. The root stays until `create` replaces it, and so do users' files."""
        self._write_root(store, complete=False)
        for name in sorted(store.arrays.keys() & self.storage.list()):
            self._delete(name)

    def reopen(self, store: Store, metadata_keys: list[str], damaged_blocks: list[int]) -> None:
        """Mark a store and its damaged blocks as unfinished, and write the given metadata anew."""
        self._write_root(store, complete=False)
        # A worker of the study before may have begun a file until the root named this one.
        self.storage.remove_partial_files(store.arrays)
        self._write_metadata(store, metadata_keys)
        for number in damaged_blocks:
            self._delete(store.arrays["status"].key_of(store.blocks.position(number)))

    def relabel(self, store: Store) -> None:
        """Record the study's currency and notes, if the store lacks them. The rest is kept."""
        study = replace(self.study, currency=shared_currency(store, self.study))
        if study.attributes.items() <= store.attrs.items():
            return
        store.attrs.update(study.attributes)
        keys = [RECORD] if RECORD in store.metadata_keys() else []
        layouts = arrays_of(study) if study.currency else {}
        for name, layout in layouts.items():
            array = store.arrays.get(name)
            if array and array.attrs.get("units") != layout.attrs["units"]:
                array.attrs["units"] = layout.attrs["units"]
                keys.append(f"{name}/{ROOT}")
        self._write_metadata(store, keys)
        self._write_root(store, complete=bool(store.attrs["complete"]))

    def finish(self, store: Store) -> None:
        """Mark the store as complete, once all of its files can be seen from here."""
        self.lock.check()
        _check_unreplaced(store)
        missing = store.missing_files()
        if missing:
            raise OSError(f"{missing:,} chunk files that the workers wrote cannot be found here")
        self._write_root(store, complete=True)

    def _write_root(self, store: Store, *, complete: bool) -> None:
        """Write the root, which lists the user's variables as well."""
        self.lock.check()
        # Their writers were killed, or have stalled and must not finish.
        self.storage.remove_partial_files(store.arrays)
        store.attrs["complete"] = complete
        members = consolidated(store.members | store.added_variables())
        self._write(ROOT, _as_json(store.root | {"consolidated_metadata": members}))

    def _write_metadata(self, store: Store, keys: list[str]) -> None:
        for key in keys:
            array = store.array_of(key)
            if key == RECORD:
                record = {name: value for name, value in store.attrs.items() if name != "complete"}
                self._write(key, _as_json(record))
            elif key.endswith(ROOT):
                self._write(key, _as_json(array.metadata))
            else:
                self._write(key, encode(self._values_of(array), array.dtype))

    def _values_of(self, coordinate: Array) -> np.ndarray:
        """Look a label up by its header, since an older version may have named it otherwise."""
        layouts = arrays_of(self.study)
        if coordinate.dtype == "string":
            labels = [layout for layout in layouts.values() if layout.dtype == "string"]
            header = coordinate.attrs["long_name"]
            layout = next(label for label in labels if label.attrs["long_name"] == header)
        else:
            layout = layouts[coordinate.name]
        assert layout.values is not None
        return layout.values

    def _write(self, key: str, content: bytes) -> None:
        self.storage.write_fenced(key, content, self.lock.check)

    def _delete(self, key: str) -> None:
        self.lock.check()
        self.storage.delete(key)


def _as_json(metadata: Metadata) -> bytes:
    return json.dumps(metadata, indent=1, sort_keys=True).encode()


def _check_unreplaced(store: Store) -> None:
    if not open_if_matches(store.storage, store.fingerprint):
        raise OSError(f"{store.storage} no longer holds this study")


def write_block(store: Store, chunks: Iterable[tuple[Position, Mapping[str, np.ndarray]]]) -> None:
    """Write the files of one block from its chunks, as they are solved.

    `status` appears last, so a missing file beside it always means damage.
    """
    storage = cast(Writable, store.storage)
    shards: dict[str, ShardWriter] = {}
    unsharded: dict[str, bytes] = {}  # in format 1, and in a study of one point
    with ExitStack() as open_files:  # it closes the first file last
        for points, arrays in chunks:
            for array in reversed(store.written_by_blocks):
                for position in array.with_policies(points):
                    policy = position[: len(position) - len(points)]
                    content = encode(_padded(array, arrays[array.name][policy]), array.dtype)
                    key, inside = array.locate(position)
                    if not array.is_sharded:
                        unsharded[key] = content
                        continue
                    if key not in shards:
                        file = open_files.enter_context(storage.writer(key))
                        stamp = stamp_for(store.fingerprint, key)
                        shards[key] = ShardWriter(file, array.chunks_per_file, stamp)
                    shards[key].add(inside, content)
        for shard in shards.values():
            shard.finish()
    for key, content in reversed(unsharded.items()):  # these have no room for a stamp
        storage.write_fenced(key, content, lambda: _check_unreplaced(store))


def _padded(array: Array, values: np.ndarray) -> np.ndarray:
    """Fill up a chunk that lies at the end of an axis."""
    shape = array.chunks.chunks[len(array.shape) - values.ndim :]
    if values.shape == shape:
        return values
    chunk = array.filled().reshape(shape)
    chunk[tuple(map(slice, values.shape))] = values
    return chunk
