"""The arguments that the commands which analyse a store have in common."""

import argparse

from xarray import Dataset

from ..analysis.comparison import MARGIN
from ..analysis.selection import select
from ..parsing import parse_assignments, parse_share
from ..store.reading import open_sweep


def add_store(parser: argparse.ArgumentParser) -> None:
    """Add STORE and ``--sel``."""
    parser.add_argument(
        "store", metavar="STORE", help="a sweep's .zarr folder, s3:// address, .zip or .nc"
    )
    parser.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="keep some values (beta=2,3) or a range, ends included (a=50:150, a=:150); repeatable",
    )


def open_selection(args: argparse.Namespace) -> Dataset:
    """Return the store, narrowed by ``--sel``."""
    return select(open_sweep(args.store), args.sel)


def add_base_point(parser: argparse.ArgumentParser) -> None:
    """Add ``--at``."""
    parser.add_argument(
        "--at",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="move the base point, such as --at beta=2.5; repeatable",
    )


def base_changes(args: argparse.Namespace) -> dict[str, float]:
    """Return the parameters that ``--at`` sets."""
    return parse_assignments(args.at)[0]


def add_margin(parser: argparse.ArgumentParser) -> None:
    """Add ``--margin``."""
    parser.add_argument(
        "--margin",
        metavar="SHARE",
        help="how much dearer than Policy 1 still counts as close (default: 1%%)",
    )


def margin_of(args: argparse.Namespace) -> float:
    """Return the share that ``--margin`` sets."""
    return MARGIN if args.margin is None else parse_share("--margin", args.margin)
