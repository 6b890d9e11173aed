"""The arguments that the commands which analyse a store have in common."""

import argparse

from xarray import Dataset

from leasepm_core import InputError

from ..analysis.answers import Answer
from ..analysis.comparison.winners import MARGIN
from ..analysis.layout import point_count
from ..analysis.selection import select
from ..store.reading import open_sweep
from ..text.formatting import counted, paragraph, print_json
from ..text.money import with_currency
from ..text.parsing import BEST, parse_assignments, parse_share
from .currency_option import add_currency
from .scheduler import add_scheduler


def add_store(parser: argparse.ArgumentParser) -> None:
    """Add STORE, ``--sel`` and ``--currency``."""
    parser.add_argument(
        "store", metavar="STORE", help="a sweep's .zarr folder, s3:// address, .zip or .nc"
    )
    add_reading(parser)
    add_currency(parser)


def add_reading(parser: argparse.ArgumentParser) -> None:
    """Add the options that say what is read, and where."""
    add_scheduler(parser)
    parser.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="keep some values (beta=2,3) or a range, ends included (a=50:150, a=:150); repeatable",
    )


def open_selection(args: argparse.Namespace) -> Dataset:
    """Return the store, narrowed by ``--sel`` and labelled with ``--currency``."""
    return with_currency(select(open_sweep(args.store), args.sel), args.currency)


def print_answer(answer: Answer, ds: Dataset, args: argparse.Namespace) -> None:
    """Print an answer as JSON, or as text that ends with the selection on which it rests."""
    if args.json:
        print_json(answer.numbers)
        return
    print(answer.text)
    if args.sel:
        points = counted(point_count(ds), "point")
        print("\n" + paragraph(f"This rests on the {points} with {' and '.join(args.sel)}."))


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
    at = parse_assignments(args.at)[0]
    if at.get("L1") == BEST:
        raise InputError("--at takes a number for L1. To have it chosen, sweep with grid.L1=best.")
    return at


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
