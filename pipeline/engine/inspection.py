"""Reads every chunk of a store, to find the blocks that are done and those that are damaged."""

from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from leasepm_core.results import Status

from ..store.array import DamageError, Position
from ..store.storage import Storage
from ..store.store import Store, open_if_matches
from ..text.progress import progress
from .summary import NEEDED, Summary
from .threads import Engine


@dataclass
class Inspection:
    """What reading a whole store found. The damage is listed by the keys of its files."""

    summary: Summary = field(default_factory=Summary)
    valid_blocks: set[int] = field(default_factory=set)
    damaged_blocks: dict[int, list[str]] = field(default_factory=dict)
    damaged_metadata: list[str] = field(default_factory=list)


def inspect(store: Store, engine: Engine) -> Inspection:
    """Read every chunk of every block that is marked as done."""
    found = Inspection(damaged_metadata=[*filter(store.is_damaged, store.metadata_keys())])
    numbers = range(len(store.blocks)) if store.attrs["complete"] else store.written_blocks()
    with progress("checking", sum(map(store.blocks.points, numbers))) as advance:

        def receive(result: tuple[int, list[str], Summary]) -> None:
            number, damaged, summary = result
            if damaged:
                found.damaged_blocks[number] = damaged
            else:
                found.valid_blocks.add(number)
                found.summary += summary
            advance(store.blocks.points(number))

        engine.run(
            partial(_check_block, store.storage, store.attrs["fingerprint"]), numbers, receive
        )
    return found


def _check_block(storage: Storage, fingerprint: str, number: int) -> tuple[int, list[str], Summary]:
    """Return a block's damaged files and, if it has none, its summary."""
    if not (store := open_if_matches(storage, fingerprint)):
        raise OSError(f"{storage} was replaced while it was read, or a worker cannot see it")
    damaged, summary = set(), Summary()
    for points in store.chunks_in(number):
        values: dict[str, list[Any]] = {array.name: [] for array in store.written_by_blocks}
        for array in store.written_by_blocks:
            for position in array.with_policies(points):
                try:
                    read = array.read if array.name in NEEDED else array.read_bytes
                    values[array.name].append(read(position))
                except DamageError:
                    damaged.add(array.locate(position)[0])
        if not damaged:
            summary += Summary.of(
                {name: np.array(values[name]) for name in NEEDED}, _beta(store, points)
            )
        if summary.statuses[Status.NOT_COMPUTED]:
            damaged.add(store.arrays["status"].locate(points)[0])
    return number, sorted(damaged), summary


def _beta(store: Store, points: Position) -> Any:
    """Return the beta of one chunk, in a shape that broadcasts against it, or NaN if it is lost."""
    beta, status = store.arrays["beta"], store.arrays["status"]
    try:
        values = beta.read(points if beta in store.written_by_blocks else None)
    except DamageError:
        return np.nan
    if beta.dims and beta not in store.written_by_blocks:  # it lies along the first dimension
        start = points[0] * status.chunks.chunks[0]
        values = values[start : start + status.chunks.chunks[0]]
    return values.reshape(-1, *[1] * len(points[1:]))
