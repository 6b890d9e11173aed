"""A fleet of contracts against one plan on the same scenarios, each from start to exit."""

from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd

from .measuring import LEASEPM, Measurement, usage_of

SCENARIOS = 1000
AS_OF = "2027-03-01"


def scenarios(count: int) -> pd.DataFrame:
    """Return draws like a fit's, in which the repair times vary too."""
    rng = np.random.default_rng(0)
    return pd.DataFrame(
        {
            "beta": rng.normal(2.5, 0.2, count),
            "alpha": rng.lognormal(np.log(1.5), 0.1, count),
            "pm_efficiency": rng.uniform(0.6, 0.95, count),
            "base_rate": rng.exponential(0.2, count),
            "m": rng.lognormal(np.log(0.8), 0.1, count),
            "phi": rng.lognormal(np.log(0.9), 0.1, count),
            "repair_q": rng.uniform(0, 1.5, count),
        }
    )


def contracts(count: int) -> pd.DataFrame:
    """Return contracts of 3 to 7 years that all run on `AS_OF`, each with its own prices."""
    rng = np.random.default_rng(1)
    days_running = rng.integers(30, 900, count)
    start = np.datetime64(AS_OF) - days_running
    return pd.DataFrame(
        {
            "contract": [f"C-{number:05}" for number in range(count)],
            "start": start,
            "L": rng.integers(36, 85, count) / 12,
            "new": start - rng.integers(0, 1500, count),
            "last_pm": start + rng.integers(0, days_running),
            "C_f": rng.uniform(80, 300, count).round(),
            "C_t": rng.uniform(100, 600, count).round(),
            "tau": rng.uniform(1, 3, count).round(1),
            "a": rng.uniform(60, 200, count).round(),
        }
    )


def measure(folder: Path) -> Iterator[Measurement]:
    with chdir(folder):
        scenarios(SCENARIOS).to_csv("draws.csv", index=False)
        contracts(1000).drop(columns="last_pm").to_csv("signed.csv", index=False)
        contracts(1000).to_csv("running.csv", index=False)
        contracts(10_000).drop(columns="last_pm").to_csv("many.csv", index=False)
        fleet = [*LEASEPM, "fleet"]
        running = [*fleet, "running.csv", "draws.csv", "--as-of", AS_OF, "--overwrite"]
        commands = {
            "plan": [*LEASEPM, "plan", "draws.csv"],
            "fleet": [*fleet, "signed.csv", "draws.csv"],
            "fleet --as-of -o .xlsx": [*running, "-o", "pm.xlsx"],
            "fleet --as-of -o .ics": [*running, "-o", "pm.ics"],
        }
        runs = {name: [] for name in commands}
        for _ in range(3):
            Path("pm.ics").unlink(missing_ok=True)
            for name, command in commands.items():
                runs[name].append(usage_of(command))
        many = usage_of([*fleet, "many.csv", "draws.csv"])

    seconds = {name: median(run.seconds for run in runs[name]) for name in runs}
    cpu = {name: median(run.cpu_seconds for run in runs[name]) for name in runs}
    for name in list(commands)[1:]:
        detail = (
            f"{seconds[name]:.1f} against {seconds['plan']:.1f} s;"
            f" {cpu[name] / cpu['plan']:.2f} in CPU time"
        )
        yield Measurement(
            f"{name} / plan, 1,000 x 1,000", seconds[name] / seconds["plan"], detail, most=5
        )
    peak = max(run.peak_bytes for usages in runs.values() for run in usages)
    detail = f"{many.peak_bytes / 1e6:.0f} MB for 10,000 contracts"
    yield Measurement("fleet of 1,000 x 1,000, peak MB", peak / 1e6, detail, most=1000)
    detail = f"{many.seconds:.1f} s; {many.cpu_seconds / cpu['fleet']:.2f} in CPU time"
    yield Measurement(
        "fleet, 10,000 / 1,000 contracts", many.seconds / seconds["fleet"], detail, most=11
    )
