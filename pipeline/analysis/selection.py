"""A slice of a sweep that is named in text, as the commands' ``--sel`` names it."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

import numpy as np
from numpy.typing import ArrayLike, NDArray
from xarray import Dataset

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import DEFAULTS, PARAMETERS

from ..text.options import option
from ..text.parsing import parse_number
from .layout import index_on_axis


def select(ds: Dataset, texts: Sequence[str] | Mapping[str, ArrayLike]) -> Dataset:
    """Return the part of `ds` that matches every text, in the store's order.

    One value of a parameter's axis fixes it, as ``.sel`` does. `policy` and `case` stay dimensions.
    """
    if isinstance(texts, Mapping):
        texts = [f"{name}={','.join(map(str, np.ravel(kept)))}" for name, kept in texts.items()]
    seen, flag = set(), option("sel").rstrip("=")
    for text in [texts] if isinstance(texts, str) else texts:
        name, equals, wanted = (part.strip() for part in text.partition("="))
        if not (name and equals and wanted):
            raise InputError(f"{flag} {text}: write NAME=VALUES, such as beta=2,3 or a=50:150.")
        if name not in ds.coords:
            hint = did_you_mean(name, map(str, ds.coords))
            if name in PARAMETERS and PARAMETERS[name].optional:
                hint = f"Its study leaves {name} at {DEFAULTS[name]:g}. Sweep it to select by it."
            raise InputError(f"{flag} {text}: the store has no coordinate '{name}'. {hint}")
        if name in seen:
            raise InputError(f"{flag} names {name} twice. Give its values once, as in {name}=2,3.")
        seen.add(name)
        try:
            ds = _narrow(ds, name, wanted)
        except InputError as error:
            raise InputError(f"{flag} {text}: {error}") from None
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


def _matching_text(name: str, values: np.ndarray, wanted: str) -> NDArray[np.bool_]:
    texts = np.array([str(value) for value in values], dtype=object)
    present = set(texts)
    items = [wanted] if wanted in present else [item.strip() for item in wanted.split(",")]
    for item in items:
        if item not in present:
            raise InputError(f"no case has {name} = '{item}'.")
    return np.isin(texts, items)


def _matching_numbers(name: str, values: np.ndarray, wanted: str) -> NDArray[np.bool_]:
    distinct = np.unique(values)
    numbers = [_number(item) for item in wanted.removeprefix("[").removesuffix("]").split(",")]
    if values.dtype.kind != "f" and (absent := [n for n in numbers if n not in distinct]):
        raise InputError(f"no point has {name} = {absent[0]:.12g}.")
    return np.isin(values, [distinct[index_on_axis(name, distinct, number)] for number in numbers])


def _within_range(name: str, values: np.ndarray, wanted: str) -> NDArray[np.bool_]:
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
    with suppress(InputError):
        if not np.isnan(number := parse_number("", text, strict=False)):
            return number
    raise InputError(f"'{text.strip()}' is not a number.")
