"""Estimate beta and alpha from a failure log, and m and phi from repair times.

The log is a CSV or xlsx file with the columns unit, time and event. An event is `failure`,
`end` (of observation) or `start` (when the unit was new; needed with calendar dates).
It must come from equipment without PM.

  leasepm fit failures.csv --time-unit days
  leasepm fit failures.csv --repairs repairs.csv --repair-unit hours -o study.yaml --plot fit.png
"""

import argparse
import shlex
import sys
from pathlib import Path

from ..formatting import print_json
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
    parser.add_argument("--overwrite", action="store_true", help="replace a study that differs")
    parser.add_argument(
        "--plot", type=Path, metavar="FILE", help="draw the fit as .png, .svg or .pdf"
    )
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_reading_options(parser, example="unit=Serial").add_argument(
        "--dates", choices=["dmy", "mdy", "ymd"], help="the order in a date such as 03/04/2020"
    )


def run(args: argparse.Namespace) -> int:
    from ..log_fit import fit

    keys = ("time_unit", "repairs", "repair_unit", "confidence", "output", "overwrite", "plot")
    given = {key: getattr(args, key) for key in keys}
    found = fit(args.failures, dates=args.dates, **given, **reading_options(args))
    study = args.output if found.wear_out else None
    if args.json:
        written = {"study": study and str(study), "plot": args.plot and str(args.plot)}
        print_json(found.as_dict() | written)
    else:
        print(found)
        if args.plot:
            print(f"\nWrote {args.plot}.", end="" if study else "\n")
        if study:
            print(f"\nWrote {study}. Put your contract's terms in it, then run:")
            print(f"  leasepm sweep {shlex.quote(str(study))}")
    if args.output and not study:
        print(f"leasepm: {args.output} was not written: no wear-out is shown.", file=sys.stderr)
        return 1
    return 0
