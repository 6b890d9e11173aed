"""What a result takes over from its dataset: the currency, the doubts, and words for its points."""

from collections.abc import Iterable, Mapping
from typing import Any

import xarray as xr

from ..tables.headers import plain, split_unit
from ..text.formatting import counted
from .layout import is_grid, is_table, point_count

PROBABILITY = "probability"


def inherited_attributes(
    ds: xr.Dataset, *, pools_points: bool = False, notes: Iterable[str] = ()
) -> dict[str, str]:
    """Return the dataset's `currency` and `notes`, where it has any, for the attrs of a result.

    The result's own `notes` follow the dataset's. One that `pools_points` also notes that it counts
    them equally, if the table does not.
    """
    attributes = {}
    if "currency" in ds.attrs:
        attributes["currency"] = ds.attrs["currency"]
    notes = [*notes_of(ds.attrs), *notes]
    if pools_points:
        notes += equal_weights(ds)
    if notes:
        attributes["notes"] = "\n".join(dict.fromkeys(notes))
    return attributes


def notes_of(attributes: Mapping[Any, object]) -> list[str]:
    """Return the doubts that travel with a dataset or a result, from its `attrs`."""
    return str(attributes.get("notes", "")).splitlines()


def equal_weights(ds: xr.Dataset) -> list[str]:
    """Say that every row counts equally, if the cases have a column of probabilities."""
    for name, array in ds.variables.items():
        header = str(array.attrs.get("long_name", name))
        if array.dims == ("case",) and PROBABILITY in (name, plain(split_unit(header).name)):
            return [
                "This analysis takes every row as equally likely, and does not use the column"
                f" '{name}'. Only a plan, for one lease or for a fleet, weights the rows by it."
            ]
    return []


def describe_points(ds: xr.Dataset) -> str:
    """Name the points that an answer rests on, as in "the 36 points of this grid"."""
    if is_grid(ds):
        return f"the {counted(point_count(ds), 'point')} of this grid"
    return f"the {counted(point_count(ds), 'case')} of this {'table' if is_table(ds) else 'sample'}"
