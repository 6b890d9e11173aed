"""Tables of contracts or of scenarios: one lease a row."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import (
    DEFAULTS,
    NOMINAL,
    PARAMETERS,
    Floats,
    in_use,
    is_valid,
    validation_message,
)

from ..tables.cells import as_text
from ..tables.currencies import read_currency
from ..tables.durations import holds_durations, read_durations
from ..tables.headers import Spellings, distinct_titles, find_columns, lookalike
from ..tables.numbers import read_numbers, readings
from ..tables.options import ReadOptions
from ..tables.sheet import Sheet, Source, load_sheet, name_columns
from ..text.formatting import counted
from ..text.money import Currency
from ..text.options import option
from ..text.parsing import BEST, is_best
from .case_units import column_seconds, in_model_units, unit_text
from .fit_record import OLDEST_AGE
from .solver import Solver
from .study import Study
from .table import Table

FORMER_LABELS = ("age", "since_pm", "base_rate", "repair_q")
"""Parameters whose names were once free. A table may use such a header for something else."""

_SPELLINGS = {name: [name, parameter.long_name] for name, parameter in PARAMETERS.items()}
_WORDS = {"since_pm": {"": math.inf, "never": math.inf}}

Given = Mapping[str, float | str]
"""Values for all rows. L1 may be "best"."""


@dataclass(frozen=True)
class Contracts:
    """The leases of a table, with the table that they came from."""

    sheet: Sheet
    written: dict[str, Floats]
    """The parameter columns, in the file's units."""
    values: dict[str, Floats | float | str]
    """Every parameter in use, in the model's units. L1 may be "best"."""
    given: Given
    currency: Currency | None
    """The currency that the table states, if any."""
    doubts: tuple[str, ...] = ()
    """The notes on columns that hold numbers, and so may be meant, but could not be used."""

    @property
    def labels(self) -> dict[str, np.ndarray]:
        """Return the other columns as text, by their headers."""
        titles, columns = distinct_titles(self.sheet.header), self.sheet.columns
        return {
            titles[position]: np.array([as_text(cell) for cell in columns[position]], object)
            for position in self.sheet.others
        }

    def study(self, solver: Solver) -> Study:
        """Return the study of these leases, with the other columns as labels."""
        solver, values = solver.for_parameters(self.values)
        try:
            return Study(Table(values, self.labels), solver, self.currency, self.doubts)
        except InputError as error:  # the solver does not cover some values
            columns = {name: "" for name in FORMER_LABELS if name in self.written}
            if not columns:
                raise
            remedy = f"If a column means something else, set it aside: {option('column', columns)}"
            raise InputError(f"{error} {remedy}") from None


def read_contracts(source: Source, options: ReadOptions, given: Given) -> Contracts:
    """Read a table. A parameter without a column takes its `given` or its nominal value.

    A column of one of the `FORMER_LABELS` is used if all of it is valid, and is otherwise passed
    through with a note. If the user maps it with the option `column`, it must be valid.
    """
    sheet = load_sheet(source, _SPELLINGS, options)
    headed = find_columns(sheet.header, _SPELLINGS, options.columns)
    on_trial = [name for name in FORMER_LABELS if name in headed and name not in options.columns]
    names = [name for name in PARAMETERS if name not in on_trial]
    if on_trial:
        contracts = _read_with_valid_columns(sheet, names, on_trial, given)
    else:
        contracts = _read(sheet, names, given)
    _check_headers(contracts.sheet, has_columns=bool(headed))
    contracts.sheet.raise_problems()
    if "since_pm" in contracts.values and "age" not in contracts.values:
        contracts.sheet.notes.append(
            "since_pm changes nothing, because no age is given and so the equipment is new."
        )
    return contracts


def collect_contracts(
    source: Source,
    options: ReadOptions,
    given: Given,
    extra: Spellings,
    may_be_empty: Collection[str] = (),
) -> Contracts:
    """Read a table that has further columns, and leave its bad cells in `sheet.problems`.

    The caller reads the `extra` columns from the sheet, and then calls `sheet.raise_problems` to
    name all bad cells together. Until then, a value may be NaN or invalid. In the parameters that
    `may_be_empty`, an empty cell is NaN and no problem, except that in since_pm it means never.
    """
    sheet = load_sheet(source, {**_SPELLINGS, **extra}, options)
    contracts = _read(sheet, PARAMETERS, given, extra, may_be_empty)
    _check_headers(sheet, has_columns=bool(sheet.positions))
    return contracts


def _read_with_valid_columns(
    sheet: Sheet, names: list[str], on_trial: list[str], given: Given
) -> Contracts:
    """Read the columns of `names`, and of those parameters `on_trial` whose columns are valid."""
    contracts = _try_reading(sheet, [*names, *on_trial], given)
    faults = {}
    if isinstance(contracts, str):  # find out which of the columns is at fault
        contracts = _read(sheet.trial_copy(), names, given)
        contracts.sheet.raise_problems()
        for name in on_trial:
            outcome = _try_reading(sheet, [*names, name], given)
            if isinstance(outcome, Contracts):
                contracts, names = outcome, [*names, name]
            else:
                faults[name] = (
                    f"The column for {name} is passed through and NOT used, so every row has"
                    f" {name} = {given.get(name, DEFAULTS[name]):g}. {outcome}"
                )
    notes = contracts.sheet.notes
    notes += faults.values()
    if OLDEST_AGE not in sheet.header:  # a fit's draws are known to mean the parameters
        used = [name for name in on_trial if name in contracts.written]
        notes += [_note_of_use(contracts.sheet, name) for name in used]
    doubts = tuple(note for name, note in faults.items() if _has_numbers(sheet, name))
    return replace(contracts, doubts=doubts)


