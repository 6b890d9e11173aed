"""What commands print: aligned tables and strict JSON."""

import json
import math
from collections.abc import Sequence
from typing import Any

from ..outputs import plain


def print_json(content: Any) -> None:
    """Print strict JSON: NaN becomes null, and an infinity the string "inf" or "-inf"."""
    print(json.dumps(plain(content), indent=2, allow_nan=False))


def table(rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Align rows in columns: the first `left` of them flush left, the rest flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if position < left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def money(amount: float) -> str:
    """Dollars and cents where they are readable, else six digits; a dash for no value."""
    if math.isnan(amount):
        return "-"
    return f"{amount:,.2f}" if amount == 0 or 1 <= abs(amount) < 1e13 else f"{amount:.6g}"
