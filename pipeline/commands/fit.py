"""Estimate beta, alpha and pm_efficiency from a failure log, and m and phi from repair times.

The log is a CSV or xlsx file with the columns unit, time and event, and perhaps count and entry.
An event is `failure`, `pm`, `entry` (observation begins), `end` (it ends) or `start` (the unit is
new). Everyday words for these, and 1 and 0 for a failure and an end, are understood too.

Three checks say whether the power law holds. Price from the draws: they also allow for failures
that come at random, for units that differ, and for repair times that are not Weibull.

  leasepm fit failures.csv --draws draws.csv
  leasepm fit work_orders.csv --new 2018-06-01 --entry 2021-01-01 --event pm=Service
  leasepm fit failures.csv --time-unit days --pm services.csv --by model
  leasepm fit failures.csv --repairs repairs.csv --repair-unit hours -o study.yaml --plot fit.png
"""

import argparse
import sys
from pathlib import Path

from leasepm_core import InputError

from ..text.formatting import print_json
from ..text.shell import command_line
from .file_options import add_reading_options, reading_options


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
    parser.add_argument("--pm", metavar="FILE", help="PM actions, in a table of their own")
    parser.add_argument(
        "--by", metavar="COLUMN", help="fit each group of units, such as each model, on its own"
    )
    parser.add_argument(
        "--confidence", default="0.95", metavar="LEVEL", help="of the intervals (default: 0.95)"
    )
    parser.add_argument(
        "-o", "--output", type=Path, metavar="STUDY.yaml", help="write a study over the intervals"
    )
    parser.add_argument(
        "--overwrite", action="store_true", help="replace a study or draws that differ"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the fit as .png, .svg or .pdf"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--draws", metavar="FILE", help="write scenarios for plan and sweep: .csv or .xlsx"
    )
    parser.add_argument("--draw-count", default=1000, metavar="N", help="how many (default: 1000)")
    parser.add_argument("--seed", default=0, help="of the draws (default: 0)")
    layout = parser.add_argument_group("the log's layout")
    layout.add_argument(
        "--event",
        action="append",
        default=[],
        metavar="KIND=WORDS",
        help="what words mean, as in failure=Swap,Fix; likewise end, start, entry, pm, ignore",
    )
    layout.add_argument(
        "--gaps",
        action=argparse.BooleanOptionalAction,
        help="whether the times are those between events",
    )
    layout.add_argument(
        "--lifetimes",
        action="store_true",
        help="each row is a unit of its own, with its age at its failure or its end",
    )
    layout.add_argument(
        "--per-year", metavar="USE", help="the miles, cycles or hours of use in one year"
    )
    layout.add_argument(
        "--ignore",
        action="append",
        default=[],
        metavar="HEADER",
        help="a column that does not matter",
    )
    layout.add_argument("--new", metavar="DATE", help="when every unit was new")
    layout.add_argument("--entry", metavar="DATE", help="when the records began, or 'new'")
    layout.add_argument("--end", metavar="DATE", help="when the records ended")
    layout.add_argument(
        "--units",
        metavar="FILE",
        help="a table with the columns unit, new (or age and date), entry and end",
    )
    add_reading_options(parser, example="unit=Serial", dates=True)


def run(args: argparse.Namespace) -> int:
    from ..fitting.api import fit
    from ..fitting.result import Fit

    keywords = {name: value for name, value in vars(args).items() if name != "json"}
    keywords.update(reading_options(args), event=_event_words(args.event))
    result = fit(**keywords)
    study = args.output if isinstance(result, Fit) and result.wear_out else None
    if args.json:
        paths = {"study": study, "plot": args.plot, "draws": args.draws}
        written = {name: str(path) if path else None for name, path in paths.items()}
        print_json(result.as_dict() | written)
    else:
        print(result)
        print()
        if args.plot:
            print(f"Wrote {args.plot}.")
        if isinstance(result, Fit) and study:
            _suggest_sweep(study, bool(result.failed_checks))
        _suggest_plan(args.draws, None if isinstance(result, Fit) else result.by)
    if args.output and not study:
        print(f"leasepm: {args.output} was not written: no wear-out is shown.", file=sys.stderr)
        return 1
    return 0


def _event_words(flags: list[str]) -> dict[str, list[str]]:
    """Turn flags such as failure=Swap,Fix into the words of each kind of event."""
    words_of: dict[str, list[str]] = {}
    for flag in flags:
        kind, equals, words = flag.partition("=")
        if not equals:
            raise InputError(f"--event {flag}: write it as KIND=WORDS, such as failure=Repair.")
        words_of.setdefault(kind.strip().lower(), []).extend(words.split(","))
    return words_of


def _suggest_sweep(study: Path, has_failed_checks: bool) -> None:
    if has_failed_checks:
        print(f"Wrote {study}. It holds the power law alone, so do not price from it.")
    else:
        print(
            f"Wrote {study}. To see what drives the cost, put your contract's terms in it and run:"
        )
        print(f"  {command_line(['leasepm', 'sweep', str(study)])}")


def _suggest_plan(draws: str | None, by: str | None) -> None:
    if draws:
        print(f"Wrote {draws}. For the dates of PM and a price, add your contract's terms to:")
    else:
        print("For the dates of PM and a price, add --draws draws.csv, and then run:")
    scenarios = draws or "draws.csv"
    if by is None:
        print(f"  {command_line(['leasepm', 'plan', scenarios, 'L=5', 'a=100'])}")
    else:
        print(f"  {command_line(['leasepm', 'fleet', 'CONTRACTS.csv', scenarios])}")
        print(f"where the contracts have the column '{by}' too.")
