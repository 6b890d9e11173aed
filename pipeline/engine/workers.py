"""Runs tasks on the workers of a Dask client, once they are shown to be fit for it."""

import pickle
import time
import uuid
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from queue import Empty, SimpleQueue
from typing import Any, NamedTuple, TypedDict

from distributed import Client, Future, KilledWorker

from leasepm_core import InputError

from ..store.locking import Lock
from ..store.storage import Folder
from ..text.progress import note
from .code_digest import code_digest
from .compilation import Kernels, load_kernels  # noqa: F401 (the guard calls it on a worker)
from .interface import Item, Result

TASKS_PER_THREAD = 4  # submitted at one time, which bounds the scheduler's memory
RETRIES = 3  # of a block whose workers keep dying, each of which Dask already gives three tries


class Reply(TypedDict, total=False):
    """What a worker sends back. It is a plain dict, so a worker without leasepm can make one."""

    problem: str
    advice: str
    result: Any


class _Submission(NamedTuple):
    payload: bytes
    retries_left: int


def find_storage_problem(lock: Lock | None) -> str:
    """Say why this process cannot write to the locked store, or nothing if it can."""
    if lock is None:
        return ""
    parent = lock.storage.parent()
    with suppress(OSError, InputError):
        if isinstance(parent, Folder):
            parent.list()  # refreshes a network file system
            (parent.path / lock.key).open("r+b").close()
        if lock.is_held():
            return ""
    if isinstance(parent, Folder):
        advice = "Choose an output on a file system that all workers share"
        return f"cannot see or write the folder {parent}. {advice}"
    return f"cannot reach {lock.storage}. Check the server, and the AWS_* variables of every worker"


def _guard(lock: Lock | None, kernels: Kernels) -> Callable[..., Reply]:
    """Return a function that checks its process and then runs a pickled task, if it is given one.

    As it is defined in here, it is sent whole, and runs even where leasepm is not installed. Every
    task passes it, so no worker that joins late writes unchecked.
    """
    our_digest, module_name, pickled_lock = code_digest(), __name__, pickle.dumps(lock)

    def guarded(payload: bytes = b"") -> "Reply":
        import importlib
        import pickle

        remedy = "Install the same one everywhere"
        try:
            module = importlib.import_module(module_name)
            if module.code_digest() != our_digest:
                return {"problem": f"has another version of leasepm. {remedy}"}
        except (ImportError, AttributeError) as error:
            return {"problem": f"cannot import this leasepm ({error}). {remedy}"}
        if problem := module.find_storage_problem(pickle.loads(pickled_lock)):
            return {"problem": problem}
        if not payload:
            return {}
        task, item = pickle.loads(payload)
        return {"advice": module.load_kernels(kernels), "result": task(item)}

    return guarded


@dataclass
class Workers:
    """The workers of a client, which may be absent for `timeout` seconds.

    `rescale` asks for lost workers again. It is told how many tasks have finished so far.
    """

    client: Client
    timeout: float = 60.0
    rescale: Callable[[int], object] = lambda finished: None
    lock: Lock | None = None
    kernels: Kernels = ()
    finished: int = 0

    def threads(self) -> int:
        """Say how many tasks can run at once, after waiting for at least one worker."""
        deadline, has_told_user = time.monotonic() + self.timeout, False
        while not (count := self._count_threads()):
            if time.monotonic() > deadline:
                raise TimeoutError(
                    f"the scheduler at {self.client.scheduler.address} has had no workers for"
                    f" {self.timeout:g} s. Start some, or let a sweep wait longer with"
                    " cluster.timeout"
                )
            if not has_told_user:
                note(f"Waiting up to {self.timeout:g} s for a worker.")
                has_told_user = True
            self.rescale(self.finished)
            time.sleep(0.2)
        return count

    def _count_threads(self) -> int:
        with suppress(OSError):
            if self.client.status == "running":
                return sum(self.client.nthreads().values())
        raise ConnectionError("the connection to the Dask scheduler was lost")

    def check(self, lock: Lock | None, kernels: Kernels = ()) -> None:
        """Raise unless the scheduler and each worker have our code, and can write the store."""
        try:
            self.threads()
        except (TimeoutError, ChildProcessError) as error:
            raise InputError(f"{error}.") from None
        self.lock, self.kernels = lock, kernels
        for address, reply in self.client.run(_guard(lock, ()), on_error="return").items():
            if isinstance(reply, OSError):  # the worker has died since
                continue
            if isinstance(reply, Exception):
                raise InputError(f"worker {address} could not be checked: {reply}.")
            if "problem" in reply:
                raise InputError(f"worker {address} {reply['problem']}.")
        reply = self.client.run_on_scheduler(_guard(None, ()))
        if "problem" in reply:
            raise InputError(f"the scheduler {reply['problem']}.")

    def run(
        self,
        task: Callable[[Item], Result],
        items: Iterable[Item],
        receive: Callable[[Result], object],
    ) -> None:
        """Call `task` on each item, and `receive` here on each result as it arrives."""
        remaining, guarded = iter(items), _guard(self.lock, self.kernels)
        advice_shown: set[str] = set()
        running: dict[Future, _Submission] = {}
        done: SimpleQueue[Future] = SimpleQueue()

        def submit(payload: bytes, retries_left: int) -> None:
            future = self.client.submit(guarded, payload, key=f"leasepm-{uuid.uuid4().hex}")
            running[future] = _Submission(payload, retries_left)
            future.add_done_callback(done.put)

        window, next_count = 0, 0.0
        try:
            while True:
                if time.monotonic() >= next_count:
                    window, next_count = TASKS_PER_THREAD * self.threads(), time.monotonic() + 1
                    self.rescale(self.finished)
                for item in islice(remaining, max(window - len(running), 0)):
                    submit(pickle.dumps((task, item)), RETRIES)
                if not running:
                    return
                try:
                    future = done.get(timeout=1)
                    reply: Reply = future.result(timeout=5)
                except Empty:
                    continue
                except TimeoutError:
                    if future.status == "error":  # the task's own
                        raise
                    done.put(future)  # the result was lost with its worker, and is computed anew
                    continue
                except KilledWorker:
                    submission = running.pop(future)
                    if not submission.retries_left:
                        raise OSError("workers keep dying; they may lack memory") from None
                    submit(submission.payload, submission.retries_left - 1)
                    continue
                except Exception:
                    self._count_threads()  # a lost scheduler is the better message
                    raise
                del running[future]
                if "problem" in reply:
                    raise OSError(f"a worker {reply['problem']}")
                if reply["advice"] and reply["advice"] not in advice_shown:
                    note(f"A worker says: {reply['advice']}")
                    advice_shown.add(reply["advice"])
                self.finished += 1
                receive(reply["result"])
        finally:
            for future in running:
                future.release()
