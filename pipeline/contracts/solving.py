"""Solves a table of contracts, one lease a row, into a dataset, a file or a store."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, rests_on_jump
from leasepm_core.results import Solution, Status

from ..files.paths import PathLike, check_output
from ..regimes import JUMP
from ..study.cases import Contracts, read_contracts
from ..study.solver import Solver
from ..study.study import Study
from ..tables.sheet import ReadOptions, Source
from ..tables.table_output import Column, write_table
from ..text.formatting import counted, listed
from ..text.options import option
from ..text.parsing import parse_parameters
from ..variables import result_arrays
from .results import result_columns

if TYPE_CHECKING:
    from xarray import Dataset

FLAGS = {
    Status.POLICY_3_UNDEFINED: "Policy 3 is undefined, as L1 exceeds L",
    Status.BEYOND_LIMITS: "A policy is beyond the solver's limits (check the units)",
}


def solve_table(
    table: Source,
    output: PathLike | None = None,
    *,
    solver: str | Mapping[str, Any] = "exact",
    schedules: bool = False,
    overwrite: bool = False,
    column: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **parameters: Any,
) -> "Dataset":
    """Solve each row of a CSV file, a workbook or a DataFrame, and return a sweep over `case`.

    Columns that are no parameters become coordinates. `parameters`, such as ``beta=2.3``, hold for
    every row where there is no such column. `output` also writes a .csv, .xlsx or .zarr. The other
    keywords are the flags of ``leasepm solve --table``, and `attrs["notes"]` holds its notes.
    """
    options = ReadOptions.parse(PARAMETERS, column, sheet, encoding, decimal)
    given = parse_parameters(parameters)
    job = TableJob.read(table, options, given, Solver.parse(solver), output, schedules, overwrite)
    if output:
        job.write()
    return job.dataset().assign_attrs(notes="\n".join(job.summary()["notes"]))


@dataclass
class TableJob:
    """A table that has been read and checked, with where its results go."""

    contracts: Contracts
    solver: Solver
    output: Path | None
    schedules: bool
    overwrite: bool

    @classmethod
    def read(
        cls,
        table: Source,
        options: ReadOptions,
        given: Mapping[str, Any],
        solver: Solver,
        output: PathLike | None,
        schedules: bool,
        overwrite: bool,
    ) -> "TableJob":
        path = check_output("output", output, (".csv", ".xlsx", ".zarr"), [table])
        if path and path.suffix.lower() == ".zarr" and schedules:
            raise InputError(
                f"a store holds no schedules. Use {option('schedules', True)} with .csv or .xlsx."
            )
        if path and path.suffix.lower() != ".zarr" and path.is_file() and not overwrite:
            raise InputError(
                f"{path} exists. Choose another name, or add {option('overwrite', True)}."
            )
        if len(options.sheets) > 1:
            raise InputError(f"{option('sheet')}: a table is one sheet. Solve each on its own.")
        return cls(read_contracts(table, options, given), solver, path, schedules, overwrite)

    @property
    def to_store(self) -> bool:
        return bool(self.output and self.output.suffix.lower() == ".zarr")

    @cached_property
    def study(self) -> Study:
        return self.contracts.study(self.solver)

    @cached_property
    def solutions(self) -> list[Solution]:
        return self.study.solver.solve(self.study.design.lease())

    def columns(self) -> list[Column]:
        return result_columns(self.contracts, self.solutions, self.schedules)

    def dataset(self) -> "Dataset":
        from ..sources import sweep_in_memory
        from ..store.reading import open_sweep

        return open_sweep(str(self.output)) if self.to_store else sweep_in_memory(self.study)

    def write(self) -> None:
        """Write the store, the file, or else CSV to standard output."""
        notes = self.contracts.sheet.notes
        if not self.to_store:
            notes += write_table(self.columns(), self.output)
            return
        from ..engine.runner import run_study

        run_study(self.study, str(self.output), self.overwrite)
        notes += [
            f"The column {label.long_name!r} is called {name!r} in the store."
            for name, label in self.dataset().coords.items()
            if name not in (*PARAMETERS, "case", "policy", label.long_name)
        ]

    def summary(self) -> dict[str, Any]:
        """Say where each parameter came from, and which rows are flagged."""
        sheet, given = self.contracts.sheet, self.contracts.given
        results = self.dataset() if self.to_store else result_arrays(self.solutions)
        status = list(zip(sheet.row_numbers, np.asarray(results["status"]).tolist(), strict=True))
        on_jump = rests_on_jump(self.contracts.values["beta"], np.asarray(results["k"][0]))
        rows = np.array(sheet.row_numbers)[on_jump].tolist()
        warnings = [f"Warning, for {counted(len(rows), 'row')} ({listed(rows)}): {JUMP}"] * bool(
            rows
        )
        return {
            "rows": len(status),
            "parameters": {
                name: {"source": "column", "column": sheet.title(name)}
                if name in sheet.positions
                else {"source": "command line" if name in given else "nominal", "value": value}
                for name, value in self.contracts.values.items()
            },
            "passed_through": [sheet.header[position].strip() for position in sheet.others],
            "flagged_rows": {
                flag.name.lower(): [row for row, code in status if code == flag] for flag in FLAGS
            },
            "notes": sheet.notes + warnings,
        }
