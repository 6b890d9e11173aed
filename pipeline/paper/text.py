"""The recomputed tables as text, and as the content of JSON."""

import textwrap

from ..text.formatting import table
from .tables import COLUMNS, REASONS, Row, tables


def describe() -> str:
    """Return the tables between the meanings of their columns and the reasons why they differ."""
    sections = [
        f"{title}\n{textwrap.indent(_layout(rows), '  ')}" for title, rows in tables().items()
    ]
    return "\n\n".join(
        [_glossary("Columns", COLUMNS), *sections, _glossary("Why they differ", REASONS)]
    )


def as_dict() -> dict[str, object]:
    """Return every number, under the keys of `leasepm paper --json`."""
    listed = [
        {"title": title, "rows": [_record(row) for row in rows]} for title, rows in tables().items()
    ]
    return {"columns": COLUMNS, "tables": listed, "reasons": REASONS}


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
