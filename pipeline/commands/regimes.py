"""Show which policy to use where.

By default: how often Policy 3 beats, ties with or loses to Policy 2, and by how much.

  leasepm regimes study.zarr --margin 2% -o regimes.csv
  leasepm regimes study.zarr --rules
  leasepm regimes study.zarr --best-L1 --sel C_t=300 --sel tau=2
  leasepm regimes study.zarr --break-even beta --refine
  leasepm regimes study.zarr --break-even a --of ratio_31 --level 1.01
"""

import argparse
from pathlib import Path

from xarray import Dataset

from leasepm_core import InputError

from ..analysis import answers
from ..export import export
from ..files.paths import check_output
from ..text.parsing import parse_number
from ..text.progress import note
from ..variables import CONTEST
from .analysis_options import add_margin, add_store, margin_of, open_selection, print_answer

FORMATS = (".csv", ".parquet", ".nc")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    add_margin(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--rules", action="store_true", help="at most six plain rules")
    instead.add_argument("--best-L1", action="store_true", help="the best L1, and what it gains")
    instead.add_argument("--break-even", metavar="AXIS", help="where an output crosses a level")
    parser.add_argument("--refine", action="store_true", help="find a break-even by solving")
    parser.add_argument("--reference", metavar="L1", help="the L1 that --best-L1 is to improve on")
    parser.add_argument("--of", metavar="OUTPUT", help=f"for --break-even (default: {CONTEST})")
    parser.add_argument("--level", help=f"for --break-even (default for {CONTEST}: 1)")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write every setting: .csv, .parquet, .nc"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--json", action="store_true", help="print the numbers as JSON")


def run(args: argparse.Namespace) -> None:
    if (args.of or args.level is not None) and not args.break_even:
        raise InputError("--of and --level need --break-even AXIS.")
    if args.refine and not args.break_even:
        raise InputError("--refine needs --break-even AXIS.")
    if args.reference is not None and not args.best_L1:
        raise InputError("--reference needs --best-L1.")
    if args.margin is not None and (args.best_L1 or args.break_even or args.rules):
        raise InputError("--margin does not apply to --rules, --best-L1 or --break-even.")
    ds = open_selection(args)
    path = check_output("output", args.output, FORMATS, [args.store], overwrite=args.overwrite)
    answer = _answer(ds, args)
    if path:
        export(answer.result, path, overwrite=args.overwrite)
        note(f"Wrote {args.output}")
    elif (args.best_L1 or args.break_even) and "points" not in answer.numbers:
        answer.paragraphs.append(
            "For each setting, narrow the grid with --sel, or add -o FILE.csv."
        )
    print_answer(answer, ds, args)


def _answer(ds: Dataset, args: argparse.Namespace) -> answers.Answer:
    if args.rules:
        return answers.of_rules(ds)
    if args.best_L1:
        return answers.of_best_L1(ds, _number("--reference", args.reference))
    if args.break_even:
        output, level = args.of or CONTEST, _number("--level", args.level)
        return answers.of_break_even(ds, args.break_even, output, level, refine=args.refine)
    return answers.of_contest(ds, margin_of(args))


def _number(flag: str, text: str | None) -> float | None:
    return None if text is None else parse_number(flag, text, strict=False)
