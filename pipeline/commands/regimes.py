"""Show which policy to use where.

By default: how often Policy 3 beats, ties with or loses to Policy 2, and by how much.

  leasepm regimes study.zarr --margin 2% -o regimes.csv
  leasepm regimes study.zarr --rules
  leasepm regimes study.zarr --best-L1 --sel C_t=300 --sel tau=2
  leasepm regimes study.zarr --break-even beta --refine
  leasepm regimes study.zarr --break-even a --of ratio_31 --level 1.01
"""

import argparse
import sys
from pathlib import Path
from typing import Any

from xarray import Dataset

from leasepm_core import InputError

from ..analysis import break_even, findings, layout, regime_summary, regimes, rules, tables
from ..analysis.comparison import crossings, first_period
from ..export import export
from ..text.formatting import paragraph, percent, print_json, table
from ..text.parsing import parse_number
from ..variables import CONTEST, COSTS
from .analysis_options import add_margin, add_store, margin_of, open_selection

MAX_ROWS = 60

Answer = tuple[Dataset, dict[str, Any], list[str]]
"""The result at every setting, its summary for --json, and its summary as paragraphs."""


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
    answer = _best_L1 if args.best_L1 else _break_even if args.break_even else _contest
    answer = _rules if args.rules else answer
    points, numbers, paragraphs = answer(open_selection(args), args)
    if args.output:
        export(points, args.output, overwrite=args.overwrite)
        print(f"Wrote {args.output}", file=sys.stderr)
    if args.json:
        print_json(numbers)
    else:
        print("\n\n".join(paragraphs))


def _contest(ds: Dataset, args: argparse.Namespace) -> Answer:
    summary = regime_summary(ds, margin := margin_of(args))
    numbers = {
        "regimes": _by_row(summary[["points", "share", "mean_gap", "max_gap"]]),
        "margin": margin,
        "within_margin": summary["within_margin"].to_series().to_dict(),
    }
    sentences = findings.closeness(summary)
    sentences += [] if layout.is_table(ds) else findings.where_policy_3_wins(summary)
    paragraphs = [table(tables.regime_rows(summary)), *map(paragraph, sentences)]
    return regimes(ds, margin), numbers, paragraphs


def _rules(ds: Dataset, args: argparse.Namespace) -> Answer:
    found = rules(ds)
    total = found["points"].sum()
    right = (found["points"] * found["purity"]).sum() / total
    numbers = {
        "rules": found.assign(share=found["points"] / total).to_dict("records"),
        "right": right,
    }
    closing = f"The rules are right at {percent(right)} of the {total:,} points."
    return (
        found.rename_axis("row").to_xarray(),
        numbers,
        [table(tables.rule_rows(found), 2), closing],
    )


def _best_L1(ds: Dataset, args: argparse.Namespace) -> Answer:
    best = first_period.best_L1(ds, _number("--reference", args.reference))
    summary = first_period.best_L1_summary(best)
    columns = {"L1": "number", "J": COSTS[3], "gain": "percent", "saving": "percent"}
    return _with_settings(best, summary, findings.first_period(summary), columns, args)


def _break_even(ds: Dataset, args: argparse.Namespace) -> Answer:
    found = break_even(
        ds, args.break_even, args.of or CONTEST, _number("--level", args.level), refine=args.refine
    )
    summary = crossings.break_even_summary(found)
    columns = dict.fromkeys(map(str, found.data_vars), "number")
    return _with_settings(found, summary, findings.crossings(summary), columns, args)


def _with_settings(
    points: Dataset, summary: Dataset, sentences: list[str], columns: dict[str, str], args: Any
) -> Answer:
    """Follow the summary with a row for each setting, if the settings are few."""
    numbers, paragraphs = summary.attrs | _by_row(summary), [*map(paragraph, sentences)]
    if layout.point_count(points) <= MAX_ROWS:
        flat = points.reset_coords(drop=True).compute()
        rows = flat.to_dataframe().reset_index() if flat.dims else flat.expand_dims("_").to_pandas()
        numbers["points"] = rows.to_dict("records")
        paragraphs.append(table(tables.setting_rows(flat, columns), left=0))
        paragraphs.append("\n".join(f"{name}: {flat[name].long_name}" for name in columns))
    elif not args.output:
        paragraphs.append("For each setting, narrow the grid with --sel, or add -o FILE.csv.")
    return points, numbers, paragraphs


def _by_row(summary: Dataset) -> dict[str, Any]:
    return summary.reset_coords(drop=True).to_pandas().to_dict("index")


def _number(flag: str, text: str | None) -> float | None:
    return None if text is None else parse_number(flag, text, strict=False)
