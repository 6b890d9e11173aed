"""The ``--currency`` option of every command that shows money."""

import argparse


def add_currency(parser: argparse.ArgumentParser) -> None:
    """Add ``--currency``."""
    parser.add_argument(
        "--currency",
        metavar="CODE",
        help="the currency of all amounts, such as EUR; nothing is converted (default: the"
        " input's own, or else $)",
    )
