"""Decides whether a sweep may write to a path, and keeps a second sweep out."""

import json
import os
import shutil
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from leasepm_core import InputError

from ..formatting import in_bytes
from ..study.study import Study
from .folder import PARTIAL, ROOT, Folder
from .schema import BYTES_PER_POINT


def existing_store(path: Path, study: Study, overwrite: bool) -> Folder | None:
    """The store to resume or overwrite, or None where the path is free."""
    folder = Folder.find(path)
    if folder is None:
        if os.path.lexists(path) and not (
            path.is_dir() and {*os.listdir(path)} <= {ROOT + PARTIAL}
        ):
            raise InputError(
                f"output={path} exists and is not a leasepm store, or one that has lost its"
                f" {ROOT}. It is left alone, even with overwrite=true. Choose another path."
            )
    elif not overwrite and folder.attrs["fingerprint"] != study.fingerprint:
        theirs, ours = json.loads(folder.attrs["identity"]), study.identity
        differences = [
            f"\n  {key}: {_shown(theirs.get(key))} there, {_shown(ours.get(key))} here"
            for key in ours | theirs
            if theirs.get(key) != ours.get(key)
        ] or [f"\n  fingerprint: {folder.attrs['fingerprint']} there, {study.fingerprint} here"]
        raise InputError(
            f"{path} holds another study:{''.join(differences)}\n"
            "Choose another output, or replace it with overwrite=true."
        )
    return folder


def _shown(item: Any) -> str:
    if isinstance(item, dict) and "sha256" in item:
        return (
            f"{item['count']} values from {item['first']} to {item['last']} (#{item['sha256']:.6})"
        )
    return "none" if item is None else str(item)


def expected_size(study: Study) -> int:
    """Bytes on disk, roughly: grids shrink to 0.3–0.6 of their raw size, and samples to 0.9."""
    return int(study.points * BYTES_PER_POINT * (0.4 if study.design.kind == "grid" else 0.9))


def free_space(path: Path) -> int:
    """Free bytes where `path` would be, which must be a place that can be written."""
    nearest = next(parent for parent in (path, *path.parents) if os.path.exists(parent))
    if not nearest.is_dir():
        raise InputError(f"cannot write output={path}: {nearest} is a file, not a folder.")
    return shutil.disk_usage(nearest).free


def check_space(path: Path, needed: float) -> None:
    if needed > (free := free_space(path)):
        raise InputError(
            f"the results need about {in_bytes(needed)}, but the disk of {path} has"
            f" {in_bytes(free)} free. Use fewer points or another output, or start anyway with"
            " check_disk=false: a sweep that fills the disk can be resumed."
        )


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """The system's lock on a file beside the store. It ends with its process, however that ends."""
    file = path.parent / f".{path.name}.lock"
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            while not _lock(file, stack):
                stack.close()
        except Timeout:
            raise InputError(
                f"another sweep is writing {path} right now. Wait for it, or choose another output."
            ) from None
        except OSError as error:
            raise InputError(
                f"cannot write output={path}: {error.strerror}. Choose another path."
            ) from None
        try:
            yield
        finally:
            with suppress(OSError):
                file.unlink()


def _lock(file: Path, stack: ExitStack) -> bool:
    """False if the last holder removed the file meanwhile: a lock on that keeps nobody out."""
    seen = stack.enter_context(file.open("a"))
    stack.enter_context(FileLock(file, blocking=False))
    try:
        return os.path.samestat(os.fstat(seen.fileno()), file.stat())
    except FileNotFoundError:
        return False
