"""Break-even values: where along an axis an output crosses a level."""

from functools import partial

import numpy as np
import xarray as xr
from dask.array.core import normalize_chunks

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ...text.money import currency_of
from ...text.options import option
from ...variables import CONTEST, COUNTS, OUTPUTS, output_named
from ..base import per_lease, solver_of
from ..blockwise import BLOCK_POINTS, Arrays, Block, in_blocks, loaded, run
from ..consistency import checked_fields
from ..layout import check_axis, check_sweep, is_grid
from ..outputs import one_output
from ..profiles import profile
from ..provenance import inherited_attributes
from ..resolving import check_solvable, scan_values
from .crossing_search import Crossing, SolvedCrossing, first_crossing, solve_crossings

_LINES_PER_BLOCK = 1024  # of a refined search, each of which solves hundreds of leases
_BYTES_PER_VALUE = 8


def break_even(
    ds: xr.Dataset,
    along: str,
    output: str = CONTEST,
    level: float | None = None,
    *,
    refine: bool = False,
) -> xr.Dataset:
    """Find where an output first crosses a level as a parameter rises, lazily.

    By default, that is where Policies 2 and 3 change places. Touching the level is no crossing.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep over a grid, or a selection of one.
    along : str
        The parameter that rises. It must be an axis of the grid.
    output : str, default "ratio_32"
        The output to follow, such as "J3".
    level : float, optional
        The level, in the output's unit. It is needed for all but "ratio_32", whose default is 1.
    refine : bool, default False
        Find the crossings by solving: first at 256 values along the axis, and as many again
        towards an infinite end of it, and then ever more closely, to 1e-7 of `value`. The stored
        results must then be those of their coordinates.

    Returns
    -------
    xarray.Dataset
        For each setting of the other axes, `low` and `high` enclose the first crossing, in the
        unit of `along`. `value` is interpolated between them, and is NaN if `high` is infinite.
        `direction` is 1 if the output rises through the level and −1 if it falls. `crossings`
        counts them all; where it is 0 the rest is NaN. With `refine`, `jump` is 1 where the output
        jumps over the level rather than meeting it, and `last` is the last crossing.

    Examples
    --------
    >>> import leasepm
    >>> ds = leasepm.sweep({"beta": [2, 3, 4]})
    >>> round(leasepm.analysis.break_even(ds, "beta", refine=True)["value"].item(), 3)
    2.465
    """
    check_sweep(ds)
    if not is_grid(ds):
        raise InputError(
            "break-even values need a grid, and these are single cases. Sweep a grid with"
            f" {along} as an axis."
        )
    check_axis(ds, along, "a break-even value")
    stored = one_output(ds, output)
    level = _checked_level(output, level)
    arrays = _solved(ds, along, output, level) if refine else _interpolated(stored, along, level)
    result = xr.Dataset(
        arrays, attrs={"along": along, "output": output, "level": level, **inherited_attributes(ds)}
    )
    if refine and stored.chunks is None:
        result = loaded(result)
    spec = PARAMETERS[along]
    units = currency_of(ds).unit(spec.units) if spec.is_money else spec.units
    place = "that was solved" if refine else "on the grid"
    labels = {
        "value": (f"{along} at which {output} first crosses {level:g}", units),
        "low": (f"last {along} {place} before the crossing", units),
        "high": (f"first {along} {place} after the crossing", units),
        "direction": (f"1 if {output} rises through the level, -1 if it falls", "1"),
        "crossings": ("number of crossings", "1"),
        "jump": (f"1 if {output} jumps over the level", "1"),
        "last": (f"{along} of the last crossing", units),
    }
    for name in arrays:
        long_name, unit = labels[name]
        result[name].attrs = {"long_name": long_name, "units": unit}
    return result


def _checked_level(output: str, level: float | None) -> float:
    if level is None and output != CONTEST:
        example = option("level", 1.01 if output_named(output).ratio_of else 8000)
        raise InputError(f"a break-even of {output} needs a level, such as {example}.")
    if level is None:
        return 1.0
    if not 0 < level < np.inf:
        raise InputError(f"{option('level', level)} is not valid: give a finite number above 0.")
    return level


def _interpolated(stored: xr.DataArray, along: str, level: float) -> dict[str, xr.DataArray]:
    array = in_blocks(stored.to_dataset(name="y"))["y"]
    if not array.indexes[along].is_monotonic_increasing:
        array = array.sortby(along)
    wanted = tuple(-1 if dim == along else "auto" for dim in array.dims)
    cuts = normalize_chunks(wanted, array.shape, 32 * BLOCK_POINTS, float, array.chunks)
    arrays = xr.apply_ufunc(
        first_crossing,
        array.chunk(dict(zip(array.dims, cuts, strict=True))),
        kwargs={"axis": array[along].values, "level": level},
        input_core_dims=[[along]],
        output_core_dims=[[] for _ in Crossing._fields],
        dask="parallelized",
        output_dtypes=[np.int64 if name == "crossings" else float for name in Crossing._fields],
    )
    return dict(zip(Crossing._fields, arrays, strict=True))


def _solved(ds: xr.Dataset, along: str, output: str, level: float) -> dict[str, xr.DataArray]:
    check_solvable(ds, output)
    stored = checked_fields(ds, [output])[output]
    has_value = stored >= 0 if OUTPUTS[output].variable in COUNTS else stored.notnull()
    # A setting that the user has masked stays masked. This also ties the check to the result.
    is_wanted = has_value.any(along)
    block_bytes = _LINES_PER_BLOCK * _BYTES_PER_VALUE
    cuts = normalize_chunks("auto", is_wanted.shape, block_bytes, float) if is_wanted.dims else ()
    chunks = dict(zip(is_wanted.dims, cuts, strict=True))
    axis = scan_values(ds[along].values.astype(float))
    search = partial(solve_crossings, along, axis, output, level, solver_of(ds))
    names = SolvedCrossing._fields
    solved = per_lease(ds, search, [along], results=len(names), chunks=chunks)
    if chunks:
        is_wanted = is_wanted.chunk(chunks)
    arrays = {
        name: xr.DataArray(solved[..., position], is_wanted.coords).where(is_wanted)
        for position, name in enumerate(names)
    }
    return arrays | {"crossings": arrays["crossings"].fillna(0).astype(np.int64)}


def break_even_summary(crossings: xr.Dataset) -> xr.Dataset:
    """Summarise `break_even`: its `value`, and how often it `crosses`, `rises` or `repeats`."""
    summary = run(profile(crossings, crossings, _indicators, parameters=[])).overall
    summary.attrs = dict(crossings.attrs)
    return summary


def _indicators(block: Block) -> Arrays:
    indicators = {
        "value": block["value"],
        "crosses": block["crossings"] > 0,
        "rises": block["direction"] > 0,
        "repeats": block["crossings"] > 1,
        "bracket": block["high"] - block["low"],
        "low": block["low"],
        "high": block["high"],
    }
    if "jump" in block:
        indicators["jumps"] = block["jump"]
    return indicators
