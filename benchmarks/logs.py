"""`leasepm fit` with draws, on logs with PM and late entry: against `solve`, and by their size."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .measuring import LEASEPM, Measurement, run, side_by_side, usage_of

BETA, EFFICIENCY = 2.5, 0.7


def fleet(rng: np.random.Generator, units: int) -> pd.DataFrame:
    """Simulate units with alpha = 1 that enter late, are watched for two years and have PM."""
    entry, actions = rng.uniform(0, 2, units), rng.uniform(0.4, 1.2, (units, 10)).cumsum(axis=1)
    top = (entry + 2) ** (BETA - 1)
    owner = np.repeat(np.arange(units), rng.poisson(2 * BETA * top))
    ages = entry[owner] + 2 * rng.random(len(owner))
    last = np.where(actions[owner] < ages[:, None], actions[owner], 0).max(axis=1)
    rates = ages ** (BETA - 1) - EFFICIENCY * last ** (BETA - 1)
    fails = rng.random(len(ages)) * top[owner] < rates
    done = actions < entry[:, None] + 2
    parts = {
        "entry": (np.arange(units), entry),
        "failure": (owner[fails], ages[fails]),
        "pm": (np.nonzero(done)[0], actions[done]),
        "end": (np.arange(units), entry + 2),
    }
    frames = (
        pd.DataFrame({"unit": owners, "age (years)": times, "event": event})
        for event, (owners, times) in parts.items()
    )
    return pd.concat(frames).sort_values(["unit", "age (years)"])


def fit_command(folder: Path, units: int) -> tuple[list[str], pd.DataFrame]:
    """Write the log of a fleet, and return the command that fits it and writes 1,000 draws."""
    log, path = fleet(np.random.default_rng(0), units), folder / f"log_{units}.csv"
    log.to_csv(path, index=False, float_format="%.6f")
    return [*LEASEPM, "fit", str(path), "--draws", str(folder / "draws.csv"), "--overwrite"], log


def against_solve(folder: Path) -> Iterator[Measurement]:
    command, log = fit_command(folder, 140)
    fitting, solving = side_by_side(
        lambda: run(command), lambda: run([*LEASEPM, "solve"]), rounds=5
    )
    detail = f"{(log['event'] == 'failure').sum():,} failures in {fitting:.1f} s"
    yield Measurement("fit with 1,000 draws against solve", fitting / solving, detail, most=5)


def by_size(folder: Path) -> Iterator[Measurement]:
    small = usage_of(fit_command(folder, 9_000)[0])
    command, log = fit_command(folder, 90_000)
    large = usage_of(command)
    ratio, detail = large.seconds / small.seconds, f"{len(log):,} rows in {large.seconds:.1f} s"
    yield Measurement("fit of ten times the rows, time", ratio, detail, most=10)
    ratio, detail = large.peak_bytes / small.peak_bytes, f"{large.peak_bytes / 1e6:.0f} MB"
    yield Measurement("fit of ten times the rows, memory", ratio, detail, most=10)


def measure(folder: Path) -> Iterator[Measurement]:
    yield from against_solve(folder)
    yield from by_size(folder)
