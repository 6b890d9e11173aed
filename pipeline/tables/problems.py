"""The bad cells of a table, and the message that lists them by their cause."""

import re
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from ..text.formatting import counted

MAX_LISTED_CAUSES = 50
MAX_NAMED_ROWS = 4
"""How many rows of one cause are shown with their cells. The others are given as ranges."""
MAX_LISTED_RANGES = 20

_VALUE = re.compile(r"""(?<!\w)(?:'(?:[^'\\]|\\.)*'|"[^"]*"|-?(?:\d(?:[\d.,]|e[-+]?\d)*|inf\b))""")


class Problem(NamedTuple):
    """One bad cell, or one bad row if `title` is None."""

    row: int
    title: str | None
    shown: str
    """The cell as a message quotes it."""
    reason: str
    cause: str | None = None
    """What it shares with like problems. By default that is the reason, less its values."""

    def __str__(self) -> str:
        column = "" if self.title is None else f", column '{self.title}'"
        return f"row {self.row}{column}: {self.reason}"


def describe_problems(source: str, problems: Iterable[Problem]) -> str:
    """List the problems in their order, with one line for all rows of a column with one cause."""
    groups: dict[tuple[str | None, str], list[Problem]] = defaultdict(list)
    causes: dict[str, str] = {}
    for problem in problems:
        if problem.reason not in causes:
            causes[problem.reason] = _VALUE.sub("_", problem.reason)
        groups[problem.title, problem.cause or causes[problem.reason]].append(problem)
    lines = [_describe_group(group) for group in list(groups.values())[:MAX_LISTED_CAUSES]]
    if len(groups) > len(lines):
        lines.append(f"and {len(groups) - len(lines):,} more")
    return "\n  ".join([f"{source} has {counted(len(groups), 'problem')}:", *lines])


def _describe_group(group: Sequence[Problem]) -> str:
    first, *others = group
    if not others:
        return str(first)
    named, unnamed = others[: MAX_NAMED_ROWS - 1], others[MAX_NAMED_ROWS - 1 :]
    places = [
        f"row {other.row}" if other.shown == first.shown else f"row {other.row} ({other.shown})"
        for other in named
    ]
    if unnamed:
        noun = "row" if len(unnamed) == 1 else "rows"
        places.append(f"{noun} {row_ranges([problem.row for problem in unnamed])}")
    return f"{first} Likewise in {', '.join(places)}: {len(group):,} rows in all."


def row_ranges(rows: Sequence[int]) -> str:
    """Show ascending row numbers briefly.

    >>> row_ranges([2, 3, 4, 7, 9, 10])
    '2-4, 7, 9-10'
    """
    listed = set(rows)
    firsts = [row for row in rows if row - 1 not in listed]
    lasts = [row for row in rows if row + 1 not in listed]
    ranges = [
        str(first) if first == last else f"{first}-{last}"
        for first, last in zip(firsts[:MAX_LISTED_RANGES], lasts, strict=False)
    ]
    if len(firsts) > MAX_LISTED_RANGES:
        ranges.append("...")
    return ", ".join(ranges)
