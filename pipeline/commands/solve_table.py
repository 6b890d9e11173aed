"""`leasepm solve --table`: one lease a row."""

import argparse
from pathlib import Path

from .reading_options import add_reading_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("a table of contracts")
    group.add_argument(
        "--table", type=Path, metavar="FILE", help="CSV or xlsx with one lease a row"
    )
    group.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="write the results as .csv, .xlsx or .zarr (default: CSV to standard output)",
    )
    group.add_argument(
        "--schedules", action="store_true", help="add each row's PM times and intensities removed"
    )
    add_reading_options(parser, example='L="Term (months)"')
