"""Turns whatever names some leases into a dataset: a store, a study, a table or keywords."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import xarray as xr

from .engine.memory import run_in_memory
from .engine.threads import Threads, active_engine
from .store.reading import with_derived
from .study.study import Study

_SECTIONS = ("grid", "design", "solver", "cluster")
_TABLES = (".csv", ".tsv", ".txt", ".xlsx")


def is_store(source: Any) -> bool:
    """Check whether a path names results, rather than a study or a table."""
    if not isinstance(source, str | os.PathLike):
        return False
    name = os.fspath(source).lower().rstrip("/")
    is_folder = Path(source).expanduser().is_dir()
    return is_folder or "://" in name or name.endswith((".zarr", ".zip", ".nc"))


def is_table_source(source: Any) -> bool:
    return hasattr(source, "iloc") or (
        isinstance(source, str | os.PathLike) and Path(source).suffix.lower() in _TABLES
    )


def sweep_in_memory(study: Study) -> xr.Dataset:
    return with_derived(run_in_memory(study, active_engine() or Threads()))


def config_of(source: Any) -> tuple[dict[str, Any], str]:
    """Return the whole config that the first argument of `sweep` stands for, and its name."""
    if isinstance(source, str | os.PathLike):
        from .study.hydra_config import load_config

        return load_config(source)
    source = plain_config(source)
    is_whole = isinstance(source, Mapping) and any(key in source for key in _SECTIONS)
    if not is_whole:
        return {"grid": source}, "study"
    from .study.overrides import check_top_level

    for key in source:
        check_top_level(key)
    return dict(source), "study"


def plain_config(value: Any) -> Any:
    """Resolve an OmegaConf config, and return anything else as it is."""
    if not type(value).__module__.startswith("omegaconf"):
        return value
    from .study.hydra_config import resolve

    return resolve(value)
