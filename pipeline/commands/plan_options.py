"""The options that `plan` and `fleet` share."""

import argparse
from typing import Any

from ..planning.search import OBJECTIVES
from ..text.progress import note
from .analysis_options import add_reading
from .currency_option import add_currency
from .file_options import add_reading_options, reading_options

_KEYWORDS = (
    *("every", "objective", "start", "compare", "sel", "weights", "name"),
    *("output", "policy", "overwrite", "plot", "currency"),
)


def add_plan_options(parser: argparse.ArgumentParser, example: str, dates: bool = False) -> None:
    """Add all but ``--start`` and ``--name``, whose meanings differ."""
    parser.add_argument(
        "--every",
        default="month",
        metavar="STEP",
        help='day, week, month (default), quarter, "2 weeks", ...',
    )
    parser.add_argument(
        "--objective",
        default="cost",
        choices=OBJECTIVES,
        help="the mean to minimise (default: cost)",
    )
    parser.add_argument(
        "--weights",
        metavar="COLUMN",
        help="the column that says how likely each scenario is, or none (default: probability)",
    )
    parser.add_argument(
        "--compare",
        nargs="?",
        const=True,
        metavar="HABIT",
        help='also price an interval ("6 months") or a list of years (1,2.5,4),'
        " and the plan for the middle scenario",
    )
    parser.add_argument(
        "--policy", type=int, choices=[1, 2, 3], help="the plan to list and to write (default: 1)"
    )
    parser.add_argument(
        "-o", "--output", metavar="FILE", help="write the actions: .csv, .xlsx or .ics"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--plot", metavar="FILE", help="draw the plans as .png, .svg or .pdf")
    parser.add_argument("--json", action="store_true", help="print JSON")
    add_currency(parser)
    add_reading(parser)
    add_reading_options(parser, example, dates)


def plan_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return the options as the keyword arguments of `plan` and `plan_fleet`."""
    return {key: getattr(args, key) for key in _KEYWORDS} | reading_options(args)


def note_written_files(args: argparse.Namespace) -> None:
    for path in filter(None, (args.output, args.plot)):
        note(f"Wrote {path}")
