"""Finds the storage that a user's path or address names."""

import os
from pathlib import Path

from leasepm_core import InputError

from .storage import Folder, Writable


def locate(path: str | os.PathLike[str]) -> Writable:
    """Return the storage that a user's path or s3:// address names."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a store, not {type(path).__name__}.")
    scheme, is_url, _ = os.fspath(path).partition("://")
    if scheme.lower() == "s3" or os.fspath(path).lower().startswith("s3:/"):
        from .s3 import Bucket  # obstore is optional, and slow to import

        return Bucket.parse(os.fspath(path))
    if is_url:
        raise InputError(
            f"{scheme}:// is a URL of an unknown kind. Give a path, or s3://BUCKET/NAME."
        )
    return Folder(Path(os.path.realpath(os.path.expanduser(path))))
