"""Show which policy to use where.

By default: how often Policy 3 beats, ties with or loses to Policy 2, and by how much.

  leasepm regimes study.zarr --margin 2% -o regimes.csv
  leasepm regimes study.zarr --best-L1 --sel C_t=300 --sel tau=2
  leasepm regimes study.zarr --break-even beta
  leasepm regimes study.zarr --break-even a --of ratio_31 --level 1.01
"""

from __future__ import annotations

import argparse
import sys
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from leasepm_core import InputError

from ..formatting import print_json, table
from .analysis_options import add_margin, add_store, margin_of, open_selection

if TYPE_CHECKING:
    from xarray import Dataset

MOST_ROWS = 60


class Answer(NamedTuple):
    """A result at every setting, its summary as figures and as text, and its columns' formats."""

    points: Dataset
    figures: dict[str, Any]
    paragraphs: list[str]
    columns: dict[str, str]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_store(parser)
    add_margin(parser)
    instead = parser.add_mutually_exclusive_group()
    instead.add_argument("--best-L1", action="store_true", help="the best L1, and what it gains")
    instead.add_argument("--break-even", metavar="AXIS", help="where an output crosses a level")
    parser.add_argument(
        "--reference", type=float, metavar="L1", help="the L1 that --best-L1 is to improve on"
    )
    parser.add_argument("--of", metavar="OUTPUT", help="for --break-even (default: ratio_32)")
    parser.add_argument("--level", type=float, help="for --break-even (default for ratio_32: 1)")
    parser.add_argument(
        "-o", "--output", type=Path, metavar="FILE", help="write every setting: .csv, .parquet, .nc"
    )
    parser.add_argument("--overwrite", action="store_true", help="replace FILE if it exists")
    parser.add_argument("--json", action="store_true", help="print the figures as JSON")


def run(args: argparse.Namespace) -> None:
    from ..analysis.layout import point_count
    from ..analysis.tables import setting_rows

    if (args.of or args.level is not None) and not args.break_even:
        raise InputError("--of and --level need --break-even AXIS.")
    if args.reference is not None and not args.best_L1:
        raise InputError("--reference needs --best-L1.")
    if args.margin is not None and (args.best_L1 or args.break_even):
        raise InputError("--margin does not apply to --best-L1 or --break-even. Leave it out.")
    margin = margin_of(args)
    ds = open_selection(args)
    if args.best_L1:
        answer = _best_first_period(ds, args.reference)
    elif args.break_even:
        answer = _break_even(ds, args.break_even, args.of or "ratio_32", args.level)
    else:
        answer = _contest(ds, margin)
    if args.output:
        from ..export import export

        export(answer.points, args.output, overwrite=args.overwrite)
        print(f"Wrote {args.output}", file=sys.stderr)
    if answer.columns and point_count(answer.points) <= MOST_ROWS:
        points = answer.points.compute()
        answer.figures["points"] = _records(points)
        answer.paragraphs.append(table(setting_rows(points, answer.columns), left=0))
        answer.paragraphs.append(_legend(points, answer.columns))
    elif answer.columns and not args.output:
        answer.paragraphs.append(
            "For each setting, narrow the grid with --sel, or add -o FILE.csv."
        )
    if args.json:
        print_json(answer.figures)
    else:
        print("\n\n".join(answer.paragraphs))


def _contest(ds: Dataset, margin: float) -> Answer:
    from ..analysis import findings, regime_summary, regimes, tables
    from ..analysis.layout import is_table

    summary = regime_summary(ds, margin)
    counts = summary[["points", "share", "mean_gap", "max_gap"]].reset_coords(drop=True)
    figures = {
        "regimes": counts.to_pandas().to_dict("index"),
        "margin": margin,
        "within_margin": summary["within_margin"].to_series().to_dict(),
    }
    sentences = findings.closeness(summary)
    sentences += [] if is_table(ds) else findings.where_policy_3_wins(summary)
    paragraphs = [table(tables.regime_rows(summary)), *map(_wrapped, sentences)]
    return Answer(regimes(ds, margin), figures, paragraphs, {})


def _best_first_period(ds: Dataset, reference: float | None) -> Answer:
    from ..analysis import findings
    from ..analysis.first_period import best_L1, best_L1_summary

    best = best_L1(ds, reference)
    summary = best_L1_summary(best)
    figures = summary.attrs | summary.reset_coords(drop=True).to_pandas().to_dict("index")
    columns = {"L1": "number", "J": "J3", "gain": "percent", "saving": "percent"}
    return Answer(best, figures, [*map(_wrapped, findings.first_period(summary))], columns)


def _break_even(ds: Dataset, along: str, output: str, level: float | None) -> Answer:
    from ..analysis import findings
    from ..analysis.crossings import break_even, break_even_summary

    found = break_even(ds, along, output, level)
    summary = break_even_summary(found)
    figures = summary.attrs | summary.reset_coords(drop=True).to_pandas().to_dict("index")
    columns = dict.fromkeys(map(str, found.data_vars), "number")
    return Answer(found, figures, [*map(_wrapped, findings.crossings(summary))], columns)


def _legend(points: Dataset, columns: dict[str, str]) -> str:
    return "\n".join(f"{name}: {points[name].attrs['long_name']}" for name in columns)


def _records(points: Dataset) -> list[dict[str, Any]]:
    flat = points.reset_coords(drop=True)
    if not flat.dims:
        return [{str(name): array.item() for name, array in flat.items()}]
    return flat.to_dataframe().reset_index().to_dict("records")


def _wrapped(sentence: str) -> str:
    return textwrap.fill(sentence, 96)
