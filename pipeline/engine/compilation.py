"""Loads the compiled solvers, so that processes share one compilation wherever they can."""

import os
import sys
import tempfile
import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import locket

from leasepm_core import Lease, costs
from leasepm_core.solving import solve_policies

from ..study.study import Study
from ..text.progress import note

_ADVICE = "Set NUMBA_CACHE_DIR to a folder that lasts and that all nodes share."
_SILENT_WAIT = 15  # seconds; loading a cached solver takes far less
_one_thread = threading.Lock()


class Kernel(NamedTuple):
    """One of the solvers that are compiled apart, known by the kind of lease that calls for it."""

    in_service: bool = False
    choose_L1: bool = False


Kernels = tuple[Kernel, ...]


def kernels_for(study: Study) -> Kernels:
    """Return the compiled solvers that a study calls, so that it waits for no other."""
    if study.solver.name == "published":
        return ()
    new, in_service = Kernel(choose_L1=study.solver.choose_L1), Kernel(in_service=True)
    if not study.has_age:
        return (new,)
    ages = study.coordinates()["age"].values
    if ages is None or ages.all():  # a drawn age is never 0
        return (in_service,)
    return (new, in_service) if ages.any() else (new,)


def load_kernels(kernels: Kernels) -> str:
    """Load or compile solvers. If one had to be compiled, return what the user should know."""
    with _one_thread:
        return next(filter(None, [_load(kernel) for kernel in kernels]), "")


@cache
def _load(kernel: Kernel) -> str:
    from numba.core.event import Event, RecordingListener, install_listener

    class Compilations(RecordingListener):
        def on_start(self, event: Event) -> None:
            if not self.buffer:
                note("Compiling the solver, which takes up to a minute.")
            super().on_start(event)

    compilations = Compilations()
    with ExitStack() as stack:
        usual_folder = _numbas_cache_folder()
        spare_folder = None if usual_folder else _private_temporary_folder()
        if spare_folder:
            stack.enter_context(_caching_in(spare_folder))
        stack.enter_context(_compiling_alone(usual_folder or spare_folder))
        stack.enter_context(install_listener("numba:compile", compilations))
        solve_policies(Lease(age=1 if kernel.in_service else 0), choose_L1=kernel.choose_L1)
    if not compilations.buffer:
        return ""
    if usual_folder:
        return "Compiled the solver, as is done once for each kind of processor. It is now cached."
    if spare_folder:
        return (
            "Neither the install nor your home folder can hold Numba's cache, so the solver was"
            f" compiled into {spare_folder}, as it is once on each node. {_ADVICE}"
        )
    return f"No folder can hold Numba's cache, so every process compiles the solver. {_ADVICE}"


def _numbas_cache_folder() -> Path | None:
    """Ask where Numba would cache a function that lies beside the solvers."""
    from numba import njit

    try:
        probe = njit(cache=True)(costs.cost_without_pm)
    except RuntimeError:  # no folder can be written
        return None
    folder = getattr(getattr(probe, "stats", None), "cache_path", None)  # none if Numba is off
    return Path(folder) if folder else None


def _private_temporary_folder() -> Path | None:
    """Return a temporary folder that no other user can write, since a cache holds code."""
    with suppress(OSError):
        if sys.platform == "win32":  # where each user has a temporary folder of their own
            folder = Path(tempfile.gettempdir(), "leasepm-numba")
            folder.mkdir(exist_ok=True)
            return folder
        folder = Path(tempfile.gettempdir(), f"leasepm-numba-{os.getuid()}")
        folder.mkdir(0o700, exist_ok=True)
        status = folder.lstat()
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            return folder
    return None


@contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    """Make the functions that are defined within the block keep their cache in `folder`."""
    settings: Any = import_module("numba.core.config")  # its names are made at run time
    before, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    try:
        yield
    finally:
        settings.CACHE_DIR = before


@contextmanager
def _compiling_alone(folder: Path | None) -> Iterator[None]:
    """Let one process compile while the others wait for its result.

    This also keeps unlike processors from writing their code under one name in Numba's index.
    """
    with ExitStack() as stack:
        if folder:
            path = str(folder / "leasepm.lock")
            with suppress(OSError):  # on a disk without locks, each process compiles for itself
                try:
                    stack.enter_context(locket.lock_file(path, timeout=_SILENT_WAIT))
                except locket.LockError:
                    note("Waiting for another process, which is compiling the solver.")
                    stack.enter_context(locket.lock_file(path))
        yield
