"""Reports, exports and plans against the sweep of their store, each from start to exit."""

import shutil
from collections.abc import Iterator
from contextlib import chdir
from pathlib import Path
from statistics import median

from .measuring import LEASEPM, TEN_MILLION, Measurement, sweep_command, usage_of

SWEEPS = {
    "default": [*LEASEPM, "sweep", "output=s.zarr"],
    "standard": [*LEASEPM, "sweep", "grid=standard", "output=s.zarr"],
    "1e7": sweep_command(TEN_MILLION, "s.zarr"),
    "large": [*LEASEPM, "sweep", "grid=large", "output=s.zarr"],
}
COMMANDS = {  # with the most that each should take, in sweeps
    "default": {"report": 3},
    "standard": {"plan --every week": 2},
    "1e7": {"report": 1.5, "export out.parquet": 3, "export out.nc": 2},
    "large": {"report": 1},
}


def measure(folder: Path) -> Iterator[Measurement]:
    with chdir(folder):
        for study in COMMANDS:
            yield from _measure_study(study)


def _measure_study(study: str) -> Iterator[Measurement]:
    sweeps, usages = [], {command: [] for command in COMMANDS[study]}
    for _ in range(1 if study == "large" else 3):
        sweeps.append(usage_of(SWEEPS[study]))
        for command, runs in usages.items():
            name, *options = command.split()
            runs.append(usage_of([*LEASEPM, name, "s.zarr", *options]))
        files = sum(path.is_file() for path in Path("s.zarr").rglob("*"))
        shutil.rmtree("s.zarr")
        for export in Path().glob("out.*"):
            export.unlink()
    sweep_seconds = median(usage.seconds for usage in sweeps)
    for command, runs in usages.items():
        seconds = median(usage.seconds for usage in runs)
        detail = f"{seconds:.1f} against {sweep_seconds:.1f} s, {runs[0].peak_bytes / 1e6:.0f} MB"
        ratio, most = seconds / sweep_seconds, COMMANDS[study][command]
        yield Measurement(f"{command} / sweep, {study}", ratio, detail, most=most)
    if study == "default":
        yield Measurement(
            "MB of the default report", Path("s.html").stat().st_size / 1e6, "", most=8
        )
    if study == "large":
        yield Measurement("files of large", files, "", most=1000)
