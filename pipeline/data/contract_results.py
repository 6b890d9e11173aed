"""The optima of a table of contracts, as columns beside the contracts' own."""

import re
from collections.abc import Collection, Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from leasepm_core import Lease
from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICIES, Solution, Status
from leasepm_core.schedules import schedule_at

from ..outputs import result_arrays
from .contracts import Contracts
from .sheet import Cell, as_text

Column = tuple[str, Sequence[Cell]]

_STORE_NAMES = {
    *PARAMETERS,
    *("case", "policy", "J", "T", "k", "k1", "failures", "ratio_21", "ratio_31", "ratio_32"),
    *("status", "cost_pm", "cost_repair", "cost_penalty", "J_no_pm"),
}


def result_columns(
    contracts: Contracts, solutions: list[Solution], schedules: bool
) -> list[Column]:
    """The table's columns, the parameters that it lacked, and the results. None is no value."""
    sheet, rows = contracts.sheet, len(contracts.sheet.row_numbers)
    own: list[Column] = list(zip(map(str.strip, sheet.header), sheet.columns, strict=True))
    for name, position in sheet.positions.items():
        own[position] = (sheet.title(name), contracts.written[name].tolist())

    added: dict[str, Sequence[Cell]] = {
        name: [value] * rows
        for name, value in contracts.values.items()
        if name not in sheet.positions
    }
    arrays = result_arrays(solutions)
    for variable, policies in (("J", POLICIES), ("T", (2, 3)), ("k", POLICIES)):
        added |= {f"{variable}_{p}": _cells(arrays[variable][p - 1]) for p in policies}
    added["k_3_first"] = _cells(arrays["k1"])
    added |= {f"failures_{p}": _cells(arrays["failures"][p - 1]) for p in POLICIES}
    added |= {name: _cells(arrays[name]) for name in ("ratio_21", "ratio_31", "ratio_32")}
    words = {status.value: status.name.lower() for status in Status}
    added["status"] = [words[code] for code in arrays["status"].tolist()]
    if schedules:
        added |= _schedule_columns(contracts, solutions)

    names = _apart(added, [title for title, _ in own], "result_", sheet.notes)
    return [*own, *zip(names, added.values(), strict=True)]


def store_labels(contracts: Contracts) -> dict[str, NDArray[np.str_]]:
    """The columns that are no parameters, as text under names that a store can hold."""
    sheet = contracts.sheet
    others = [p for p in range(len(sheet.header)) if p not in sheet.positions.values()]
    titles = [sheet.header[position].strip() or f"column_{position + 1}" for position in others]
    # Each name becomes a folder's, on any system.
    safe = [re.sub(r'[\\/:*?"<>|\0-\37]|^[._]|\.$', "-", title)[:60] for title in titles]
    sheet.notes += [
        f"The column {title!r} is called {name!r} in the store."
        for title, name in zip(titles, safe, strict=True)
        if name != title
    ]
    names = _apart(safe, {*_STORE_NAMES, "zarr.json"}, "input_", sheet.notes)
    return {
        name: np.array(list(map(as_text, sheet.columns[position])))
        for name, position in zip(names, others, strict=True)
    }


def _cells(values: NDArray[np.generic]) -> list[Cell]:
    cells = values.astype(object)
    cells[np.isnan(values) if values.dtype.kind == "f" else values == -1] = None
    return cells.tolist()


def _apart(
    names: Iterable[str], taken: Collection[str], prefix: str, notes: list[str]
) -> list[str]:
    """The names, each prefixed until it differs from the others by more than letter case."""
    used, distinct = {name.casefold() for name in taken}, []
    for name in names:
        free = name
        while free.casefold() in used:
            free = prefix + free
        if free != name:
            notes.append(f"The name {name!r} is taken, so that column is called {free!r}.")
        used.add(free.casefold())
        distinct.append(free)
    return distinct


def _schedule_columns(contracts: Contracts, solutions: list[Solution]) -> dict[str, list[Cell]]:
    """Each policy's PM times and intensities removed, as lists within one cell."""
    columns: dict[str, list[Cell]] = {
        f"{kind}_{policy}": [] for policy in POLICIES for kind in ("times", "deltas")
    }
    for row, values in enumerate(np.broadcast(*contracts.values.values())):
        lease = Lease(**dict(zip(contracts.values, values, strict=True)))
        for policy, best in zip(POLICIES, solutions, strict=True):
            times = deltas = None
            if best.k[row] > 0:
                plan = schedule_at(lease, policy, best.T[row], best.k[row], best.k1[row])
                pattern = " ".join(["%.8g"] * plan.times.size)
                times, deltas = (pattern % tuple(v.tolist()) for v in (plan.times, plan.deltas))
            columns[f"times_{policy}"].append(times)
            columns[f"deltas_{policy}"].append(deltas)
    return columns
