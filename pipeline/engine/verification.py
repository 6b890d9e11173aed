"""Says what a store holds, and checks every chunk of it."""

import json
import os
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from leasepm_core.results import Status

from ..progress import progress
from ..store.schema import describe_parameters
from ..store.store import Store, chunk_key
from .summary import NEEDED, Summary
from .threads import Threads

_SHOWN_ATTRIBUTES = ("format_version", "design", "fingerprint", "solver", "solver_revision")


@dataclass
class Inspection:
    """What reading a whole store found. The damage is listed by the keys of its files."""

    summary: Summary = field(default_factory=Summary)
    valid_blocks: set[int] = field(default_factory=set)
    damaged_blocks: dict[int, list[str]] = field(default_factory=dict)
    damaged_metadata: list[str] = field(default_factory=list)


def verify(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read and check every chunk of a store, and return what `leasepm info --verify` finds.

    The keys are those of its JSON. `complete` is true for a finished store without damage, and
    `damaged` lists the files that are missing or altered. The same sweep repairs them.
    """
    facts, found = describe_store(path), inspect(Store.open(path))
    chunks = sorted(key for keys in found.damaged_blocks.values() for key in keys)
    facts |= {"damaged": found.damaged_metadata + chunks, "blocks_done": len(found.valid_blocks)}
    facts["complete"] &= not facts["damaged"]
    return facts | found.summary.as_dict()


def describe_store(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return what a store's metadata and its list of files tell, without reading a chunk."""
    store = Store.open(path)
    config, identity = json.loads(store.attrs["config"]), json.loads(store.attrs["identity"])
    missing = store.missing_chunks() if store.attrs["complete"] else 0
    return {
        "store": os.fspath(path),
        **{key: store.attrs[key] for key in _SHOWN_ATTRIBUTES},
        "complete": store.attrs["complete"] and not missing,
        "points": store.blocks.size,
        "blocks": len(store.blocks),
        "blocks_done": len(store.written_blocks()),
        "chunks_missing": missing,
        "bytes": store.size(),
        "parameters": describe_parameters(config, identity),
        "variables": [name for name in store.written_by_blocks if name not in config["grid"]],
        "config": config,
        "versions": json.loads(store.attrs["versions"]),
    }


def inspect(store: Store) -> Inspection:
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

        Threads().run(partial(_check_block, store), numbers, receive)
    return found


def _check_block(store: Store, number: int) -> tuple[int, list[str], Summary]:
    """Return a block's damaged chunks or, if it has none, its summary."""
    chunks = {name: store.chunk_positions(name, number) for name in store.written_by_blocks}
    keys = [chunk_key(name, at) for name in chunks for at in chunks[name]]
    if damaged := list(filter(store.is_damaged, keys)):
        return number, damaged, Summary()
    summary = Summary.of(
        {name: np.array([store.read_chunk(name, at) for at in chunks[name]]) for name in NEEDED}
    )
    return number, keys[-1:] if summary.statuses[Status.NOT_COMPUTED] else [], summary
