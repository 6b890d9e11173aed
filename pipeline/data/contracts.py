"""Tables of contracts: one lease a row."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import NOMINAL, PARAMETERS, Floats, complaint, is_valid

from . import units
from .headers import lookalike, plain, split_unit
from .numbers import CURRENCY, read_numbers
from .sheet import ReadOptions, Sheet, read_sheet

_COLUMNS = {name: [name, spec.long_name] for name, spec in PARAMETERS.items()}
_MONEY = [name for name, spec in PARAMETERS.items() if "$" in spec.units]
_MODEL_SECONDS = {"year": units.YEAR, "day": units.DAY}


@dataclass(frozen=True)
class Contracts:
    """The leases of a table, with the table that they came from."""

    sheet: Sheet
    written: dict[str, Floats]
    """The parameter columns, in the file's units."""
    values: dict[str, Floats | float]
    """All twelve parameters, in the model's units."""


def read_contracts(path: Path, options: ReadOptions, given: Mapping[str, float]) -> Contracts:
    """Read a table. A parameter without a column takes its `given` or its nominal value."""
    sheet = read_sheet(path, _COLUMNS, options)
    misspelt = _misspelt_headers(sheet)
    if not sheet.positions:
        raise InputError(
            f"{sheet.source} has no column named as a parameter ({', '.join(PARAMETERS)}); its"
            f" headers are {sheet.list_headers()}. Rename them, or use --column NAME=HEADER."
            + "".join(f" {note}" for note in misspelt)
        )
    sheet.notes += misspelt
    written = read_numbers(sheet, list(sheet.positions), _MONEY)
    values: dict[str, Floats | float] = {**NOMINAL, **given}
    for name, column in written.items():
        values[name] = converted = _in_model_units(sheet, name, column)
        for index in np.flatnonzero(~is_valid(name, converted)).tolist():
            sheet.reject(name, index, complaint(name, converted[index]))
        if name in given:
            sheet.notes.append(
                f"{name}={given[name]:g} was not used, as the column '{sheet.title(name)}' gives"
                f" {name}. To set the column aside, add --column {name}="
            )
    sheet.raise_problems()
    return Contracts(sheet, written, values)


def _misspelt_headers(sheet: Sheet) -> list[str]:
    absent = [name for name in PARAMETERS if name not in {*sheet.positions, *sheet.options.columns}]
    return [
        f"The column '{title}' looks like {name}, but was not used as it. If it is"
        f' {name}, add --column "{name}={title}".'
        for title in (sheet.header[position].strip() for position in sheet.others)
        if (name := lookalike(title, absent))
    ]


def _in_model_units(sheet: Sheet, name: str, column: Floats) -> Floats:
    """Convert a time whose header states its unit. Any other unit must be the model's own."""
    title, model_unit = sheet.title(name), PARAMETERS[name].units
    stated = split_unit(title)[1]
    seconds = units.seconds_in(stated)
    if seconds and model_unit in _MODEL_SECONDS:
        per_model_unit = _MODEL_SECONDS[model_unit] / seconds
        if per_model_unit != 1:
            sheet.notes.append(f"The column '{title}' was converted to {model_unit}s.")
        return column / per_model_unit
    words = re.findall(r"\w+", CURRENCY.sub(" ", stated))
    periods = [length for word in words if (length := units.seconds_in(word))]
    expected = [length for unit, length in _MODEL_SECONDS.items() if unit in model_unit]
    unknown = [word for word in words if not units.seconds_in(word) and plain(word) != "per"]
    vouched_for = name in sheet.options.columns or model_unit == "1"
    if periods not in ([], expected) or (unknown and not vouched_for):
        raise InputError(
            f"{sheet.source}: the column '{title}' states the unit '{stated}', but {name} is in"
            f" {model_unit}. Convert the column and correct its header, or set it aside with"
            f" --column {name}="
        )
    return column
