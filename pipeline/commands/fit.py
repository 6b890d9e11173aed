"""Estimate beta, alpha and pm_efficiency from a failure log, and m and phi from repair times.

The log is a CSV or xlsx file with the columns unit, time and event, and perhaps count and entry.
An event is `failure`, `pm`, `entry` (observation begins), `end` (it ends) or `start` (the unit is
new). Everyday words for these, and 1 and 0 for a failure and an end, are understood too.

  leasepm fit failures.csv --draws draws.csv
  leasepm fit work_orders.csv --new 2018-06-01 --entry 2021-01-01 --event pm=Service
  leasepm fit failures.csv --time-unit days
  leasepm fit failures.csv --repairs repairs.csv --repair-unit hours -o study.yaml --plot fit.png
"""

import argparse
import shlex
import sys
from pathlib import Path
from typing import Any

from leasepm_core import InputError

from ..text.formatting import print_json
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
        "--units", metavar="FILE", help="a table with the columns unit, new, entry and end"
    )
    add_reading_options(parser, example="unit=Serial").add_argument(
        "--dates", choices=["dmy", "mdy", "ymd"], help="the order in a date such as 03/04/2020"
    )


def run(args: argparse.Namespace) -> int:
    from ..fitting.api import fit

    events: dict[str, list[str]] = {}
    for word in args.event:
        kind, equals, words = word.partition("=")
        if not equals:
            raise InputError(f"--event {word}: write it as KIND=WORDS, such as failure=Repair.")
        events.setdefault(kind.strip().lower(), []).extend(words.split(","))
    given: dict[str, Any] = vars(args) | reading_options(args) | {"event": events}
    found = fit(**{key: value for key, value in given.items() if key != "json"})
    study = args.output if found.wear_out else None
    if args.json:
        written = {"study": study and str(study), "plot": args.plot and str(args.plot)}
        print_json(found.as_dict() | written | {"draws": args.draws})
    else:
        print(found)
        if args.plot:
            print(f"\nWrote {args.plot}.", end="" if study else "\n")
        if study:
            print(f"\nWrote {study}. Put your contract's terms in it, then run:")
            print(f"  leasepm sweep {shlex.quote(str(study))}")
        if args.draws:
            print(f"\nWrote {args.draws}. For the dates of PM, add your contract's terms to:")
            print(f"  leasepm plan {shlex.quote(args.draws)} L=5 a=100")
    if args.output and not study:
        print(f"leasepm: {args.output} was not written: no wear-out is shown.", file=sys.stderr)
        return 1
    return 0
