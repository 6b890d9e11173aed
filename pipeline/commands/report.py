"""Write a store's findings, figures and slice explorer as one HTML file that works offline.

leasepm report study.zarr
leasepm report study.zarr -o steep.html --sel beta=3: --at a=150
"""

import argparse
from pathlib import Path

from .analysis_options import (
    add_base_point,
    add_margin,
    add_store,
    base_changes,
    margin_of,
    open_selection,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: beside the store, as .html"
    )
    add_base_point(parser)
    add_margin(parser)


def run(args: argparse.Namespace) -> None:
    from ..report.page import write_page
    from ..report.provenance import Request

    request = Request(args.store, args.sel, base_changes(args), margin_of(args))
    print(write_page(open_selection(args), request, args.output))
