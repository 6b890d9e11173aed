"""Progress on stderr: a bar on a terminal, and a few plain lines in a log."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

FIRST_LINE = 2.0  # seconds; each wait is twice the last, up to LONGEST_WAIT
LONGEST_WAIT = 120.0
BAR_DELAY = 0.5  # seconds; quicker work shows no bar


@contextmanager
def progress(
    verb: str, total: int, done: int = 0, unit: str = "points"
) -> Iterator[Callable[[int], object]]:
    """Yield a function to call with each number of `unit` just finished.

    `done` of the `total` were finished beforehand. Quick work shows nothing.
    """
    if sys.stderr is not None and sys.stderr.isatty():
        with tqdm(
            desc=verb,
            total=total,
            initial=done,
            unit=f" {unit}",
            unit_scale=total >= 1000,
            smoothing=0.02,
            delay=BAR_DELAY,
            leave=False,
            dynamic_ncols=True,
        ) as bar:
            yield bar.update
    else:
        log = _ProgressLog(verb, total, done, unit)
        yield log.advance
        log.finish()


def note(text: str) -> None:
    """Tell the user what is going on, apart from the results on stdout."""
    if sys.stderr is not None:  # a windowed Python on Windows has none
        print(text, file=sys.stderr, flush=True)


class _ProgressLog:
    """Lines at growing intervals, and a last one if there was any before it."""

    def __init__(self, verb: str, total: int, done: int, unit: str) -> None:
        self.verb, self.total, self.done_before, self.unit = verb, total, done, unit
        self.count = 0
        self.start = time.monotonic()
        self.wait = self.next_line_at = FIRST_LINE
        self.has_spoken = False

    def advance(self, count: int) -> None:
        self.count += count
        done = self.done_before + self.count
        elapsed = time.monotonic() - self.start
        if not self.count or elapsed < self.next_line_at or done >= self.total:
            return
        self.wait = min(2 * self.wait, LONGEST_WAIT)
        self.next_line_at = elapsed + self.wait
        self.has_spoken = True
        rate = self.count / elapsed
        speed = f" {rate:,.0f} {self.unit}/s," if rate >= 10 else ""
        left = tqdm.format_interval((self.total - done) / rate)
        percent = 100 * done // self.total
        note(f"{self.verb}: {percent}% of {self.total:,} {self.unit},{speed} {left} left")

    def finish(self) -> None:
        if self.has_spoken:
            taken = tqdm.format_interval(time.monotonic() - self.start)
            note(f"{self.verb}: 100% of {self.total:,} {self.unit}, in {taken}")
