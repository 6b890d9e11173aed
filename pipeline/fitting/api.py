"""`leasepm.fit`: from a lessor's logs to estimates, draws, a study file and a figure."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from leasepm_core import InputError

from ..files.paths import FIGURE_FORMATS, PathLike, check_output, protecting_inputs
from ..files.writing import write_unless_edited
from ..tables.options import ReadOptions
from ..tables.sheet import Source
from ..text.options import option
from ..text.parsing import parse_share
from .estimates import fit_logs
from .groups import fit_groups
from .logs.columns import FAILURE_COLUMNS
from .logs.events import EventWords, parse_events
from .logs.failure_log import FailureLog
from .logs.failures import read_failures
from .logs.layout import Layout, Moment
from .logs.pm_table import PM_KEYS
from .logs.repairs import REPAIR_COLUMNS, RepairLog, read_repairs
from .logs.unit_table import UNIT_COLUMNS
from .result import Fit, GroupedFit, parse_draws
from .study_file import study_text


@protecting_inputs()
def fit(
    failures: Source,
    *,
    time_unit: str | None = None,
    repairs: Source | None = None,
    repair_unit: str | None = None,
    confidence: float | str = 0.95,
    output: PathLike | None = None,
    overwrite: bool = False,
    plot: PathLike | None = None,
    column: Mapping[str, str] | None = None,
    sheet: str | Sequence[str] | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    event: EventWords | None = None,
    ignore: str | Sequence[str] = (),
    gaps: bool | None = None,
    per_year: float | str | None = None,
    units: Source | None = None,
    new: Moment | None = None,
    entry: Moment | None = None,
    end: Moment | None = None,
    draws: PathLike | None = None,
    draw_count: int | str = 1000,
    seed: int | str = 0,
    pm: Source | None = None,
    lifetimes: bool = False,
    by: str | None = None,
) -> Fit | GroupedFit:
    """Estimate how equipment fails, and how long its repairs take, from a lessor's logs.

    The estimates are the plain power law's. Three checks say whether that model holds, and the
    draws, which are what a price should come from, also allow for a base rate and unlike units.
    Each table is the path of a CSV file or a workbook, a pandas or polars DataFrame, or an Arrow
    table.

    Parameters
    ----------
    failures : table
        The failure log, with the columns `unit`, `time` and `event`, and perhaps `count` and
        `entry`. The times are ages, dates, clock readings, usage or timedeltas. An event is
        `failure`, `pm`, `entry`, `end` or `start`, or an everyday word for one.
    time_unit : str, optional
        The unit of the log's times, such as "days" or "1000 hours", unless its header states it.
    repairs : table, optional
        Repair times, in a column `duration`. It may be the failure log itself.
    repair_unit : str, optional
        The unit of the repair times, unless their header states it.
    confidence : float or str, default 0.95
        The level of the intervals, from 0.5 to 0.9999, or as "90%".
    output : path, optional
        A study file (.yaml) to write, with a grid over the intervals. It is written only if the
        log shows wear-out.
    overwrite : bool, default False
        Whether to replace a study file or a file of draws that has other content.
    plot : path, optional
        A figure (.png, .svg or .pdf) to write, of the observed and the fitted failures.
    column : mapping, optional
        The header for a role, as in ``{"unit": "Serial"}``, or "" if there is no such column. The
        log's roles are `unit`, `time`, `event`, `count` and `entry`. The repairs have `duration`,
        the table of units `new`, `entry`, `end`, `age` and `age_date`, and the table of PM
        `pm_unit` and `pm_time`.
    sheet : str or list of str, optional
        The sheets of a workbook that may be read. By default the one with the right columns is.
    encoding : str, optional
        The code page of a CSV file that is not Unicode, such as "cp1250".
    decimal : {"point", "comma"}, optional
        The decimal mark, where a file leaves it open.
    dates : {"dmy", "mdy", "ymd"}, optional
        The order in a date such as 03/04/2020, where a file leaves it open.
    event : mapping, optional
        The words or codes for each kind of event, as in ``{"failure": ["Swap", -1]}``. The kinds
        are `failure`, `pm`, `entry`, `end`, `start` and `ignore`. Once a code is mapped, no other
        code has its usual meaning.
    ignore : str or list of str, optional
        The headers of columns that do not matter, though they look as if they might.
    gaps : bool, optional
        Whether the times are those between events. By default, a log that suggests it is refused.
    per_year : float, optional
        For times in miles, cycles or running hours: the use in one year, in the column's numbers.
    units : table, optional
        One row for each unit, with the column `unit` and any of `new`, `entry` and `end`. In place
        of `new`, it may have the unit's `age` at a `date`. List the units that never failed too.
    new : date or float, optional
        When every unit was new, on the log's own clock.
    entry : date, float or "new", optional
        When the records began, or "new" if they go back to when each unit was new.
    end : date or float, optional
        When the records ended, for the units without an `end` row.
    draws : path, optional
        A file (.csv or .xlsx) to write the result's `draws()` to, with the fit's doubts.
    draw_count : int, default 1000
        How many draws that file holds, for each group.
    seed : int, default 0
        The seed of those draws.
    pm : table, optional
        PM actions in a table of their own, with a unit and a time on the log's clock.
    lifetimes : bool, default False
        Whether each row is a unit of its own, with its age at its failure or its end, and perhaps
        at its `entry`.
    by : str, optional
        The header of a column, in the log or in `units`, whose groups of units are fitted apart.

    Returns
    -------
    Fit or GroupedFit
        It prints as ``leasepm fit`` does. `estimates` maps each parameter to an `estimate`, `low`
        and `high`, `checks` holds the p-values, `draws()` gives scenarios for `plan` and `sweep`,
        and `as_dict()` every number. With `by`, `groups` holds the fit of each group.

    Examples
    --------
    >>> import leasepm
    >>> import pandas as pd
    >>> ages = [0.9, 1.6, 2.1, 2.5, 2.7, 3.1, 3.3, 3.4, 3.7, 3.8]
    >>> fit = leasepm.fit(pd.DataFrame({"age (years)": ages}))
    >>> print(f"{fit.estimates['beta'].estimate:.2f}", fit.failed_checks)
    2.41 []
    >>> fit.draws(1000).shape
    (1000, 3)
    """
    level = _parse_confidence(confidence)
    if repairs is None and repair_unit:
        raise InputError(f"{option('repair_unit')} needs repair times. Add {option('repairs')}.")
    if output is not None and by is not None:
        raise InputError(
            f"a study file holds one fit, so {option('output', str(output))} does not go with"
            f" {option('by', by)}. Write the groups' draws with {option('draws', 'FILE')}."
        )
    inputs = [failures, repairs, units, pm]
    study_path = check_output("output", output, (".yaml", ".yml"), inputs)
    figure_path = check_output("plot", plot, FIGURE_FORMATS, inputs)
    draws_path = check_output("draws", draws, (".csv", ".xlsx"), inputs)
    count, seed = parse_draws(draw_count, seed, "draw_count")
    layout = Layout(
        time_unit=time_unit,
        date_order=dates,
        events=parse_events(event),
        gaps=gaps,
        per_year=per_year,
        ignore=[ignore] if isinstance(ignore, str) else list(ignore),
        lifetimes=lifetimes,
        by=None if by is None else str(by),
        units=units,
        pm=pm,
        new=new,
        entry=entry,
        end=end,
    )
    options = ReadOptions.parse(_roles(layout, repairs), column, sheet, encoding, decimal)
    log, repair_log = _read_logs(failures, repairs, repair_unit, options, layout)

    result: Fit | GroupedFit
    if by is None:
        result = Fit(**vars(fit_logs(log, repair_log, level)))
        if study_path and result.wear_out:
            write_unless_edited(study_path, study_text(result).encode(), overwrite)
    else:
        result = fit_groups(log, repair_log, level)
    if draws_path:
        _write_draws(result.draw_table(count, seed), draws_path, overwrite)
    if figure_path:
        from .figure import save_figure  # matplotlib is slow to import

        save_figure(result.groups if isinstance(result, GroupedFit) else {"": result}, figure_path)
    return result


def _roles(layout: Layout, repairs: Source | None) -> list[str]:
    """Return the roles that the option `column` may name, for the tables that are read."""
    roles = list(FAILURE_COLUMNS)
    if layout.units is not None:
        roles += UNIT_COLUMNS
    if layout.pm is not None:
        roles += PM_KEYS.values()
    if repairs is not None:
        roles += REPAIR_COLUMNS
    return list(dict.fromkeys(roles))


def _read_logs(
    failures: Source,
    repairs: Source | None,
    repair_unit: str | None,
    options: ReadOptions,
    layout: Layout,
) -> tuple[FailureLog, RepairLog | None]:
    """Read both logs even if one is refused, so that one run lists the bad cells of both."""
    faults, repair_log = [], None
    if repairs is not None:
        try:
            repair_log = read_repairs(repairs, options, layout, repair_unit)
        except InputError as error:
            faults.append(str(error))
    try:
        log = read_failures(failures, options, layout, repair_log.headers if repair_log else [])
    except InputError as error:
        faults.insert(0, str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))
    return log, repair_log


def _write_draws(table: Mapping[str, Sequence[float | str]], path: Path, overwrite: bool) -> None:
    from ..tables.table_output import table_bytes  # Arrow is slow to import

    write_unless_edited(path, table_bytes(list(table.items()), path.suffix.lower()), overwrite)


def _parse_confidence(confidence: float | str) -> float:
    with suppress(InputError):
        level = parse_share("confidence", confidence)
        if 0.5 <= level <= 0.9999:
            return level
    raise InputError(
        f"{option('confidence', confidence)}: give a level from 0.5 to 0.9999, as 0.9 or 90%."
    )
