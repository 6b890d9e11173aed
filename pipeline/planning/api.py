"""`leasepm.plan`: from uncertain parameters to the dates of PM."""

import datetime
from collections.abc import Mapping, Sequence

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats
from leasepm_core.plans import CostTerms
from leasepm_core.results import POLICIES

from ..analysis.blockwise import run
from ..files.paths import FIGURE_FORMATS, PathLike, check_output, protecting_inputs
from ..sources import read_source
from ..study.fit_record import fit_record_of
from ..text.formatting import listed
from ..text.money import currency_of
from ..text.options import option
from .assumptions import PM_WITHOUT_AGE, assumptions
from .calendars import Calendar, DateLike, parse_date
from .files import FORMATS, is_calendar_file, write_plan
from .habits import Comparison, Habit
from .scenarios import ChosenScenarios, Selection
from .search import best_plans, check_objective, lease_length, padded
from .spread import spread
from .text import COMPARED
from .weights import Weights

_COSTS = ("mean_cost", "p90_cost", "worst_cost", "cost_percentiles")
_TIMES = ("times", "T", "L1")


@protecting_inputs()
def plan(
    scenarios: object,
    every: str = "month",
    objective: str = "cost",
    *,
    start: DateLike | None = None,
    compare: Comparison = None,
    sel: Selection = (),
    weights: Weights = None,
    name: str | None = None,
    output: PathLike | None = None,
    policy: int | None = None,
    overwrite: bool = False,
    plot: PathLike | None = None,
    currency: str | None = None,
    column: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **parameters: object,
) -> xr.Dataset:
    """Find each policy's best plan on a calendar, for one lease whose parameters are uncertain.

    Parameters
    ----------
    scenarios : Dataset, path, data frame or mapping
        A sweep or its store, whatever `sweep` takes, or a table. Each point is one scenario, and
        all must share one `L`.
    every : str, default "month"
        The calendar's step: "day", "week", "month", "quarter", or a count such as "2 weeks".
    objective : {"cost", "regret"}, default "cost"
        The mean to minimise. Regret is the extra cost over a scenario's own optimum, as a share.
    start : date or str, optional
        The lease's first day, as in "2027-01-31". It adds `dates` to the result.
    compare : str, list or True, optional
        A habit to price too: an interval such as "6 months", counted from the start; a list of
        years, spans or dates; or "none". The best plan for the median of each parameter is priced
        beside it, and alone with True.
    sel : mapping, optional
        Values or ranges to keep, as in ``{"L": 5}``.
    weights : str or DataArray, optional
        How likely each scenario is: a column's header, or an array over some or all dimensions.
        By default a column named `probability` is used; without one, or with "none", all scenarios
        are equally likely.
    name : str, optional
        The name of the lease or its machine. A calendar program knows the events by it.
    output : path, optional
        A .csv or .xlsx file for the actions, or an .ics calendar, which needs `start`.
    policy : {1, 2, 3}, optional
        The plan to write. By default a table has all three, and a calendar has Policy 1's.
    overwrite : bool, default False
        Whether `output` may replace a file.
    plot : path, optional
        A .png, .svg or .pdf file for the figure.
    currency : str, optional
        A label for the amounts, such as "EUR". By default it is the scenarios' own, or else $.
    column : mapping, optional
        The header from which to take a parameter, as in ``{"beta": "shape"}``, or "" for none.
    sheet : str, optional
        The sheet of a workbook to read.
    encoding : str, optional
        The code page of a CSV file, such as "cp1250".
    decimal : {"point", "comma"}, optional
        The decimal mark of a table whose cells do not show it.
    **parameters
        More parameters in the model's units, each a number or an axis, as in ``L=4, a=[100, 200]``.
        Axes are crossed with the rows of a table.

    Returns
    -------
    xarray.Dataset
        Over `policy`: the actions' `times` in years, in which 0 is an opening action, and their
        `dates`; their number `k`; `T` and `L1` in years; and the `mean_`, `p90_` and `worst_`
        `cost` and `regret`. `saving` is how far the objective would fall if all parameters, or one
        axis alone, were `known`. The variables ``compared_…`` hold what `compare` asks for. The
        attributes `notes` and `assumptions` have a line for each doubt and each assumption.

    Examples
    --------
    >>> import leasepm
    >>> best = leasepm.plan({"beta": 3}, every="month").sel(policy=1)
    >>> print(f"{best.mean_cost:.2f} with {best.k:d} actions")
    7031.83 with 16 actions
    >>> best = leasepm.plan({"beta": [2, 4]}, weights=[0.9, 0.1]).sel(policy=1)
    >>> print(f"{best.mean_cost:.2f} with {best.k:d} actions")
    5715.87 with 14 actions
    """
    calendar = Calendar.parse(every)
    first_day = None if start is None else parse_date("start", start)
    habit = Habit.parse(compare, first_day)
    check_objective(objective)
    check_policy(policy)
    if name is not None and not str(name).strip():
        raise InputError(f"{option('name', name)} is empty. Give a name, or leave it out.")
    source = read_source(
        scenarios,
        parameters,
        currency=currency,
        column=column,
        sheet=sheet,
        encoding=encoding,
        decimal=decimal,
    )
    file = check_output("output", output, FORMATS, [scenarios], overwrite=overwrite)
    figure = check_output("plot", plot, FIGURE_FORMATS, [scenarios])
    if file and is_calendar_file(file) and not first_day:
        raise InputError(f"a calendar file needs the lease's first day: add {option('start')}.")
    if source.study and (lengths := source.study.coordinates()["L"].values) is not None:
        calendar.times(lengths.min())  # refuses too many steps before anything is solved

    chosen = ChosenScenarios.of(source, sel, weights, decimal)
    best = _priced_plans(
        chosen, calendar, objective, habit, with_middle=bool(habit) or compare is True
    )
    if first_day:
        best = _with_dates(best, calendar, first_day)
    if name is not None:
        best.attrs["name"] = str(name).strip()
    notes = [*_doubts(chosen, best.attrs["L"]), *best.attrs["notes"].splitlines()]
    assumed = assumptions(chosen, currency_of(best), unused_columns=chosen.unused_columns())
    if habit and habit.interval and chosen.greatest_age():
        assumed.append(
            "Your habit is counted from the start of the lease, with no action on its first day."
            f" For other times, list them in years, as in {option('compare', '0,0.5,1')}."
        )
    if file:
        notes += write_plan(best, file, policy)
    if figure:
        from ..plots.style import save  # matplotlib is slow to import
        from .figure import plan_figure

        save(plan_figure(best), figure)
    return best.assign_attrs(notes="\n".join(notes), assumptions="\n".join(assumed))


