"""Finds out whether another program has changed a store, so that it is no longer its study's."""

import json
from contextlib import suppress

from ..study.design import digest
from ..text.formatting import jsonable
from .array import DamageError
from .storage import ROOT
from .store import Store, read_json

_LAYOUT = ("shape", "data_type", "chunk_grid")


def find_alteration(store: Store) -> str | None:
    """Say how the arrays differ from the recorded study, if they do. Damage is no difference."""
    for name, array in store.arrays.items():
        own = read_json(store.storage, f"{name}/{ROOT}")
        if own and any(own.get(key) != array.metadata[key] for key in _LAYOUT):
            return f"{name} has been resized or replaced"
    if lost := [name for name in ("J", "k", "policy") if name not in store.arrays]:
        return f"{lost[0]} has been removed or replaced"
    sizes = dict(zip(store.arrays["status"].dims, store.blocks.shape, strict=True))
    for name, array in store.arrays.items():
        if any(
            sizes.get(dim, 3) != size for dim, size in zip(array.dims, array.shape, strict=True)
        ):
            return f"{name} has been resized"
    if store.attrs["design"] == "sample":
        drawn = [
            it for it in json.loads(store.attrs["config"])["grid"].values() if type(it) is dict
        ]
        cases = store.identity["design.n"] * (2 * len(drawn) + 2)
        return None if sizes == {"case": cases} else "its number of cases has changed"
    for name in store.identity.keys() & store.coordinates:
        array, recorded = store.arrays[name], store.identity[name]
        with suppress(DamageError):
            if len(array.files) > 1 or jsonable(digest(array.read())) != recorded:
                return f"the values of {name} have changed"
    return None
