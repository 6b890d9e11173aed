"""Runs tasks on the workers of a Dask client, once they are shown to be fit for it."""

import hashlib
import pickle
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import islice
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

import leasepm_core
from leasepm_core import InputError

from ..store.locking import Lock
from ..store.storage import Folder
from ..text.progress import note
from .compilation import load_solver  # noqa: F401 (the guard calls it on a worker)

TASKS_PER_THREAD = 4  # submitted at one time, which bounds the scheduler's memory
RETRIES = 3  # of a block whose workers keep dying, each of which Dask already gives three tries


@cache
def code_digest() -> str:
    """Return a hash of the code that a task runs, which can change while the version stays."""
    package = Path(__file__).parents[1]
    folders = [package / name for name in ("study", "store", "engine")]
    files = [package / "variables.py", package / "regimes.py"]
    for folder in (Path(leasepm_core.__file__).parent, *folders):
        files += sorted(folder.glob("*.py"), key=lambda file: file.name)
    source = "".join(file.read_text(encoding="utf-8") for file in files)
    return hashlib.sha256(source.encode()).hexdigest()[:12]


def find_storage_problem(lock: Lock | None) -> str:
    """Say why this process cannot write to the locked store, or nothing if it can."""
    if lock is None:
        return ""
    parent = lock.storage.parent()
    with suppress(OSError, InputError):
        if isinstance(parent, Folder):
            parent.list()  # refreshes a network file system
            (parent.path / lock.key).open("r+").close()
        if lock.is_held():
            return ""
    if isinstance(parent, Folder):
        advice = "Choose an output on a file system that all workers share"
        return f"cannot see or write the folder {parent}. {advice}"
    return f"cannot reach {lock.storage}. Check the server, and the AWS_* variables of every worker"


def _guard(lock: Lock | None) -> Callable[..., tuple[str, str, Any]]:
    """Return a function that checks its process and then runs a pickled task, if it is given one.

    It gives a problem, advice and the result. As it is defined in here, it is sent whole, and runs
    even where leasepm is not installed. Every task passes it, so no late worker writes unchecked.
    """
    ours, module, place = code_digest(), __name__, pickle.dumps(lock)

    def guarded(payload: bytes = b"") -> tuple[str, str, Any]:
        import importlib
        import pickle

        remedy = "Install the same one everywhere"
        try:
            there = importlib.import_module(module)
            if there.code_digest() != ours:
                return f"has another version of leasepm. {remedy}", "", None
        except (ImportError, AttributeError) as error:
            return f"cannot import this leasepm ({error}). {remedy}", "", None
        if (problem := there.find_storage_problem(pickle.loads(place))) or not payload:
            return problem, "", None
        task, item = pickle.loads(payload)
        return "", there.load_solver(), task(item)

    return guarded


@dataclass
class Workers:
    """The workers of a client, which may be absent for `timeout` seconds.

    `rescale` asks for lost workers again. It is told how many tasks have finished so far.
    """

    client: Client
    timeout: float = 60.0
    rescale: Callable[[int], object] = lambda _: None
    lock: Lock | None = None
    finished: int = 0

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
            self.rescale(self.finished)
            time.sleep(0.2)
        return count

    def _ask(self, question: Callable[[], Any]) -> Any:
        try:
            if self.client.status == "running":
                return question()
        except OSError:
            pass
        raise ConnectionError("the connection to the Dask scheduler was lost")

    def check(self, lock: Lock | None) -> None:
        try:
            self.threads()
        except (TimeoutError, ChildProcessError) as error:
            raise InputError(f"{error}.") from None
        self.lock = lock
        answers = self.client.run(_guard(lock), on_error="return")
        problems = {  # a worker that died in between has no say
            f"worker {at}": it if isinstance(it, Exception) else it[0]
            for at, it in answers.items()
            if not isinstance(it, OSError)
        }
        problems["the scheduler"] = self.client.run_on_scheduler(_guard(None))[0]
        for who, problem in problems.items():
            if problem:
                raise InputError(f"{who} {problem}.")

    def run(
        self, task: Callable[[Any], Any], items: Iterable[Any], receive: Callable[[Any], None]
    ) -> None:
        remaining, guarded, told = iter(items), _guard(self.lock), {""}
        running: dict[Future, tuple[Any, int]] = {}
        finished: SimpleQueue[Future] = SimpleQueue()

        def submit(item: Any, retries: int = RETRIES) -> None:
            future = self.client.submit(
                guarded, pickle.dumps((task, item)), key=f"leasepm-{uuid.uuid4().hex}"
            )
            running[future] = item, retries
            future.add_done_callback(finished.put)

        window, next_look = 0, 0.0
        try:
            while True:
                if time.monotonic() > next_look:
                    window, next_look = TASKS_PER_THREAD * self.threads(), time.monotonic() + 1
                    self.rescale(self.finished)
                for item in islice(remaining, max(window - len(running), 0)):
                    submit(item)
                if not running:
                    return
                try:
                    future = finished.get(timeout=1)
                    # A result is lost with its worker, and is then computed anew.
                    problem, advice, result = future.result(timeout=5)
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
                if problem:
                    raise OSError(f"a worker {problem}")
                if advice not in told:
                    note(f"A worker says: {advice}")
                    told.add(advice)
                self.finished += 1
                receive(result)
        finally:
            for future in running:
                future.release()
