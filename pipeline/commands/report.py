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
    open_selection,
    parse_share,
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="default: beside the store, as .html"
    )
    add_base_point(parser)
    add_margin(parser)


def run(args: argparse.Namespace) -> None:
    from ..analysis.comparison import MARGIN
    from ..report import write_report

    at, margin = base_changes(args), parse_share("--margin", args.margin)
    given = {"--sel": args.sel, "--at": args.at, "--margin": [args.margin] * (margin != MARGIN)}
    options = [word for flag, texts in given.items() for text in texts for word in (flag, text)]
    part = open_selection(args) if args.sel else None
    print(write_report(args.store, args.output, part=part, at=at, margin=margin, options=options))
