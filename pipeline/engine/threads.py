"""Runs tasks on Dask's threaded scheduler."""

import sys
import threading
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from dataclasses import dataclass
from functools import cache, partial
from itertools import islice

from dask.system import CPU_COUNT
from dask.threaded import get

from ..store.locking import Lock
from ..text.progress import note
from .compilation import Kernels, load_kernels
from .interface import Engine, Item, Result

BATCH = 2048  # tasks in one graph, which bounds the scheduler's memory whatever the grid


@cache
def _advise_once(advice: str) -> None:
    """Show advice the first time only, since one command can run many sweeps."""
    if advice:
        note(advice)


@dataclass
class Threads:
    """Runs tasks in this process. The solver and the codec release the GIL, so all cores work."""

    workers: int = CPU_COUNT

    def threads(self) -> int:
        return self.workers

    def check(self, lock: Lock | None, kernels: Kernels = ()) -> None:
        """Load the solvers, so that their compilation does not count towards the rate shown."""
        self.run(load_kernels, [kernels], _advise_once)  # in a thread, so that Ctrl-C is heard

    def run(
        self,
        task: Callable[[Item], Result],
        items: Iterable[Item],
        receive: Callable[[Result], object],
    ) -> None:
        """Call `task` on each item, and `receive` on each result, one at a time."""
        remaining, lock = iter(items), threading.Lock()
        pool = ThreadPoolExecutor(self.workers, "leasepm")
        context = copy_context()  # so that messages spell options as the caller does

        def hand_over(item: Item) -> None:  # returns nothing, so that Dask keeps no result
            result = context.copy().run(task, item)
            with lock:
                receive(result)

        try:
            while batch := list(islice(remaining, BATCH)):
                graph = {
                    f"block-{i:04}": (partial(hand_over, item),) for i, item in enumerate(batch)
                }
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
