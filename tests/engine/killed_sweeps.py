"""Kills a small sweep just before each of its changes to the disk, then runs it again.

A script, because it forks: that way the libraries load once. It leaves one folder for each
moment of death, and prints how each first run ended.
"""

import json
import os
import shutil
import signal
import sys
from itertools import count

import leasepm
from leasepm_core import InputError, Lease, solve

GRID = {"beta": "linspace(2,3,100)", "a": "linspace(50,100,100)"}
CHANGES = ("os.mkdir", "os.rename", "os.remove", "os.rmdir")


def in_child(action, *arguments):
    if not (child := os.fork()):
        os._exit(action(*arguments))
    return os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])


def sweep(path, moment=-1, grid=GRID, overwrite=False):
    changes = count()

    def watch(event, _):
        if event in CHANGES and next(changes) == moment:
            os.kill(os.getpid(), signal.SIGKILL)

    sys.addaudithook(watch)
    leasepm.sweep(grid, path, overwrite=overwrite)
    return min(next(changes), 255) if moment < 0 else 0


def opens(path):
    try:
        leasepm.open_sweep(path).load()
    except InputError:
        return 0
    return 1


def main():
    solve(Lease())
    leasepm.sweep, leasepm.open_sweep  # noqa: B018
    total = in_child(sweep, "clean.zarr")
    assert 50 < total < 255
    ends = {}
    for moment in sorted({*range(7), *range(7, total, 29), *range(total - 7, total)}):
        path = f"{moment}.zarr"
        ends[path] = {"code": in_child(sweep, path, moment), "opened": in_child(opens, path)}
        if ends[path]["opened"]:
            shutil.copytree(path, f"as-opened-{path}")
        in_child(sweep, path)
    for moment in range(1, 90, 17):
        path = f"overwritten-{moment}.zarr"
        in_child(sweep, path, -1, {"L1": [1, 2]})
        ends[path] = {"code": in_child(sweep, path, moment, GRID, True), "opened": 0}
        in_child(sweep, path, -1, GRID, True)
    print(json.dumps(ends))


if __name__ == "__main__":
    main()
