"""`leasepm.sweep`: the main job, from Python."""

import os
import sys
from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import xarray as xr

from .engine.memory import run_in_memory
from .engine.runner import run_study
from .engine.threads import Engine, Threads
from .parsing import parse_flag
from .store.reading import open_sweep, with_derived
from .study.study import Study


def sweep(
    grid: Mapping[str, Any],
    output: str | os.PathLike[str] | None = None,
    *,
    solver: str | Mapping[str, Any] = "exact",
    design: str | Mapping[str, Any] = "grid",
    overwrite: bool = False,
    check_disk: bool = True,
) -> xr.Dataset:
    """Solve all three policies over `grid`, on the active Dask client or else on threads.

    The arguments are the config keys of `leasepm sweep`; `solver` and `design` take a name, or a
    mapping such as ``{"name": "sobol", "n": 1024}``. With `output`, the results go to that
    store, which is resumed if it is unfinished, and are read lazily. Without it they stay in
    memory.

    >>> ds = sweep({"beta": [2, 3], "C_t": 0})
    >>> print(f"{ds.J.sel(policy=3, beta=3).item():.2f}")
    5482.44
    """
    study = Study.parse(grid, design, solver)
    overwrite, check_disk = parse_flag("overwrite", overwrite), parse_flag("check_disk", check_disk)
    if output is None:
        return with_derived(run_in_memory(study, _engine()))
    engine = nullcontext(_engine())
    return open_sweep(
        run_study(study, output, overwrite, engine=engine, check_disk=check_disk).path
    )


def _engine() -> Engine:
    if "distributed" not in sys.modules:  # then there is no client, and no need to import it
        return Threads()
    from distributed import default_client

    from .engine.workers import Workers

    try:
        return Workers(default_client())
    except ValueError:
        return Threads()
