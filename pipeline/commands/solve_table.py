"""`leasepm solve --table`: one lease a row."""

import argparse
import io
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

from leasepm_core import InputError, Lease
from leasepm_core.lease import PARAMETERS
from leasepm_core.results import Status

from ..files import replacing
from ..formatting import counted, print_json, table
from .file_options import add_reading_options, check_output, reading_options

if TYPE_CHECKING:
    from ..data.contract_results import Column
    from ..data.contracts import Contracts
    from ..study.solver import Solver

_FLAGS = {
    Status.POLICY_3_UNDEFINED: "Policy 3 is undefined, as L1 exceeds L",
    Status.BEYOND_LIMITS: "A policy is beyond the solver's limits (check the units)",
}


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


def run(args: argparse.Namespace, parameters: dict[str, float], solver: "Solver") -> None:
    from ..data.contract_results import result_columns
    from ..data.contracts import read_contracts
    from ..variables import result_arrays

    check_output("-o", args.output, (".csv", ".xlsx", ".zarr"), [args.table])
    to_store = args.output and args.output.suffix.lower() == ".zarr"
    if to_store and args.schedules:
        raise InputError("a store holds no schedules. Use --schedules with .csv or .xlsx.")
    if args.output and not to_store and args.output.is_file() and not args.overwrite:
        raise InputError(f"{args.output} exists. Choose another name, or add --overwrite.")
    if len(args.sheet) > 1:
        raise InputError("--sheet: a table is one sheet. Solve each sheet in a run of its own.")
    contracts = read_contracts(args.table, reading_options(args, PARAMETERS), parameters)

    printed = {}
    if to_store:
        status = _write_store(contracts, solver, args.output, args.overwrite)
    else:
        solutions = solver.solve(Lease(**contracts.values))
        status = result_arrays(solutions)["status"].tolist()
        columns = result_columns(contracts, solutions, args.schedules)
        if args.json and not args.output:
            printed["results"] = _records(columns)
        else:
            contracts.sheet.notes += _write_table(columns, args.output)

    summary = _summary(contracts, parameters, status)
    if args.json:
        output = args.output and str(args.output)
        print_json({**summary, "solver": solver.name, "output": output, **printed})
    else:
        print(_describe(summary, args.output), file=sys.stdout if args.output else sys.stderr)


def _write_store(
    contracts: "Contracts", solver: "Solver", path: Path, overwrite: bool
) -> list[int]:
    """Solve into a store, and return each row's status."""
    from ..data.contract_results import store_labels
    from ..engine.runner import run_study
    from ..store.reading import open_sweep
    from ..study.study import Study
    from ..study.table import Table

    study = Study(Table(contracts.values, store_labels(contracts)), solver)
    try:
        run_study(study, path, overwrite=overwrite)
    except InputError as error:
        raise InputError(str(error).replace("overwrite=true", "--overwrite")) from None
    store = open_sweep(path)
    contracts.sheet.notes += [
        f"The column {label.long_name!r} is called {name!r} in the store."
        for name, label in store.coords.items()
        if name not in (*PARAMETERS, "case", "policy", label.long_name)
    ]
    return store["status"].values.tolist()


def _write_table(columns: list["Column"], path: Path | None) -> list[str]:
    """Write to the file, or to standard output, and return any notes."""
    from ..data.csv_output import write_csv
    from ..data.xlsx import write_xlsx

    header, cells = zip(*columns, strict=True)
    if path and path.suffix.lower() == ".xlsx":
        with replacing(path) as scratch:
            write_xlsx(scratch, header, cells)
        return []
    buffer = io.StringIO()
    marked = write_csv(buffer, header, cells)
    text = buffer.getvalue()
    if path:
        with replacing(path) as scratch:  # without a byte-order mark, Excel assumes a code page
            scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
    else:
        sys.stdout.write(text.replace("\r\n", "\n"))
    note = (
        f"Text that a spreadsheet would run as a formula has an apostrophe in front ({marked:,} of"
        " the cells). xlsx output needs none."
    )
    return [note] if marked else []


def _records(columns: list["Column"]) -> list[dict[str, Any]]:
    from ..data.contract_results import distinct_titles
    from ..data.sheet import as_text

    keys = distinct_titles([title for title, _ in columns])
    return [
        {
            key: cell if isinstance(cell, float | int | None) else as_text(cell)
            for key, cell in zip(keys, row, strict=True)
        }
        for row in zip(*(cells for _, cells in columns), strict=True)
    ]


def _summary(contracts: "Contracts", given: dict[str, float], status: list[int]) -> dict[str, Any]:
    sheet = contracts.sheet
    sources = {
        name: {"source": "column", "column": sheet.title(name)}
        if name in sheet.positions
        else {"source": "command line" if name in given else "nominal", "value": value}
        for name, value in contracts.values.items()
    }
    flagged = {
        flag.name.lower(): [
            number for number, code in zip(sheet.row_numbers, status, strict=True) if code == flag
        ]
        for flag in _FLAGS
    }
    return {
        "rows": len(status),
        "parameters": sources,
        "passed_through": [sheet.header[position].strip() for position in sheet.others],
        "flagged_rows": flagged,
        "notes": sheet.notes,
    }


def _describe(summary: dict[str, Any], output: Path | None) -> str:
    groups: dict[str, list[str]] = {"column": [], "command line": [], "nominal": []}
    for name, origin in summary["parameters"].items():
        if "value" in origin:
            groups[origin["source"]].append(f"{name}={origin['value']:.12g}")
        else:
            groups["column"].append(name + f" ({origin['column']!r})" * (origin["column"] != name))
    lists = {
        "From columns:": groups["column"],
        "From the command line:": groups["command line"],
        "Nominal values:": groups["nominal"],
        "Passed through:": list(map(repr, summary["passed_through"])),
    }
    notes = list(summary["notes"])
    for flag, meaning in _FLAGS.items():
        if rows := summary["flagged_rows"][flag.name.lower()]:
            listed = ", ".join(map(str, rows[:10])) + (", ..." if len(rows) > 10 else "")
            notes.append(f"{meaning}, in {counted(len(rows), 'row')}: {listed}.")
    return "\n".join(
        [
            f"Solved {counted(summary['rows'], 'lease')}" + (f" into {output}." if output else "."),
            table([(label, ", ".join(items)) for label, items in lists.items() if items], left=2),
            *(textwrap.fill(n, 100, initial_indent="- ", subsequent_indent="  ") for n in notes),
        ]
    )
