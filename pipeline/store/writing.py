"""Creates, fills, repairs and finishes a store. Any step may be cut off and done again."""

import json
import shutil
from typing import Any

import numpy as np

from ..study.study import Study
from .blocks import Blocks
from .codec import encode
from .schema import arrays_of, root_metadata
from .storage import PARTIAL, ROOT, Storage
from .store import Store, chunk_key, open_if_matches


def create(storage: Storage, study: Study, blocks: Blocks) -> Store:
    """Start an unfinished store, in a folder that is absent, empty or cleared."""
    store = Store(storage, root_metadata(study, blocks))
    reopen(store, study, store.metadata_keys(), [])
    return store


def clear(store: Store) -> None:
    """Remove the arrays. The root stays until `create` replaces it, and so do users' files."""
    write_root(store, complete=False)
    for name in store.arrays.keys() & store.storage.list():
        shutil.rmtree(store.storage.path / name)


def reopen(store: Store, study: Study, metadata_keys: list[str], damaged_blocks: list[int]) -> None:
    """Mark a store and its damaged blocks as unfinished, and write the given metadata anew."""
    write_root(store, complete=False)
    layouts = arrays_of(study)
    for key in metadata_keys:
        name, file = key.split("/")
        array = store.arrays[name]
        content = _json(array) if file == ROOT else encode(layouts[name].values, array["data_type"])
        store.storage.write(key, content)
    for number in damaged_blocks:
        store.storage.delete(chunk_key("status", store.blocks.position(number)))
    remove_partial_files(store)


def remove_partial_files(store: Store) -> None:
    """Remove what writers left behind when they were killed."""
    for name in store.arrays:
        for file in store.storage.list(name):
            if file.endswith(PARTIAL):
                store.storage.delete(f"{name}/{file}")


def write_root(store: Store, *, complete: bool) -> None:
    store.attrs["complete"] = complete
    store.storage.write(ROOT, _json(store.root))


def _json(metadata: dict[str, Any]) -> bytes:
    return json.dumps(metadata, indent=1, sort_keys=True).encode()


def write_block(storage: Storage, fingerprint: str, number: int, arrays: dict[str, Any]) -> None:
    """Write every chunk of one block, `status` last. A missing file thus always means damage."""
    if not (store := open_if_matches(storage, fingerprint)):  # a worker outlived its sweep
        raise OSError(f"{storage} no longer holds this study")
    shape = store.blocks.chunks
    for name in store.written_by_blocks:
        array = store.arrays[name]
        for position in store.chunk_positions(name, number):
            chunk = part = arrays[name][position[: len(position) - len(shape)]]
            if part.shape != shape:  # at the end of an axis
                chunk = np.full(shape, float(array["fill_value"]), part.dtype)
                chunk[tuple(map(slice, part.shape))] = part
            storage.write(chunk_key(name, position), encode(chunk, array["data_type"]))
