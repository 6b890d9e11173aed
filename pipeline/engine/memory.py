"""Runs a study into memory."""

from typing import Any

import numpy as np
import psutil
import xarray as xr

from leasepm_core import InputError

from ..store.blocks import choose_chunks
from ..store.schema import arrays_of, attributes_of, raw_size
from ..study.study import Study
from ..text.formatting import in_bytes
from ..text.progress import progress
from .tasks import blocks_to_solve, solve_block
from .threads import Engine


def run_in_memory(study: Study, workers: Engine) -> xr.Dataset:
    """Return the dataset that the study's store would hold."""
    needed = 3 * raw_size(study)  # with the derived variables and their temporaries
    if needed > (free := psutil.virtual_memory().available):
        raise InputError(
            f"{study.points:,} points need about {in_bytes(needed)} of memory, and"
            f" {in_bytes(free)} is free. Sweep them into a store, as with output='study.zarr'."
        )
    workers.check(None)
    layouts = arrays_of(study)
    arrays = {
        name: np.empty([*it.sizes.values()], it.dtype) if it.values is None else it.values
        for name, it in layouts.items()
    }
    with progress("solving", study.points) as advance:

        def receive(result: Any) -> None:
            region, block = result
            for name, values in block.items():
                arrays[name][(..., *region)] = values
            advance(block["status"].size)

        blocks = choose_chunks(study)
        workers.run(solve_block, blocks_to_solve(study, blocks, range(len(blocks))), receive)
    labelled = {name: ([*it.sizes], arrays[name], it.attrs) for name, it in layouts.items()}
    variables = {name: labelled.pop(name) for name in study.variables}
    # NetCDF has no booleans, so `complete` is a number.
    return xr.Dataset(
        variables, labelled, attributes_of(study) | study.attributes | {"complete": 1}
    )
