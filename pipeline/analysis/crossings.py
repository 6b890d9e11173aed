"""Break-even values: where along an axis an output crosses a level."""

from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from ..options import option
from ..regimes import TIE
from ..variables import CONTEST, output_named
from .blockwise import BLOCK_POINTS, Block, in_blocks
from .layout import check_axis, is_grid
from .outputs import one_output
from .profiles import profile


def break_even(
    ds: xr.Dataset, along: str, output: str = CONTEST, level: float | None = None
) -> xr.Dataset:
    """Find where `output` first crosses `level` as the parameter `along` rises, lazily.

    By default, where Policies 2 and 3 change places. For each setting of the other axes, `low`
    and `high` are the grid values that enclose the first crossing, `value` is interpolated
    between them, and `direction` is 1 if the output rises through the level and −1 if it falls.
    `crossings` counts them all; where it is 0 the rest is NaN. Touching the level is no crossing.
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
    found = xr.apply_ufunc(
        _first_crossing,
        _with_whole_axis(array, along),
        kwargs={"axis": array[along].values, "level": level},
        input_core_dims=[[along]],
        output_core_dims=[[]] * 5,
        dask="parallelized",
        output_dtypes=[float, float, float, float, np.int64],
    )
    labels = {
        "value": f"{along} at which {output} first crosses {level:g}",
        "low": f"last {along} on the grid before the crossing",
        "high": f"first {along} on the grid after the crossing",
        "direction": f"1 if {output} rises through the level, -1 if it falls",
        "crossings": "number of crossings",
    }
    result = xr.Dataset(attrs={"along": along, "output": output, "level": level})
    for at, (name, long_name) in enumerate(labels.items()):
        result[name] = found[at]
        units = PARAMETERS[along].units if at < 3 else "1"
        result[name].attrs = {"long_name": long_name, "units": units}
    return result


def break_even_summary(found: xr.Dataset) -> xr.Dataset:
    """Summarise `break_even`: its `value`, and how often it `crosses`, `rises` or `repeats`."""
    overall = profile(found, found[["value", "direction", "crossings"]], _indicators, []).overall
    return overall.assign_attrs(found.attrs)


def _indicators(block: Block) -> Block:
    count, rises = block["crossings"], block["direction"] > 0
    return {"value": block["value"], "crosses": count > 0, "rises": rises, "repeats": count > 1}


def _with_whole_axis(array: xr.DataArray, along: str) -> xr.DataArray:
    wanted = tuple(-1 if dim == along else "auto" for dim in array.dims)
    cuts = normalize_chunks(wanted, array.shape, 32 * BLOCK_POINTS, float, array.chunks)
    return array.chunk(dict(zip(array.dims, cuts, strict=True)))


@np.errstate(all="ignore")
def _first_crossing(values: Floats, axis: Floats, level: float) -> tuple[Any, ...]:
    excess = values / level - 1
    side = (excess > TIE).astype(np.int8) - (excess < -TIE)
    # Find the last point, up to each one, that is not on the level. A missing value is not on it.
    off = (side != 0) | np.isnan(excess)
    last_off = np.maximum.accumulate(np.where(off, np.arange(len(axis)), 0), axis=-1)
    crosses = side[..., 1:] * np.take_along_axis(side, last_off[..., :-1], -1) < 0
    high = crosses.argmax(axis=-1, keepdims=True) + 1
    low = np.take_along_axis(last_off, high - 1, -1)
    before, after = (np.take_along_axis(excess, at, -1) for at in (low, high))
    between = axis[low] + (axis[high] - axis[low]) * before / (before - after)
    value = np.where(high - low > 1, axis[low + 1], np.where(np.isinf(between), np.nan, between))
    count = crosses.sum(axis=-1)
    found = (value, axis[low], axis[high], np.sign(after))
    return (*(np.where(count > 0, array[..., 0], np.nan) for array in found), count)
