"""Runs a study into memory."""

import numpy as np
import psutil
import xarray as xr

from leasepm_core import InputError

from ..store.blocks import choose_chunks
from ..store.schema import arrays_of, attributes_of, raw_size
from ..study.study import Study
from ..text.formatting import in_bytes
from ..text.options import is_command_line
from ..text.progress import progress
from ..variables import Arrays
from .compilation import kernels_for
from .interface import Engine
from .tasks import SolvedPart, blocks_to_solve, solve_block


def run_in_memory(study: Study, workers: Engine) -> xr.Dataset:
    """Return the dataset that the study's store would hold."""
    _check_memory(study)
    workers.check(None, kernels_for(study))
    layouts = arrays_of(study)
    arrays: Arrays = {}
    for name, layout in layouts.items():
        shape = tuple(layout.sizes.values())
        arrays[name] = np.empty(shape, layout.dtype) if layout.values is None else layout.values
    with progress("solving", study.points) as advance:

        def receive(part: SolvedPart) -> None:
            for name, values in part.arrays.items():
                policies = [slice(None)] if "policy" in layouts[name].sizes else []
                arrays[name][(*policies, *part.region)] = values
            advance(part.arrays["status"].size)

        blocks = choose_chunks(study)
        workers.run(solve_block, blocks_to_solve(study, blocks, range(len(blocks))), receive)
    coordinates = {
        name: (tuple(layout.sizes), arrays[name], layout.attrs) for name, layout in layouts.items()
    }
    variables = {name: coordinates.pop(name) for name in study.variables}
    # NetCDF has no booleans, so `complete` is a number.
    attrs = attributes_of(study) | {"complete": 1}
    return xr.Dataset(variables, coordinates, attrs)


def _check_memory(study: Study) -> None:
    needed = 3 * raw_size(study)  # with the derived variables and their temporaries
    free = psutil.virtual_memory().available
    if needed > free:
        how = "`leasepm sweep`" if is_command_line() else "leasepm.sweep(..., output='study.zarr')"
        raise InputError(
            f"{study.points:,} points need about {in_bytes(needed)} of memory, and"
            f" {in_bytes(free)} is free. Sweep them into a store with {how}, and use that."
        )
