"""Writes results as CSV, Parquet or NetCDF, one slab of points at a time."""

import sys
from collections.abc import Sequence
from types import ModuleType

import xarray as xr

from ..files.paths import PathLike, check_output, protecting_inputs
from ..files.writing import replacing
from .contents import contents_of
from .netcdf import write_netcdf
from .tidy import write_tidy_csv, write_tidy_parquet

__all__ = ["export"]

_WRITERS = {".csv": write_tidy_csv, ".parquet": write_tidy_parquet, ".nc": write_netcdf}
FORMATS = tuple(_WRITERS)


@protecting_inputs()
def export(
    ds: xr.Dataset | xr.DataArray,
    path: PathLike,
    variables: str | Sequence[str] | None = None,
    *,
    overwrite: bool = False,
    currency: str | None = None,
) -> None:
    """Write a sweep, or any selection from one, as CSV, Parquet or NetCDF.

    CSV and Parquet have a row for each point and policy, and a column for each coordinate and
    variable. NetCDF keeps the dimensions. The data are streamed, so they may be larger than
    memory, and the file appears whole or not at all.

    Parameters
    ----------
    ds : xarray.Dataset or xarray.DataArray
        What to write. It may have variables and coordinates of your own.
    path : path
        The file. Its ending, .csv, .parquet or .nc, picks the format.
    variables : str or sequence of str, optional
        The variables to write. The default is all. Coordinates are always written.
    overwrite : bool, default False
        Replace an existing file. The file that `ds` was opened from is never replaced.
    currency : str, optional
        The currency of all amounts, such as "EUR". Nothing is converted. The default is the
        currency that `ds` states, or else $.

    Raises
    ------
    InputError
        If the file exists, would not fit on the disk, or would hold nothing.

    Examples
    --------
    >>> import tempfile
    >>> from pathlib import Path
    >>> import leasepm
    >>> import pandas as pd
    >>> ds = leasepm.sweep({"beta": [2, 3]})
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     leasepm.export(ds.sel(policy=3), Path(folder, "costs.csv"), ["J", "k"])
    ...     pd.read_csv(Path(folder, "costs.csv"))[["beta", "policy", "k"]]
       beta  policy   k
    0   2.0       3   7
    1   3.0       3  18
    """
    target = check_output("path", path, FORMATS, [ds], overwrite=overwrite)
    contents = contents_of(ds, variables, currency)
    with replacing(target) as scratch:
        _WRITERS[target.suffix.lower()](contents, scratch)


class _CallableModule(ModuleType):
    """Lets `leasepm.export(...)` be called, while `from leasepm.export import export` works too."""

    __call__ = staticmethod(export)


sys.modules[__name__].__class__ = _CallableModule
