"""Progress on stderr: a bar on a terminal, and a few plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

FIRST_LINE = 2.0  # seconds; each wait is twice the last, up to LONGEST_WAIT
LONGEST_WAIT = 120.0


@contextmanager
def progress(verb: str, total: int, done: int = 0) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each number of points just finished."""
    if sys.stderr.isatty():
        with tqdm(
            desc=verb,
            total=total,
            initial=done,
            unit=" points",
            unit_scale=True,
            smoothing=0.02,
            leave=False,
            dynamic_ncols=True,
        ) as bar:
            yield bar.update
        return
    start = time.monotonic()
    count, wait, due = 0, FIRST_LINE, FIRST_LINE

    def advance(points: int) -> None:
        nonlocal count, wait, due
        count += points
        elapsed = time.monotonic() - start
        if count and elapsed >= due and done + count < total:
            wait = min(2 * wait, LONGEST_WAIT)
            due, rate = elapsed + wait, count / elapsed
            left = tqdm.format_interval((total - done - count) / rate)
            note(
                f"{verb}: {(done + count) / total:.0%} of {total:,} points,"
                f" {rate:,.0f} points/s, {left} left"
            )

    yield advance


def note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)
