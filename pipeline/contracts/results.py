"""The optima of a table of contracts, as columns beside the contracts' own."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from leasepm_core import Lease
from leasepm_core.results import POLICIES, Solution, Status

from ..study.cases import Contracts
from ..tables.sheet import Cell, Sheet
from ..tables.table_output import Column
from ..text.parsing import is_best
from ..variables import CHOSEN, RATIOS, result_arrays
from .schedule_text import schedule_cells


def result_columns(
    contracts: Contracts, solutions: list[Solution], schedules: bool
) -> list[Column]:
    """Return the table's columns, the parameters that it lacked, and the results."""
    sheet, rows = contracts.sheet, len(contracts.sheet.row_numbers)
    own: list[tuple[str, Sequence[Cell | None]]] = list(
        zip(map(str.strip, sheet.header), sheet.columns, strict=True)
    )
    for name, position in sheet.positions.items():
        own[position] = (sheet.title(name), contracts.written[name].tolist())

    added: dict[str, Sequence[Cell]] = {
        name: [value] * rows
        for name, value in contracts.values.items()
        if name not in sheet.positions and not is_best(value)
    }
    arrays = result_arrays(solutions)
    for variable, policies in (("J", POLICIES), ("T", (2, 3)), ("k", POLICIES)):
        added |= {f"{variable}_{p}": _cells(arrays[variable][p - 1]) for p in policies}
    added |= {name: _cells(arrays[name]) for name in CHOSEN if name in arrays}
    added["k_3_first"] = _cells(arrays["k1"])
    added |= {f"failures_{p}": _cells(arrays["failures"][p - 1]) for p in POLICIES}
    added |= {name: _cells(arrays[name]) for name in RATIOS}
    words = {status.value: status.name.lower() for status in Status}
    added["status"] = [words[code] for code in arrays["status"].tolist()]
    if schedules:
        lease = Lease(
            **contracts.values | {n: np.nan_to_num(arrays[n]) for n in CHOSEN if n in arrays}
        )
        for p, best in zip(POLICIES, solutions, strict=True):
            added[f"times_{p}"], added[f"deltas_{p}"] = schedule_cells(lease, p, best)

    return own + [(_free_name(name, sheet), cells) for name, cells in added.items()]


def _cells(values: NDArray[np.generic]) -> list[Cell]:
    cells = values.astype(object)
    cells[np.isnan(values) if values.dtype.kind == "f" else values == -1] = None
    return cells.tolist()


def _free_name(name: str, sheet: Sheet) -> str:
    """Return a result's header, prefixed if the table has one like it."""
    free, taken = name, {title.strip().casefold() for title in sheet.header}
    while free.casefold() in taken:
        free = f"result_{free}"
    if free != name:
        sheet.notes.append(f"The table has its own {name!r}, so the added column is {free!r}.")
    return free
