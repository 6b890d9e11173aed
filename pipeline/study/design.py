"""What the rest of the pipeline needs to know of a set of leases."""

import hashlib
from collections.abc import Mapping
from typing import Any, NamedTuple, Protocol, TypeVar

import numpy as np

from leasepm_core import Lease
from leasepm_core.lease import NOMINAL, PARAMETERS

from .config import Config
from .regions import Region

Identity = dict[str, Any]
"""Whatever decides a study's results, item by item, in the types of JSON."""
Value = TypeVar("Value")


class Coordinate(NamedTuple):
    """A label of the points. Without `values`, each block computes its own part."""

    dims: tuple[str, ...]
    values: np.ndarray | None
    long_name: str = ""  # for what is no model parameter


class Design(Protocol):
    """A grid, a sample or a table."""

    kind: str

    @property
    def sizes(self) -> dict[str, int]:
        """Return the length of each dimension, in the store's order."""

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the values of the parameters, and any other labels of the points."""

    def part(self, region: Region) -> "Design":
        """Return the design of one block. It must be small, because it is sent to a worker."""

    def lease(self) -> Lease:
        """Return the leases, in the shape of `sizes`."""

    def config(self) -> Config:
        """Return the `grid` and `design` sections of the config, in plain types."""

    def identity(self) -> Identity:
        """Return whatever decides which leases these are, however the config spelt it."""


def with_nominal(values: Mapping[str, Value]) -> dict[str, Value | float]:
    """Add the nominal values that every study has, and put all in the model's order.

    That order, not the user's, lays out a store, since both give the same fingerprint.
    """
    complete: dict[str, Value | float] = {**NOMINAL, **values}
    return {name: complete[name] for name in PARAMETERS if name in complete}


def digest(values: np.ndarray) -> object:
    """Return a short array as a list, and a long one as its length, its ends and a hash."""
    if values.size <= 12:
        return values.tolist()
    is_text = values.dtype.kind in "OUT"
    content = "\0".join(values).encode() if is_text else values.astype("<f8").tobytes()
    first, last = values.ravel()[[0, -1]].tolist()
    sha256 = hashlib.sha256(content).hexdigest()[:32]
    return {"count": values.size, "first": first, "last": last, "sha256": sha256}
