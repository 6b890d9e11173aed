"""Runs tasks on Dask's threaded scheduler."""

import sys
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from threading import Lock, Timer
from typing import Any, Protocol

from dask.system import CPU_COUNT
from dask.threaded import get

from leasepm_core import Lease, solve

from ..progress import note

BATCH = 2048  # tasks in one graph, which bounds the scheduler's memory whatever the grid


class Engine(Protocol):
    """Somewhere to run tasks."""

    def check(self, output: Path | None) -> None:
        """Raise unless every worker could do its part of a sweep into `output`."""

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        """Call `task` on each item, and `receive` here on each result as it arrives."""


@dataclass
class Threads:
    """Runs tasks in this process. The solver and the codec release the GIL, so all cores work."""

    workers: int = CPU_COUNT

    def check(self, output: Path | None) -> None:
        """Load the solver, so that its compilation does not count towards the rate shown."""
        notice = Timer(3, note, ["Compiling the solver. Later runs start faster."])
        notice.start()
        try:
            self.run(solve, [Lease()], lambda _: None)
        finally:
            notice.cancel()

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        remaining, pool, lock = iter(items), ThreadPoolExecutor(self.workers, "leasepm"), Lock()

        def hand_over(item: Any) -> None:  # returns nothing, so that Dask keeps no result
            result = task(item)
            with lock:
                receive(result)

        try:
            while batch := list(islice(remaining, BATCH)):
                graph = {f"block-{i:04}": (partial(hand_over, it),) for i, it in enumerate(batch)}
                get(graph, list(graph), pool=pool)
        finally:
            interrupted = isinstance(sys.exception(), KeyboardInterrupt)
            pool.shutdown(wait=not interrupted, cancel_futures=True)
