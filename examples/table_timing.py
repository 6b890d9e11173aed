"""How long `leasepm solve --table` takes for 100,000 simulated contracts, start-up included."""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from leasepm.data.csv_output import write_csv
from leasepm.data.xlsx import write_xlsx

ROWS = 100_000
RANGES = {
    "beta": (1.5, 4),
    "L": (3, 7),
    "L1": (0.5, 3),
    "C_t": (0, 600),
    "tau": (0.5, 5),
    "a": (50, 300),
    "b": (10, 100),
}
RUNS = [
    "in.csv -o out.csv",
    "in.csv -o out.csv --schedules",
    "in.xlsx -o out.xlsx",
    "in.xlsx -o out.xlsx --schedules",
    "in.csv -o csv.zarr",
    "in.xlsx -o xlsx.zarr",
]


def main(folder: Path) -> None:
    rng = np.random.default_rng(0)
    header = ["contract", *RANGES]
    columns = [
        [f"SIM-{number:06}" for number in range(ROWS)],
        *(rng.uniform(*bounds, ROWS).round(2).tolist() for bounds in RANGES.values()),
    ]
    with (folder / "in.csv").open("w", newline="") as file:
        write_csv(file, header, columns)
    write_xlsx(folder / "in.xlsx", header, columns)
    for run in RUNS:
        command = [sys.executable, "-m", "leasepm", "solve", "--overwrite", "--table", *run.split()]
        start = time.perf_counter()
        subprocess.run(command, cwd=folder, check=True, stdout=subprocess.DEVNULL)
        print(f"{run:<32} {time.perf_counter() - start:5.1f} s")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
