"""Runs a study into memory."""

from typing import Any

import numpy as np
import psutil
import xarray as xr

from leasepm_core import InputError

from ..formatting import in_bytes
from ..progress import progress
from ..store.blocks import choose_blocks
from ..store.schema import BYTES_PER_POINT, arrays_of, attributes_of
from ..study.study import Study
from ..variables import STORED
from .runner import blocks_to_solve
from .tasks import solve_block
from .threads import Engine


def run_in_memory(study: Study, workers: Engine) -> xr.Dataset:
    """The dataset that the study's store would hold."""
    needed = 3 * BYTES_PER_POINT * study.points  # with the derived variables and their making
    if needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"{study.points:,} points need about {in_bytes(needed)} of memory, and"
            f" {in_bytes(free)} is free. Pass output='study.zarr' to keep them on disk."
        )
    workers.check(None)
    layouts, sizes = arrays_of(study), {"policy": 3} | study.design.sizes
    arrays = {
        name: np.empty([sizes[dim] for dim in it.dims], it.dtype)
        if it.values is None
        else it.values
        for name, it in layouts.items()
    }
    with progress("solving", study.points) as advance:

        def receive(result: Any) -> None:
            region, block = result
            for name, values in block.items():
                arrays[name][(..., *region)] = values
            advance(block["status"].size)

        blocks = choose_blocks(study)
        workers.run(solve_block, blocks_to_solve(study, blocks, range(len(blocks))), receive)
    labelled = {name: (it.dims, arrays[name], it.attrs) for name, it in layouts.items()}
    variables = {name: labelled.pop(name) for name in STORED}
    return xr.Dataset(variables, labelled, attributes_of(study) | {"complete": True})
