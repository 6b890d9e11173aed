"""Says what a store holds, and checks every chunk of it."""

import json
import math
import os
from collections.abc import Mapping
from typing import Any

import xarray as xr

from leasepm_core import InputError
from leasepm_core.results import POLICIES

from ..files.paths import PathLike
from ..store.alterations import mislabelling_coordinates
from ..store.reading import locate_to_read, open_sweep, unaltered_store
from ..store.schema import describe_parameters
from ..store.store import Store
from ..study.config import Config
from ..study.design import Identity, digest
from ..study.regions import region_size, regions_of
from ..study.study import fit_record_in
from ..text.progress import progress
from ..variables import parameters_in
from .inspection import inspect
from .summary import JUMP_PARAMETERS, SUMMED_VARIABLES, Facts, Summary, labels_in
from .threads import Threads, active_engine

_SHOWN_ATTRIBUTES = ("format_version", "design", "fingerprint", "solver", "solver_revision")


def verify(path: PathLike) -> Facts:
    """Read and check every chunk of a store, and sum up its results.

    Parameters
    ----------
    path : str or path
        A store: a folder, an ``s3://`` address, a zipped store or a NetCDF export.

    Returns
    -------
    dict
        What ``leasepm info --verify --json`` prints. ``complete`` is true for a finished store
        without damage, and ``damaged`` lists the files that are missing or altered. Running the
        same sweep again repairs them.

    Examples
    --------
    >>> import tempfile
    >>> import leasepm
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     ds = leasepm.sweep({"beta": [2, 3]}, f"{folder}/study.zarr")
    ...     facts = leasepm.verify(f"{folder}/study.zarr")
    >>> facts["complete"], facts["damaged"], facts["points"]
    (True, [], 2)
    """
    facts, storage = describe_store(path), locate_to_read(path)
    store = unaltered_store(storage)
    if not store:
        edited = mislabelling_coordinates(storage)
        facts["damaged"] = [array.key_of((0,) * len(array.shape)) for array in edited]
        facts["complete"] = facts["complete"] and not edited
        return facts | _summarise_copy(open_sweep(path, allow_incomplete=True))
    inspection = inspect(store, active_engine() or Threads())
    damaged_chunks = sorted(key for keys in inspection.damaged_blocks.values() for key in keys)
    facts["damaged"] = inspection.damaged_metadata + damaged_chunks
    facts["blocks_done"] = len(inspection.valid_blocks)
    facts["complete"] = facts["complete"] and not facts["damaged"]
    return facts | inspection.summary.as_dict()


def describe_store(path: PathLike) -> Facts:
    """Return what a store's metadata and its list of files tell, without reading a chunk."""
    storage = locate_to_read(path)
    store = unaltered_store(storage)
    identity: Identity
    if store:
        attrs, identity, contents = store.attrs, store.identity, _contents_of_store(store)
    else:
        ds = open_sweep(path, allow_incomplete=True)
        attrs, contents = ds.attrs, _contents_of_copy(ds)
        identity = {name: digest(ds[name].values) for name in parameters_in(ds)}
    lost = [
        key for key in (*_SHOWN_ATTRIBUTES, "config", "identity", "versions") if key not in attrs
    ]
    if lost:
        raise InputError(f"{storage} has lost its attribute '{lost[0]}', so its study is unknown.")
    config = _config_in(attrs)
    if attrs["design"] == "table":  # its rows are nowhere else
        config["design"]["file"] = str(storage)
    return {
        "store": os.fspath(path),
        **{key: attrs[key] for key in _SHOWN_ATTRIBUTES},
        "complete": bool(attrs["complete"]) and not contents["chunks_missing"],
        **contents,
        "parameters": describe_parameters(config, identity),
        "config": config,
        "versions": json.loads(attrs["versions"]),
        **labels_in(attrs),
    }


def _config_in(attrs: Mapping[str, Any]) -> Config:
    """Return the config that makes a store again, with what is no part of its fingerprint."""
    config = json.loads(attrs["config"])
    if attrs.get("currency"):
        config["currency"] = attrs["currency"]
    if fit := fit_record_in(attrs):
        config["fit"] = {"oldest_age": fit.oldest_age, "doubts": list(fit.doubts)}
    return config


def _contents_of_store(store: Store) -> Facts:
    names = [array.name for array in store.written_by_blocks]
    return {
        "copy": False,
        "points": store.blocks.size,
        "blocks": len(store.blocks),
        "blocks_done": len(store.written_blocks()),
        "chunks_missing": store.missing_files() if store.attrs["complete"] else 0,
        "bytes": store.size(),
        "variables": [name for name in names if name not in store.coordinates],
    }


def _contents_of_copy(ds: xr.Dataset) -> Facts:
    return {
        "copy": True,
        "points": math.prod(size for dim, size in ds.sizes.items() if dim != "policy"),
        "blocks": 0,
        "blocks_done": 0,
        "chunks_missing": 0,
        "bytes": ds.nbytes,
        "variables": [str(name) for name in ds.data_vars],
    }


def _summarise_copy(ds: xr.Dataset) -> Facts:
    """Read every value of a copy, and sum up its results if it holds them all."""
    has_policies = ds.sizes.get("policy") == len(POLICIES)
    has_results = has_policies and all(name in ds.variables for name in (*SUMMED_VARIABLES, "beta"))
    parameter_names = [name for name in parameters_in(ds) if name in JUMP_PARAMETERS]
    dims = [dim for dim in ds.dims if dim != "policy"]
    chunks = ds.unify_chunks().chunksizes
    cuts = tuple(chunks.get(dim, (ds.sizes[dim],)) for dim in dims)
    summary = Summary()
    with progress("checking", math.prod(map(sum, cuts))) as advance:
        for _, region in regions_of(cuts):
            part = ds.isel(dict(zip(dims, region, strict=True))).compute()
            if has_results:
                part = part.transpose("policy", *dims, ...)
                status = part["status"]
                summary += Summary.of(
                    {name: part[name].values for name in SUMMED_VARIABLES},
                    {name: part[name].broadcast_like(status).values for name in parameter_names},
                )
            advance(region_size(region))
    return summary.as_dict() if has_results else {}
