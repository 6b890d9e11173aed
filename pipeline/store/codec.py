"""Turns a chunk's values into the bytes that Zarr would write, and back.

Zarr itself hands each chunk from thread to thread, which is slower and oversubscribes the cores.
"""

from typing import Any

import google_crc32c
import numpy as np
from numcodecs import VLenUTF8, blosc

blosc.use_threads = False  # Blosc's own threads would order the bytes by chance


def codecs_for(dtype: str) -> list[dict[str, Any]]:
    """Return Zarr's description of the encoding, which benchmarks/storage.py chose."""
    size = 1 if dtype == "string" else np.dtype(dtype).itemsize
    lz4 = {"cname": "lz4", "clevel": 5, "shuffle": "shuffle", "typesize": size, "blocksize": 0}
    first = ("vlen-utf8", {}) if dtype == "string" else ("bytes", {"endian": "little"})
    steps = [{"name": name, "configuration": it} for name, it in (first, ("blosc", lz4))]
    return [*steps, {"name": "crc32c"}]


def encode(values: np.ndarray, dtype: str) -> bytes:
    if dtype == "string":
        plain = VLenUTF8().encode(values)
    else:
        plain = np.ascontiguousarray(values, np.dtype(dtype).newbyteorder("<")).reshape(-1)
    packed = blosc.compress(plain, b"lz4", 5, blosc.SHUFFLE)
    return packed + checksum(packed)


def decode(chunk: bytes, dtype: str) -> np.ndarray:
    """Return the values of a valid chunk, as one row."""
    plain = blosc.decompress(chunk[:-4])
    if dtype == "string":
        return VLenUTF8().decode(plain).astype(np.dtypes.StringDType())
    return np.frombuffer(bytearray(plain), np.dtype(dtype).newbyteorder("<"))


def is_valid(chunk: bytes) -> bool:
    """Check that a chunk ends in the CRC-32C of its other bytes."""
    return len(chunk) > 4 and checksum(chunk[:-4]) == chunk[-4:]


def checksum(content: bytes) -> bytes:
    return google_crc32c.value(content).to_bytes(4, "little")
