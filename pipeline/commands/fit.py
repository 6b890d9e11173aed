"""Estimate beta and alpha from a failure log, and m and phi from repair times.

The log is a CSV or xlsx file with the columns unit, time and event. An event is `failure`,
`end` (of observation) or `start` (when the unit was new; needed with calendar dates).
It must come from equipment without PM.

  leasepm fit failures.csv --time-unit days
  leasepm fit failures.csv --repairs repairs.csv --repair-unit hours -o study.yaml --plot fit.png
"""

import argparse
import math
import shlex
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..files import replacing
from ..formatting import counted, print_json, table
from .file_options import add_reading_options, check_output, reading_options

if TYPE_CHECKING:
    from ..data.fitting import Fit

_ASSUMPTION = (
    "The log must come from equipment without PM, whose repairs left it as old as it was."
    " PM in the log hides wear-out, and beta then comes out too low."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("failures", type=Path, metavar="FAILURES", help="the failure log")
    parser.add_argument(
        "--time-unit",
        metavar="UNIT",
        help="unit of the log's times: hours, days, weeks, months, years, '1000 hours', ...",
    )
    parser.add_argument(
        "--repairs", type=Path, metavar="FILE", help="repair times, in a column `duration`"
    )
    parser.add_argument("--repair-unit", metavar="UNIT", help="unit of the repair times")
    parser.add_argument(
        "--confidence", default="0.95", metavar="LEVEL", help="of the intervals (default: 0.95)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="STUDY.yaml", help="write a study over the intervals"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace a study that differs")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the fit as .png, .svg or .pdf"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading_options(parser, example="unit=Serial").add_argument(
        "--dates", choices=["dmy", "mdy", "ymd"], help="the order in a date such as 03/04/2020"
    )


def run(args: argparse.Namespace) -> int:
    from ..data.fitted_study import study_text
    from ..data.fitting import fit_logs
    from ..data.logs import FAILURE_COLUMNS, REPAIR_COLUMNS, read_failures, read_repairs

    confidence = _confidence(args.confidence)
    if not args.repairs and args.repair_unit:
        raise InputError("--repair-unit needs a file of repair times. Add --repairs FILE.")
    inputs = [path for path in (args.failures, args.repairs) if path]
    check_output("-o", args.output, (".yaml", ".yml"), inputs)
    check_output("--plot", args.plot, (".png", ".svg", ".pdf"), inputs)
    options = reading_options(args, [*FAILURE_COLUMNS, *(REPAIR_COLUMNS if args.repairs else ())])

    faults = []  # both files are read, so that one run lists the bad cells of both
    try:
        log = read_failures(args.failures, options, args.time_unit, args.dates)
    except InputError as error:
        faults.append(str(error))
    try:
        repairs = read_repairs(args.repairs, options, args.repair_unit) if args.repairs else None
    except InputError as error:
        faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))

    fit = fit_logs(log, repairs, confidence)
    notes = [f"{args.failures.name}: {note}" for note in log.notes]
    notes += [f"{args.repairs.name}: {note}" for note in (repairs.notes if repairs else ())]
    notes += [*fit.cautions, _ASSUMPTION]
    study = args.output if fit.wear_out else None
    if study:
        _write_study(study_text(fit, args.failures.name).encode(), study, args.overwrite)
    if args.plot:
        from ..plots.fit_figure import fit_figure
        from ..plots.style import save

        save(fit_figure(fit).axes[0], args.plot)

    if args.json:
        written = {"study": study and str(study), "plot": args.plot and str(args.plot)}
        print_json({**_figures(fit), "verdict": _verdict(fit), "notes": notes, **written})
    else:
        _print_findings(fit, notes)
        if args.plot:
            print(f"\nWrote {args.plot}.", end="" if study else "\n")
        if study:
            print(f"\nWrote {study}. Put your contract's terms in it, then run:")
            print(f"  leasepm sweep {shlex.quote(str(study))}")
    if args.output and not study:
        print(f"leasepm: {args.output} was not written: no wear-out is shown.", file=sys.stderr)
        return 1
    return 0


