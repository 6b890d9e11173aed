"""Decides, before any work, whether a sweep may write to a path."""

from typing import Any

from leasepm_core import InputError

from ..study.study import Study
from ..text.formatting import in_bytes
from ..text.options import option
from .alterations import find_alteration
from .schema import raw_size
from .storage import PARTIAL, ROOT, Folder, Writable
from .store import Store

_CLUTTER = (".ds_store", "thumbs.db", "desktop.ini", ".directory", ".localized", ROOT + PARTIAL)


def existing_store(storage: Writable, study: Study, overwrite: bool) -> Store | None:
    """Return the store to resume or overwrite, or None where the path is free."""
    store = Store.find(storage)
    left_alone = f"It is left alone, even with {option('overwrite', True)}. Choose another output."
    if store is None:
        is_file = (
            isinstance(storage, Folder) and storage.path.exists() and not storage.path.is_dir()
        )
        if is_file or any(it.lower().removeprefix("._") not in _CLUTTER for it in storage.list()):
            raise InputError(
                f"{storage} exists and is not a leasepm store: it may be a copy that another"
                f" program saved, or have lost its {ROOT} or the attributes in it. {left_alone}"
            )
        return None
    if alteration := find_alteration(store):
        raise InputError(f"{storage} no longer matches its study: {alteration}. {left_alone}")
    if store.attrs["fingerprint"] == study.fingerprint:
        return store
    if not overwrite:
        theirs, ours = store.identity, study.identity
        differences = [
            f"\n  {key}: {_shown(theirs.get(key))} there, {_shown(ours.get(key))} here"
            for key in ours | theirs
            if theirs.get(key) != ours.get(key)
        ] or [f"\n  fingerprint: {store.attrs['fingerprint']} there, {study.fingerprint} here"]
        raise InputError(
            f"{storage} holds another study:{''.join(differences)}\n"
            f"Choose another output, or replace it with {option('overwrite', True)}."
        )
    if added := store.added_variables():
        raise InputError(
            f"{storage} holds variables that you added ({', '.join(added)}), which would not fit"
            f" another study. {left_alone}"
        )
    return store


def _shown(item: Any) -> str:
    if isinstance(item, dict) and "sha256" in item:
        return "{count} values from {first} to {last} (#{sha256:.6})".format(**item)
    return "none" if item is None else str(item)


def expected_size(study: Study) -> int:
    """Estimate the bytes on disk: grids shrink to 0.3–0.6 of their raw size, samples to 0.9."""
    return int(raw_size(study) * (0.4 if study.design.kind == "grid" else 0.9))


def check_space(storage: Writable, needed: float) -> None:
    if needed > (free := storage.free_space()):
        raise InputError(
            f"the results need about {in_bytes(needed)}, but the disk of {storage} has"
            f" {in_bytes(free)} free. Use fewer points or another output, or start anyway with"
            f" {option('check_disk', False)}: a sweep that fills the disk can be resumed."
        )
