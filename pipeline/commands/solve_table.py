"""`leasepm solve --table`: one lease a row."""

import argparse
import sys
from pathlib import Path
from typing import Any

from leasepm_core.lease import PARAMETERS

from ..study.solver import Solver
from ..text.formatting import counted, listed, paragraph, print_json, table
from ..text.parsing import BEST
from .file_options import add_reading_options, reading_options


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
    group.add_argument(
        "--overwrite", action="store_true", help="replace FILE, or a store that holds another study"
    )
    add_reading_options(parser, example='L="Term (months)"')


def run(args: argparse.Namespace, parameters: dict[str, Any], solver: Solver) -> None:
    from ..contracts.solving import TableJob
    from ..tables.sheet import ReadOptions
    from ..tables.table_output import records

    options = ReadOptions.parse(PARAMETERS, **reading_options(args))
    job = TableJob.read(
        args.table, options, parameters, solver, args.output, args.schedules, args.overwrite
    )
    printed = {"results": records(job.columns())} if args.json and not args.output else {}
    if not printed:
        job.write()
    if args.json:
        output = args.output and str(args.output)
        print_json({**job.summary(), "solver": solver.name, "output": output, **printed})
    else:
        print(_describe(job.summary(), args.output), file=sys.stdout if args.output else sys.stderr)


def _describe(summary: dict[str, Any], output: Path | None) -> str:
    from ..contracts.solving import FLAGS

    groups: dict[str, list[str]] = {"column": [], "command line": [], "nominal": []}
    for name, origin in summary["parameters"].items():
        if "value" in origin:
            value = origin["value"] if origin["value"] == BEST else f"{origin['value']:.12g}"
            groups[origin["source"]].append(f"{name}={value}")
        else:
            groups["column"].append(name + f" ({origin['column']!r})" * (origin["column"] != name))
    lists = {
        "From columns:": groups["column"],
        "From the command line:": groups["command line"],
        "Nominal values:": groups["nominal"],
        "Passed through:": list(map(repr, summary["passed_through"])),
    }
    notes = list(summary["notes"])
    for flag, meaning in FLAGS.items():
        if rows := summary["flagged_rows"][flag.name.lower()]:
            notes.append(f"{meaning}, in {counted(len(rows), 'row')}: {listed(rows)}.")
    return "\n".join(
        [
            f"Solved {counted(summary['rows'], 'lease')}" + (f" into {output}." if output else "."),
            table([(label, ", ".join(items)) for label, items in lists.items() if items], left=2),
            *(paragraph(note, "- ") for note in notes),
        ]
    )
