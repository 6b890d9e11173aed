"""Runs the benchmarks, or the named ones."""

import argparse
import platform
import tempfile
from importlib import import_module
from pathlib import Path

from dask.system import CPU_COUNT

PARTS = ("solver", "sweeps", "answers", "storage", "tables", "logs", "fleet")


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(PARTS), default=PARTS)
    parts = parser.parse_args().parts
    if not {*parts} <= {*PARTS}:
        parser.error(f"choose from {', '.join(PARTS)}")
    print(f"{CPU_COUNT} cores, {platform.machine()}, Python {platform.python_version()}")
    for part in parts:
        with tempfile.TemporaryDirectory(dir="outputs") as folder:  # /tmp may be in memory
            for measurement in import_module(f".{part}", __package__).measure(Path(folder)):
                print(measurement, flush=True)


if __name__ == "__main__":
    main()
