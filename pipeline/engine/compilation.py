"""Loads the compiled solver, so that processes share one compilation wherever they can."""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

from leasepm_core import Lease, costs, solve

_KERNEL = "leasepm_core.kernel"
_ADVICE = "Set NUMBA_CACHE_DIR to a folder that lasts and that all nodes share."
_one_thread = threading.Lock()


def load_solver() -> str:
    """Load or compile the solver. If it had to be compiled, return what the user should know."""
    with _one_thread:
        return _load()


@cache
def _load() -> str:
    fallback = None if _KERNEL in sys.modules else _import_kernel()
    entry = import_module(_KERNEL).solve_rows
    with _compiling_alone(entry.stats.cache_path):
        solve(Lease())
    if not entry.stats.cache_misses:
        return ""
    if not entry.stats.cache_path:
        return f"No folder can hold Numba's cache, so every process compiles the solver. {_ADVICE}"
    if fallback:
        return (
            "Neither the install nor your home folder can hold Numba's cache, so the solver was"
            f" compiled into {fallback}, as it is once on each node. {_ADVICE}"
        )
    return "Compiled the solver, as is done once for each kind of processor. It is now cached."


def _import_kernel() -> Path | None:
    """Import the kernel. If Numba has no folder for its cache, give it one and return that."""
    from numba import njit

    config: Any = import_module("numba.core.config")

    with suppress(RuntimeError):  # Numba looks for a folder by the file of the function
        njit(cache=True)(costs.cost_without_pm)
        return None
    before = config.CACHE_DIR
    with suppress(OSError, AttributeError):
        folder = Path(tempfile.gettempdir()) / f"leasepm-numba-{os.getuid()}"
        folder.mkdir(0o700, exist_ok=True)
        found = folder.lstat()
        if found.st_uid == os.getuid() and not found.st_mode & 0o077:  # a cache is code
            config.CACHE_DIR = str(folder)
            try:
                import_module(_KERNEL)
            finally:
                config.CACHE_DIR = before
            return folder
    return None


@contextmanager
def _compiling_alone(folder: str | None) -> Iterator[None]:
    """Let one process compile while the others wait for its result.

    This also keeps unlike processors from writing their code under one name in Numba's index.
    """
    with ExitStack() as stack:
        with suppress(OSError, ImportError):
            import fcntl

            if folder:
                file = stack.enter_context(Path(folder, "leasepm.lock").open("a"))
                fcntl.flock(file.fileno(), fcntl.LOCK_EX)
        yield
