"""`leasepm solve --table` on 100,000 simulated contracts, against the same with one."""

from collections.abc import Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np

from leasepm.tables.csv_output import write_csv
from leasepm.tables.xlsx import write_xlsx

from .measuring import LEASEPM, RANGES, Measurement, run, side_by_side

RUNS = [
    "in.csv -o out.csv",
    "in.xlsx -o out.xlsx",
    "in.csv -o out.zarr",
    "in.csv -o out.csv --schedules",
    "in.xlsx -o out.xlsx --schedules",
]


def measure(folder: Path) -> Iterator[Measurement]:
    rng, header = np.random.default_rng(0), ["contract", *RANGES]
    for name, rows in (("in", 100_000), ("one", 1)):
        columns = [
            [f"SIM-{number:06}" for number in range(rows)],
            *(rng.uniform(*ends, rows).round(2).tolist() for ends in RANGES.values()),
        ]
        with (folder / f"{name}.csv").open("wb") as file:
            write_csv(file, header, columns)
        write_xlsx(folder / f"{name}.xlsx", {"contracts": [*zip(header, columns, strict=True)]})
    solve = [*LEASEPM, "solve", "--overwrite", "--table"]
    with chdir(folder):
        commands = ([*solve, *words.split()] for words in ["one.csv -o out.csv", *RUNS])
        one, *many = side_by_side(*(partial(run, command) for command in commands), rounds=3)
    for words, seconds in zip(RUNS, many, strict=True):
        yield Measurement(f"{words} / one row", seconds / one, f"{seconds:.1f} against {one:.1f} s")
