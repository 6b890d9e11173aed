"""The study of `design=table`: the cases that a file, a data frame or another store lists."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from ..store.storage import ROOT
from ..study.axes import normal_form, parse_axis
from ..study.cases import Contracts, read_contracts
from ..study.config import Config, section
from ..study.fit_record import with_fit_columns
from ..study.solver import Solver
from ..study.study import Study, fit_record_in
from ..study.table import Table
from ..tables.options import ReadOptions
from ..text.options import option
from ..text.parsing import check_keys, is_best, parse_parameters
from ..variables import parameters_in

READING_OPTIONS = ("column", "sheet", "encoding", "decimal")


@dataclass(frozen=True)
class ListedCases:
    """The study of a table, with what was learnt in reading it."""

    study: Study
    columns: tuple[str, ...]
    """The parameters that come from the table."""
    row_count: int
    contracts: Contracts | None = None
    """The table as it was read, or None if it came from a store."""

    @property
    def rows(self) -> NDArray[np.intp]:
        """Return each case's row, from 0. A row has one case for each point of the axes."""
        return np.repeat(np.arange(self.row_count), self.study.points // self.row_count)

    @property
    def notes(self) -> list[str]:
        """Return what the reader skipped or inferred."""
        return self.contracts.sheet.notes if self.contracts else []


def read_cases(config: Config) -> ListedCases:
    """Read the table of a config, and cross its rows with any axes in the config's grid."""
    design, grid = section(config, "design"), section(config, "grid")
    check_keys(design, ("name", "file", *READING_OPTIONS), "design.")
    check_keys(grid, PARAMETERS, "grid.")
    source = design.get("file")
    if source is None:
        raise InputError("design=table needs the file that lists the cases: design.file=FILE.")
    axes = {name: parse_axis(name, value) for name, value in grid.items() if _is_axis(name, value)}
    fixed = parse_parameters({name: value for name, value in grid.items() if name not in axes})
    solver = Solver.parse(section(config, "solver"))
    reading = {key: design.get(key) for key in READING_OPTIONS}

    if isinstance(source, str | os.PathLike) and _holds_a_sweep(os.fspath(source)):
        unused = [key for key, value in reading.items() if value]
        if unused:
            raise InputError(f"design.{unused[0]} is for a file, but {source} is a store. Drop it.")
        cases = _cases_in_store(os.fspath(source), fixed, axes, solver)
    else:
        options = ReadOptions.parse(PARAMETERS, **reading)
        if len(options.sheets) > 1:
            raise InputError(f"{option('sheet').rstrip('=')}: a table is one sheet. Name one.")
        contracts = read_contracts(with_fit_columns(source), options, fixed)
        _reject_axes_of_columns(contracts, axes)
        study = contracts.study(solver)
        cases = ListedCases(study, tuple(contracts.written), study.points, contracts)

    study = cases.study.labelled_by(config)
    if axes:
        assert isinstance(study.design, Table)
        study = replace(study, design=study.design.crossed_with(axes))
    return replace(cases, study=study)


def _is_axis(name: str, written: object) -> bool:
    return not is_best(written) and not isinstance(normal_form(f"grid.{name}", written), float)


def _reject_axes_of_columns(contracts: Contracts, axes: Mapping[str, Floats]) -> None:
    sheet = contracts.sheet
    twice = [name for name in axes if name in sheet.positions]
    if twice:
        name = twice[0]
        raise InputError(
            f"{name} is given as an axis, but is also the column '{sheet.title(name)}' of"
            f" {sheet.source}. Drop the axis, or set the column aside with"
            f" {option('column', {name: ''})}"
        )


def _holds_a_sweep(path: str) -> bool:
    """Check for a store or a copy of one. Any other folder is left for the reader to refuse."""
    has_root = os.path.isfile(os.path.join(os.path.expanduser(path), ROOT))
    return has_root or path.lower().startswith("s3:") or path.lower().endswith((".zip", ".nc"))


def _cases_in_store(
    path: str, fixed: Mapping[str, float | str], axes: Mapping[str, Floats], solver: Solver
) -> ListedCases:
    from ..store.reading import open_sweep  # xarray is slow to import

    ds = open_sweep(path, allow_incomplete=True)
    if ds.attrs.get("design") != "table":
        raise InputError(
            f"design.file = {path} is a store that was not made from a table. Give a CSV or xlsx"
            " file."
        )
    stored = {name: ds[name].values for name in parameters_in(ds)}
    columns = tuple(name for name, values in stored.items() if values.ndim)
    twice = [name for name in columns if name in fixed or name in axes]
    if twice:
        name = twice[0]
        raise InputError(f"grid.{name} is given, but {name} is a column of {path}. Remove it.")
    labels = {
        label.attrs.get("long_name", name): np.array(label.values.tolist(), object)
        for name, label in ds.coords.items()
        if label.dtype.kind in "OUT"
    }
    solver, numbers = solver.for_parameters(fixed)
    notes = tuple(ds.attrs.get("notes", "").splitlines())
    study = Study(Table(stored | numbers, labels), solver, notes=notes, fit=fit_record_in(ds.attrs))
    return ListedCases(study.in_currency(ds.attrs.get("currency")), columns, study.points)
