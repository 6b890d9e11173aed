"""The study of `design=table`: the cases that a file, a DataFrame or another store lists."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..store.storage import ROOT
from ..study.axes import normal_form
from ..study.cases import read_contracts
from ..study.solver import Solver
from ..study.study import Study
from ..study.table import Table
from ..tables.sheet import ReadOptions
from ..text.parsing import check_keys, is_best, parse_parameters
from ..text.progress import note

_READING = ("column", "sheet", "encoding", "decimal")


def table_study(config: Mapping[str, Any]) -> Study:
    """Build the study of a config whose design is a table."""
    design = config["design"] if isinstance(config["design"], Mapping) else {}
    check_keys(design, ("name", "file", *_READING), "design.")
    if (source := design.get("file")) is None:
        raise InputError("design=table needs the file that lists the cases: design.file=FILE.")
    grid = dict(config.get("grid", {}))
    check_keys(grid, PARAMETERS, "grid.")
    for name, written in grid.items():
        if not is_best(written) and not isinstance(normal_form(f"grid.{name}", written), float):
            raise InputError(
                f"grid.{name} is an axis, but design=table sweeps the rows of its file. Give"
                f" {name} one value, or a column."
            )
    given, solver = parse_parameters(grid), Solver.parse(config.get("solver", "exact"))
    if isinstance(source, str | os.PathLike) and _is_store(os.fspath(source)):
        solver, given = solver.for_parameters(given)
        return Study(_table_in_store(os.fspath(source), given), solver)
    options = ReadOptions.parse(PARAMETERS, **{key: design.get(key) for key in _READING})
    contracts = read_contracts(source, options, given)
    for text in contracts.sheet.notes:
        note(text)
    return contracts.study(solver)


def _is_store(path: str) -> bool:
    in_folder = os.path.isfile(os.path.join(os.path.expanduser(path), ROOT))
    return in_folder or path.lower().startswith("s3:") or path.lower().endswith((".zip", ".nc"))


def _table_in_store(path: str, given: Mapping[str, Any]) -> Table:
    from ..store.reading import open_sweep

    ds = open_sweep(path, allow_incomplete=True)
    if ds.attrs.get("design") != "table":
        raise InputError(f"design.file = {path} is no table's store. Give a CSV or xlsx file.")
    values = {name: ds[name].values for name in PARAMETERS if name in ds.coords}
    for name in given.keys() & values.keys():
        if values[name].ndim:
            raise InputError(f"grid.{name} is given, but {name} is a column of {path}. Remove it.")
    texts = [it for it in ds.coords.values() if it.dtype.kind in "OUT"]
    labels = {it.long_name: np.array(it.values.tolist(), object) for it in texts}
    return Table(values | dict(given), labels)
