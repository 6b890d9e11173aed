"""Doubts that the user should hear of: a warning in Python, and a plain line in a command."""

import inspect
import warnings

from .options import is_command_line
from .progress import note

_OUR_PACKAGES = ("leasepm", "leasepm_core")


class LeasepmWarning(UserWarning):
    """A doubt about an input or a result. The work went on, but read it before you quote a price.

    Examples
    --------
    >>> import warnings
    >>> import leasepm
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("ignore", leasepm.LeasepmWarning)
    ...     ds = leasepm.sweep({"beta": 1.1, "a": 10})
    """


def warn(text: str) -> None:
    """Tell the user of a doubt. In Python, the warning points at the line that called leasepm."""
    if is_command_line():
        note(text)
    else:
        warnings.warn(text, LeasepmWarning, stacklevel=_level_of_caller())


def _level_of_caller() -> int:
    """Count the frames from `warn` up to the first that is the user's."""
    frame, level = inspect.currentframe(), 0
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in (*_OUR_PACKAGES, "contextlib", "functools"):
            break
        frame, level = frame.f_back, level + 1
    return level
