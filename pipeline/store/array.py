"""One array of a store, as its Zarr metadata describes it."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from leasepm_core import InputError

from ..study.regions import Position, Tiling
from .blocks import Shape, number_at, positions_within
from .codec import Metadata, decode, is_valid
from .shards import read_index, stamp_for
from .storage import Storage

REPAIR = "Run the same sweep again to repair it."

_FILE_NAME = re.compile(r"c(\.[0-9]+)*")


class DamageError(InputError):
    """A file of a store is missing, cut short or altered, or belongs to another study."""


class Location(NamedTuple):
    """Where a chunk is stored."""

    key: str
    """The file that holds it."""
    inside: Position
    """Its position among that file's chunks."""


@dataclass(eq=False)
class Array:
    """An array of the study `fingerprint`. A file is a chunk in format 1, and a shard in 2."""

    storage: Storage
    name: str
    metadata: Metadata
    fingerprint: str

    @cached_property
    def shape(self) -> Shape:
        return tuple(self.metadata["shape"])

    @property
    def dims(self) -> list[str]:
        return self.metadata.get("dimension_names") or []

    @property
    def dtype(self) -> str:
        return self.metadata["data_type"]

    @property
    def attrs(self) -> Metadata:
        return self.metadata["attributes"]

    @property
    def is_sharded(self) -> bool:
        return self.metadata["codecs"][0]["name"] == "sharding_indexed"

    @cached_property
    def files(self) -> Tiling:
        """Return the part of the array that each file holds."""
        grid = self.metadata["chunk_grid"]["configuration"]
        return Tiling(self.shape, tuple(grid["chunk_shape"]))

    @cached_property
    def chunks(self) -> Tiling:
        """Return the parts that are compressed, checked and read as one."""
        if not self.is_sharded:
            return self.files
        sharding = self.metadata["codecs"][0]["configuration"]
        return Tiling(self.shape, tuple(sharding["chunk_shape"]))

    @cached_property
    def chunks_per_file(self) -> Shape:
        return Tiling(self.files.chunks, self.chunks.chunks).counts

    def key_of(self, file: Position) -> str:
        """Return the key of the file at this position among the array's files."""
        return ".".join([f"{self.name}/c", *map(str, file)])

    def locate(self, position: Position) -> Location:
        """Find the file that holds a chunk."""
        axes = list(zip(position, self.chunks_per_file, strict=True))
        file = tuple(index // count for index, count in axes)
        return Location(self.key_of(file), tuple(index % count for index, count in axes))

    def with_policies(self, points: Position) -> list[Position]:
        """Locate the chunks of some points: there is one, or one for each policy."""
        policies = np.ndindex(*self.shape[: len(self.shape) - len(points)])
        return [(*policy, *points) for policy in policies]

    def filled(self) -> np.ndarray:
        """Return a chunk that holds no value."""
        if self.dtype == "string":
            return np.full(self.chunks.chunks, "", np.dtypes.StringDType())
        return np.full(self.chunks.chunks, float(self.metadata["fill_value"]), self.dtype)

    def may_be_absent(self, position: Position) -> bool:
        """Check whether a chunk is known to hold no value, so that nothing is lost without it."""
        return False

    def read_bytes(self, position: Position) -> bytes | None:
        """Return a valid chunk as it is stored, or None for an empty one that Zarr left out."""
        content = self.read_if_present(position)
        if content is None and not self.may_be_absent(position):
            raise self._damage(position, "is missing or altered")
        return content

    def read_if_present(self, position: Position) -> bytes | None:
        """Return a valid chunk as it is stored, or None if it is absent for whatever reason."""
        key, inside = self.locate(position)
        if not self.is_sharded:
            content = self.storage.read(key)
        elif index := read_index(self.storage, key, self.chunks_per_file):
            if index.stamp not in (None, stamp_for(self.fingerprint, key)):
                raise self._damage(position, "holds the results of another study or block")
            span = index.span(inside)
            if span is None:
                return None
            content = self.storage.read(key, *span)
        else:
            content = b""
        if is_valid(content):
            return content
        if self.storage.version(key) is None:
            return None
        raise self._damage(position, "is cut short or altered")

    def _damage(self, position: Position, fault: str) -> DamageError:
        key = self.locate(position).key
        return DamageError(f"{self.storage} is damaged: {key} {fault}. {REPAIR}")

    def read(self, position: Position | None = None) -> np.ndarray:
        """Return the values of a chunk, by default the first."""
        position = position or (0,) * len(self.shape)
        return self.decoded(self.read_bytes(position), position)

    def decoded(self, content: bytes | None, position: Position) -> np.ndarray:
        """Return the values of a stored or absent chunk, without the padding beyond the array."""
        values = self.filled() if content is None else decode(content, self.dtype)
        if self.metadata["fill_value"] == -1:
            # xarray writes the NaN of a masked count back as the lowest integer.
            np.maximum(values, -1, out=values)
        axes = zip(self.shape, position, self.chunks.chunks, strict=True)
        inside = tuple(slice(size - index * chunk) for size, index, chunk in axes)
        return np.asarray(values.reshape(self.chunks.chunks)[inside])  # also without dimensions

    def present_files(self) -> set[Position]:
        """Locate the files that the array has now. Any that lie beyond it are no part of it."""
        names = filter(_FILE_NAME.fullmatch, self.storage.list(self.name))
        positions = {tuple(map(int, name.split(".")[1:])) for name in names}
        return positions.intersection(np.ndindex(self.files.counts))

    def missing_files(self) -> list[str]:
        """List the keys of the files that are absent although they should hold values."""
        missing = []
        for file in sorted(set(np.ndindex(self.files.counts)) - self.present_files()):
            region = self.files.region(number_at(self.files, file))
            if not all(map(self.may_be_absent, positions_within(self.chunks, region))):
                missing.append(self.key_of(file))
        return missing

    def size(self) -> int:
        """Add up the bytes of the array's values, as they are stored."""
        sizes = self.storage.sizes(self.name)
        return sum(size for name, size in sizes.items() if _FILE_NAME.fullmatch(name))
