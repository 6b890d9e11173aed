"""Says what a store holds, and checks every chunk of it."""

import itertools
import json
import math
import os
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..store.reading import locate_to_read, open_sweep, unaltered_store
from ..store.schema import describe_parameters
from ..study.design import digest
from .inspection import inspect
from .summary import NEEDED, Summary
from .threads import Threads, active_engine

_SHOWN_ATTRIBUTES = ("format_version", "design", "fingerprint", "solver", "solver_revision")


def verify(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read and check every chunk of a store, and return what `leasepm info --verify` finds.

    The keys are those of its JSON. `complete` is true for a finished store without damage, and
    `damaged` lists the files that are missing or altered. The same sweep repairs them.
    """
    facts, store = describe_store(path), unaltered_store(locate_to_read(path))
    if not store:
        return facts | {"damaged": []} | _summarise_copy(path)
    found = inspect(store, active_engine() or Threads())
    chunks = sorted(key for keys in found.damaged_blocks.values() for key in keys)
    facts |= {"damaged": found.damaged_metadata + chunks, "blocks_done": len(found.valid_blocks)}
    facts["complete"] &= not facts["damaged"]
    return facts | found.summary.as_dict()


def describe_store(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return what a store's metadata and its list of files tell, without reading a chunk."""
    store = unaltered_store(storage := locate_to_read(path))
    if store:
        attrs, missing = store.attrs, store.missing_files() if store.attrs["complete"] else 0
        points, blocks, done = store.blocks.size, len(store.blocks), len(store.written_blocks())
        variables = [it.name for it in store.written_by_blocks if it.name not in store.coordinates]
        size = store.size()
    else:
        ds = open_sweep(path, allow_incomplete=True)
        attrs, missing, blocks, done, size = ds.attrs, 0, 0, 0, ds.nbytes
        points = math.prod(size for dim, size in ds.sizes.items() if dim != "policy")
        variables = [str(name) for name in ds.data_vars]
    if lost := [key for key in (*_SHOWN_ATTRIBUTES, "config", "identity") if key not in attrs]:
        raise InputError(f"{storage} has lost its attribute '{lost[0]}', so its study is unknown.")
    config, identity = json.loads(attrs["config"]), json.loads(attrs["identity"])
    parameters = describe_parameters(config, identity if store else _values_in(ds))
    if attrs["design"] == "table":  # its rows are nowhere else
        config["design"]["file"] = str(storage)
    return {
        "store": os.fspath(path),
        **{key: attrs[key] for key in _SHOWN_ATTRIBUTES},
        "complete": bool(attrs["complete"]) and not missing,
        "copy": not store,
        "points": points,
        "blocks": blocks,
        "blocks_done": done,
        "chunks_missing": missing,
        "bytes": size,
        "parameters": parameters,
        "variables": variables,
        "config": config,
        "versions": json.loads(attrs["versions"]),
    }


def _values_in(ds: Any) -> dict[str, Any]:
    return {name: digest(ds[name].values) for name in PARAMETERS if name in ds.coords}


def _summarise_copy(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Read every value of a copy, and sum up its results if it holds them all."""
    ds, total = open_sweep(path, allow_incomplete=True), Summary()
    whole = {*NEEDED, "beta"} <= {*ds.variables} and ds.sizes.get("policy") == 3
    dims = [dim for dim in ds.dims if dim != "policy"]
    cuts = {dim: np.cumsum([0, *ds.unify_chunks().chunksizes[dim]]) for dim in dims}
    for edges in itertools.product(*map(itertools.pairwise, cuts.values())):
        part = ds.isel({dim: slice(*at) for dim, at in zip(dims, edges, strict=True)}).compute()
        if whole:
            part = part.transpose("policy", *dims, ...)
            total += Summary.of(
                {name: part[name].values for name in NEEDED},
                part["beta"].broadcast_like(part["status"]).values,
            )
    return total.as_dict() if whole else {}
