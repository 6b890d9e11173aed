"""Show what drives the three optimal costs and their ratios.

By default, Sobol indices: exact on a grid, and with 95% intervals on a Sobol sample or a table.

  leasepm sensitivity study.zarr --sel beta=2:3
  leasepm sensitivity study.zarr --of J,k --log
  leasepm sensitivity study.zarr --main-effects
  leasepm sensitivity study.zarr --elasticities --at beta=2.5
  leasepm sensitivity study.zarr --tornado --swing 10%
"""

import argparse

from leasepm_core import InputError

from ..analysis import answers
from ..text.parsing import parse_share
from .analysis_options import add_base_point, add_store, base_changes, open_selection, print_answer


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    instead = parser.add_mutually_exclusive_group()
    for flag, purpose in {
        "--main-effects": "the mean and spread of each output along each parameter",
        "--elasticities": "per cent of each output per per cent of a parameter, at the base point",
        "--tornado": "each parameter alone at the ends of its range, from the base point",
    }.items():
        instead.add_argument(flag, action="store_true", help=purpose)
    parser.add_argument(
        "--of",
        action="extend",
        type=lambda text: [name.strip() for name in text.strip("[]").split(",")],
        metavar="NAMES",
        help="the variables to study, such as k,cost_pm (default: the costs and their ratios)",
    )
    parser.add_argument("--log", action="store_true", help="indices of the outputs' logarithms")
    add_base_point(parser)
    parser.add_argument(
        "--swing", metavar="SHARE", help="in --tornado, vary every parameter by this fraction"
    )
    parser.add_argument("--json", action="store_true", help="print every number as JSON")


def run(args: argparse.Namespace) -> None:
    at = base_changes(args)
    if at and not (args.elasticities or args.tornado):
        raise InputError("--at needs --elasticities or --tornado. To fix an axis, use --sel.")
    if args.swing and not args.tornado:
        raise InputError("--swing needs --tornado.")
    if (args.of or args.log) and (args.elasticities or args.tornado):
        raise InputError("--of and --log do not apply to --elasticities or --tornado.")
    if args.log and args.main_effects:
        raise InputError("--log applies to Sobol indices, not to --main-effects.")
    ds = open_selection(args)
    if args.main_effects:
        answer = answers.of_main_effects(ds, args.of)
    elif args.elasticities:
        answer = answers.of_elasticities(ds, at)
    elif args.tornado:
        swing = parse_share("--swing", args.swing) if args.swing else None
        answer = answers.of_tornado(ds, at, swing)
    else:
        answer = answers.of_indices(ds, args.of, args.log)
    print_answer(answer, ds, args)
