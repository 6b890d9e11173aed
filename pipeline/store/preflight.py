"""Decides, before any work, whether a sweep may write to a path."""

import os

from leasepm_core import InputError

from ..files.paths import reject_overwriting_input
from ..study.study import Study
from ..text.formatting import in_bytes
from ..text.money import Currency, one_currency, parse_currency
from ..text.options import option
from .alterations import find_alteration
from .schema import raw_size
from .storage import PARTIAL_ROOT, ROOT, Folder, Writable
from .store import Store

_FILE_MANAGERS_FILES = (".ds_store", "thumbs.db", "desktop.ini", ".directory", ".localized")


def existing_store(storage: Writable, study: Study, overwrite: bool) -> Store | None:
    """Return the store to resume or overwrite, or None where the path is free."""
    store = Store.find(storage)
    if store is None:
        if _is_free(storage):
            return None
        raise _left_alone(
            f"{storage} exists and is not a leasepm store: it may be a copy that another"
            f" program saved, or have lost its {ROOT} or the attributes in it."
        )
    if alteration := find_alteration(store):
        raise _left_alone(f"{storage} no longer matches its study: {alteration}.")
    is_same_study = store.fingerprint == study.fingerprint
    if not overwrite:
        if not is_same_study:
            raise InputError(
                f"{storage} holds another study:{_differences(store, study)}\n{_how_to_replace()}"
            )
        shared_currency(store, study)
        return store
    reject_overwriting_input(str(storage))
    if not is_same_study and (added := store.added_variables()):
        raise _left_alone(
            f"{storage} holds variables that you added ({', '.join(added)}), which would not fit"
            " another study."
        )
    return store


def shared_currency(store: Store, study: Study) -> Currency | None:
    """Return the currency that a resuming study states, if it agrees with the store's."""
    if study.currency is None or "currency" not in store.attrs:
        return study.currency
    stored = parse_currency(store.attrs["currency"])
    try:
        return one_currency({"the store": stored, "the study": study.currency})
    except InputError:
        raise InputError(
            f"{store.storage} holds this study in {stored.name}, not in {study.currency.name},"
            f" and nothing is converted. {_how_to_replace()}"
        ) from None


def _is_free(storage: Writable) -> bool:
    """Check that a path is absent, or a folder with nothing of value in it."""
    if isinstance(storage, Folder) and not os.path.isdir(storage.path):
        return not os.path.exists(storage.path)
    return all(
        name.lower().removeprefix("._") in _FILE_MANAGERS_FILES or PARTIAL_ROOT.fullmatch(name)
        for name in storage.list()
    )


def _left_alone(problem: str) -> InputError:
    return InputError(
        f"{problem} It is left alone, even with {option('overwrite', True)}. Choose another output."
    )


def _how_to_replace() -> str:
    return f"Choose another output, or replace it with {option('overwrite', True)}."


def _differences(store: Store, study: Study) -> str:
    """List what differs between two studies, each item on a line of its own."""
    theirs, ours = store.identity, study.identity
    lines = [
        f"\n  {key}: {_shown(theirs.get(key))} there, {_shown(ours.get(key))} here"
        for key in ours | theirs
        if theirs.get(key) != ours.get(key)
    ]
    return "".join(lines) or f"\n  fingerprint: {store.fingerprint} there, {study.fingerprint} here"


def _shown(item: object) -> str:
    if isinstance(item, dict) and "sha256" in item:
        return "{count} values from {first} to {last} (#{sha256:.6})".format(**item)
    return "none" if item is None else str(item)


def expected_size(study: Study) -> int:
    """Estimate the bytes on disk: grids shrink to 0.3–0.6 of their raw size, samples to 0.9."""
    return int(raw_size(study) * (0.4 if study.design.kind == "grid" else 0.9))


def check_space(storage: Writable, needed: float) -> None:
    """Refuse a sweep that would not fit on its disk."""
    free = storage.free_space()
    if needed > free:
        raise InputError(
            f"the results need about {in_bytes(needed)}, but the disk of {storage} has"
            f" {in_bytes(free)} free. Use fewer points or another output, or start anyway with"
            f" {option('check_disk', False)}: a sweep that fills the disk can be resumed."
        )
