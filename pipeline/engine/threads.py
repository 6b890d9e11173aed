"""Runs tasks on Dask's threaded scheduler."""

import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice
from typing import Any, Protocol

from dask.system import CPU_COUNT
from dask.threaded import get

from ..store.locking import Lock
from ..text.progress import note
from .compilation import load_solver

BATCH = 2048  # tasks in one graph, which bounds the scheduler's memory whatever the grid


@cache
def _advise_once(advice: str) -> None:
    """Show advice the first time only, since one command can run many sweeps."""
    if advice:
        note(advice)


class Engine(Protocol):
    """Somewhere to run tasks."""

    def threads(self) -> int:
        """Say how many tasks can run at once."""

    def check(self, lock: Lock | None) -> None:
        """Raise unless every worker could do its part of a sweep into the locked store."""

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        """Call `task` on each item, and `receive` here on each result as it arrives."""


@dataclass
class Threads:
    """Runs tasks in this process. The solver and the codec release the GIL, so all cores work."""

    workers: int = CPU_COUNT

    def threads(self) -> int:
        return self.workers

    def check(self, lock: Lock | None) -> None:
        """Load the solver, so that its compilation does not count towards the rate shown."""
        notice = threading.Timer(3, note, ["Compiling the solver, which takes up to a minute."])
        notice.start()
        try:
            self.run(lambda _: load_solver(), [None], _advise_once)
        finally:
            notice.cancel()

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        remaining, pool, lock = (
            iter(items),
            ThreadPoolExecutor(self.workers, "leasepm"),
            threading.Lock(),
        )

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


def active_engine() -> Engine | None:
    """Return the workers of the active Dask client, if there is one."""
    if "distributed" not in sys.modules:  # then there is no client, and no need to import it
        return None
    from distributed import default_client

    from .workers import Workers

    try:
        return Workers(default_client())
    except ValueError:
        return None
