"""`leasepm.fit`: from a lessor's logs to estimates, a study file and a figure."""

import tempfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from leasepm_core import InputError

from ..files.paths import PathLike, check_output
from ..files.writing import write_unless_edited
from ..tables.sheet import ReadOptions, Source
from ..text.options import option
from ..text.parsing import parse_count, parse_share
from .estimates import fit_logs
from .logs.columns import FAILURE_COLUMNS
from .logs.failures import read_failures
from .logs.repairs import REPAIR_COLUMNS, read_repairs
from .logs.units import UNIT_COLUMNS
from .result import Fit
from .study_file import study_text

MAX_DRAWS = 1_000_000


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
    event: Mapping[str, Any] | None = None,
    ignore: str | Sequence[str] = (),
    gaps: bool | None = None,
    per_year: float | str | None = None,
    units: Source | None = None,
    new: Any = None,
    entry: Any = None,
    end: Any = None,
    draws: PathLike | None = None,
    draw_count: int | str = 1000,
    seed: int | str = 0,
) -> Fit:
    """Estimate beta, alpha and pm_efficiency from a failure log, and m and phi from repair times.

    Each log is a CSV file, a workbook or a DataFrame, and the keywords are the flags of
    ``leasepm fit``. Printing the result shows what that command prints. Its `estimates` map each
    parameter to an `estimate`, `low` and `high`, and `as_dict()` gives every number. The study
    file `output` is written only if the log shows wear-out. The file `draws` holds what the
    result's `draws()` gives: scenarios for `sweep` and `plan`.
    """
    level = _confidence(confidence)
    if repairs is None and repair_unit:
        raise InputError(f"{option('repair_unit')} needs repair times. Add {option('repairs')}.")
    study = check_output("output", output, (".yaml", ".yml"), [failures, repairs])
    figure = check_output("plot", plot, (".png", ".svg", ".pdf"), [failures, repairs])
    table = check_output("draws", draws, (".csv", ".xlsx"), [failures, repairs, units])
    count, seed = (
        parse_count(option("draw_count").rstrip("="), draw_count),
        parse_count("seed", seed, 0),
    )
    if count > MAX_DRAWS:
        raise InputError(f"{option('draw_count', count)} is past the limit of {MAX_DRAWS:,}.")
    names = [
        *FAILURE_COLUMNS,
        *(() if units is None else UNIT_COLUMNS),
        *(() if repairs is None else REPAIR_COLUMNS),
    ]
    options = ReadOptions.parse(names, column, sheet, encoding, decimal)

    faults = []  # both files are read, so that one run lists the bad cells of both
    try:
        log = read_failures(
            failures,
            options,
            time_unit,
            dates,
            event=event,
            gaps=gaps,
            per_year=per_year,
            ignore=ignore,
            units=units,
            new=new,
            entry=entry,
            end=end,
        )
    except InputError as error:
        faults.append(str(error))
    try:
        durations = None if repairs is None else read_repairs(repairs, options, repair_unit)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))

    found = Fit(**vars(fit_logs(log, durations, level)))
    if study and found.wear_out:
        write_unless_edited(study, study_text(found).encode(), overwrite)
    if table:
        _write_draws(found.draws(count, seed), table, overwrite)
    if figure:
        from ..plots.style import save
        from .figure import fit_figure

        save(fit_figure(found).axes[0], figure)
    return found


def _write_draws(draws: Any, path: Path, overwrite: bool) -> None:
    """Write the draws, but keep a file with other content unless told to overwrite it."""
    from ..tables.table_output import write_table

    with tempfile.TemporaryDirectory() as folder:
        write_table(
            [(name, it.tolist()) for name, it in draws.items()], new := Path(folder, path.name)
        )
        write_unless_edited(path, new.read_bytes(), overwrite)


def _confidence(given: float | str) -> float:
    with suppress(InputError):
        if 0.5 <= (level := parse_share("confidence", given)) <= 0.9999:
            return level
    raise InputError(
        f"{option('confidence', given)}: give a level from 0.5 to 0.9999, as 0.9 or 90%."
    )
