"""The ``--sel`` option: a slice of a store, named on the command line."""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

if TYPE_CHECKING:
    from xarray import Dataset


def add_selection(parser: argparse.ArgumentParser) -> None:
    """Add ``--sel``, whose list of texts `select` takes."""
    parser.add_argument(
        "--sel",
        action="append",
        default=[],
        metavar="NAME=VALUES",
        help="keep some values (beta=2,3) or a range, ends included (a=50:150, a=:150); repeatable",
    )


def select(ds: Dataset, texts: list[str]) -> Dataset:
    """The part of `ds` that matches every text, in the store's order.

    One value of a parameter's axis fixes it, as ``.sel`` does. `policy` and `case` stay dimensions.
    """
    seen = set()
    for text in texts:
        name, equals, wanted = (part.strip() for part in text.partition("="))
        if not (name and equals and wanted):
            raise InputError(f"--sel {text}: write NAME=VALUES, such as beta=2,3 or a=50:150.")
        if name not in ds.coords:
            hint = did_you_mean(name, map(str, ds.coords))
            raise InputError(f"--sel {text}: the store has no coordinate '{name}'. {hint}")
        if name in seen:
            raise InputError(f"--sel names {name} twice. Give its values once, as in {name}=2,3.")
        seen.add(name)
        try:
            ds = _narrow(ds, name, wanted)
        except InputError as error:
            raise InputError(f"--sel {text}: {error}") from None
    return ds


def _narrow(ds: Dataset, name: str, wanted: str) -> Dataset:
    values = np.ravel(ds[name].values)
    if values.dtype.kind not in "iuf":
        keep = _matching_text(name, values, wanted)
    elif ":" in wanted:
        keep = _within_range(name, values, wanted)
    else:
        keep = _matching_numbers(name, values, wanted)
    if ds[name].ndim == 0:
        return ds
    dim, (kept,) = ds[name].dims[0], np.nonzero(keep)
    if len(kept) == 1 and dim not in ("policy", "case") and ":" not in wanted:
        return ds.isel({dim: kept[0]})
    is_run = kept[-1] - kept[0] + 1 == len(kept)
    return ds.isel({dim: slice(kept[0], kept[-1] + 1) if is_run else kept})


def _matching_text(name: str, values: Any, wanted: str) -> Any:
    texts = np.array([str(value) for value in values], dtype=object)
    present = set(texts)
    items = [wanted] if wanted in present else [item.strip() for item in wanted.split(",")]
    for item in items:
        if item not in present:
            raise InputError(f"no case has {name} = '{item}'.")
    return np.isin(texts, items)


def _matching_numbers(name: str, values: Any, wanted: str) -> Any:
    from ..analysis.layout import index_on_axis

    distinct = np.unique(values)
    numbers = [_number(item) for item in wanted.removeprefix("[").removesuffix("]").split(",")]
    if values.dtype.kind != "f" and (absent := [n for n in numbers if n not in distinct]):
        raise InputError(f"no point has {name} = {absent[0]:.12g}.")
    return np.isin(values, [distinct[index_on_axis(name, distinct, number)] for number in numbers])


def _within_range(name: str, values: Any, wanted: str) -> Any:
    ends = [end.strip() for end in wanted.split(":")]
    if len(ends) != 2:
        raise InputError("a range is LOW:HIGH, with no step.")
    low = _number(ends[0]) if ends[0] else -np.inf
    high = _number(ends[1]) if ends[1] else np.inf
    if low > high:
        raise InputError(f"the range runs backwards. Write {ends[1]}:{ends[0]}.")
    keep = (values >= low) & (values <= high)
    if not keep.any():
        raise InputError(
            f"nothing is in that range: {name} runs from {values.min():g} to {values.max():g}."
        )
    return keep


def _number(text: str) -> float:
    try:
        if not np.isnan(number := float(text)):
            return number
    except ValueError:
        pass
    raise InputError(f"'{text.strip()}' is not a number.")
