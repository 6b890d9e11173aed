"""Turns a chunk's values into the bytes that Zarr would write, and back.

Zarr itself hands each chunk from thread to thread, which is slower and oversubscribes the cores.
"""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, blosc

blosc.use_threads = False  # Blosc's own threads would order the bytes by chance

CHECKSUM_SIZE = 4

Metadata = dict[str, Any]
"""A JSON object, as Zarr's metadata and a store's attributes are. A value can be any JSON."""


def codecs_for(dtype: str) -> list[Metadata]:
    """Return Zarr's description of the encoding, which benchmarks/storage.py chose."""
    serializer: Metadata
    if dtype == "string":
        serializer, size = {"name": "vlen-utf8", "configuration": {}}, 1
    else:
        serializer = {"name": "bytes", "configuration": {"endian": "little"}}
        size = np.dtype(dtype).itemsize
    lz4 = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "typesize": size, "blocksize": 0}
    return [serializer, {"name": "blosc", "configuration": lz4}, {"name": "crc32c"}]


def encode(values: np.ndarray, dtype: str) -> bytes:
    """Compress a chunk's values, and append the checksum."""
    if dtype == "string":
        plain = VLenUTF8().encode(values)
    else:
        plain = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).reshape(-1)
    packed = blosc.compress(plain, b"lz4", 5, blosc.SHUFFLE)
    return packed + checksum(packed)


def decode(chunk: bytes, dtype: str) -> np.ndarray:
    """Return the values of a valid chunk, as one row."""
    plain = blosc.decompress(chunk[:-CHECKSUM_SIZE])
    if dtype == "string":
        return VLenUTF8().decode(plain).astype(np.dtypes.StringDType())
    return np.frombuffer(bytearray(plain), np.dtype(dtype).newbyteorder("<"))


def is_valid(chunk: bytes) -> bool:
    """Check that a chunk ends in the CRC-32C of its other bytes."""
    content = chunk[:-CHECKSUM_SIZE]
    return bool(content) and checksum(content) == chunk[-CHECKSUM_SIZE:]


def checksum(content: bytes) -> bytes:
    return google_crc32c.value(content).to_bytes(CHECKSUM_SIZE, "little")
