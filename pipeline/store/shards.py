"""Zarr's shards: files that hold several chunks, followed by an index of where each one lies.

Zarr allows unused bytes in a shard. A sweep puts a stamp there, just before the index, which ties
the file to its study and its key. A valid file from anywhere else is then seen to be wrong.
"""

import hashlib
import math
from typing import IO, NamedTuple

import numpy as np

from ..study.regions import Position
from .blocks import Shape
from .codec import CHECKSUM_SIZE, Metadata, checksum, is_valid
from .storage import Storage

_ABSENT = 2**64 - 1
_ENTRY_SIZE = 16  # a chunk's offset and its length
_STAMP_PREFIX = b"leasepm:"
_STAMP_SIZE = 16


def sharding_codec(chunk_shape: list[int], codecs: list[Metadata]) -> Metadata:
    """Return Zarr's description of shards that hold chunks of this shape and encoding."""
    index = [{"name": "bytes", "configuration": {"endian": "little"}}, {"name": "crc32c"}]
    settings = {"chunk_shape": chunk_shape, "codecs": codecs, "index_codecs": index}
    return {"name": "sharding_indexed", "configuration": settings | {"index_location": "end"}}


def stamp_for(fingerprint: str, key: str) -> bytes:
    """Return the stamp of one file of one study."""
    digest = hashlib.sha256(f"{fingerprint} {key}".encode()).digest()
    return (_STAMP_PREFIX + digest)[:_STAMP_SIZE]


class ShardWriter:
    """Appends chunks to a file as they come, so that only one is ever in memory."""

    def __init__(self, file: IO[bytes], counts: Shape, stamp: bytes) -> None:
        self.file, self.stamp = file, stamp
        self.entries = np.full((*counts, 2), _ABSENT, "<u8")

    def add(self, position: Position, chunk: bytes) -> None:
        self.entries[position] = self.file.tell(), len(chunk)
        self.file.write(chunk)

    def finish(self) -> None:
        index = self.entries.tobytes()
        self.file.write(self.stamp + index + checksum(index))


class ShardIndex(NamedTuple):
    """The end of a shard."""

    entries: np.ndarray
    stamp: bytes | None
    """None in a file that Zarr has written again, or that a version before 0.3 wrote."""

    def span(self, position: Position) -> tuple[int, int] | None:
        """Return where a chunk starts and stops, or None if the shard lacks it."""
        start, length = self.entries[position].tolist()
        return None if start == _ABSENT else (start, start + length)


def read_index(storage: Storage, key: str, counts: Shape) -> ShardIndex | None:
    """Read the index of a shard of `counts` chunks, or return None if it is absent or damaged."""
    size = _ENTRY_SIZE * math.prod(counts) + CHECKSUM_SIZE
    end = storage.read(key, -(_STAMP_SIZE + size))
    stamp, index = end[:-size], end[-size:]
    if len(index) != size or not is_valid(index):
        return None
    entries = np.frombuffer(index[:-CHECKSUM_SIZE], "<u8").reshape(*counts, 2)
    return ShardIndex(entries, stamp if stamp.startswith(_STAMP_PREFIX) else None)