def _has_numbers(sheet: Sheet, name: str) -> bool:
    """Check whether a column that is headed as a parameter holds any number or duration."""
    positions = find_columns(sheet.header, _SPELLINGS, sheet.options.columns)[name]
    cells = {cell for position in positions for cell in sheet.columns[position]}
    return any(isinstance(cell, timedelta) or not np.isnan(readings(cell)).all() for cell in cells)


def _try_reading(sheet: Sheet, names: list[str], given: Given) -> Contracts | str:
    """Read these parameters from a copy of the sheet, or say why that fails."""
    trial = sheet.trial_copy()
    try:
        contracts = _read(trial, names, given)
    except InputError as error:
        return f"In {error}"
    if not trial.problems:
        return contracts
    cells = counted(len(trial.problems), "cell")
    return f"To use it, correct {cells}, starting with {trial.problems[min(trial.problems)]}"


def _note_of_use(sheet: Sheet, name: str) -> str:
    unit = f", in {unit_text(name)}" if unit_text(name) and not sheet.unit(name) else ""
    return (
        f"The column '{sheet.title(name)}' is used as the {PARAMETERS[name].long_name}{unit}. If it"
        f" means something else, set it aside with {option('column', {name: ''})}"
    )


def _read(
    sheet: Sheet,
    names: Collection[str],
    given: Given,
    extra: Spellings | None = None,
    may_be_empty: Collection[str] = (),
) -> Contracts:
    """Read the parameters `names` that have a column, and record the bad cells in the sheet."""
    spellings = {name: _SPELLINGS[name] for name in PARAMETERS if name in names}
    name_columns(sheet, {**spellings, **(extra or {})}, ask_about=extra or ())
    given = _with_best_L1(sheet, given)
    written = _read_columns(sheet, may_be_empty)
    values: dict[str, Floats | float | str] = {**NOMINAL, **given}
    for name, column in written.items():
        values[name] = converted = in_model_units(sheet, name, column)
        for index in np.flatnonzero(~is_valid(name, converted) & ~np.isnan(converted)).tolist():
            sheet.reject(name, index, validation_message(name, converted[index]))
        if name in given:
            sheet.notes.append(
                f"{name}={given[name]:g} was not used, as the column '{sheet.title(name)}' gives"
                f" {name}. To set the column aside, add {option('column', {name: ''})}"
            )
    currency = read_currency(sheet, [name for name in written if PARAMETERS[name].is_money])
    return Contracts(sheet, written, in_use(values), given, currency)


def _with_best_L1(sheet: Sheet, given: Given) -> Given:
    """Settle whether the solver chooses L1. If it does, a column of L1 is only a label."""
    if "L1" not in sheet.positions:
        return given
    best_rows = [index for index, cell in enumerate(sheet.cells("L1")) if is_best(cell)]
    if len(best_rows) == len(sheet.row_numbers):
        given = {"L1": BEST, **given}
    if given.get("L1") == BEST:
        title = sheet.title("L1")
        sheet.notes.append(f"The best L1 is chosen, so the column '{title}' is a label.")
        del sheet.positions["L1"]
    else:
        for index in best_rows:
            sheet.reject("L1", index, "L1 can be best in all rows or in none. Split the table.")
    return given


def _read_columns(sheet: Sheet, may_be_empty: Collection[str]) -> dict[str, Floats]:
    """Return the parameter columns in the units of their headers."""
    names = [name for name in sheet.positions if name in PARAMETERS]
    times = [name for name in names if PARAMETERS[name].is_duration]
    durations = [name for name in times if holds_durations(sheet, name)]
    columns = read_numbers(
        sheet,
        [name for name in names if name not in durations],
        money=[name for name in names if PARAMETERS[name].is_money],
        optional=may_be_empty,
        words=_WORDS,
    )
    for name in durations:
        seconds = read_durations(sheet, name, optional=name in may_be_empty, words=_WORDS.get(name))
        columns[name] = seconds / column_seconds(sheet, name)
    return {name: columns[name] for name in names}


def _check_headers(sheet: Sheet, has_columns: bool) -> None:
    """Point out the headers that look like misspelt parameters, and refuse a table with none."""
    headed = find_columns(sheet.header, _SPELLINGS, sheet.options.columns)
    absent = [name for name in PARAMETERS if name not in {*headed, *sheet.options.columns}]
    accounted_for = {position for places in headed.values() for position in places}
    titles = [sheet.header[at].strip() for at in sheet.others if at not in accounted_for]
    misspelt = [
        f"The column '{title}' looks like {name}, but was not used as it. If it is"
        f" {name}, add {option('column', {name: title})}."
        for title in titles
        if title != OLDEST_AGE and (name := lookalike(title, absent))
    ]
    if not has_columns:
        refusal = (
            f"{sheet.source} has no column named as a parameter ({', '.join(PARAMETERS)}); its"
            f" headers are {sheet.list_headers()}. Rename them, or use"
            f" {option('column', {'NAME': 'HEADER'})}."
        )
        raise InputError(" ".join([refusal, *misspelt]))
    sheet.notes += misspelt