def check_policy(policy: int | None) -> None:
    if isinstance(policy, bool) or policy not in (None, *POLICIES):
        raise InputError(f"{option('policy', policy)} is not valid: give 1, 2 or 3.")


def _doubts(chosen: ChosenScenarios, L: float) -> list[str]:
    """Return the doubts about the scenarios: those of their fit, and those from reading them."""
    notes, origins = [], chosen.source.origins
    record = fit_record_of(chosen.dataset)
    if record:
        for title, label in chosen.labels().items():
            groups = list(dict.fromkeys(label.values.tolist()))
            if len(groups) > 1:
                notes.append(
                    f"The draws of every {title} ({listed(groups, 5)}) are taken together, as if"
                    f" the machine's were unknown. {option('sel', {label.name: groups[0]})} selects"
                    " one."
                )
        notes += record.notes(chosen.greatest_age() + L)
    if origins["since_pm"] != "nominal" and origins["age"] == "nominal":
        notes.append(PM_WITHOUT_AGE)
    return notes + chosen.source_notes()


def _priced_plans(
    chosen: ChosenScenarios,
    calendar: Calendar,
    objective: str,
    habit: Habit | None,
    with_middle: bool,
) -> xr.Dataset:
    """Find the policies' plans, and price them and their alternatives over the scenarios."""
    ds, L = chosen.dataset, lease_length(chosen.dataset)
    others = {"habit": habit.times(L)} if habit else {}
    best = run(best_plans(ds, calendar, objective, weights=chosen.weights))
    if with_middle:
        others["middle"] = plan_for_one(Lease(**chosen.middle()), calendar.times(L))
    schedules = [times[~np.isnan(times)] for times in best["times"].values]
    priced = run(spread(ds, [*schedules, *others.values()], chosen.weights))
    best.update(priced.isel(plan=slice(len(POLICIES))).rename(plan="policy"))
    if others:
        compared = priced.isel(plan=slice(len(POLICIES), None)).rename(plan="alternative")
        compared["times"] = ("alternative", "compared_action"), padded(list(others.values()))
        compared["k"] = "alternative", [len(times) for times in others.values()]
        best.update({f"{COMPARED}{name}": array for name, array in compared.items()})
        best["alternative"] = list(others)

    money = currency_of(best).sign
    units = dict.fromkeys(_COSTS, money) | dict.fromkeys(_TIMES, "year")
    units["saving"] = money if objective == "cost" else "1"
    for name, array in best.items():
        array.attrs["units"] = units.get(str(name).removeprefix(COMPARED), "1")
    return best


def plan_for_one(lease: Lease, times: Floats) -> Floats:
    """Return the times of Policy 1's best plan for one lease, among the steps `times`."""
    return times[CostTerms.of(lease).mean(np.ones(1), times).best(1).steps]


def _with_dates(best: xr.Dataset, calendar: Calendar, first_day: datetime.date) -> xr.Dataset:
    times = best["times"].values
    dates = np.full(times.shape, "NaT", "datetime64[s]")
    is_action = ~np.isnan(times)
    dates[is_action] = calendar.dates(first_day, calendar.steps(times[is_action]))
    return best.assign(dates=(best["times"].dims, dates)).assign_attrs(start=str(first_day))
