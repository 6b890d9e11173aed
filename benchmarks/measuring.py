"""Clocks, and the grids that the benchmarks share."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple

LEASEPM = [sys.executable, "-m", "leasepm"]
RANGES = {  # of the `standard` preset
    "beta": (1.5, 4),
    "L1": (0.5, 4),
    "C_t": (0, 600),
    "tau": (0.5, 5),
    "a": (50, 300),
    "b": (10, 100),
}
TEN_MILLION = {"beta": 15, "L1": 15, "C_t": 15, "tau": 15, "a": 14, "b": 14}


def grid(counts: dict[str, int]) -> dict[str, str]:
    return {name: "linspace({},{},{})".format(*RANGES[name], n) for name, n in counts.items()}


def sweep_command(counts: dict[str, int], output: object) -> list[str]:
    axes = (f"grid.{name}={axis}" for name, axis in grid(counts).items())
    return [*LEASEPM, "sweep", "grid=nominal", *axes, f"output={output}"]


def side_by_side(
    *actions: Callable[[], object], rounds: int, before: Callable = int
) -> list[float]:
    """Each action's median seconds. They take turns, so a busy spell slows them all."""
    seconds: list[list[float]] = [[] for _ in actions]
    for _ in range(rounds):
        for action, taken in zip(actions, seconds, strict=True):
            before()
            start = time.perf_counter()
            action()
            taken.append(time.perf_counter() - start)
    return list(map(statistics.median, seconds))


class Usage(NamedTuple):
    seconds: float
    cpu_seconds: float
    peak_bytes: int


# Linux counts a parent's memory towards the peak of its child, so a small process stands between.
_WATCHER = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(usage.ru_utime + usage.ru_stime, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))
"""


def usage_of(command: list[str]) -> Usage:
    start = time.perf_counter()
    cpu, peak = run([sys.executable, "-c", _WATCHER, *command]).split()
    return Usage(time.perf_counter() - start, float(cpu), int(peak))


def run(command: list[str]) -> str:
    done = subprocess.run(command, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


class Measurement(NamedTuple):
    """A measured value, and the range that it should lie in."""

    name: str
    value: float
    detail: str
    least: float | None = None
    most: float | None = None

    @property
    def missed(self) -> bool:
        return not (self.least or 0) <= self.value <= (self.most or self.value)

    def __str__(self) -> str:
        target = f">= {self.least:g}" if self.least else f"<= {self.most:g}" if self.most else ""
        verdict = "MISSED" if self.missed else ""
        return f"{self.name:48} {self.value:9,.2f} {target:>8} {verdict:6} {self.detail}"
