"""Creates, fills, mends and finishes a store. Any step may be cut off and done again."""

import json
import shutil
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import LocalStore, MemoryStore

from ..study.design import Region
from ..study.study import Study
from .blocks import Blocks
from .folder import PARTIAL, ROOT, Folder, chunk_key
from .schema import arrays_of, attributes_of

# Chosen by benchmarks/codecs.py. The checksum makes any reader fail on a damaged chunk.
CODECS = (BloscCodec(cname="lz4", clevel=5, shuffle="shuffle"), Crc32cCodec())


def frame(study: Study, blocks: Blocks) -> dict[str, bytes]:
    """The files that no block writes, by key: all metadata, and the known coordinates."""
    files: dict[str, Any] = {}
    layouts = arrays_of(study)
    labels = [name for name, layout in layouts.items() if layout.dims != (name,)]
    labels = labels[labels.index("status") + 1 :]
    group = zarr.create_group(
        MemoryStore(files), attributes=attributes_of(study) | {"coordinates": " ".join(labels)}
    )
    sizes = {"policy": 3} | study.design.sizes
    chunks = {"policy": 1} | dict(zip(study.design.sizes, blocks.chunks, strict=True))
    for name, layout in layouts.items():
        array = group.create_array(
            name,
            shape=tuple(sizes[dim] for dim in layout.dims),
            chunks=tuple((chunks if layout.values is None else sizes)[dim] for dim in layout.dims),
            dtype=layout.dtype,
            fill_value=layout.fill,
            compressors=CODECS,
            chunk_key_encoding={"name": "default", "separator": "."},
            dimension_names=layout.dims,
            attributes=layout.attrs,
            config={"write_empty_chunks": True},
        )
        if layout.values is not None:
            array[...] = layout.values
    with warnings.catch_warnings():  # not yet in the v3 specification, but xarray warns without
        warnings.filterwarnings("ignore", "Consolidated metadata")
        zarr.consolidate_metadata(group.store)
    return {key: content.to_bytes() for key, content in files.items()}


def create(path: Path, study: Study, blocks: Blocks) -> Folder:
    """An unfinished store, in a folder that is absent, empty or cleared."""
    files = frame(study, blocks)
    folder = Folder(path, json.loads(files.pop(ROOT)))
    mark(folder, complete=False)
    for key, content in files.items():
        _put(path / key, content)
    return folder


def clear(folder: Folder) -> None:
    """Remove the arrays. The root stays until `create` replaces it, and so do users' files."""
    mark(folder, complete=False)
    for array in folder.path.iterdir():
        if array.name in folder.arrays:
            shutil.rmtree(array)


def reopen(folder: Folder, study: Study, broken_frame: list[str], broken_blocks: list[int]) -> None:
    """Make a store unfinished, with a sound frame and no claim to its broken blocks."""
    mark(folder, complete=False)
    files = frame(study, folder.blocks) if broken_frame else {}
    for key in broken_frame:
        _put(folder.path / key, files[key])
    for number in broken_blocks:
        (folder.path / chunk_key("status", folder.blocks.position(number))).unlink(missing_ok=True)
    remove_partial_files(folder)


def remove_partial_files(folder: Folder) -> None:
    """What writers that were killed left behind."""
    for name in folder.arrays:
        for file in (folder.path / name).glob(f"*{PARTIAL}"):
            file.unlink(missing_ok=True)


def mark(folder: Folder, *, complete: bool) -> None:
    folder.attrs["complete"] = complete
    _put(folder.path / ROOT, json.dumps(folder.root, indent=1, sort_keys=True).encode())


def _put(path: Path, content: bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(path.name + PARTIAL)
    try:
        scratch.write_bytes(content)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def open_array(path: Path, name: str) -> Any:
    """Even a chunk of fill values is written, so that a missing file always means damage."""
    array = zarr.open_array(LocalStore(path), path=name, mode="r+", zarr_format=3)
    return array.with_config({"write_empty_chunks": True})


def write_block(
    path: Path, fingerprint: str, region: Region, arrays: dict[str, np.ndarray]
) -> None:
    """Write the whole chunks of one block, `status` last."""
    status = open_array(path, "status")
    if status.attrs["fingerprint"] != fingerprint:  # a worker that outlived its sweep
        raise OSError(f"{path} now holds another study")
    for name, values in arrays.items():
        if name != "status":
            open_array(path, name)[(..., *region)] = values
    status[(..., *region)] = arrays["status"]
