"""The options of the table reader, which every command that reads a table takes."""

import argparse
from typing import TypedDict

from leasepm_core import InputError

from ..tables.options import DATE_ORDERS, DECIMAL_MARKS


class ReadingKeywords(TypedDict):
    """The reader's options, as the public functions take them."""

    column: dict[str, str]
    sheet: list[str]
    encoding: str | None
    decimal: str | None


def add_reading_options(
    parser: argparse.ArgumentParser, example: str = 'L="Term (months)"', dates: bool = False
) -> argparse._ArgumentGroup:
    """Add --column, --sheet, --encoding and --decimal, and --dates if the tables have `dates`."""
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
        "--decimal", choices=DECIMAL_MARKS, help="whether 1,500 is 1500 (point) or 1.5 (comma)"
    )
    if dates:
        group.add_argument(
            "--dates", choices=DATE_ORDERS, help="the order in a date such as 03/04/2020"
        )
    return group


def reading_options(args: argparse.Namespace) -> ReadingKeywords:
    """Return what the user said about the files, as keyword arguments. --dates is not in them."""
    columns: dict[str, str] = {}
    for word in args.column:
        name, equals, header = word.partition("=")
        if not equals:
            raise InputError(f"--column {word}: write it as NAME=HEADER.")
        if columns.setdefault(name, header) != header:
            raise InputError(f"--column names two headers for {name}. Keep one.")
    return ReadingKeywords(
        column=columns, sheet=args.sheet, encoding=args.encoding, decimal=args.decimal
    )
