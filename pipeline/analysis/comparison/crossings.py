"""Break-even values: where along an axis an output crosses a level."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ...text.options import option
from ...variables import CONTEST, output_named
from ..base import per_lease, solver_of
from ..blockwise import BLOCK_POINTS, Block, in_blocks, run
from ..layout import check_axis, is_grid
from ..outputs import one_output
from ..profiles import profile
from ..resolving import check_solvable, finite_range
from .crossing_search import first_crossing, solve_crossings

SCANNED = 256


def break_even(
    ds: xr.Dataset,
    along: str,
    output: str = CONTEST,
    level: float | None = None,
    *,
    refine: bool = False,
) -> xr.Dataset:
    """Find where `output` first crosses `level` as the parameter `along` rises, lazily.

    By default, where Policies 2 and 3 change places. For each setting of the other axes, `low`
    and `high` are the grid values that enclose the first crossing, `value` is interpolated
    between them, and `direction` is 1 if the output rises through the level and −1 if it falls.
    `crossings` counts them all; where it is 0 the rest is NaN. Touching the level is no crossing.

    With `refine`, the crossings are found by solving, first at 256 values along the axis and then
    ever more closely, to 1e-7 of `value`. `jump` is 1 where the output jumps over the level rather
    than meeting it, and `last` is the last crossing.
    """
    if not is_grid(ds):
        raise InputError("break-even values need a grid, and these are single cases.")
    check_axis(ds, along, "a break-even value")
    array = in_blocks(one_output(ds, output).to_dataset())[output]
    if level is None and output != CONTEST:
        example = option("level", 1.01 if output_named(output).ratio_of else 8000)
        raise InputError(f"a break-even of {output} needs a level, such as {example}.")
    level = 1.0 if level is None else level
    if not 0 < level < np.inf:
        raise InputError(
            f"{option('level', level)} is never reached: give a finite number above 0."
        )
    if not array.indexes[along].is_monotonic_increasing:
        array = array.sortby(along)
    if refine:
        check_solvable(ds, output)
        axis = np.union1d(finite_range(ds, along, SCANNED), array[along][np.isfinite(array[along])])
        search = partial(solve_crossings, along, axis, output, level, solver_of(ds))
        solved, like = per_lease(ds, search, [along], results=7), array.isel({along: 0}, drop=True)
        found = [xr.DataArray(solved[..., at], like.coords) for at in range(7)]
        found[4] = found[4].astype(np.int64)
    else:
        found = xr.apply_ufunc(
            first_crossing,
            _with_whole_axis(array, along),
            kwargs={"axis": array[along].values, "level": level},
            input_core_dims=[[along]],
            output_core_dims=[[]] * 5,
            dask="parallelized",
            output_dtypes=[float, float, float, float, np.int64],
        )
    place = "that was solved" if refine else "on the grid"
    labels = {
        "value": f"{along} at which {output} first crosses {level:g}",
        "low": f"last {along} {place} before the crossing",
        "high": f"first {along} {place} after the crossing",
        "direction": f"1 if {output} rises through the level, -1 if it falls",
        "crossings": "number of crossings",
    }
    if refine:
        labels |= {
            "jump": f"1 if {output} jumps over the level",
            "last": f"{along} of the last crossing",
        }
    result = xr.Dataset(attrs={"along": along, "output": output, "level": level})
    for at, (name, long_name) in enumerate(labels.items()):
        result[name] = found[at]
        units = PARAMETERS[along].units if at < 3 or name == "last" else "1"
        result[name].attrs = {"long_name": long_name, "units": units}
    return result


def break_even_summary(found: xr.Dataset) -> xr.Dataset:
    """Summarise `break_even`: its `value`, and how often it `crosses`, `rises` or `repeats`."""
    return run(profile(found, found, _indicators, [])).overall.assign_attrs(found.attrs)


def _indicators(block: Block) -> dict[str, Any]:
    count, rises = block["crossings"], block["direction"] > 0
    found = {"value": block["value"], "crosses": count > 0, "rises": rises, "repeats": count > 1}
    more = {"jumps": block["jump"]} if "jump" in block else {}
    return found | {"bracket": block["high"] - block["low"]} | more


def _with_whole_axis(array: xr.DataArray, along: str) -> xr.DataArray:
    wanted = tuple(-1 if dim == along else "auto" for dim in array.dims)
    cuts = normalize_chunks(wanted, array.shape, 32 * BLOCK_POINTS, float, array.chunks)
    return array.chunk(dict(zip(array.dims, cuts, strict=True)))
