"""Creates, fills, mends and finishes a store. Any step may be cut off and done again."""

import json
import shutil
import uuid
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import zarr
from numcodecs import Blosc
from zarr.codecs import BloscCodec, Crc32cCodec
from zarr.storage import MemoryStore

from ..study.design import Region
from ..study.study import Study
from .blocks import Blocks
from .folder import PARTIAL, ROOT, Folder, checksum, chunk_key, holding
from .schema import arrays_of, attributes_of

# Chosen by benchmarks/storage.py. The checksum makes any reader fail on a damaged chunk.
BLOSC = Blosc("lz4", clevel=5, shuffle=Blosc.SHUFFLE)
CODECS = (BloscCodec(cname=BLOSC.cname, clevel=BLOSC.clevel, shuffle="shuffle"), Crc32cCodec())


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


def _put(path: Path, *parts: bytes) -> None:
    """Whole or not at all, even where a worker that was given up for dead writes it too."""
    path.parent.mkdir(parents=True, exist_ok=True)
    writer = "" if path.name == ROOT else f".{uuid.uuid4().hex}"
    scratch = path.with_name(path.name + writer + PARTIAL)
    try:
        with scratch.open("wb") as file:
            file.writelines(parts)
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


def write_block(
    path: Path, fingerprint: str, region: Region, arrays: dict[str, np.ndarray]
) -> None:
    """Write every chunk of one block, `status` last. A missing file thus always means damage.

    These are the bytes that Zarr would write, without its cost: it hands each chunk from
    thread to thread, which also oversubscribes the cores.
    """
    if not (folder := holding(path, fingerprint)):  # a worker outlived its sweep
        raise OSError(f"{path} no longer holds this study")
    shape = folder.blocks.chunks
    position = tuple(cut.start // size for cut, size in zip(region, shape, strict=True))
    for name in folder.written_by_blocks:
        array, values = folder.arrays[name], arrays[name]
        per_policy = values.ndim > len(shape)
        for policy, part in enumerate(values if per_policy else [values]):
            chunk = np.require(part, np.dtype(array["data_type"]).newbyteorder("<"), "C")
            if chunk.shape != shape:  # at the end of an axis
                chunk = np.full(shape, float(array["fill_value"]), chunk.dtype)
                chunk[tuple(map(slice, part.shape))] = part
            packed = BLOSC.encode(chunk.reshape(-1))
            key = chunk_key(name, (policy, *position) if per_policy else position)
            _put(path / key, packed, checksum(packed))
