"""Runs a study into a store, solving only what the store lacks."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from functools import cache, partial
from typing import NamedTuple

from ..files.paths import PathLike
from ..store import preflight
from ..store.location import locate
from ..store.locking import locked
from ..store.storage import Writable
from ..store.store import Store
from ..store.writing import Writer
from ..study.study import Study
from ..text.options import option
from ..text.progress import note, progress
from .compilation import kernels_for
from .inspection import Inspection, inspect
from .interface import Engine
from .summary import Summary
from .tasks import blocks_to_solve, store_block
from .threads import Threads


class Outcome(NamedTuple):
    """A finished store, the summary of all its points, and how many blocks this run solved."""

    summary: Summary
    store: Store
    blocks_solved: int


def run_study(
    study: Study,
    path: PathLike,
    overwrite: bool = False,
    *,
    engine: AbstractContextManager[Engine] | None = None,
    check_disk: bool = True,
) -> Outcome:
    """Leave a finished store of `study` at `path`. `engine` is entered only if there is work."""
    storage, size = locate(path), preflight.expected_size(study)
    if not preflight.existing_store(storage, study, overwrite):  # refuse before making a folder
        preflight.check_space(storage, size if check_disk else 0)
    with locked(storage) as lock, ExitStack() as stack:

        @cache
        def start_workers() -> Engine:
            workers = stack.enter_context(engine or nullcontext(Threads()))
            workers.check(lock, kernels_for(study))
            return workers

        writer = Writer(lock, study)
        old = preflight.existing_store(storage, study, overwrite)  # again, now under the lock
        if old and not overwrite:
            is_complete = old.attrs["complete"]
            inspection = inspect(old, Threads() if is_complete else start_workers())
            missing = len(old.blocks) - len(inspection.valid_blocks)
            if is_complete and not missing and not inspection.damaged_metadata:
                writer.relabel(old)
                return Outcome(inspection.summary, old, blocks_solved=0)
            if check_disk:
                preflight.check_space(storage, size * missing / len(old.blocks))
            workers = start_workers()
            note(f"Resuming: {missing:,} of {len(old.blocks):,} blocks are left to solve.")
            with _explaining_stop(storage, overwrite):
                writer.reopen(old, inspection.damaged_metadata, list(inspection.damaged_blocks))
                writer.relabel(old)
                return _solve_missing(writer, old, inspection, workers)

        if old and check_disk:
            preflight.check_space(storage, size - old.size())
        workers = start_workers()
        with _explaining_stop(storage, overwrite):
            if old:
                writer.clear(old)
            return _solve_missing(writer, writer.create(), Inspection(), workers)


@contextmanager
def _explaining_stop(storage: Writable, overwrite: bool) -> Iterator[None]:
    """Add to a failure of the disk, the server or the cluster how the sweep can be resumed."""
    try:
        yield
    except OSError as error:
        kind = ConnectionError if isinstance(error, ConnectionError) else OSError
        cause = str(error.strerror or error).rstrip(".")
        again = f"again with {option('overwrite', False)}" if overwrite else "again"
        raise kind(
            f"the sweep into {storage} stopped: {cause}. What is done is kept: remove the cause,"
            f" and run it {again} to resume."
        ) from error


def _solve_missing(
    writer: Writer, store: Store, inspection: Inspection, workers: Engine
) -> Outcome:
    study, summary, done = writer.study, inspection.summary, inspection.valid_blocks
    # Backwards, as high beta costs most: the cheap blocks then fill the workers' last gaps.
    numbers = (number for number in reversed(range(len(store.blocks))) if number not in done)
    with progress("solving", study.points, summary.points) as advance:

        def receive(block_summary: Summary) -> None:
            nonlocal summary
            writer.lock.check()
            summary += block_summary
            advance(block_summary.points)

        task = partial(store_block, store.storage, study.fingerprint)
        workers.run(task, blocks_to_solve(study, store.blocks, numbers), receive)
    writer.finish(store)
    return Outcome(summary, store, blocks_solved=len(store.blocks) - len(done))
