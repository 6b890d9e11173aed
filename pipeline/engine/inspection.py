"""Reads every chunk of a store, to find the blocks that are done and those that are damaged."""

from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

import numpy as np

from leasepm_core.results import Status

from ..store.array import DamageError
from ..store.storage import Storage
from ..store.store import Store, open_if_matches
from ..study.regions import Position
from ..text.progress import progress
from .interface import Engine
from .summary import JUMP_PARAMETERS, SUMMED_VARIABLES, Summary


@dataclass
class Inspection:
    """What reading a whole store found. The damage is listed by the keys of its files."""

    summary: Summary = field(default_factory=Summary)
    valid_blocks: set[int] = field(default_factory=set)
    damaged_blocks: dict[int, list[str]] = field(default_factory=dict)
    damaged_metadata: list[str] = field(default_factory=list)


class _CheckedBlock(NamedTuple):
    number: int
    damaged_files: list[str]
    summary: Summary
    """Complete only if no file is damaged."""


def inspect(store: Store, engine: Engine) -> Inspection:
    """Read every chunk of every block that is marked as done."""
    inspection = Inspection(damaged_metadata=list(filter(store.is_damaged, store.metadata_keys())))
    numbers = range(len(store.blocks)) if store.attrs["complete"] else store.written_blocks()
    with progress("checking", sum(map(store.blocks.points, numbers))) as advance:

        def receive(block: _CheckedBlock) -> None:
            if block.damaged_files:
                inspection.damaged_blocks[block.number] = block.damaged_files
            else:
                inspection.valid_blocks.add(block.number)
                inspection.summary += block.summary
            advance(store.blocks.points(block.number))

        task = partial(_check_block, store.storage, store.fingerprint)
        engine.run(task, numbers, receive)
    return inspection


def _check_block(storage: Storage, fingerprint: str, number: int) -> _CheckedBlock:
    store = open_if_matches(storage, fingerprint)
    if not store:
        raise OSError(f"{storage} was replaced while it was read, or a worker cannot see it")
    damaged, summary = set(), Summary()
    parameter_names = [name for name in JUMP_PARAMETERS if name in store.identity]
    for chunk in store.chunks_in(number):
        values: dict[str, list[np.ndarray]] = {name: [] for name in SUMMED_VARIABLES}
        for array in store.written_by_blocks:
            for position in array.with_policies(chunk):
                try:
                    if array.name in values:
                        values[array.name].append(array.read(position))
                    else:
                        array.read_bytes(position)  # which checks them
                except DamageError:
                    damaged.add(array.locate(position).key)
        if not damaged:
            arrays = {name: np.array(parts) for name, parts in values.items()}
            parameters = {name: _parameter(store, name, chunk) for name in parameter_names}
            summary += Summary.of(arrays, parameters)
        if summary.statuses[Status.NOT_COMPUTED]:
            damaged.add(store.arrays["status"].locate(chunk).key)
    return _CheckedBlock(number, sorted(damaged), summary)


def _parameter(store: Store, name: str, chunk: Position) -> np.ndarray:
    """Return a parameter's values in one chunk, to broadcast against it, or NaN if damaged."""
    array, status = store.arrays[name], store.arrays["status"]
    try:
        if array in store.written_by_blocks:
            return array.read(chunk)
        values = array.read()
    except DamageError:
        return np.array(np.nan)
    if not array.dims:
        return values
    axis = list(status.dims).index(array.dims[0])
    length = status.chunks.chunks[axis]
    shape = [-1 if dim == axis else 1 for dim in range(len(chunk))]
    return values[chunk[axis] * length : (chunk[axis] + 1) * length].reshape(shape)
