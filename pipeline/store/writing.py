"""Creates, fills, repairs and finishes a store. Any step may be cut off and done again."""

import json
from collections.abc import Iterable
from contextlib import ExitStack
from typing import Any, cast

import numpy as np

from ..study.study import Study
from .array import Array, Position
from .codec import encode
from .schema import arrays_of, root_metadata
from .shards import ShardWriter
from .storage import PARTIAL, ROOT, Writable
from .store import RECORD, Store, read_json


def _writable(store: Store) -> Writable:
    return cast(Writable, store.storage)


def create(storage: Writable, study: Study) -> Store:
    """Start an unfinished store, in a folder that is absent, empty or cleared."""
    store = Store(storage, root_metadata(study))
    reopen(store, study, store.metadata_keys(), [])
    return store


def clear(store: Store) -> None:
    """Remove the arrays. The root stays until `create` replaces it, and so do users' files."""
    write_root(store, complete=False)
    for name in store.arrays.keys() & store.storage.list():
        _writable(store).delete(name)


def reopen(store: Store, study: Study, metadata_keys: list[str], damaged_blocks: list[int]) -> None:
    """Mark a store and its damaged blocks as unfinished, and write the given metadata anew."""
    write_root(store, complete=False)
    layouts, storage = arrays_of(study), _writable(store)
    for key in metadata_keys:
        array = store.arrays[key.partition("/")[0]]
        if key == RECORD:
            content = _json({name: it for name, it in store.attrs.items() if name != "complete"})
        elif key.endswith(ROOT):
            content = _json(array.metadata)
        else:
            content = encode(layouts[array.name].values, array.dtype)
        storage.write(key, content)
    for number in damaged_blocks:
        storage.delete(store.arrays["status"].locate(store.chunks_in(number)[0])[0])
    remove_partial_files(store)


def remove_partial_files(store: Store) -> None:
    """Remove what writers left behind when they were killed."""
    for name in store.arrays:
        for file in store.storage.list(name):
            if file.endswith(PARTIAL):
                _writable(store).delete(f"{name}/{file}")


def write_root(store: Store, *, complete: bool) -> None:
    """Write the root, which lists the user's variables as well."""
    added = {name: read_json(store.storage, f"{name}/{ROOT}") for name in store.added_variables()}
    listed = {"kind": "inline", "must_understand": False, "metadata": store.members | added}
    store.attrs["complete"] = complete
    _writable(store).write(ROOT, _json(store.root | {"consolidated_metadata": listed}))


def _json(metadata: dict[str, Any]) -> bytes:
    return json.dumps(metadata, indent=1, sort_keys=True).encode()


def write_block(store: Store, chunks: Iterable[tuple[Position, dict[str, Any]]]) -> None:
    """Write the files of one block from its chunks, as they are solved.

    `status` appears last, so a missing file beside it always means damage.
    """
    storage, files, shards = _writable(store), {}, {}
    with ExitStack() as stack:  # it closes the first file last
        for points, arrays in chunks:
            for array in reversed(store.written_by_blocks):
                for position in array.with_policies(points):
                    values = arrays[array.name][position[: len(position) - len(points)]]
                    content = encode(_padded(array, values), array.dtype)
                    key, inside = array.locate(position)
                    if key not in files:
                        files[key] = stack.enter_context(storage.writer(key))
                    if not array.is_sharded:
                        files[key].write(content)
                        continue
                    if key not in shards:
                        shards[key] = ShardWriter(files[key], array.chunks_per_file)
                    shards[key].add(inside, content)
        for shard in shards.values():
            shard.finish()


def _padded(array: Array, values: np.ndarray) -> np.ndarray:
    """Fill up a chunk that lies at the end of an axis."""
    shape = array.chunks.chunks[len(array.shape) - values.ndim :]
    if values.shape == shape:
        return values
    chunk = array.filled().reshape(shape)
    chunk[tuple(map(slice, values.shape))] = values
    return chunk
