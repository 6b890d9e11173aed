"""What one Dask task does with one block."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..store.array import Position
from ..store.blocks import Blocks
from ..store.storage import Storage
from ..store.store import Store, open_if_matches
from ..store.writing import write_block
from ..study.design import Region
from ..study.study import Study
from ..variables import result_arrays
from .summary import Summary


class Block(NamedTuple):
    """One region of a study, with all that a worker needs to solve it."""

    study: Study
    number: int
    region: Region
    revision: int


def blocks_to_solve(study: Study, blocks: Blocks, numbers: Iterable[int]) -> Iterator[Block]:
    for number in numbers:
        part = Study(study.design.part(region := blocks.region(number)), study.solver)
        yield Block(part, number, region, study.solver.revision)


def solve_block(block: Block) -> tuple[Region, dict[str, np.ndarray]]:
    """Return the block's variables, and the coordinates that only it knows."""
    design, solver = block.study.design, block.study.solver
    if solver.revision != block.revision:  # a worker that joined after the check
        raise OSError("a worker has another revision of the solver")
    lease = design.lease()
    arrays = {
        name: np.r_[block.region] if name == "case" else getattr(lease, name)
        for name, coordinate in design.coordinates().items()
        if coordinate.values is None
    }
    return block.region, arrays | result_arrays(solver.solve(lease))


def store_block(storage: Storage, fingerprint: str, block: Block) -> Summary:
    """Solve and write a block one chunk at a time, so that memory does not grow with it."""
    summary = Summary()

    def current_store() -> Store:
        if store := open_if_matches(storage, fingerprint):
            return store
        raise OSError(f"{storage} no longer holds this study")  # a worker outlived its sweep

    def solve_chunks(store: Store) -> Iterator[tuple[Position, dict[str, np.ndarray]]]:
        nonlocal summary
        chunks = store.arrays["status"].chunks
        for position in store.chunks_in(block.number):
            region = chunks.region(int(np.ravel_multi_index(position, chunks.counts)))
            cuts = zip(region, block.region, strict=True)
            inside = tuple(slice(it.start - at.start, it.stop - at.start) for it, at in cuts)
            part = Study(block.study.design.part(inside), block.study.solver)
            _, arrays = solve_block(block._replace(study=part, region=region))
            summary += Summary.of(
                arrays, arrays["beta"] if "beta" in arrays else part.design.lease().beta
            )
            yield position, arrays
        current_store()

    write_block(store := current_store(), solve_chunks(store))
    return summary
