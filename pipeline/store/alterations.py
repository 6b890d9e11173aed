"""Finds out whether another program has changed a store, so that it is no longer its study's."""

import json
from contextlib import suppress

from leasepm_core.results import POLICIES

from ..study.design import digest
from ..text.formatting import jsonable
from .array import Array, DamageError
from .storage import ROOT, Storage
from .store import Store, read_json

_LAYOUT = ("shape", "data_type", "chunk_grid")


def find_alteration(store: Store) -> str | None:
    """Say how the arrays differ from the recorded study, if they do. Damage is no difference."""
    reshaping = _find_reshaping(store)
    if reshaping:
        return reshaping
    edited = _edited_coordinates(store)
    return f"the values of {edited[0].name} have changed" if edited else None


def mislabelling_coordinates(storage: Storage) -> list[Array]:
    """Return the coordinates of a store whose values are not those that were solved for."""
    store = Store.find(storage)
    if store is None or _find_reshaping(store):
        return []
    # Where all of another sweep was saved over the store, the root names that one.
    attrs = read_json(storage, ROOT).get("attributes") or {}
    if attrs.get("fingerprint", store.fingerprint) != store.fingerprint:
        return []
    return _edited_coordinates(store)


def _find_reshaping(store: Store) -> str | None:
    for name, array in store.arrays.items():
        current = read_json(store.storage, f"{name}/{ROOT}")
        if current and any(current.get(key) != array.metadata[key] for key in _LAYOUT):
            return f"{name} has been resized or replaced"
    for name in ("J", "k", "policy"):
        if name not in store.arrays:
            return f"{name} has been removed or replaced"
    sizes = dict(zip(store.arrays["status"].dims, store.blocks.shape, strict=True))
    for name, array in store.arrays.items():
        if array.shape != tuple(sizes.get(dim, len(POLICIES)) for dim in array.dims):
            return f"{name} has been resized"
    if store.attrs["design"] == "sample" and sizes != {"case": _cases_of_sample(store)}:
        return "its number of cases has changed"
    return None


def _cases_of_sample(store: Store) -> int:
    grid = json.loads(store.attrs["config"])["grid"]
    sampled = sum(isinstance(values, dict) for values in grid.values())
    return store.identity["design.n"] * (2 * sampled + 2)


def _edited_coordinates(store: Store) -> list[Array]:
    if store.attrs["design"] == "sample":  # its record holds distributions, not values
        return []
    edited = []
    for name in store.coordinates:
        array = store.arrays[name]
        if name in store.identity and array.dtype != "string":
            with suppress(DamageError):
                if len(array.files) > 1 or jsonable(digest(array.read())) != store.identity[name]:
                    edited.append(array)
    return edited
