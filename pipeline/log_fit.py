"""`leasepm.fit`: from a lessor's logs to estimates, a study file and a figure."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from leasepm_core import InputError

from .data.fitted_study import study_text
from .data.fitting import Fit, fit_logs
from .data.logs import FAILURE_COLUMNS, REPAIR_COLUMNS, read_failures, read_repairs
from .data.sheet import ReadOptions, Source
from .files import PathLike, check_output, write_unless_edited
from .options import option
from .parsing import parse_share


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
) -> Fit:
    """Estimate beta and alpha from a failure log, and m and phi from repair times.

    Each log is a CSV file, a workbook or a DataFrame, and the keywords are the flags of
    ``leasepm fit``. Printing the result shows what that command prints. Its `estimates` map each
    parameter to an `estimate`, `low` and `high`, and `as_dict()` gives every number. The study
    file `output` is written only if the log shows wear-out.
    """
    level = _confidence(confidence)
    if repairs is None and repair_unit:
        raise InputError(f"{option('repair_unit')} needs repair times. Add {option('repairs')}.")
    study = check_output("output", output, (".yaml", ".yml"), [failures, repairs])
    figure = check_output("plot", plot, (".png", ".svg", ".pdf"), [failures, repairs])
    names = [*FAILURE_COLUMNS, *(() if repairs is None else REPAIR_COLUMNS)]
    options = ReadOptions.parse(names, column, sheet, encoding, decimal)

    faults = []  # both files are read, so that one run lists the bad cells of both
    try:
        log = read_failures(failures, options, time_unit, dates)
    except InputError as error:
        faults.append(str(error))
    try:
        durations = None if repairs is None else read_repairs(repairs, options, repair_unit)
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))

    found = fit_logs(log, durations, level)
    if study and found.wear_out:
        write_unless_edited(study, study_text(found).encode(), overwrite)
    if figure:
        from .plots.fit_figure import fit_figure
        from .plots.style import save

        save(fit_figure(found).axes[0], figure)
    return found


def _confidence(given: float | str) -> float:
    with suppress(InputError):
        if 0.5 <= (level := parse_share("confidence", given)) <= 0.9999:
            return level
    raise InputError(
        f"{option('confidence', given)}: give a level from 0.5 to 0.9999, as 0.9 or 90%."
    )
