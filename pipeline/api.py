"""`leasepm.sweep`: the main job, from Python."""

from collections.abc import Mapping
from contextlib import nullcontext
from typing import Any

import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import rests_on_jump

from .engine.jobs import Job
from .engine.memory import run_in_memory
from .engine.threads import active_engine
from .files.paths import PathLike
from .regimes import jump_warning
from .sources import config_of, plain_config
from .store.reading import open_sweep, with_derived
from .text.money import with_currency
from .text.progress import note


def sweep(
    grid: Mapping[str, Any] | PathLike,
    output: PathLike | None = None,
    *,
    solver: str | Mapping[str, Any] | None = None,
    design: str | Mapping[str, Any] | None = None,
    overwrite: bool | None = None,
    check_disk: bool | None = None,
    mask_counts: bool = False,
    currency: str | None = None,
) -> xr.Dataset:
    """Solve all three policies over `grid`, on the active Dask client or else on threads.

    `grid` maps parameters to values. It can also be a study file, the name of a preset, or a whole
    config such as Hydra's, whose keys then hold wherever an argument is left out.

    The arguments are the config keys of `leasepm sweep`; `solver` and `design` take a name, or a
    mapping such as ``{"name": "sobol", "n": 1024}``. With `output`, the results go to that
    store, which is resumed if it is unfinished, and are read lazily. Without it they stay in
    memory. `mask_counts` gives NaN in `k` and `k1` in place of −1, as it does for `open_sweep`.

    >>> ds = sweep({"beta": [2, 3], "C_t": 0})
    >>> print(f"{ds.J.sel(policy=3, beta=3).item():.2f}")
    5482.44
    """
    given: dict[str, Any] = {"output": output, "solver": solver, "design": design}
    given |= {"overwrite": overwrite, "check_disk": check_disk, "currency": currency}
    config, name = config_of(grid)
    config |= {key: plain_config(value) for key, value in given.items() if value is not None}
    job = Job.parse(config, name)
    if job.dry_run:
        raise InputError("the config sets dry_run, which gives no dataset. Remove that key.")
    if config.get("cluster", {}).get("name", "threads") == "threads":
        job = job._replace(
            engine=nullcontext(client) if (client := active_engine()) else job.engine
        )
    if config.get("output") is None and not job.report:
        with job.engine as engine:
            ds = run_in_memory(job.study, engine)
        _warn(int(rests_on_jump(ds["beta"], ds["k"][0]).sum()))
        return with_currency(with_derived(ds, mask_counts), job.study.currency)
    _warn(job.run()["points_on_jump"])
    if job.report:
        from .report import write_report

        write_report(job.output)
    return open_sweep(job.output, mask_counts=mask_counts)


def _warn(points_on_jump: int) -> None:
    for warning in jump_warning(points_on_jump):
        note(warning)
