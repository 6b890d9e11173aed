"""Recompute the tables of the source paper, with the reason for each difference.

The paper is Niyamosoth and Pongpech, "Optimal Multiple-Periodic Preventive Maintenance Policy
for Leased Equipment". Its special cases 3 and 4, which it leaves open, are added.

examples:
  leasepm paper
  leasepm paper --figure fig1.pdf
"""

import argparse
import sys
import textwrap
from pathlib import Path

from ..paper.tables import CASES, COLUMNS, PRINTED, REASONS, Row, tables
from ..text.formatting import print_json, table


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
        from ..paper import figure as paper_figure
        from ..plots import style

        case = "no penalty"  # the schedule of Table 1
        ax = paper_figure.figure_1(CASES[case], PRINTED[case]["T"], style.blank())
        style.save(ax, args.figure)
        print(f"Saved Fig. 1 as {args.figure}", file=sys.stderr)
    if args.json:
        listed = [{"title": t, "rows": list(map(_record, rows))} for t, rows in tables().items()]
        print_json({"columns": COLUMNS, "tables": listed, "reasons": REASONS})
        return
    print(_glossary("Columns", COLUMNS))
    for title, rows in tables().items():
        print(f"\n{title}\n{textwrap.indent(_layout(rows), '  ')}")
    print(f"\n{_glossary('Why they differ', REASONS)}")


def _record(row: Row) -> dict[str, object]:
    values = {column: row.values.get(column) for column in COLUMNS}
    return {"case": row.case, "figure": row.quantity, **values, "reasons": row.reasons}


def _layout(rows: list[Row]) -> str:
    names = ["case", "quantity"] if len({row.case for row in rows}) > 1 else ["quantity"]
    columns = [column for column in COLUMNS if any(column in row.values for row in rows)]
    cells = [[*(getattr(row, name) for name in names), *map(row.shown, columns)] for row in rows]
    lines = table([[*names, *columns], *cells], left=len(names)).splitlines()
    reasons = ["why they differ", *(", ".join(row.reasons) for row in rows)]
    return table(list(zip(lines, reasons, strict=True)), left=2)


def _glossary(title: str, entries: dict[str, str]) -> str:
    paragraphs = (
        textwrap.fill(text, 100, initial_indent=f"  {key:<13}", subsequent_indent=" " * 15)
        for key, text in entries.items()
    )
    return "\n".join([title, *paragraphs])
