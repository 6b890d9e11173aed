"""Tables of contracts: one lease a row."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import NOMINAL, PARAMETERS, Floats, in_use, is_valid, validation_message

from ..tables.headers import distinct_titles, lookalike, split_unit
from ..tables.numbers import read_numbers
from ..tables.sheet import ReadOptions, Sheet, Source, as_text, read_sheet
from ..text import units
from ..text.options import option
from ..text.parsing import BEST, is_best
from .solver import Solver
from .study import Study
from .table import Table

_COLUMNS = {name: [name, spec.long_name] for name, spec in PARAMETERS.items()}
_MONEY = [name for name, spec in PARAMETERS.items() if spec.is_money]
_MODEL_SECONDS = {"year": units.YEAR, "day": units.DAY}
_FILLERS = {"in", "per", "failure", "repair", "action", "pm"}  # as in "$ per failure"


@dataclass(frozen=True)
class Contracts:
    """The leases of a table, with the table that they came from."""

    sheet: Sheet
    written: dict[str, Floats]
    """The parameter columns, in the file's units."""
    values: dict[str, Any]
    """Every parameter, in the model's units. L1 may be "best"."""
    given: Mapping[str, Any]
    """The values that the caller gave for all rows."""

    def study(self, solver: Solver) -> Study:
        """Return the study of these leases, with the other columns as labels of text."""
        solver, values = solver.for_parameters(self.values)
        titles, columns = distinct_titles(self.sheet.header), self.sheet.columns
        labels = {
            titles[at]: np.array([*map(as_text, columns[at])], object) for at in self.sheet.others
        }
        return Study(Table(values, labels), solver)


def read_contracts(source: Source, options: ReadOptions, given: Mapping[str, Any]) -> Contracts:
    """Read a table. A parameter without a column takes its `given` or its nominal value."""
    sheet = read_sheet(source, _COLUMNS, options)
    given = dict(given)
    if "L1" in sheet.positions and all(map(is_best, sheet.cells("L1"))):
        given.setdefault("L1", BEST)
    misspelt = _misspelt_headers(sheet)
    if not sheet.positions:
        raise InputError(
            f"{sheet.source} has no column named as a parameter ({', '.join(PARAMETERS)}); its"
            f" headers are {sheet.list_headers()}. Rename them, or use"
            f" {option('column', {'NAME': 'HEADER'})}." + "".join(f" {note}" for note in misspelt)
        )
    sheet.notes += misspelt
    if given.get("L1") == BEST and "L1" in sheet.positions:
        sheet.notes.append(
            f"The best L1 is chosen, so the column '{sheet.title('L1')}' is a label."
        )
        del sheet.positions["L1"]
    for index, cell in enumerate(sheet.cells("L1") if "L1" in sheet.positions else ()):
        if is_best(cell):
            sheet.reject("L1", index, "L1 can be best in all rows or in none. Split the table.")
    written = read_numbers(sheet, list(sheet.positions), _MONEY)
    values: dict[str, Any] = {**NOMINAL, **given}
    for name, column in written.items():
        values[name] = converted = _in_model_units(sheet, name, column)
        for index in np.flatnonzero(~is_valid(name, converted)).tolist():
            sheet.reject(name, index, validation_message(name, converted[index]))
        if name in given:
            sheet.notes.append(
                f"{name}={given[name]:g} was not used, as the column '{sheet.title(name)}' gives"
                f" {name}. To set the column aside, add {option('column', {name: ''})}"
            )
    sheet.raise_problems()
    return Contracts(sheet, written, in_use(values), given)


def _misspelt_headers(sheet: Sheet) -> list[str]:
    absent = [name for name in PARAMETERS if name not in {*sheet.positions, *sheet.options.columns}]
    return [
        f"The column '{title}' looks like {name}, but was not used as it. If it is"
        f" {name}, add {option('column', {name: title})}."
        for title in (sheet.header[position].strip() for position in sheet.others)
        if (name := lookalike(title, absent))
    ]


def _in_model_units(sheet: Sheet, name: str, column: Floats) -> Floats:
    """Convert a time whose header states its unit. Any other unit must be the model's own."""
    title, model_unit = sheet.title(name), PARAMETERS[name].units
    label, stated = split_unit(title)
    seconds = units.seconds_in(stated)
    if seconds and model_unit in _MODEL_SECONDS:
        per_model_unit = _MODEL_SECONDS[model_unit] / seconds
        if per_model_unit != 1:
            sheet.notes.append(f"The column '{title}' was converted to {model_unit}s.")
        return column / per_model_unit
    mapped = name in sheet.options.columns
    if not _is_model_unit(stated, model_unit) or (
        mapped and not stated and units.periods_in(label) not in ([], units.periods_in(model_unit))
    ):
        convertible = f", such as '{name} (months)'" * (model_unit in _MODEL_SECONDS)
        raise InputError(
            f"{sheet.source}: the column '{title}' states the unit '{stated or label}', but {name}"
            f" {'has none' if model_unit == '1' else f'is in {model_unit}'}. Give it a header that"
            f" fits its values{convertible}, convert it, or set it aside with"
            f" {option('column', {name: ''})}"
        )
    if mapped and not stated and units.periods_in(model_unit):
        sheet.notes.append(
            f"The column '{title}' states no unit, so the model's holds: {model_unit}."
        )
    return column


def _is_model_unit(stated: str, model_unit: str) -> bool:
    """Check whether a header's unit says no more than the model's does, in whatever currency."""
    words = units.words_in(units.CURRENCY.sub(" ", stated))
    periods = [length for word in words if (length := units.seconds_in(word))]
    unknown = [
        word for word in words if not units.seconds_in(word) and word.lower() not in _FILLERS
    ]
    if units.CURRENCY.search(stated) and "$" not in model_unit:
        return False
    if model_unit == "1":  # a remark, as in 'beta (shape)'
        return not periods and "%" not in unknown
    return not unknown and periods in ([], units.periods_in(model_unit))
