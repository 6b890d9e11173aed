"""The options about a user's files that `fit` and `solve --table` share."""

import argparse
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from leasepm_core.errors import InputError, did_you_mean

if TYPE_CHECKING:
    from ..data.sheet import ReadOptions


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


def reading_options(args: argparse.Namespace, names: Collection[str]) -> "ReadOptions":
    """What the user said about the files, which may have columns for `names`."""
    from ..data.headers import plain
    from ..data.sheet import ReadOptions

    known = {plain(name): name for name in names}
    columns: dict[str, str] = {}
    for word in args.column:
        name, equals, header = word.partition("=")
        if not equals:
            raise InputError(f"--column {word}: write it as NAME=HEADER.")
        if plain(name) not in known:
            raise InputError(f"--column {word}: '{name}' is unknown. {did_you_mean(name, names)}")
        if columns.setdefault(known[plain(name)], header) != header:
            raise InputError(f"--column names two headers for {name}. Keep one.")
    return ReadOptions(columns, tuple(args.sheet), args.encoding, args.decimal)


def check_output(
    option: str, path: Path | None, suffixes: Sequence[str], inputs: Sequence[Path]
) -> None:
    """Refuse, before any work, an output of the wrong kind or one that is also an input."""
    if path is None:
        return
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise InputError(f"{option} {path} would overwrite an input file. Choose another name.")
    if path.suffix.lower() not in suffixes:
        raise InputError(f"{option} {path}: the name must end in {' or '.join(suffixes)}.")
