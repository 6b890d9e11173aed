"""Numbers as they appear in messages, tables, captions and JSON."""

import json
import math
import textwrap
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from leasepm_core.lease import DEFAULTS


def number(value: float, digits: int = 4) -> str:
    """Show a few significant digits, with no exponent at ordinary sizes, or a dash for NaN."""
    return "-" if math.isnan(value) else f"{float(f'{value:.{digits}g}'):.12g}"


def percent(share: float) -> str:
    """Show a share as a percentage that is never rounded to none or all."""
    if math.isnan(share):
        return "-"
    if share in (0, 1):
        return f"{abs(share):.0%}"
    if 0 < share < 0.00005:
        return "<0.01%"
    if -0.00005 < share < 0:
        return ">-0.01%"
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{share:.2%}" if abs(share) < 0.01 else f"{share:,.1%}"


def in_bytes(size: float) -> str:
    """Show a size to three digits, as in 14.3 MB."""
    size = float(f"{size:.3g}")
    power = min((len(str(int(size))) - 1) // 3, 4)
    return f"{size / 1000**power:g} {('bytes', 'kB', 'MB', 'GB', 'TB')[power]}"


def counted(count: int, noun: str) -> str:
    """Put a count before its noun, as in "1 row" or "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Sequence[object], most: int = 10) -> str:
    """Join the first few items with commas, and show that more follow."""
    shown = ", ".join(map(str, items[:most]))
    return f"{shown}, ..." if len(items) > most else shown


def alternatives(words: Sequence[str]) -> str:
    """Join choices, as in ".png, .svg or .pdf"."""
    if len(words) == 1:
        return words[0]
    return f"{', '.join(words[:-1])} or {words[-1]}"


def settings(point: Mapping[str, float], names: Iterable[str]) -> str:
    """Show some parameters of a point, as in "beta = 3, a = 100"."""
    return ", ".join(f"{name} = {number(point[name])}" for name in names)


def briefly(point: Mapping[str, float], always: Collection[str] = ()) -> str:
    """Describe a point by its values that are not nominal, and by those named in `always`."""
    named = [name for name in point if name in always or point[name] != DEFAULTS[name]]
    if not named:
        return "the nominal values"
    if len(named) < len(point):
        return f"{settings(point, named)}, the rest nominal"
    return settings(point, named)


def table(rows: Sequence[Sequence[object]], left: int = 1) -> str:
    """Align rows in columns: the first `left` of them flush left, and the rest flush right."""
    cells = [[str(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if position < left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in cells
    )


def paragraph(text: str, bullet: str = "") -> str:
    """Wrap text for the terminal, indented under its `bullet` if it has one."""
    return textwrap.fill(text, 100, initial_indent=bullet, subsequent_indent=" " * len(bullet))


def jsonable(value: object) -> Any:
    """Convert to the types of strict JSON: NaN becomes None, and an infinity "inf" or "-inf"."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    return value


def print_json(content: object) -> None:
    """Print strict JSON to standard output."""
    print(json.dumps(jsonable(content), indent=2, allow_nan=False))
