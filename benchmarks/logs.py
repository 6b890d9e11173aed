"""`leasepm fit` on a log of a million rows with PM and late entry, against a tenth of that."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from .measuring import LEASEPM, Measurement, usage_of

BETA, EFFICIENCY = 2.5, 0.7


def fleet(rng: np.random.Generator, units: int) -> pd.DataFrame:
    """Simulate units with alpha = 1 that enter late, are watched for two years and have PM."""
    entry, actions = rng.uniform(0, 2, units), rng.uniform(0.4, 1.2, (units, 10)).cumsum(axis=1)
    top = (entry + 2) ** (BETA - 1)
    owner = np.repeat(np.arange(units), rng.poisson(2 * BETA * top))
    ages = entry[owner] + 2 * rng.random(len(owner))
    last = np.where(actions[owner] < ages[:, None], actions[owner], 0).max(axis=1)
    fails = rng.random(len(ages)) * top[owner] < ages ** (BETA - 1) - EFFICIENCY * last ** (
        BETA - 1
    )
    done = actions < entry[:, None] + 2
    parts = {
        "entry": (np.arange(units), entry),
        "failure": (owner[fails], ages[fails]),
        "pm": (np.nonzero(done)[0], actions[done]),
        "end": (np.arange(units), entry + 2),
    }
    frames = (
        pd.DataFrame({"unit": u, "age (years)": t, "event": it}) for it, (u, t) in parts.items()
    )
    return pd.concat(frames).sort_values(["unit", "age (years)"])


def measure(folder: Path) -> Iterator[Measurement]:
    usages = []
    for units in (9_000, 90_000):
        log = fleet(np.random.default_rng(0), units)
        log.to_csv(folder / "log.csv", index=False, float_format="%.6f")
        usages.append(usage_of([*LEASEPM, "fit", str(folder / "log.csv")]))
    small, large = usages
    detail = f"{len(log):,} rows in {large.seconds:.1f} s"
    yield Measurement(
        "fit of ten times the rows, time", large.seconds / small.seconds, detail, most=10
    )
    ratio, detail = large.peak_bytes / small.peak_bytes, f"{large.peak_bytes / 1e6:.0f} MB"
    yield Measurement("fit of ten times the rows, memory", ratio, detail, most=10)
