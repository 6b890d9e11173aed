"""Write a store, or a slice of it, as CSV, Parquet or NetCDF.

The extension picks the format. CSV and Parquet have a row for each point and policy.
The store is streamed, so it may be larger than memory.

examples:
  leasepm export study.zarr study.parquet
  leasepm export study.zarr part.csv --variables J,k --sel policy=3 --sel a=50:150
"""

import argparse
import sys
from pathlib import Path

from .analysis_options import add_store, open_selection


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add STORE, FILE and the options."""
    add_store(parser)
    parser.add_argument("file", type=Path, metavar="FILE", help="ends in .csv, .parquet or .nc")
    parser.add_argument(
        "--variables",
        action="extend",
        type=lambda text: [name.strip() for name in text.strip("[]").split(",")],
        metavar="NAMES",
        help="the results to write, such as J,k,ratio_32 (default: all)",
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")


def run(args: argparse.Namespace) -> None:
    """Write the file."""
    from ..export import export

    export(open_selection(args), args.file, args.variables, overwrite=args.overwrite)
    print(f"Wrote {args.file}", file=sys.stderr)
