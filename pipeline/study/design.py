"""What the rest of the pipeline needs to know of a set of leases."""

import hashlib
from typing import Any, NamedTuple, Protocol

import numpy as np

from leasepm_core import Lease

Region = tuple[slice, ...]


class Coordinate(NamedTuple):
    """Labels for the points. Without `values`, each block supplies its own."""

    dims: tuple[str, ...]
    values: np.ndarray | None
    long_name: str = ""  # for what is no model parameter


class Design(Protocol):
    """A grid, a sample or a table."""

    kind: str

    @property
    def sizes(self) -> dict[str, int]:
        """The dimensions, in the store's order."""

    def coordinates(self) -> dict[str, Coordinate]:
        """All twelve parameters, and any other labels."""

    def part(self, region: Region) -> "Design":
        """The design of one block: small, since it travels to a worker."""

    def lease(self) -> Lease:
        """The leases, in the shape of `sizes`."""

    def config(self) -> dict[str, Any]:
        """The `grid` and `design` sections of the config, in plain types."""

    def identity(self) -> dict[str, Any]:
        """All that decides which leases these are, however the config spelt it."""


def digest(values: np.ndarray) -> Any:
    """Short values as they are, and long ones as a hash with enough beside it to know them by."""
    if values.size <= 12:
        return values.tolist()
    text = values.dtype.kind in "OUT"
    content = "\0".join(values).encode() if text else values.astype("<f8").tobytes()
    first, last = values.ravel()[[0, -1]].tolist()
    sha256 = hashlib.sha256(content).hexdigest()[:32]
    return {"count": values.size, "first": first, "last": last, "sha256": sha256}
