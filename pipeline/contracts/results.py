"""The optima of a table of contracts, as columns beside the contracts' own."""

from collections.abc import Mapping, Sequence

import numpy as np
import pyarrow as pa

from leasepm_core import Lease
from leasepm_core.results import POLICIES, Status

from ..study.cases import Contracts
from ..tables.cells import Cell
from ..tables.columns import Cells, Column
from ..tables.currencies import currency_columns
from ..tables.sheet import Sheet
from ..text.money import DOLLAR, Currency
from ..text.progress import progress
from ..variables import CHOSEN, COUNTS, RATIOS
from .schedule_text import schedule_cells

Results = Mapping[str, np.ndarray]
"""Each stored variable over the rows. One that depends on the policy has that axis first."""


def result_columns(
    contracts: Contracts, results: Results, schedules: bool, currency: Currency | None
) -> list[Column]:
    """Return the table's columns, the parameters that it lacked, and the results."""
    sheet, rows = contracts.sheet, len(contracts.sheet.row_numbers)
    added: dict[str, Cells] = {
        name: pa.array(np.full(rows, value, float))
        for name, value in contracts.values.items()
        if name not in sheet.positions and name not in results
    }
    added |= _optima(results)
    if schedules:
        added |= _schedules(contracts, results)
    if currency and currency != DOLLAR and not currency_columns(sheet):
        added["currency"] = [currency.name] * rows
    return [
        *_own_columns(contracts),
        *(Column(_free_title(name, sheet), cells) for name, cells in added.items()),
    ]


def _own_columns(contracts: Contracts) -> list[Column]:
    sheet = contracts.sheet
    cells: dict[int, Cells] = {at: _label_cells(sheet, sheet.columns[at]) for at in sheet.others}
    for name, values in contracts.written.items():
        cells[sheet.positions[name]] = pa.array(values)
    return [Column(title.strip(), cells[position]) for position, title in enumerate(sheet.header)]


def _label_cells(sheet: Sheet, cells: Sequence[Cell]) -> Sequence[Cell | None]:
    """Keep a column of numbers one, despite its empty cells."""
    numbers = [cell for cell in cells if isinstance(cell, float | int)]
    if not numbers or len(numbers) + cells.count("") < len(cells):
        return cells
    # A workbook has only floats, but contract 1001 must not become 1001.0.
    is_workbook = sheet.separator is None
    if is_workbook and all(isinstance(number, float) and number.is_integer() for number in numbers):
        return [int(cell) if isinstance(cell, float) else None for cell in cells]
    return [None if cell == "" else cell for cell in cells]


def _optima(results: Results) -> dict[str, Cells]:
    def of_policies(name: str, policies: Sequence[int] = POLICIES) -> dict[str, Cells]:
        return {f"{name}_{policy}": _cells(name, results[name][policy - 1]) for policy in policies}

    columns = of_policies("J") | of_policies("T", (2, 3)) | of_policies("k")
    columns |= {name: _cells(name, results[name]) for name in CHOSEN if name in results}
    columns["k_3_first"] = _cells("k1", results["k1"])
    if "opening" in results:
        columns |= of_policies("opening")
    columns |= of_policies("failures")
    columns |= {name: _cells(name, results[name]) for name in RATIOS}
    words = {status.value: status.name.lower() for status in Status}
    columns["status"] = [words[code] for code in results["status"].tolist()]
    return columns


def _cells(name: str, values: np.ndarray) -> pa.Array:
    return pa.array(values, mask=values == -1 if name in COUNTS else np.isnan(values))


def _schedules(contracts: Contracts, results: Results) -> dict[str, Cells]:
    chosen = {name: np.nan_to_num(results[name]) for name in CHOSEN if name in results}
    lease = Lease(**(contracts.values | chosen))
    columns: dict[str, Cells] = {}
    with progress("listing", int((results["k"] > 0).sum()), unit="schedules") as advance:
        for policy, T, k in zip(POLICIES, results["T"], results["k"], strict=True):
            times, deltas = schedule_cells(lease, policy, T, k, results["k1"], advance)
            columns |= {f"times_{policy}": times, f"deltas_{policy}": deltas}
    return columns


def _free_title(name: str, sheet: Sheet) -> str:
    """Return a result's header, prefixed if the table has one like it."""
    title, taken = name, {header.strip().casefold() for header in sheet.header}
    while title.casefold() in taken:
        title = f"result_{title}"
    if title != name:
        sheet.notes.append(f"The table has its own {name!r}, so the added column is {title!r}.")
    return title
