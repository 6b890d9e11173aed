"""A path that the NetCDF library can open. On Windows it misreads every letter beyond ASCII."""

import codecs
import ctypes
import locale
import sys
from pathlib import Path

from leasepm_core import InputError

_LONGEST_WINDOWS_PATH = 32_768


def path_for_netcdf(path: Path) -> Path:
    """Return a spelling of `path` that the NetCDF library reads right. The file must exist."""
    if sys.platform != "win32" or codecs.lookup(locale.getencoding()).name == "utf-8":
        return path
    path = path.absolute()
    if str(path).isascii():
        return path
    # The library may delete and create a file that it writes, so that file keeps its own name.
    short = _short_path(path.parent) / path.name if path.name.isascii() else _short_path(path)
    if not str(short).isascii():
        raise InputError(
            "on Windows, the NetCDF library cannot open a path with letters such as é or Ł, and"
            f" this drive keeps no short name for {path}. Use a path without such letters."
        )
    return short


def _short_path(path: Path) -> Path:
    """Return the short name that Windows keeps for old programs, or `path` if there is none."""
    if sys.platform == "win32":
        short = ctypes.create_unicode_buffer(_LONGEST_WINDOWS_PATH)
        if ctypes.windll.kernel32.GetShortPathNameW(str(path), short, len(short)):
            return Path(short.value)
    return path
