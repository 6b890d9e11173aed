"""Break-even values: where along an axis an output crosses a level."""

from typing import Any

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from ..regimes import TIE
from .blockwise import BLOCK_POINTS, Block, in_blocks
from .layout import check_axis, check_output, fields, is_grid
from .profiles import profile


def break_even(
    ds: xr.Dataset, along: str, output: str = "ratio_32", level: float | None = None
) -> xr.Dataset:
    """Where `output` first crosses `level` as the parameter `along` rises, lazily.

    By default, where Policies 2 and 3 change places. For each setting of the other axes, `low`
    and `high` are the grid values that enclose the first crossing, `value` is interpolated
    between them, and `direction` is 1 if the output rises through the level and −1 if it falls.
    `crossings` counts them all; where it is 0 the rest is NaN. Touching the level is no crossing.
    """
    if not is_grid(ds):
        raise InputError("break-even values need a grid, and these are single cases.")
    check_axis(ds, along, "a break-even value")
    check_output(output)
    if level is None and output != "ratio_32":
        example = "1.01" if output.startswith("ratio") else "a budget in $"
        raise InputError(f"a break-even of {output} needs a level, such as {example}.")
    level = 1.0 if level is None else level
    if not 0 < level < np.inf:
        raise InputError(f"level = {level:g} is never reached: give a finite number above 0.")
    array = in_blocks(fields(ds, [output]))[output]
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
    """Statistics of `break_even`: the `value`, and whether it `crosses`, `rises` or `repeats`."""
    overall = profile(found, found[["value", "direction", "crossings"]], _kinds, []).overall
    return overall.assign_attrs(found.attrs)


def _kinds(block: Block) -> Block:
    count = block["crossings"]
    kinds = {"crosses": count > 0, "rises": block["direction"] > 0, "repeats": count > 1}
    return {"value": block["value"], **kinds}


def _with_whole_axis(array: xr.DataArray, along: str) -> xr.DataArray:
    wanted = tuple(-1 if dim == along else "auto" for dim in array.dims)
    cuts = normalize_chunks(wanted, array.shape, 32 * BLOCK_POINTS, float, array.chunks)
    return array.chunk(dict(zip(array.dims, cuts, strict=True)))


@np.errstate(all="ignore")
def _first_crossing(values: Floats, axis: Floats, level: float) -> tuple[Any, ...]:
    excess = values / level - 1
    side = (excess > TIE).astype(np.int8) - (excess < -TIE)
    # For each point, the last one up to it that is off the level; one without a value is off it.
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
