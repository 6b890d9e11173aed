"""`leasepm solve --table` on 100,000 simulated contracts, in each format, from start to exit."""

from collections.abc import Iterator
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np
import xlsxwriter

from leasepm.tables.table_output import write_table

from .measuring import LEASEPM, RANGES, Measurement, run, side_by_side

ONE_ROW = "one.csv -o out.csv"
CSV, XLSX = "in.csv -o out.csv", "in.xlsx -o out.xlsx"
RUNS = [CSV, XLSX, "in.csv -o out.zarr", f"{CSV} --schedules", f"{XLSX} --schedules"]


def write_contracts(path: Path, rows: int) -> None:
    """Write the table as CSV, and as a workbook with shared strings, as Excel saves one."""
    rng = np.random.default_rng(0)
    columns = {"contract": [f"SIM-{number:06}" for number in range(rows)]}
    columns |= {name: rng.uniform(*ends, rows).round(2).tolist() for name, ends in RANGES.items()}
    write_table(list(columns.items()), path.with_suffix(".csv"))
    with xlsxwriter.Workbook(path.with_suffix(".xlsx")) as book:
        sheet = book.add_worksheet()
        for position, (title, cells) in enumerate(columns.items()):
            sheet.write_column(0, position, [title, *cells])


def measure(folder: Path) -> Iterator[Measurement]:
    write_contracts(folder / "in", 100_000)
    write_contracts(folder / "one", 1)
    solve, names = [*LEASEPM, "solve", "--overwrite", "--table"], [ONE_ROW, *RUNS]
    with chdir(folder):
        actions = [partial(run, [*solve, *words.split()]) for words in names]
        seconds = dict(zip(names, side_by_side(*actions, rounds=3), strict=True))

    def ratio(name: str, words: str, baseline: str, most: float | None = None) -> Measurement:
        detail = f"{seconds[words]:.1f} against {seconds[baseline]:.1f} s"
        return Measurement(name, seconds[words] / seconds[baseline], detail, most=most)

    yield ratio("xlsx to xlsx / CSV to CSV", XLSX, CSV, most=2.5)
    for words in RUNS:
        yield ratio(f"{words} / one row", words, ONE_ROW)
