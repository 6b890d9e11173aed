"""Real `leasepm` processes, and stores compared byte by byte."""

import hashlib
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil

LEASEPM = [sys.executable, "-m", "leasepm"]
PATIENCE = 120  # seconds; only a hang should ever use them up
WINDOWS = sys.platform == "win32"
_OWN_GROUP = (
    {"creationflags": subprocess.CREATE_NEW_PROCESS_GROUP}
    if WINDOWS
    else {"start_new_session": True}
)

# Small on disk, but with so many actions that its 18 blocks leave time to interfere.
SLOW_STUDY = [
    "grid=nominal",
    "grid.beta=linspace(3,4,32)",
    "grid.L1=linspace(1,4,64)",
    "grid.b=linspace(10,100,64)",
    "grid.a=0.5",
]
SWEEP = [*LEASEPM, "sweep", *SLOW_STUDY, "output=s.zarr"]


@contextmanager
def running(command, cwd, **options):
    """A process with its output in pipes. It and its descendants end with the block."""
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"} | options
    with subprocess.Popen(command, cwd=cwd, **_OWN_GROUP, **options) as process:
        try:
            yield process
        finally:
            _kill_with_descendants(process)


def _kill_with_descendants(process):
    if not WINDOWS:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
    elif process.poll() is None:
        kill(process)


def kill(process):
    """End a process at once, with no chance to tidy up."""
    if WINDOWS:  # where the python.exe of a virtual environment starts the real one as a child
        with suppress(psutil.Error):
            for child in psutil.Process(process.pid).children(recursive=True):
                child.kill()
    process.kill()


def finish(command, cwd, **options):
    options = {"encoding": "utf-8", "errors": "replace", "timeout": PATIENCE} | options
    return subprocess.run(command, cwd=cwd, capture_output=True, **options)


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.01)
    return result


def blocks_done(store):
    return sum(not file.name.endswith(".partial") for file in Path(store).glob("status/c*"))


def wait_for_blocks(process, store, count=1):
    wait_until(lambda: blocks_done(store) >= count or process.poll() is not None)
    assert process.poll() is None, process.communicate()


def has_ended(process: psutil.Process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def content(store):
    files = (file for file in Path(store).rglob("*") if file.is_file())
    return {
        f.relative_to(store).as_posix(): hashlib.sha256(f.read_bytes()).hexdigest() for f in files
    }


def stamps(store):
    return {file: file.stat().st_mtime_ns for file in Path(store).rglob("*") if file.is_file()}
