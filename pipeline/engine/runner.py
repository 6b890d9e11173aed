"""Runs a study into a store, solving only what the store lacks."""

import os
from contextlib import AbstractContextManager, ExitStack, nullcontext
from functools import cache, partial
from typing import NamedTuple

from ..store import preflight, writing
from ..store.blocks import choose_blocks, choose_chunks
from ..store.location import locate
from ..store.locking import Lock, locked
from ..store.store import Store
from ..study.study import Study
from ..text.options import option
from ..text.progress import note, progress
from .inspection import Inspection, inspect
from .summary import Summary
from .tasks import blocks_to_solve, store_block
from .threads import Engine, Threads


class Outcome(NamedTuple):
    summary: Summary
    blocks: int
    blocks_solved: int


def run_study(
    study: Study,
    path: str | os.PathLike[str],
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
            workers.check(lock)
            return workers

        old = preflight.existing_store(storage, study, overwrite)
        resumed, found = None if overwrite else old, Inspection()
        if resumed:
            found = inspect(resumed, Threads() if resumed.attrs["complete"] else start_workers())
        blocks = len(resumed.blocks if resumed else choose_blocks(choose_chunks(study)))
        missing = blocks - len(found.valid_blocks)
        if resumed and resumed.attrs["complete"] and not missing and not found.damaged_metadata:
            return Outcome(found.summary, blocks, 0)
        if old and check_disk:
            preflight.check_space(
                storage, size * missing / blocks if resumed else size - old.size()
            )

        workers = start_workers()
        try:
            if resumed:
                note(f"Resuming: {missing:,} of {blocks:,} blocks are left to solve.")
                writing.reopen(resumed, study, found.damaged_metadata, [*found.damaged_blocks])
            elif old:
                writing.clear(old)
            _solve_missing(study, resumed or writing.create(storage, study), found, workers, lock)
        except OSError as error:
            without = f" with {option('overwrite', False)}" * overwrite
            raise (ConnectionError if isinstance(error, ConnectionError) else OSError)(
                f"the sweep into {storage} stopped: {error.strerror or error}. What is done is"
                f" kept: remove the cause, and run it again{without} to resume."
            ) from error
        return Outcome(found.summary, blocks, missing)


def _solve_missing(
    study: Study, store: Store, found: Inspection, workers: Engine, lock: Lock
) -> None:
    def check_lock() -> None:
        if not lock.is_held():
            raise OSError("its lock was taken over by another sweep, or removed")

    # Backwards, as high beta costs most: the cheap blocks then fill the workers' last gaps.
    numbers = (n for n in reversed(range(len(store.blocks))) if n not in found.valid_blocks)
    with progress("solving", study.points, found.summary.points) as advance:

        def receive(summary: Summary) -> None:
            check_lock()
            found.summary += summary
            advance(summary.points)

        task = partial(store_block, store.storage, study.fingerprint)
        workers.run(task, blocks_to_solve(study, store.blocks, numbers), receive)
    check_lock()
    writing.remove_partial_files(store)
    if missing := store.missing_files():
        raise OSError(f"{missing:,} chunk files that the workers wrote cannot be found here")
    writing.write_root(store, complete=True)
