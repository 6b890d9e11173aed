"""Runs a study into a store, solving only what the store lacks."""

import os
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from pathlib import Path
from typing import NamedTuple

from ..options import option
from ..progress import note, progress
from ..store import preflight, writing
from ..store.blocks import choose_blocks
from ..store.locking import locked
from ..store.storage import locate
from ..store.store import Store
from ..study.study import Study
from .summary import Summary
from .tasks import blocks_to_solve, store_block
from .threads import Engine, Threads
from .verification import Inspection, inspect


class Outcome(NamedTuple):
    path: Path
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
    storage = locate(path)
    path, size = storage.path, preflight.expected_size(study)
    if not preflight.existing_store(storage, study, overwrite):  # refuse before making a folder
        preflight.check_space(path, size if check_disk else 0)
    with locked(path):
        old = preflight.existing_store(storage, study, overwrite)
        resumed = None if overwrite else old
        found = inspect(resumed) if resumed else Inspection()
        blocks = resumed.blocks if resumed else choose_blocks(study)
        missing = len(blocks) - len(found.valid_blocks)
        if resumed and resumed.attrs["complete"] and not missing and not found.damaged_metadata:
            return Outcome(path, found.summary, len(blocks), 0)
        if old and check_disk:
            preflight.check_space(
                path, size * missing / len(blocks) if resumed else size - old.size()
            )

        with engine or nullcontext(Threads()) as workers:
            workers.check(path)
            try:
                if resumed:
                    note(f"Resuming: {missing:,} of {len(blocks):,} blocks are left to solve.")
                    writing.reopen(resumed, study, found.damaged_metadata, [*found.damaged_blocks])
                elif old:
                    writing.clear(old)
                store = resumed or writing.create(storage, study, blocks)
                _solve_missing(study, store, found, workers)
            except OSError as error:
                without = f" with {option('overwrite', False)}" * overwrite
                raise OSError(
                    f"the sweep into {path} stopped: {error.strerror or error}. What is done is"
                    f" kept: remove the cause, and run it again{without} to resume."
                ) from error
        return Outcome(path, found.summary, len(blocks), missing)


def _solve_missing(study: Study, store: Store, found: Inspection, workers: Engine) -> None:
    # Backwards, as high beta costs most: the cheap blocks then fill the workers' last gaps.
    numbers = (n for n in reversed(range(len(store.blocks))) if n not in found.valid_blocks)
    with progress("solving", study.points, found.summary.points) as advance:

        def receive(summary: Summary) -> None:
            found.summary += summary
            advance(summary.points)

        task = partial(store_block, store.storage, study.fingerprint)
        workers.run(task, blocks_to_solve(study, store.blocks, numbers), receive)
    writing.remove_partial_files(store)
    if missing := store.missing_chunks():
        raise OSError(f"{missing:,} chunk files that the workers wrote cannot be found here")
    writing.write_root(store, complete=True)
