"""Save one figure of a store as PNG, SVG or PDF.

leasepm plot study.zarr heatmap ratio.png --of ratio_32 -x beta -y L1 --at a=150
leasepm plot study.zarr sobol-bars drivers.pdf --of J2
leasepm plot study.zarr schedules schedules.svg --at beta=2.5
"""

import argparse
import inspect
from pathlib import Path

from leasepm_core import InputError

from ..files.paths import FIGURE_FORMATS, check_output
from ..text.parsing import parse_share
from ..variables import MAIN_OUTPUTS
from .analysis_options import add_base_point, add_store, base_changes, open_selection

FIGURES = (
    "heatmap",
    "regime-map",
    "regime-chart",
    "sobol-bars",
    "main-effects",
    "tornado",
    "cost-breakdown",
    "cost-curve",
    "schedules",
)
_FLAGS = {"output": "--of", "x": "-x", "y": "-y"}
"""The flags that are not named after their keyword."""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    parser.add_argument("figure", choices=FIGURES, metavar="FIGURE", help=", ".join(FIGURES))
    parser.add_argument("file", type=Path, metavar="FILE", help="ends in .png, .svg or .pdf")
    parser.add_argument("--of", metavar="OUTPUT", help=f"{', '.join(MAIN_OUTPUTS)} (default: J3)")
    parser.add_argument("-x", metavar="AXIS", help="the parameter across a map")
    parser.add_argument("-y", metavar="AXIS", help="the parameter up a map")
    add_base_point(parser)
    parser.add_argument("--average", action="store_true", help="average a heat map's other axes")
    parser.add_argument(
        "--refine", nargs="?", const=True, metavar="N", help="solve a map again, at N points a side"
    )
    parser.add_argument("--swing", metavar="SHARE", help="a tornado's step in every parameter")


def run(args: argparse.Namespace) -> None:
    from .. import plots
    from ..plots import style

    target = check_output("FILE", args.file, FIGURE_FORMATS, [args.store])
    draw = getattr(plots, args.figure.replace("-", "_"))
    options = {
        "output": args.of,
        "x": args.x,
        "y": args.y,
        "at": base_changes(args) or None,
        "average": args.average or None,
        "refine": args.refine,
        "swing": None if args.swing is None else parse_share("--swing", args.swing),
    }
    options = {keyword: value for keyword, value in options.items() if value is not None}
    for keyword in options:
        if keyword not in inspect.signature(draw).parameters:
            flag = _FLAGS.get(keyword, f"--{keyword}")
            raise InputError(f"the figure {args.figure} takes no {flag}. Leave it out.")
    ds = open_selection(args)
    style.save(draw(ds, ax=style.blank(), **options), target, [ds])
    print(target)
