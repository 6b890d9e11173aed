"""One array of a store, as its Zarr metadata describes it."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from leasepm_core import InputError

from .blocks import Blocks
from .codec import decode, is_valid
from .shards import read_from_shard
from .storage import Storage

REPAIR = "Run the same sweep again to repair it."

Position = tuple[int, ...]


@dataclass
class Array:
    """In format 1 each chunk is a file. In format 2 a file is a shard of several."""

    storage: Storage
    name: str
    metadata: dict[str, Any]

    @cached_property
    def shape(self) -> tuple[int, ...]:
        return tuple(self.metadata["shape"])

    @property
    def dims(self) -> list[str]:
        return self.metadata.get("dimension_names") or []

    @property
    def dtype(self) -> str:
        return self.metadata["data_type"]

    @property
    def is_sharded(self) -> bool:
        return self.metadata["codecs"][0]["name"] == "sharding_indexed"

    @cached_property
    def files(self) -> Blocks:
        """Return the part of the array that each file holds."""
        return Blocks(self.shape, (*self.metadata["chunk_grid"]["configuration"]["chunk_shape"],))

    @cached_property
    def chunks(self) -> Blocks:
        """Return the parts that are compressed, checked and read as one."""
        if not self.is_sharded:
            return self.files
        return Blocks(self.shape, (*self.metadata["codecs"][0]["configuration"]["chunk_shape"],))

    @cached_property
    def chunks_per_file(self) -> tuple[int, ...]:
        return Blocks(self.files.chunks, self.chunks.chunks).counts

    def locate(self, position: Position) -> tuple[str, Position]:
        """Return the key of the file that holds a chunk, and the chunk's position within it."""
        pairs = [divmod(at, n) for at, n in zip(position, self.chunks_per_file, strict=True)]
        key = ".".join([f"{self.name}/c", *(str(file) for file, _ in pairs)])
        return key, tuple(inside for _, inside in pairs)

    def with_policies(self, position: Position) -> list[Position]:
        """Locate the chunks of some points: there is one, or one for each policy."""
        policies = np.ndindex(*self.shape[: len(self.shape) - len(position)])
        return [(*policy, *position) for policy in policies]

    def filled(self) -> np.ndarray:
        """Return a chunk that holds no value."""
        return np.full(self.chunks.chunks, float(self.metadata["fill_value"]), self.dtype)

    def read_bytes(self, position: Position) -> bytes | None:
        """Return a chunk as it is stored, or None for one that Zarr left out as empty."""
        key, inside = self.locate(position)
        if self.is_sharded:
            content = read_from_shard(self.storage, key, self.chunks_per_file, inside)
        else:
            content = self.storage.read(key)
        if content is not None and not is_valid(content):
            raise DamageError(f"{self.storage} is damaged: {key} is missing or altered. {REPAIR}")
        return content

    def read(self, position: Position | None = None) -> np.ndarray:
        """Return the values of a chunk, by default the first, without padding beyond the array."""
        position = position or (0,) * len(self.shape)
        content = self.read_bytes(position)
        return self.trimmed(
            self.filled() if content is None else decode(content, self.dtype), position
        )

    def trimmed(self, values: np.ndarray, position: Position) -> np.ndarray:
        sizes = zip(self.shape, position, self.chunks.chunks, strict=True)
        inside: Any = (slice(size - at * chunk) for size, at, chunk in sizes)
        return values.reshape(self.chunks.chunks)[(..., *inside)]

    def file_names(self) -> list[str]:
        """List the files of values that the array has now."""
        return list(filter(re.compile(r"c(\.\d+)*").fullmatch, self.storage.list(self.name)))


class DamageError(InputError):
    """A file of a store is missing, cut short or altered."""
