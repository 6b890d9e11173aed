"""Decides, before any work, whether a sweep may write to a path."""

import json
import os
import shutil
from pathlib import Path
from typing import Any

from leasepm_core import InputError

from ..formatting import in_bytes
from ..options import option
from ..study.study import Study
from .schema import raw_size
from .storage import PARTIAL, ROOT, Storage
from .store import Store


def existing_store(storage: Storage, study: Study, overwrite: bool) -> Store | None:
    """Return the store to resume or overwrite, or None where the path is free."""
    store, path = Store.find(storage), storage.path
    if store is None:
        if os.path.lexists(path) and not (path.is_dir() and {*storage.list()} <= {ROOT + PARTIAL}):
            raise InputError(
                f"{storage} exists and is not a leasepm store, or one that has lost its {ROOT}."
                f" It is left alone, even with {option('overwrite', True)}. Choose another output."
            )
    elif not overwrite and store.attrs["fingerprint"] != study.fingerprint:
        theirs, ours = json.loads(store.attrs["identity"]), study.identity
        differences = [
            f"\n  {key}: {_shown(theirs.get(key))} there, {_shown(ours.get(key))} here"
            for key in ours | theirs
            if theirs.get(key) != ours.get(key)
        ] or [f"\n  fingerprint: {store.attrs['fingerprint']} there, {study.fingerprint} here"]
        raise InputError(
            f"{storage} holds another study:{''.join(differences)}\n"
            f"Choose another output, or replace it with {option('overwrite', True)}."
        )
    return store


def _shown(item: Any) -> str:
    if isinstance(item, dict) and "sha256" in item:
        return "{count} values from {first} to {last} (#{sha256:.6})".format(**item)
    return "none" if item is None else str(item)


def expected_size(study: Study) -> int:
    """Estimate the bytes on disk: grids shrink to 0.3–0.6 of their raw size, samples to 0.9."""
    return int(raw_size(study) * (0.4 if study.design.kind == "grid" else 0.9))


def free_space(path: Path) -> int:
    """Return the free bytes where `path` would be, which must not lie below a file."""
    nearest = next(parent for parent in (path, *path.parents) if os.path.exists(parent))
    if not nearest.is_dir():
        raise InputError(f"cannot write the output {path}: {nearest} is a file, not a folder.")
    return shutil.disk_usage(nearest).free


def check_space(path: Path, needed: float) -> None:
    if needed > (free := free_space(path)):
        raise InputError(
            f"the results need about {in_bytes(needed)}, but the disk of {path} has"
            f" {in_bytes(free)} free. Use fewer points or another output, or start anyway with"
            f" {option('check_disk', False)}: a sweep that fills the disk can be resumed."
        )
