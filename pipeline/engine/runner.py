"""Runs a study into a store, solving only what the store lacks."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from ..progress import note, progress
from ..store import claiming, writing
from ..store.blocks import Blocks, choose_blocks
from ..store.folder import Folder, local_path
from ..study.study import Study
from .summary import Summary
from .tasks import Block, check_block, store_block
from .threads import Engine, Threads


@dataclass
class Inspection:
    """What reading a whole store found."""

    summary: Summary = field(default_factory=Summary)
    sound_blocks: set[int] = field(default_factory=set)
    broken_blocks: dict[int, list[str]] = field(default_factory=dict)
    broken_frame: list[str] = field(default_factory=list)


@dataclass
class Outcome:
    path: Path
    summary: Summary
    blocks: int
    blocks_solved: int


def inspect(folder: Folder) -> Inspection:
    """Read every chunk of every block that claims to be done. The disk sets the pace."""
    found = Inspection(broken_frame=folder.broken_frame())
    numbers = range(len(folder.blocks)) if folder.attrs["complete"] else folder.begun_blocks()
    with progress("checking", sum(map(folder.blocks.points, numbers))) as advance:

        def receive(result: tuple[int, list[str], Summary]) -> None:
            number, broken, summary = result
            if broken:
                found.broken_blocks[number] = broken
            else:
                found.sound_blocks.add(number)
                found.summary += summary
            advance(folder.blocks.points(number))

        Threads().run(partial(check_block, folder), numbers, receive)
    return found


def blocks_to_solve(study: Study, blocks: Blocks, numbers: Iterable[int]) -> Iterator[Block]:
    for region in map(blocks.region, numbers):
        yield Block(study.design.part(region), region, study.solver, study.solver.revision)


def run_study(
    study: Study,
    path: str | os.PathLike[str],
    overwrite: bool = False,
    *,
    engine: AbstractContextManager[Engine] | None = None,
    check_disk: bool = True,
) -> Outcome:
    """Leave a finished store of `study` at `path`. `engine` is entered only if there is work."""
    path = local_path(path)
    if not claiming.existing_store(path, study, overwrite):  # refuse before making any folder
        claiming.check_space(path, claiming.expected_size(study) if check_disk else 0)
    with claiming.locked(path):
        old = claiming.existing_store(path, study, overwrite)
        resumed = None if overwrite else old
        found = inspect(resumed) if resumed else Inspection()
        blocks = resumed.blocks if resumed else choose_blocks(study)
        missing = len(blocks) - len(found.sound_blocks)
        if resumed and resumed.attrs["complete"] and not missing and not found.broken_frame:
            return Outcome(path, found.summary, len(blocks), 0)
        if old and check_disk:
            needed = claiming.expected_size(study) * missing / len(blocks)
            claiming.check_space(path, needed - (0 if resumed else old.size()))

        with engine or nullcontext(Threads()) as workers:
            workers.check(path)
            try:
                if resumed:
                    note(f"Resuming: {missing:,} of {len(blocks):,} blocks are left to solve.")
                    writing.reopen(resumed, study, found.broken_frame, list(found.broken_blocks))
                elif old:
                    writing.clear(old)
                folder = resumed or writing.create(path, study, blocks)
                _solve_missing(study, folder, found, workers)
            except OSError as error:
                raise OSError(
                    f"the sweep into {path} stopped: {error.strerror or error}. What is done is"
                    " kept: remove the cause, and run it again with overwrite=false to resume."
                ) from error
        return Outcome(path, found.summary, len(blocks), missing)


def _solve_missing(study: Study, folder: Folder, found: Inspection, workers: Engine) -> None:
    # Backwards, as high beta costs most: the cheap blocks then fill the workers' last gaps.
    numbers = (n for n in reversed(range(len(folder.blocks))) if n not in found.sound_blocks)
    with progress("solving", study.points, found.summary.points) as advance:

        def receive(summary: Summary) -> None:
            found.summary += summary
            advance(summary.points)

        task = partial(store_block, folder.path, study.fingerprint)
        workers.run(task, blocks_to_solve(study, folder.blocks, numbers), receive)
    writing.remove_partial_files(folder)
    if absent := folder.absent_chunks():
        raise OSError(f"{absent:,} chunk files that the workers wrote cannot be found here")
    writing.mark(folder, complete=True)
