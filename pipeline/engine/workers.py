"""Runs tasks on the workers of a Dask client, once they are shown to be fit for it."""

import hashlib
import time
import uuid
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

import leasepm_core
from leasepm_core import InputError

from ..progress import note

TASKS_PER_THREAD = 4  # submitted at one time, which bounds the scheduler's memory
RETRIES = 3  # of a block whose workers keep dying, each of which Dask already gives three tries


def code_digest() -> str:
    """Return a hash of the code that a task runs, which can change while the version stays."""
    package = Path(__file__).parents[1]
    folders = [package / name for name in ("study", "store", "engine")]
    files = [package / "variables.py", package / "regimes.py"]
    for folder in (Path(leasepm_core.__file__).parent, *folders):
        files += sorted(folder.glob("*.py"), key=lambda file: file.name)
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(source.encode()).hexdigest()[:12]


@dataclass
class Workers:
    """`timeout` is how many seconds to go without a worker; `rescale` asks for lost ones again."""

    client: Client
    timeout: float = 60.0
    rescale: Callable[[], object] = lambda: None

    def threads(self) -> int:
        """Say how many tasks can run at once, after waiting for at least one worker."""
        deadline, told = time.monotonic() + self.timeout, False
        while not (count := sum(self._ask(self.client.nthreads).values())):
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"the scheduler at {self.client.scheduler.address} has had no workers for"
                    f" {self.timeout:g} s. Start some, or wait longer with cluster.timeout"
                )
            if not told:
                note(f"Waiting up to {self.timeout:g} s for a worker.")
                told = True
            self.rescale()
            time.sleep(0.2)
        return count

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            if self.client.status == "running":
                return question()
        except OSError:
            pass
        raise ConnectionError("the connection to the Dask scheduler was lost")

    def check(self, output: Path | None) -> None:
        try:
            self.threads()
        except TimeoutError as error:
            raise InputError(f"{error}.") from None
        ours, module, token = code_digest(), __name__, uuid.uuid4().hex
        marker = output and output.with_name(f".{output.name}.probe")

        # Defined here so that it is sent whole, and runs even where leasepm is not installed.
        def find_problem(marker_path: str) -> str:
            import importlib
            import os

            try:
                if importlib.import_module(module).code_digest() != ours:
                    return "has another version of leasepm. Install the same one everywhere"
            except (ImportError, AttributeError) as error:
                return f"cannot import this leasepm ({error}). Install the same one everywhere"
            try:
                if marker_path:
                    os.listdir(os.path.dirname(marker_path))  # refreshes a network file system
                    with open(marker_path, "r+") as file:
                        if file.read() != token:
                            raise OSError
            except OSError:
                return (
                    f"cannot see or write the folder {os.path.dirname(marker_path)}."
                    " Choose an output on a file system that all workers share"
                )
            return ""

        try:
            if marker:
                marker.write_text(token)
            answers = self.client.run(find_problem, str(marker or ""), on_error="return")
        finally:
            if marker:
                marker.unlink(missing_ok=True)
        # A worker that died in between has no say.
        problems = {f"worker {at}": it for at, it in answers.items() if not isinstance(it, OSError)}
        problems["the scheduler"] = self.client.run_on_scheduler(find_problem, "")
        for who, problem in problems.items():
            if problem:
                raise InputError(f"{who} {problem}.")

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        remaining = iter(items)
        running: dict[Future, tuple[Any, int]] = {}
        finished: SimpleQueue[Future] = SimpleQueue()

        def submit(item: Any, retries: int = RETRIES) -> None:
            future = self.client.submit(_Call(task, item), key=f"leasepm-{uuid.uuid4().hex}")
            running[future] = item, retries
            future.add_done_callback(finished.put)

        window, next_look = 0, 0.0
        try:
            while True:
                if time.monotonic() > next_look:
                    window, next_look = TASKS_PER_THREAD * self.threads(), time.monotonic() + 1
                    self.rescale()
                for item in islice(remaining, max(window - len(running), 0)):
                    submit(item)
                if not running:
                    return
                try:
                    future = finished.get(timeout=1)
                    # A result is lost with its worker, and is then computed anew.
                    result = future.result(timeout=5)
                except Empty:
                    continue
                except TimeoutError:
                    if future.status == "error":
                        raise
                    finished.put(future)
                    continue
                except KilledWorker:
                    item, retries = running.pop(future)
                    if not retries:
                        raise OSError("workers keep dying; they may lack memory") from None
                    submit(item, retries - 1)
                    continue
                except Exception:
                    self._ask(self.client.nthreads)  # a lost scheduler is the better message
                    raise
                del running[future]
                receive(result)
        finally:
            for future in running:
                future.release()


@dataclass
class _Call:
    """Hides the item from Dask, which would search it for keys and rebuild its tuples."""

    task: Callable[[Any], Any]
    item: Any

    def __call__(self) -> Any:
        return self.task(self.item)
