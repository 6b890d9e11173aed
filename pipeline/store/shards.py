"""Zarr's shards: files that hold several chunks, followed by an index of where each one lies."""

import math
from typing import IO, Any

import numpy as np

from .codec import checksum, is_valid
from .storage import Storage

_ABSENT = 2**64 - 1


def sharding_codec(chunks: list[int], codecs: list[dict[str, Any]]) -> dict[str, Any]:
    """Return Zarr's description of shards that hold chunks of this shape and encoding."""
    index = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
    settings = {"chunk_shape": chunks, "codecs": codecs, "index_codecs": index}
    return {"name": "sharding_indexed", "configuration": settings | {"index_location": "end"}}


class ShardWriter:
    """Appends chunks to a file as they come, so that only one is ever in memory."""

    def __init__(self, file: IO[bytes], counts: tuple[int, ...]) -> None:
        self.file, self.index = file, np.full((*counts, 2), _ABSENT, "<u8")

    def add(self, position: tuple[int, ...], chunk: bytes) -> None:
        self.index[position] = self.file.tell(), len(chunk)
        self.file.write(chunk)

    def finish(self) -> None:
        self.file.write(self.index.tobytes() + checksum(self.index.tobytes()))


def read_from_shard(
    storage: Storage, key: str, counts: tuple[int, ...], position: tuple[int, ...]
) -> bytes | None:
    """Return a chunk's bytes, no bytes if the index is damaged, or None if it lists no such chunk.

    A sweep writes every chunk, but Zarr leaves out one that holds only the fill value.
    """
    size = 16 * math.prod(counts) + 4
    if len(index := storage.read(key, -size)) != size or not is_valid(index):
        return b""
    start, length = np.frombuffer(index[:-4], "<u8").reshape(*counts, 2)[position].tolist()
    return None if start == _ABSENT else storage.read(key, start, start + length)
