"""`leasepm.plan`: from uncertain parameters to the dates of PM."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import Floats
from leasepm_core.results import POLICIES

from ..analysis.blockwise import run
from ..analysis.layout import check_sweep, parameter_values, parameters_of
from ..analysis.selection import select
from ..engine.jobs import study_of
from ..files.paths import PathLike, check_output
from ..sources import config_of, is_store, is_table_source, sweep_in_memory
from ..store.reading import open_sweep
from ..text.options import option
from .calendars import Calendar, parse_habit, parse_start
from .files import FORMATS, write_plan
from .search import best_plans, lease_length, padded_times
from .spread import spread

_UNITS = {"cost": "$", "regret": "1", "times": "year", "T": "year", "L1": "year"}


def plan(
    scenarios: Any,
    every: str = "month",
    objective: str = "cost",
    *,
    start: Any = None,
    compare: Any = None,
    sel: Mapping[str, Any] | Sequence[str] = (),
    output: PathLike | None = None,
    policy: int | None = None,
    overwrite: bool = False,
    plot: PathLike | None = None,
) -> xr.Dataset:
    """Find each policy's best plan on a calendar, for scenarios that are equally likely.

    `scenarios` is a sweep or its store, whatever `sweep` takes, or a table of cases. The plans have
    the least mean cost or, with ``objective="regret"``, the least mean excess over each scenario's
    own optimum. `every` is the calendar's step, such as "week" or "3 months".

    Over `policy`, the result has `times` in years, `k`, `T`, `L1`, and the `mean_`, `p90_` and
    `worst_` `cost` and `regret`. `saving` is how far the objective would fall if all parameters, or
    one axis alone, were `known`. `start`, the lease's first day, adds `dates`.

    `compare` takes a habit, such as "6 months" or a list of years. It is priced in the variables
    `compared_…`, beside the plan for the middle scenario; True prices the latter alone. `output`
    writes .csv, .xlsx or .ics, for one `policy` if given, and `plot` saves a figure.

    >>> best = plan({"beta": 3}, every="month")
    >>> print(f"{best.mean_cost.sel(policy=1):.2f} with {best.k.sel(policy=1):d} actions")
    7031.83 with 16 actions
    """
    calendar, first_day = Calendar.parse(every), None if start is None else parse_start(start)
    file = check_output("output", output, FORMATS, [scenarios])
    figure = check_output("plot", plot, (".png", ".svg", ".pdf"))
    if file and file.is_file() and not overwrite:
        raise InputError(f"{file} exists. Choose another name, or add {option('overwrite', True)}.")
    if file and file.suffix.lower() == ".ics" and not first_day:
        raise InputError(f"a calendar file needs the lease's first day: add {option('start')}.")
    if policy not in (None, *POLICIES):
        raise InputError(f"{option('policy', policy)} is not valid: give 1, 2 or 3.")
    ds = select(_scenarios(scenarios, calendar), sel)
    others = {}
    if compare is not None and compare is not False:
        others = (
            {} if compare is True else {"habit": parse_habit(compare, lease_length(ds), first_day)}
        )
        others["middle"] = _middle_plan(ds, calendar)

    best = run(best_plans(ds, calendar, objective))
    own = [times[:k] for times, k in zip(best["times"].values, best["k"].values, strict=True)]
    found = run(spread(ds, [*own, *others.values()]))
    best.update(found.isel(plan=slice(3)).rename(plan="policy"))
    if others:
        found = found.isel(plan=slice(3, None)).rename(plan="alternative")
        found["times"] = ("alternative", "compared_action"), padded_times([*others.values()])
        found["k"] = "alternative", [*map(len, others.values())]
        best.update({f"compared_{name}": array for name, array in found.items()})
        best["alternative"] = [*others]
    for name, array in best.items():
        words = [objective] if name == "saving" else str(name).split("_")
        array.attrs["units"] = (
            "1" if "at" in words else next(filter(None, map(_UNITS.get, words)), "1")
        )
    if first_day:
        dates = np.full(best["times"].shape, "NaT", "datetime64[s]")
        for row, times in zip(dates, own, strict=True):
            row[: len(times)] = [calendar.date(first_day, time) for time in times]
        best = best.assign(dates=(best["times"].dims, dates)).assign_attrs(start=str(first_day))
    if file:
        write_plan(best, file, policy)
    if figure:
        from ..plots.style import save
        from .figure import plan_figure

        save(plan_figure(best).axes[0], figure)
    return best


def _scenarios(source: Any, calendar: Calendar) -> xr.Dataset:
    if isinstance(source, xr.Dataset | xr.DataArray):
        check_sweep(source)
        return source  # type: ignore[return-value]
    if is_store(source):
        return open_sweep(source)
    table = {"design": {"name": "table", "file": source}}
    study = study_of(table if is_table_source(source) else config_of(source)[0])
    if (lengths := study.coordinates()["L"].values) is not None:
        calendar.times(lengths.min())  # refuses too many steps before anything is solved
    return sweep_in_memory(study)


def _middle_plan(ds: xr.Dataset, calendar: Calendar) -> Floats:
    """Return the best plan for the scenario that has the median of each parameter."""
    from ..study.study import Study

    middle = {name: np.sort(parameter_values(ds, name)) for name in parameters_of(ds)}
    point = {name: values[(len(values) - 1) // 2] for name, values in middle.items()}
    best = run(best_plans(sweep_in_memory(Study.parse(point)), calendar, knowledge=False))
    return best["times"].values[0, : best["k"].values[0]]
