"""`leasepm solve --table`: one lease a row."""

import argparse
import sys
from pathlib import Path

from leasepm_core.lease import PARAMETERS

from ..study.solver import Solver
from ..tables.options import ReadOptions
from ..text.formatting import print_json
from .file_options import add_reading_options, reading_options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --table and the options that go with it."""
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
    group.add_argument(
        "--overwrite", action="store_true", help="replace FILE, or a store that holds another study"
    )
    add_reading_options(parser)


def run(args: argparse.Namespace, parameters: dict[str, float | str], solver: Solver) -> None:
    """Solve the table, write its results, and print what was assumed."""
    from ..contracts.solving import Destination, TableJob
    from ..contracts.summary import describe
    from ..tables.table_output import records

    options = ReadOptions.parse(PARAMETERS, **reading_options(args))
    destination = Destination.parse(args.output, args.table, args.schedules, args.overwrite)
    job = TableJob.read(args.table, options, parameters, solver, destination, args.currency)
    results = job.solve()
    printed = {}
    if args.json and not args.output:
        printed["results"] = records(job.columns(results))
    elif not destination.is_store:
        job.write(results)
    summary = job.summary(results)
    if args.json:
        output = str(args.output) if args.output else None
        print_json({**summary, "solver": solver.name, "output": output, **printed})
    else:
        print(describe(summary, args.output), file=sys.stdout if args.output else sys.stderr)
