"""The options about a user's files that `fit` and `solve --table` share."""

import argparse
from typing import Any

from leasepm_core import InputError


def add_reading_options(parser: argparse.ArgumentParser, example: str) -> argparse._ArgumentGroup:
    group = parser.add_argument_group("reading files (needed only where a file is ambiguous)")
    group.add_argument(
        "--column",
        action="append",
        default=[],
        metavar="NAME=HEADER",
        help=f"take NAME from another column, as in {example}, or with NAME= from none; repeatable",
    )
    group.add_argument(
        "--sheet",
        action="append",
        default=[],
        metavar="NAME",
        help="the sheet of a workbook to read",
    )
    group.add_argument("--encoding", metavar="NAME", help="code page of a CSV file, such as cp1250")
    group.add_argument(
        "--decimal", choices=["point", "comma"], help="whether 1,500 is 1500 (point) or 1.5 (comma)"
    )
    return group


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Return what the user said about the files, as keyword arguments."""
    columns: dict[str, str] = {}
    for word in args.column:
        name, equals, header = word.partition("=")
        if not equals:
            raise InputError(f"--column {word}: write it as NAME=HEADER.")
        if columns.setdefault(name, header) != header:
            raise InputError(f"--column names two headers for {name}. Keep one.")
    return {"column": columns} | {key: vars(args)[key] for key in ("sheet", "encoding", "decimal")}
