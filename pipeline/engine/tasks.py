"""What one Dask task does with one block."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import zarr
from zarr.storage import LocalStore, StorePath

from leasepm_core.results import Status

from ..store.folder import Folder
from ..store.writing import write_block
from ..study.design import Design, Region
from ..study.solver import Solver
from ..variables import result_arrays
from .summary import NEEDED, Summary


class Block(NamedTuple):
    """All that a worker needs to make its own inputs."""

    design: Design
    region: Region
    solver: Solver
    revision: int


def solve_block(block: Block) -> tuple[Region, dict[str, np.ndarray]]:
    """The block's variables, and the coordinates that only it knows."""
    if block.solver.revision != block.revision:  # a worker that joined after the check
        raise OSError("a worker has another revision of the solver")
    lease = block.design.lease()
    arrays = {
        name: np.r_[block.region] if name == "case" else getattr(lease, name)
        for name, coordinate in block.design.coordinates().items()
        if coordinate.values is None
    }
    return block.region, arrays | result_arrays(block.solver.solve(lease))


def store_block(path: Path, fingerprint: str, block: Block) -> Summary:
    region, arrays = solve_block(block)
    write_block(path, fingerprint, region, arrays)
    return Summary.of(arrays)


def check_block(folder: Folder, number: int) -> tuple[int, list[str], Summary]:
    """A stored block's broken chunks or, if it has none, its summary."""
    if broken := list(filter(folder.is_broken, folder.keys_of_block(number))):
        return number, broken, Summary()
    store, region = LocalStore(folder.path, read_only=True), folder.blocks.region(number)
    stored: dict[str, Any] = {
        name: zarr.Array.from_dict(StorePath(store, name), folder.arrays[name]) for name in NEEDED
    }
    summary = Summary.of({name: array[(..., *region)] for name, array in stored.items()})
    if summary.statuses[Status.NOT_COMPUTED]:
        return number, [*folder.keys_of_block(number)][-1:], Summary()
    return number, [], summary
