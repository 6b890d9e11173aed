"""What one Dask task does with one block."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ..store.storage import Storage
from ..store.store import Store, open_if_matches
from ..store.writing import write_block
from ..study.regions import Position, Region, Tiling
from ..study.study import Study
from ..variables import Arrays, result_arrays
from .summary import Summary


class StudyPart(NamedTuple):
    """One region of a study, with all that a worker needs to solve it."""

    study: Study
    number: int
    region: Region


class SolvedPart(NamedTuple):
    """The variables of one region, and the coordinates that only it knows."""

    region: Region
    arrays: Arrays


def blocks_to_solve(study: Study, blocks: Tiling, numbers: Iterable[int]) -> Iterator[StudyPart]:
    """Yield the part of the study that each of the numbered blocks holds."""
    for number in numbers:
        region = blocks.region(number)
        yield StudyPart(study.part(region), number, region)


def solve_block(block: StudyPart) -> SolvedPart:
    """Solve a part of a study at once."""
    study = block.study
    lease = study.design.lease()
    arrays = result_arrays(study.solver.solve(lease), study.variables)
    for name, coordinate in study.design.coordinates().items():
        if coordinate.values is None:
            arrays[name] = np.r_[block.region] if name == "case" else getattr(lease, name)
    return SolvedPart(block.region, arrays)


def store_block(storage: Storage, fingerprint: str, block: StudyPart) -> Summary:
    """Solve and write a block one chunk at a time, so that memory does not grow with it."""
    summary = Summary()

    def current_store() -> Store:
        if store := open_if_matches(storage, fingerprint):
            return store
        raise OSError(f"{storage} no longer holds this study")  # a worker outlived its sweep

    def solve_chunks(store: Store) -> Iterator[tuple[Position, Arrays]]:
        nonlocal summary
        chunks = store.arrays["status"].chunks
        for position in store.chunks_in(block.number):
            region = chunks.region(int(np.ravel_multi_index(position, chunks.counts)))
            study = block.study.part(_relative_to(block.region, region))
            arrays = solve_block(StudyPart(study, block.number, region)).arrays
            # A sample's drawn values are among the arrays, and are slow to draw again.
            parameters = _fixed_values(study) | arrays if "case" in arrays else _all_values(study)
            summary += Summary.of(arrays, parameters)
            yield position, arrays
        current_store()

    store = current_store()
    write_block(store, solve_chunks(store))
    return summary


def _relative_to(outer: Region, inner: Region) -> Region:
    return tuple(
        slice(cut.start - origin.start, cut.stop - origin.start)
        for cut, origin in zip(inner, outer, strict=True)
    )


def _fixed_values(study: Study) -> Arrays:
    coordinates = study.coordinates().items()
    return {name: labels.values for name, labels in coordinates if labels.values is not None}


def _all_values(study: Study) -> Arrays:
    return vars(study.design.lease())
