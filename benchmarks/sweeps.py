"""Whole runs of `leasepm sweep`, from start to exit."""

import math
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import psutil
import xyzpy

from .measuring import (
    LEASEPM,
    RANGES,
    TEN_MILLION,
    Measurement,
    run,
    side_by_side,
    sweep_command,
    usage_of,
)

POINTS = math.prod(TEN_MILLION.values())
LOPSIDED = {
    "a million betas": {"beta": 10**6, "a": 10},
    "a million values of a": {"beta": 10, "a": 10**6},
    "a million L1, no a": {"beta": 10, "L1": 10**6},
    "five axes, no a": dict.fromkeys(["beta", "L1", "C_t", "tau", "b"], 25),
}


def measure(folder: Path) -> Iterator[Measurement]:
    model, store = folder / "model.zarr", folder / "s.zarr"
    clear = partial(shutil.rmtree, store, ignore_errors=True)
    run(sweep_command(TEN_MILLION, model))
    combos = {name: np.linspace(*ends, 10) for name, ends in RANGES.items()}
    sweep, writing, *idle = side_by_side(
        partial(run, sweep_command(TEN_MILLION, store)),
        partial(run, [sys.executable, "-m", "benchmarks.write_only", str(model), str(store)]),
        partial(xyzpy.combo_runner_to_ds, _three_zeros, combos, [*"xyz"], verbosity=0),
        partial(xyzpy.combo_runner_to_ds, _one_zero, combos, "x", verbosity=0),
        rounds=5,
        before=clear,
    )
    detail = f"{sweep:.2f} against {writing:.2f} s"
    yield Measurement("sweep of 1e7 / writing alone, time", sweep / writing, detail, most=1.4)
    ours = POINTS / sweep
    for outputs, seconds in zip(("three outputs", "one output"), idle, strict=True):
        theirs = 10**6 / seconds
        detail = f"{ours:,.0f} against {theirs:,.0f} points/s"
        yield Measurement(f"sweep of 1e7 / idle xyzpy, {outputs}", ours / theirs, detail, least=10)

    two_points = [*LEASEPM, "sweep", "grid=paper", f"output={store}"]
    imports = [sys.executable, "-c", "import numba, scipy.special, dask.threaded, hydra"]
    start, floor = side_by_side(
        partial(run, two_points), partial(run, imports), rounds=5, before=clear
    )
    detail = f"{start:.2f} against {floor:.2f} s"
    yield Measurement("sweep of two points / importing its libraries", start / floor, detail)

    clear()
    small = usage_of(sweep_command(TEN_MILLION, store))
    clear()
    large = usage_of(sweep_command(dict.fromkeys(RANGES, 22), store))
    detail = f"{large.peak_bytes / 1e6:.0f} against {small.peak_bytes / 1e6:.0f} MB"
    yield Measurement(
        "peak memory at 1e8 / at 1e7", large.peak_bytes / small.peak_bytes, detail, most=1.3
    )
    detail = f"{22**6:,} points in {large.seconds:.1f} s"
    yield Measurement("peak memory at 1e8, GB", large.peak_bytes / 1e9, detail, most=1.5)

    for name, counts in LOPSIDED.items():
        clear()
        usage = usage_of(sweep_command(counts, store))
        ratio = usage.seconds / math.prod(counts.values()) * ours
        detail = f"{usage.seconds:.1f} s, {usage.peak_bytes / 1e6:.0f} MB"
        yield Measurement(f"{name} / six axes, time", ratio, detail)
    for cluster in ("threads", "local"):
        clear()
        yield _first_blocks(store, cluster)
    clear()


def _three_zeros(beta: float, L1: float, C_t: float, tau: float, a: float, b: float) -> tuple:
    return 0.0, 0.0, 0.0


def _one_zero(beta: float, L1: float, C_t: float, tau: float, a: float, b: float) -> float:
    return 0.0


def _first_blocks(store: Path, cluster: str) -> Measurement:
    """The main process holds the scheduler."""
    command = sweep_command(dict.fromkeys(RANGES, 47), store)
    command += ["check_disk=false", f"cluster={cluster}"]
    start, times = time.perf_counter(), []
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as sweep:
        for blocks in (1, 3):
            while len(list(store.glob("status/c*[0-9]"))) < blocks and sweep.poll() is None:
                time.sleep(0.02)
            times.append(time.perf_counter() - start)
        memory = psutil.Process(sweep.pid).memory_info().rss
        sweep.terminate()
    detail = f"3 blocks after {times[1]:.1f} s, {memory / 1e6:.0f} MB in the scheduler's process"
    return Measurement(f"first block of 1e10 points on {cluster}, s", times[0], detail)