def _confidence(text: str) -> float:
    try:
        level = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        level = math.nan
    if not 0.5 <= level <= 0.9999:
        raise InputError(f"--confidence {text}: give a level from 0.5 to 0.9999, as 0.9 or 90%.")
    return level


def _write_study(content: bytes, path: Path, overwrite: bool) -> None:
    if path.is_file() and not overwrite and path.read_bytes() != content:
        raise InputError(
            f"{path} exists and may hold your edits. Choose another name, or add --overwrite."
        )
    with replacing(path) as scratch:
        scratch.write_bytes(content)


def _figures(fit: "Fit") -> dict[str, Any]:
    return {
        "units": fit.log.ends.size,
        "units_without_failure": fit.log.ends.size - len(set(fit.log.unit_of.tolist())),
        "units_without_end": int((~fit.log.has_end).sum()),
        "failures": fit.log.times.size,
        "repairs": fit.repairs,
        "oldest_age": fit.oldest,
        "confidence": fit.confidence,
        "estimates": {
            name: {**estimate._asdict(), "units": PARAMETERS[name].units}
            for name, estimate in fit.estimates.items()
        },
        "correlation": fit.process.correlation(),
        "failures_by_oldest_age": fit.process.count_estimate(fit.oldest, fit.confidence)._asdict(),
        "trend_test": fit.trend._asdict(),
        "wear_out": fit.wear_out,
    }


def _verdict(fit: "Fit") -> str:
    if fit.wear_out:
        return "The log shows wear-out: the whole interval of beta lies above 1."
    if fit.estimates["beta"].estimate <= 1:
        return (
            "The log shows no wear-out: beta is not above 1, so failures do not become more"
            " frequent with age. This model can't recommend PM."
        )
    return (
        "The log shows no clear wear-out: the interval of beta reaches 1, where PM has nothing to"
        " remove. This model can't recommend PM. More units or a longer log would settle it."
    )


def _print_findings(fit: "Fit", notes: list[str]) -> None:
    figures = _figures(fit)
    sample = f"{counted(figures['failures'], 'failure')} of {counted(figures['units'], 'unit')}"
    if figures["units_without_failure"]:
        sample += f" ({figures['units_without_failure']:,} without a failure)"
    repairs = f"; {counted(fit.repairs, 'repair')}" if fit.repairs else ""
    print(f"{sample}, at ages up to {fit.oldest:.4g} years{repairs}\n")

    level = f"{100 * fit.confidence:g}%"
    rows = [["", "", "estimate", f"{level} low", f"{level} high"]]
    for name, estimate in fit.estimates.items():
        unit = PARAMETERS[name].units
        rows.append([name, "" if unit == "1" else f"{unit}s", *(f"{v:.5g}" for v in estimate)])
        if name == "alpha" and fit.log.time_unit and fit.log.time_unit[1] != 1:
            own_unit, years = fit.log.time_unit
            rows.append(["", own_unit, *(f"{v / years:.5g}" for v in estimate)])
    print(table(rows, left=2), end="\n\n")

    statistic, freedom, p_value = fit.trend
    count = figures["failures_by_oldest_age"]
    paragraphs = [
        f"Trend test (a small p shows a rising failure rate): chi-square {statistic:.2f} on"
        f" {freedom} d.f., {f'p = {p_value:.2g}' if p_value > 1e-9 else 'p < 1e-9'}."
        if freedom
        else "Trend test: none is possible, as each failure ends its unit's observation.",
        f"Expected failures of one unit in {fit.oldest:.4g} years: {count['estimate']:.4g}"
        f" ({count['low']:.4g} to {count['high']:.4g}).",
        _verdict(fit),
    ]
    if fit.wear_out and abs(figures["correlation"]) > 0.5:
        notes = [
            f"The estimates of beta and alpha are correlated ({figures['correlation']:.2f}). A"
            " grid over both intervals includes pairs that the log rules out, and so overstates"
            " the range of costs. The study file lists the plausible pairs.",
            *notes,
        ]
    print("\n".join(textwrap.fill(paragraph, 100) for paragraph in paragraphs), end="\n\n")
    for note in notes:
        print(textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  "))
