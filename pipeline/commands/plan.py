"""Find the PM dates that hold up best when the parameters are uncertain.

Every point of a store, a study file or a table is one scenario. Without any of those, key=value
words give the scenarios, and the other parameters are nominal. A table's column `probability` says
how likely each row is.

  leasepm plan beta=2,2.5,3,3.5,4 --start 2027-01-01
  leasepm plan study.zarr --every week --objective regret --sel L=5
  leasepm plan draws.csv L=4 age=2 a=100,200 --compare "6 months"
  leasepm plan draws.csv --start 2027-01-01 --name "Press 7" -o pm.ics
"""

import argparse

from ..planning import text
from ..planning.api import plan
from ..sources import source_of_words
from ..text.formatting import print_json
from .plan_options import add_plan_options, note_written_files, plan_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="STORE | STUDY.yaml | TABLE | key=value")
    parser.add_argument("--start", metavar="DATE", help="the lease's first day, as in 2027-01-31")
    parser.add_argument(
        "--name",
        metavar="LEASE",
        help="the name of the lease or its machine, by which a calendar knows its events",
    )
    add_plan_options(parser, "beta=shape")


def run(args: argparse.Namespace) -> None:
    best = plan(source_of_words(args.words), **plan_options(args))
    if args.json:
        print_json(text.summary(best))
    else:
        print(text.describe(best, args.policy or 1))
    note_written_files(args)
