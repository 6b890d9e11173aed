"""Recompute the tables of the source paper, with the reason for each difference.

The paper is Niyamosoth and Pongpech, "Optimal Multiple-Periodic Preventive Maintenance Policy
for Leased Equipment". Its special cases 3 and 4, which it leaves open, are added.

examples:
  leasepm paper
  leasepm paper --figure fig1.pdf
"""

import argparse
import sys
from pathlib import Path

from ..paper import text
from ..text.formatting import print_json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--figure",
        type=Path,
        metavar="FILE",
        help="save Fig. 1, the intensity with and without PM, as .png, .svg or .pdf",
    )
    parser.add_argument("--json", action="store_true", help="print JSON")


def run(args: argparse.Namespace) -> None:
    if args.figure:
        from ..paper.figure import save_figure_1

        save_figure_1(args.figure)
        print(f"Saved Fig. 1 as {args.figure}", file=sys.stderr)
    if args.json:
        print_json(text.as_dict())
    else:
        print(text.describe())
