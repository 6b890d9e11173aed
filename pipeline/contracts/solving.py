"""Solves a table of contracts, one lease a row, into a dataset, a file or a store."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..files.paths import PathLike, check_output, protecting_inputs
from ..study.cases import Contracts, Given, read_contracts
from ..study.solver import Solver
from ..study.study import Study
from ..tables.columns import Column
from ..tables.options import ReadOptions
from ..tables.sheet import Source
from ..tables.table_output import write_table
from ..text.options import option
from ..text.parsing import parse_parameters
from ..text.progress import progress
from ..text.warnings import warn
from ..variables import parameters_in, result_arrays
from .results import Results, result_columns
from .summary import TableSummary, summarise

if TYPE_CHECKING:
    from xarray import Dataset

FORMATS = (".csv", ".xlsx", ".zarr")
BATCH_ROWS = 16_384


@protecting_inputs()
def solve_table(
    table: Source,
    output: PathLike | None = None,
    *,
    solver: str | Mapping[str, str | float] = "exact",
    schedules: bool = False,
    overwrite: bool = False,
    currency: str | None = None,
    column: Mapping[str, str] | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    **parameters: float | str,
) -> "Dataset":
    """Find the best PM under each policy for every row of a table of contracts.

    Parameters
    ----------
    table : path or data frame
        A CSV file, a workbook, a pandas or polars DataFrame, or an Arrow table, with one lease a
        row. A column that is named as a parameter gives that parameter, in the unit that its
        header states, as in ``age (months)``, or else in the model's.
    output : path, optional
        Also write the results as .csv, .xlsx or .zarr. By default nothing is written.
    solver : str or mapping, default "exact"
        "exact", or "published" for the paper's search. A mapping has `name` and `step` (years).
    schedules : bool, default False
        Add each row's PM times (years) and intensities removed (per year) to a .csv or .xlsx.
    overwrite : bool, default False
        Replace an existing file, or a store of another study. The table itself is never replaced.
    currency : str, optional
        The currency of all amounts, such as "EUR". Nothing is converted. The default is the
        currency that the table states, or else $.
    column : mapping, optional
        The headers of parameters that go by other names, as in ``{"L": "Term"}``. An empty header
        sets a column aside, as in ``{"age": ""}``.
    sheet : str, optional
        The sheet of a workbook. The default is the one with the most parameters.
    encoding : str, optional
        The code page of a CSV file that is not Unicode, such as "cp1250".
    decimal : {"point", "comma"}, optional
        The decimal mark. The default is the one that the cells show.
    **parameters : float
        Values for all rows, in the units of `leasepm_core.Lease`, such as ``beta=2.3``. L1 may be
        "best". A parameter's column comes first, and a parameter with neither is nominal.

    Returns
    -------
    xarray.Dataset
        A sweep over `case` and `policy`, in the order of the rows. The table's other columns are
        coordinates of text. ``attrs["notes"]`` says what was skipped, inferred or doubted.

    Raises
    ------
    InputError
        If an option or any cell is not valid. All bad cells are named, and nothing is written.

    Warns
    -----
    LeasepmWarning
        If a column such as `age` holds numbers but is passed through, as not all of it is valid.

    Examples
    --------
    >>> import leasepm
    >>> import pandas as pd
    >>> table = pd.DataFrame({"contract": ["new", "used"], "age (months)": [0, 24]})
    >>> ds = leasepm.solve_table(table, L=5, currency="EUR")
    >>> ds["J"].sel(policy=1).round().values, ds["J"].units
    (array([ 7010., 12188.]), '€')
    """
    job = TableJob.read(
        table,
        ReadOptions.parse(PARAMETERS, column, sheet, encoding, decimal),
        parse_parameters(parameters),
        Solver.parse(solver),
        Destination.parse(output, table, schedules, overwrite),
        currency,
    )
    for doubt in job.contracts.doubts:
        warn(doubt)
    dataset = job.solve_to_dataset()
    results = job.results_in(dataset)
    if output and not job.destination.is_store:
        job.write(results)
    elif schedules:
        job.notes.append("No schedules were made, as they need a .csv or .xlsx output.")
    return dataset.assign_attrs(notes="\n".join(job.summary(results)["notes"]))


@dataclass(frozen=True)
class Destination:
    """Where the results go. Without a path, a command prints them."""

    path: Path | None
    schedules: bool
    overwrite: bool

    @classmethod
    def parse(
        cls, output: PathLike | None, table: Source, schedules: bool, overwrite: bool
    ) -> "Destination":
        """Check the options of the output, before any work is done."""
        path = check_output("output", output, FORMATS, [table], overwrite=overwrite)
        destination = cls(path, schedules, overwrite)
        if destination.is_store and schedules:
            raise InputError(
                f"a store holds no schedules. Use {option('schedules', True)} with .csv or .xlsx."
            )
        return destination

    @property
    def is_store(self) -> bool:
        return self.path is not None and self.path.suffix.lower() == ".zarr"


@dataclass(frozen=True)
class TableJob:
    """A table that has been read and checked, with where its results go."""

    contracts: Contracts
    study: Study
    destination: Destination

    @classmethod
    def read(
        cls,
        table: Source,
        options: ReadOptions,
        given: Given,
        solver: Solver,
        destination: Destination,
        currency: str | None,
    ) -> "TableJob":
        """Read and check the table, without solving it."""
        if len(options.sheets) > 1:
            raise InputError(f"{option('sheet')}: a table is one sheet. Solve each on its own.")
        contracts = read_contracts(table, options, given)
        return cls(contracts, contracts.study(solver).in_currency(currency), destination)

    @property
    def notes(self) -> list[str]:
        return self.contracts.sheet.notes

    def solve(self) -> Results:
        """Solve every row, into the store if there is one.

        Otherwise no dataset is made, since importing xarray and Dask takes longer than solving
        most tables.
        """
        if self.destination.is_store:
            return self.results_in(self.solve_to_dataset())
        study, batches = self.study, []
        with progress("solving", study.points, unit="rows") as advance:
            for start in range(0, study.points, BATCH_ROWS):
                part = study.design.part((slice(start, min(start + BATCH_ROWS, study.points)),))
                batches.append(result_arrays(study.solver.solve(part.lease()), study.variables))
                advance(part.sizes["case"])
        return {
            name: np.concatenate([batch[name] for batch in batches], axis=-1)
            for name in study.variables
        }

    def solve_to_dataset(self) -> "Dataset":
        """Solve every row into the store if there is one, and otherwise into memory."""
        from ..engine.runner import run_study
        from ..sources import sweep_in_memory
        from ..store.reading import open_sweep

        if not self.destination.is_store:
            return sweep_in_memory(self.study)
        run_study(self.study, str(self.destination.path), self.destination.overwrite)
        dataset = open_sweep(str(self.destination.path))
        labels = dataset.drop_vars([*parameters_in(dataset), "case", "policy"]).coords
        self.notes.extend(
            f"The column {label.long_name!r} is called {name!r} in the store."
            for name, label in labels.items()
            if name != label.long_name
        )
        return dataset

    def results_in(self, dataset: "Dataset") -> Results:
        """Return the arrays of the dataset that `solve_to_dataset` gave."""
        return {name: dataset[name].values for name in self.study.variables}

    def columns(self, results: Results) -> list[Column]:
        """Return the table's columns with the results beside them."""
        schedules = self.destination.schedules
        return result_columns(self.contracts, results, schedules, self.study.currency)

    def write(self, results: Results) -> None:
        """Write the .csv or .xlsx file, or else CSV to standard output."""
        self.notes.extend(write_table(self.columns(results), self.destination.path))

    def summary(self, results: Results) -> TableSummary:
        """Say where each parameter came from, and which rows are flagged."""
        return summarise(self.contracts, results, self.study.currency)
