"""Runs tasks on Dask's threaded scheduler."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from threading import Timer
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
    """The solver and the codec release the GIL, so threads use all cores."""

    workers: int = CPU_COUNT

    def check(self, output: Path | None) -> None:
        """Threads share this process's code and files. Loading the solver now keeps rates true."""
        notice = Timer(3, note, ["Compiling the solver. Later runs start faster."])
        notice.start()
        try:
            self.run(solve, [Lease()], lambda _: None)
        finally:
            notice.cancel()

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        # Results travel in a list that the callback empties, so Dask holds on to none of them.
        def boxed(item: Any) -> list[Any]:
            return [task(item)]

        def finished(key: Any, box: list[Any], *_: Any) -> None:
            receive(box.pop())

        remaining, pool = iter(items), ThreadPoolExecutor(self.workers, "leasepm")
        interrupted = False
        try:
            while batch := list(islice(remaining, BATCH)):
                graph = {f"block-{i:04}": (partial(boxed, item),) for i, item in enumerate(batch)}
                get(graph, list(graph), pool=pool, callbacks=[(None, None, None, finished, None)])
        except KeyboardInterrupt:
            interrupted = True
            raise
        finally:
            pool.shutdown(wait=not interrupted, cancel_futures=True)
