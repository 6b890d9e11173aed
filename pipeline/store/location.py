"""Finds the storage that a user's path or address names."""

import os
import re
from pathlib import Path

from leasepm_core import InputError

from ..files.paths import PathLike, check_name
from .storage import Folder, Writable

_S3 = re.compile(r"s3:[/\\]", re.IGNORECASE)  # pathlib leaves one slash, or a backslash on Windows
_URL = re.compile(r"([A-Za-z][\w+.:-]+)://")  # a single letter is a drive


def locate(path: PathLike) -> Writable:
    """Return the storage that a user's path or s3:// address names."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a store, not {type(path).__name__}.")
    address = os.fspath(path)
    if _S3.match(address):
        from .s3 import Bucket  # obstore is optional, and slow to import

        return Bucket.parse(address.replace("\\", "/"))
    if url := _URL.match(address):
        raise InputError(
            f"{url[1]}:// is a URL of an unknown kind. Give a path, or s3://BUCKET/NAME."
        )
    if "\0" in address:
        raise InputError(f"{address!r} is not a path: it holds a null character.")
    check_name(address)
    return Folder(Path(os.path.realpath(os.path.expanduser(address))))
