"""Give every contract of a fleet its dates of PM, in one calendar.

CONTRACTS has a row for each, with a name, a `start`, and `L` or an `end` date. Its machine may have
an `age` or the date when it was `new`, and `since_pm` or the date of its `last_pm`. Any other
parameter may have a column. The scenarios are whatever `leasepm plan` takes.

  leasepm fleet contracts.xlsx draws.csv -o pm.ics
  leasepm fleet contracts.xlsx draws.csv C_f=800 --as-of 2027-03-01 -o pm.xlsx --plot fleet.png
  leasepm fleet contracts.csv beta=2,2.5,3 --every week --compare "6 months"
"""

import argparse

from ..fleet import text
from ..fleet.api import plan_fleet
from ..sources import source_of_words
from ..text.formatting import print_json
from .plan_options import add_plan_options, note_written_files, plan_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("contracts", metavar="CONTRACTS", help="a .csv or .xlsx table")
    parser.add_argument("words", nargs="*", metavar="SCENARIOS | key=value")
    parser.add_argument(
        "--as-of", metavar="DATE", help="plan what is left from this day on, as in 2027-03-01"
    )
    parser.add_argument(
        "--start", metavar="DATE", help="the first day of all contracts, if no column gives it"
    )
    parser.add_argument(
        "--name",
        metavar="COLUMN",
        help="the column that names the contracts (default: the first label)",
    )
    add_plan_options(parser, "start=Delivered", dates=True)


def run(args: argparse.Namespace) -> None:
    scenarios = source_of_words(args.words) if args.words else None
    options = plan_options(args)
    fleet = plan_fleet(args.contracts, scenarios, as_of=args.as_of, dates=args.dates, **options)
    if args.json:
        print_json(text.summary(fleet))
    else:
        print(text.describe(fleet))
    note_written_files(args)
