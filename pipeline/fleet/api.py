"""`leasepm.plan_fleet`: from a table of contracts to one calendar of PM."""

from collections.abc import Mapping, Sequence

import xarray as xr

from leasepm_core.lease import PARAMETERS

from ..files.paths import FIGURE_FORMATS, PathLike, check_output, protecting_inputs
from ..planning.api import check_policy
from ..planning.calendars import Calendar, DateLike, parse_date
from ..planning.files import FORMATS
from ..planning.habits import Comparison, Habit
from ..planning.scenarios import ChosenScenarios, Selection
from ..planning.search import check_objective
from ..planning.weights import Weights
from ..tables.options import ReadOptions
from ..tables.sheet import Source
from ..text.money import DOLLAR, one_currency, parse_currency, stated_currency
from ..text.options import option
from .contracts import DATE_COLUMNS, Terms, read_contract_table
from .files import write_fleet
from .inputs import common_length, read_scenarios, share_options
from .notes import age_notes, fleet_assumptions, progress_notes
from .results import plan_contracts
from .scenarios import check_count, match_scenarios
from .search import Goal


@protecting_inputs()
def plan_fleet(
    contracts: Source,
    scenarios: object = None,
    every: str = "month",
    objective: str = "cost",
    *,
    as_of: DateLike | None = None,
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
    dates: str | None = None,
    **parameters: object,
) -> xr.Dataset:
    """Give each contract its best dates of PM over the scenarios, on its own calendar.

    Parameters
    ----------
    contracts : path or data frame
        A row for each contract, with a `start`, and `L` or an `end` date. Its machine may have an
        `age` at the start or the date when it was `new`, and `since_pm` at the start or the date
        of its `last_pm`. Any other parameter may have a column. The first label names the contract.
    scenarios : optional
        Whatever `plan` takes. A label that the contracts have too, such as `model`, gives each
        contract its own scenarios. By default there is one, with the nominal values.
    every : str, default "month"
        The calendar's step, counted from each contract's start: "day", "week", "month", "quarter",
        or a count such as "2 weeks".
    objective : {"cost", "regret"}, default "cost"
        The mean to minimise for each contract.
    as_of : date or str, optional
        Plan and price only what is left from this day on, as in "2027-03-01". `last_pm` says what
        was done until then. Contracts that have ended are left out.
    start : date or str, optional
        The first day of all contracts, for a table that has no such column.
    compare : str, list or True, optional
        A habit to price too: an interval such as "6 months" or a list of years, both counted from
        each start. The plans for the middle scenario are priced beside it, and alone with True.
    sel : mapping, optional
        The values or ranges of the scenarios to keep, as in ``{"beta": "2:3"}``.
    weights : str or DataArray, optional
        How likely each scenario is, as for `plan`. By default a column `probability` is used.
    name : str, optional
        The header of the column that names the contracts, in place of the first label.
    output : path, optional
        A .csv file of the actions, an .ics calendar, or an .xlsx workbook with the actions, the
        contracts and the months.
    policy : {1, 2, 3}, default 1
        The policy that each plan follows.
    overwrite : bool, default False
        Whether `output` may replace a file.
    plot : path, optional
        A .png, .svg or .pdf file for the figure.
    currency : str, optional
        A label for the amounts, such as "EUR". By default it is the tables' own, or else $.
    column : mapping, optional
        The header from which to take a column, as in ``{"start": "Delivered"}``, or "" for none.
    sheet : str or list of str, optional
        The sheet of the contracts, and then that of the scenarios, where each is a workbook.
    encoding : str, optional
        The code page of a CSV file, such as "cp1250".
    decimal : {"point", "comma"}, optional
        The decimal mark of a table whose cells do not show it.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order in dates such as 03/04/2027, if their column does not show it.
    **parameters
        More parameters in the model's units, each a number or an axis, as in ``C_f=800``.

    Returns
    -------
    xarray.Dataset
        Over `contract`, in the table's order: `k`, `mean_cost`, `p90_cost` and `cost_no_pm`. Over
        `contract` and `action`: `dates`, padded with NaT, and each action's `number`, its `times`
        in years from the start and its `action_cost`. Over `month`: ``monthly_…``. For the whole
        fleet: ``total_…``. The attribute `ended` counts the contracts that were left out, and
        `notes` and `assumptions` have a line for each doubt and each assumption.

    Examples
    --------
    >>> import leasepm
    >>> import pandas as pd
    >>> contracts = pd.DataFrame(
    ...     {"machine": ["A", "B"], "start": "2027-01-01", "L": 3, "age": 4, "since_pm": [1, 0]}
    ... )
    >>> fleet = leasepm.plan_fleet(contracts, {"beta": 2.5, "alpha": 1.5})
    >>> fleet.k.values.tolist(), fleet.mean_cost.round(2).values.tolist()
    ([5, 4], [1617.53, 1390.35])
    >>> fleet.dates.sel(contract="B").dropna("action").dt.strftime("%Y-%m").values.tolist()
    ['2027-08', '2028-03', '2028-10', '2029-04']
    """
    check_objective(objective)
    check_policy(policy)
    habit = Habit.parse(compare, start=None, allow_dates=False)
    goal = Goal(
        Calendar.parse(every), objective, policy or 1, habit, bool(habit) or compare is True
    )
    as_of_day = None if as_of is None else parse_date("as_of", as_of)
    first_day = None if start is None else parse_date("start", start)
    asked_currency = None if currency is None else parse_currency(currency)
    options = ReadOptions.parse([*PARAMETERS, *DATE_COLUMNS], column, sheet, encoding, decimal)
    shared = share_options(contracts, scenarios, options)
    source = read_scenarios(scenarios, parameters, shared.scenarios)
    file = check_output("output", output, FORMATS, [contracts, scenarios], overwrite=overwrite)
    figure = check_output("plot", plot, FIGURE_FORMATS, [contracts, scenarios])
    if source.study:
        check_count(source.study.points)

    chosen = ChosenScenarios.of(source, sel, weights, decimal)
    terms = Terms(goal.calendar, as_of_day, first_day, common_length(chosen))
    table = read_contract_table(contracts, shared.contracts, dates, name, terms)
    matching = match_scenarios(table, chosen)
    table.sheet.raise_problems()
    stated = one_currency(
        {
            table.sheet.source: table.currency,
            "the source of the scenarios": stated_currency(chosen.dataset),
            option("currency").rstrip("="): asked_currency,
        }
    )

    fleet = plan_contracts(table, matching.groups, goal, stated or DOLLAR)
    notes = [
        *progress_notes(table, fleet, as_of_day),
        *age_notes(table, chosen),
        *fleet.attrs["notes"].splitlines(),
        *table.sheet.notes,
        *chosen.source_notes(),
        *matching.notes,
    ]
    fleet.attrs = {
        "every": str(goal.calendar),
        "objective": objective,
        "policy": goal.policy,
        "scenarios": sum(len(group.weights) for group in set(matching.groups)),
        "ended": len(table.ended),
        "assumptions": "\n".join(
            fleet_assumptions(table, chosen, matching, goal, stated or DOLLAR)
        ),
    }
    if as_of_day:
        fleet.attrs["as_of"] = str(as_of_day)
    if stated:
        fleet.attrs["currency"] = stated.name
    if file:
        notes += write_fleet(fleet, file, table.ended)
    if figure:
        from ..plots.style import save  # matplotlib is slow to import
        from .figure import fleet_figure

        save(fleet_figure(fleet), figure)
    return fleet.assign_attrs(notes="\n".join(dict.fromkeys(notes)))
