"""The arguments that the commands which analyse a store have in common."""

from __future__ import annotations

import argparse
from pathlib import Path
from typing import TYPE_CHECKING

from ..parsing import parse_assignments, parse_share
from .selection import add_selection, select

if TYPE_CHECKING:
    from xarray import Dataset


def add_store(parser: argparse.ArgumentParser) -> None:
    """Add STORE and ``--sel``."""
    parser.add_argument("store", type=Path, metavar="STORE", help="the .zarr folder of a sweep")
    add_selection(parser)


def open_selection(args: argparse.Namespace) -> Dataset:
    """The store, narrowed by ``--sel``."""
    from ..store.reading import open_sweep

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
    """The parameters that ``--at`` sets."""
    return parse_assignments(args.at)[0]


def add_margin(parser: argparse.ArgumentParser) -> None:
    """Add ``--margin``."""
    parser.add_argument(
        "--margin",
        metavar="SHARE",
        help="how much dearer than Policy 1 still counts as close (default: 1%%)",
    )


def margin_of(args: argparse.Namespace) -> float:
    """The share that ``--margin`` sets."""
    from ..analysis.comparison import MARGIN

    return MARGIN if args.margin is None else parse_share("--margin", args.margin)
