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
        for study, commands in COMMANDS.items():
            runs = [SWEEPS[study]]
            runs += [[*LEASEPM, name, "s.zarr", *rest] for name, *rest in map(str.split, commands)]
            rounds = []
            for _ in range(1 if study == "large" else 3):
                rounds.append([*map(usage_of, runs)])
                files = sum(path.is_file() for path in Path("s.zarr").rglob("*"))
                shutil.rmtree("s.zarr")
                for export in Path().glob("out.*"):
                    export.unlink()
            sweep, *others = (
                median(it.seconds for it in column) for column in zip(*rounds, strict=True)
            )
            for (words, most), seconds, usage in zip(
                commands.items(), others, rounds[0][1:], strict=True
            ):
                detail = f"{seconds:.1f} against {sweep:.1f} s, {usage.peak_bytes / 1e6:.0f} MB"
                yield Measurement(f"{words} / sweep, {study}", seconds / sweep, detail, most=most)
    yield Measurement("files of large", files, "", most=1000)
