"""The values that a table's cell can hold."""

import datetime
from decimal import Decimal

Cell = str | float | int | bool | Decimal | datetime.date | datetime.time | datetime.timedelta
"""Text in a CSV file. Workbooks and data frames have the other types too. An empty cell is ""."""


def as_text(cell: object) -> str:
    """Return a cell much as a spreadsheet shows it."""
    if isinstance(cell, str):
        return cell
    if isinstance(cell, bool):
        return str(cell).upper()
    if isinstance(cell, float):
        return repr(float(cell)).removesuffix(".0")
    if isinstance(cell, datetime.datetime):
        return str(cell).removesuffix(" 00:00:00")
    if isinstance(cell, datetime.timedelta) and cell.days >= 0:
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return str(cell)


def is_blank(cell: Cell) -> bool:
    """Check whether a cell is empty, or holds only spaces."""
    return isinstance(cell, str) and not cell.strip()


def quoted(cell: Cell) -> str:
    """Show the start of a cell in a message."""
    return repr(as_text(cell).strip()[:40])
