"""`leasepm.sweep`: the main job, from Python."""

from collections.abc import Mapping

import xarray as xr

from leasepm_core import InputError

from .engine.jobs import Job
from .engine.memory import run_in_memory
from .engine.summary import count_on_jump
from .files.paths import PathLike, protecting_inputs
from .regimes import jump_warning
from .sources import add_reading_options, config_of, plain_config
from .store.derived import with_derived
from .store.reading import open_sweep
from .text.warnings import warn
from .variables import parameters_in


@protecting_inputs()
def sweep(
    grid: Mapping[str, object] | PathLike,
    output: PathLike | None = None,
    *,
    solver: str | Mapping[str, object] | None = None,
    design: str | Mapping[str, object] | None = None,
    overwrite: bool | None = None,
    check_disk: bool | None = None,
    mask_counts: bool = False,
    currency: str | None = None,
    column: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
) -> xr.Dataset:
    """Solve all three policies over a grid, a sample or a table of leases.

    It runs on the active Dask client, or else on threads, unless the config names a cluster.

    Parameters
    ----------
    grid : mapping, str or path
        Maps parameters to a number or an axis, in the model's units; the others are nominal. An
        axis is a list, an array, text such as ``"linspace(2,4,5)"``, or a mapping such as
        ``{"start": 2, "stop": 4, "step": 0.5}``. ``"L1": "best"`` lets the solver choose L1.
        `grid` can also be a study file, the name of a preset, or a whole config such as Hydra's,
        whose keys then hold wherever an argument is left out.
    output : str or path, optional
        The store to write, as a folder or an ``s3://`` address. An unfinished one is resumed. By
        default the results stay in memory.
    solver : str or mapping, default "exact"
        Or ``"published"``, the paper's search; ``{"name": "published", "step": 0.01}`` sets its
        step in years.
    design : str or mapping, default "grid"
        Or a sample, as in ``{"name": "sobol", "n": 1024}``, or a table, as in
        ``{"name": "table", "file": "cases.csv"}``. The file can be a data frame.
    overwrite : bool, default False
        Replace a store at `output`, instead of resuming or refusing it.
    check_disk : bool, default True
        Refuse a study that is expected not to fit on the disk.
    mask_counts : bool, default False
        Give NaN in place of −1 where `k`, `k1` or `opening` has no value.
    currency : str, optional
        A label for the amounts, such as ``"EUR"``. By default it is the table's own, or else $.
        Nothing is converted.
    column : mapping, optional
        For a table, the header that holds a parameter, as in ``{"L": "Term (months)"}``.
    sheet : str, optional
        For a table, the sheet of the workbook to read.
    encoding : str, optional
        For a table, the code page of the CSV file, such as ``"cp1250"``.
    decimal : {"point", "comma"}, optional
        For a table, its decimal mark, where the numbers leave that open.

    Returns
    -------
    xarray.Dataset
        For each `policy`: the cost `J` and its parts, the interval `T` in years, the number of
        actions `k`, the expected `failures` and, in a study with an age, whether there is an
        `opening` action. Also `k1`, the ratios of the costs, `J_no_pm` and `status`. The results
        of a store are read lazily.

    Raises
    ------
    InputError
        If a key or a value is not valid, or `output` holds something else. Nothing is written.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3], "C_t": 0})
    >>> print(f"{ds.J.sel(policy=3, beta=3).item():.2f}")
    5482.44
    >>> leasepm.sweep({"age": [0, 2]}).opening.sel(policy=1).values.tolist()
    [0, 1]
    """
    config, name = config_of(grid)
    arguments = {
        "output": output,
        "solver": solver,
        "design": design,
        "overwrite": overwrite,
        "check_disk": check_disk,
        "currency": currency,
    }
    config |= {key: plain_config(value) for key, value in arguments.items() if value is not None}
    add_reading_options(config, column=column, sheet=sheet, encoding=encoding, decimal=decimal)
    job = Job.parse(config, name)
    if job.dry_run:
        raise InputError("the config sets dry_run, which gives no dataset. Remove that key.")

    if config.get("output") is None and not job.report:
        with job.engine as engine:
            ds = run_in_memory(job.study, engine)
        parameters = {name: ds[name] for name in parameters_in(ds)}
        _warn_of_jump(count_on_jump(ds["k"].sel(policy=1), parameters))
        return with_derived(ds, mask_counts)

    _warn_of_jump(job.run()["points_on_jump"])
    if job.report:
        from .report import write_report

        write_report(job.output)
    return open_sweep(job.output, mask_counts=mask_counts)


def _warn_of_jump(points: int) -> None:
    for text in jump_warning(points):
        warn(text)
