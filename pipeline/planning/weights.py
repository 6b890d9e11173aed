"""How likely each scenario is: by a column of the table, or by an array of the user's."""

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import Floats, as_floats

from ..analysis.layout import point_sizes
from ..analysis.provenance import PROBABILITY
from ..tables.headers import plain, split_unit
from ..tables.numbers import readings
from ..tables.options import DECIMAL_MARKS
from ..text.options import option
from ..variables import parameters_in

Weights = str | xr.DataArray | ArrayLike | None
"""A column's header, "none" for equal weights, or numbers. None takes a column of probabilities."""

EQUAL = "none"


def weights_of(
    ds: xr.Dataset, weights: Weights = None, decimal: str | None = None
) -> xr.DataArray | None:
    """Return each scenario's weight, along some or all dimensions, or None if all count alike.

    Weights from a column have its header as their attribute `column`.
    """
    if weights is None or isinstance(weights, str):
        return _column_weights(ds, weights, decimal)
    array = _aligned(ds, weights)
    return _checked(array.dims, as_floats("weights", array.values), "the weights")


def reject_zero_weights(weights: xr.DataArray | None) -> None:
    if weights is not None and not weights.any():
        raise InputError("every scenario has the weight 0. Give at least one a weight above 0.")


def label_columns(ds: xr.Dataset) -> dict[str, xr.DataArray]:
    """Return the columns of a table that are no parameters, by their headers."""
    return {
        label.attrs.get("long_name", str(name)): label
        for name, label in ds.coords.items()
        if label.dims == ("case",) and label.dtype.kind in "OUT"
    }


def _column_weights(ds: xr.Dataset, header: str | None, decimal: str | None) -> xr.DataArray | None:
    columns, parameters = label_columns(ds), parameters_in(ds)
    for name in map(str, ds.variables):  # a variable that the user added can hold weights too
        if name in (header, PROBABILITY) and name not in parameters:
            columns.setdefault(ds[name].attrs.get("long_name", name), ds[name])
    wanted = plain(header or PROBABILITY)
    matches = [title for title in columns if plain(title) == wanted]
    matches = matches or [title for title in columns if plain(split_unit(title)[0]) == wanted]
    matches = matches or [title for title in columns if columns[title].name == header]
    if not matches and header is not None and wanted != EQUAL:
        hint = did_you_mean(header, [*columns, EQUAL])
        raise InputError(f"{option('weights', header)}: the scenarios have no such column. {hint}")
    if not matches:
        return None
    if len(matches) > 1:
        raise InputError(
            f"the columns '{matches[0]}' and '{matches[1]}' could both hold the weights. Pick one,"
            f" as in {option('weights', matches[0])}."
        )
    title, source = matches[0], f"the column '{matches[0]}'"
    column = _aligned(ds, columns[title])
    if column.dtype.kind in "OUT":
        numbers = _read_texts(column.values, source, decimal)
    else:
        numbers = as_floats("weights", column.values)
    return _checked(column.dims, numbers, source).assign_attrs(column=title)


def _read_texts(texts: np.ndarray, source: str, decimal: str | None) -> Floats:
    """Read a column of numbers or percentages, all with one decimal mark."""
    distinct, positions = np.unique(np.array(texts.tolist(), str), return_inverse=True)
    cells = [text.strip() for text in distinct.tolist()]
    numbers = np.array([readings(cell.removesuffix("%")) for cell in cells])
    numbers[[cell.endswith("%") for cell in cells]] /= 100
    by_mark = dict(zip(DECIMAL_MARKS, numbers.T, strict=True))
    readable = [mark for mark in DECIMAL_MARKS if not np.isnan(by_mark[mark]).any()]
    if not readable:
        best = min(by_mark.values(), key=lambda values: np.isnan(values).sum())
        cell = cells[np.isnan(best).argmax()]
        raise InputError(
            f"{source} gives the weights, but has {repr(cell) if cell else 'an empty cell'}. Give"
            " every row a number such as 0.25 or 25%, or make all equally likely with"
            f" {option('weights', EQUAL)}."
        )
    mark = decimal if decimal in readable else readable[0]
    point, comma = by_mark["point"], by_mark["comma"]
    if (
        decimal is None
        and len(readable) > 1
        and not np.allclose(point * comma.sum(), comma * point.sum(), atol=0)
    ):
        cell = cells[(point != comma).argmax()]
        raise InputError(
            f"{source} gives the weights, and its {cell!r} can be read in two ways. Use"
            f" {option('decimal', 'point')} or {option('decimal', 'comma')}."
        )
    return by_mark[mark][positions]


def _aligned(ds: xr.Dataset, weights: xr.DataArray | ArrayLike) -> xr.DataArray:
    """Put weights in the order of the scenarios, by their labels where they have any."""
    sizes = point_sizes(ds)
    if not isinstance(weights, xr.DataArray):
        values = as_floats("weights", weights)
        if len(sizes) != 1 or values.ndim != 1:
            raise InputError(
                "plain weights need scenarios along one dimension, with a number for each. Give a"
                " DataArray, as in xr.DataArray([0.9, 0.1], coords={'beta': [2, 4]})."
            )
        weights = xr.DataArray(values, dims=list(sizes))
    for dim in map(str, weights.dims):
        is_labelled = dim in weights.indexes and dim in ds.coords
        if dim not in sizes and not (is_labelled and ds[dim].ndim == 0):
            raise InputError(
                f"the weights lie along '{dim}', but the scenarios lie along"
                f" {', '.join(sizes) or 'no dimension'}. Rename that dimension."
            )
        if is_labelled:
            weights = _in_order_of(weights, dim, ds[dim].values)
        elif weights.sizes[dim] != sizes[dim]:
            raise InputError(
                f"there are {weights.sizes[dim]:,} weights along {dim}, but {sizes[dim]:,} values."
                " Give one for each."
            )
    return weights


def _in_order_of(weights: xr.DataArray, dim: str, labels: np.ndarray) -> xr.DataArray:
    index = weights.indexes[dim]
    if np.array_equal(index, labels):
        return weights
    if not index.is_unique:
        twice = index[index.duplicated()][0]
        raise InputError(f"the weights have {dim} = {twice} twice. Keep one.")
    positions = index.get_indexer(labels.ravel())
    if (positions < 0).any():
        missing = labels.ravel()[positions.argmin()]
        raise InputError(
            f"the weights have no value for {dim} = {missing}. Give one, or 0 to leave it out."
        )
    return weights.isel({dim: positions.reshape(labels.shape)})


def _checked(dims: tuple[object, ...], values: Floats, source: str) -> xr.DataArray:
    bad = ~(np.isfinite(values) & (values >= 0))
    if bad.any():
        raise InputError(
            f"{values[bad].flat[0]:g} in {source} is not valid: a weight must be a finite number,"
            " at least 0."
        )
    weights = xr.DataArray(values / (values.max() or 1), dims=dims)  # so that no sum overflows
    reject_zero_weights(weights)
    return weights
