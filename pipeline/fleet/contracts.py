"""Reads a table of dated contracts, and names all its bad cells together."""

import datetime
import math
import re
from dataclasses import dataclass

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..planning.calendars import PER_YEAR, Calendar, date_after, years_from
from ..study.cases import collect_contracts
from ..tables.cells import Cell, is_blank
from ..tables.dates import holds_dates, read_dates
from ..tables.headers import plain
from ..tables.options import ReadOptions
from ..tables.sheet import Sheet, Source
from ..text import units
from ..text.formatting import number
from ..text.money import Currency
from ..text.options import option
from .labels import Labels, contract_names, label_as_column, naming_column

DATE_COLUMNS = {
    "start": ["start", "start date", "lease start", "contract start"],
    "end": ["end", "end date", "lease end", "contract end"],
    "new": ["new", "date new", "new date", "new on"],
    "last_pm": ["last_pm", "last PM date", "date of last PM"],
}
DATED_PARAMETERS = {"L": "end", "age": "new", "since_pm": "last_pm"}
"""The parameters that a date can give instead, and the column of that date."""

_AGREEMENT = 4 / PER_YEAR["day"]  # in years, between a date and a number that both give
_TIME_ZONE = re.compile(r"(:\d\d(?:\.\d+)?) ?[-+]\d\d(?::?\d\d)?\s*$")
_EPOCH = datetime.date(1970, 1, 1)


@dataclass(frozen=True)
class Contract:
    """One lease of one machine, of which some part is still to come."""

    name: str
    index: int
    """Its place among the rows of the sheet."""
    start: datetime.date
    end: datetime.date
    planned_from: datetime.date
    """The start, or for a running contract the date as of which it is planned."""
    parameters: dict[str, float]
    """L and whatever else its row gives. `age` and `since_pm` are those at the start."""
    last_pm: datetime.date | None
    """The last PM within the lease, if there was any."""

    @property
    def is_running(self) -> bool:
        return self.planned_from > self.start


@dataclass(frozen=True)
class ContractTable:
    """The contracts of a table, with what else was read."""

    sheet: Sheet
    contracts: list[Contract]
    ended: list[str]
    """The names of the contracts that are over."""
    labels: Labels
    """The other columns by their headers, each with a text for every row of the sheet."""
    name_column: str | None
    currency: Currency | None

    @property
    def columns(self) -> dict[str, list[str]]:
        """Map each parameter that the table gives to the names of its columns, such as "end"."""
        return {
            parameter: names
            for parameter in PARAMETERS
            if (names := _columns_for(self.sheet, parameter)) and parameter != "L1"
        }


@dataclass(frozen=True)
class Terms:
    """What the caller says of all contracts."""

    calendar: Calendar
    as_of: datetime.date | None
    start: datetime.date | None
    L: float | None


def read_contract_table(
    source: Source, options: ReadOptions, date_order: str | None, name: str | None, terms: Terms
) -> ContractTable:
    """Read the contracts. The caller raises `sheet.problems`, once it has added its own."""
    read = collect_contracts(source, options, {}, DATE_COLUMNS, may_be_empty=DATED_PARAMETERS)
    sheet = read.sheet
    _check_columns(sheet, terms)
    labels = {title: [text.strip() for text in texts] for title, texts in read.labels.items()}
    name_column = naming_column(sheet, labels, name)
    names = contract_names(sheet, name_column, labels)
    _note_unused_dates(sheet, labels)
    dates = {
        column: _read_days(sheet, column, date_order)
        for column in DATE_COLUMNS
        if column in sheet.positions
    }
    numbers = {
        parameter: np.asarray(read.values[parameter]).tolist()
        for parameter in read.written
        if parameter != "L1"
    }
    contracts, ended = [], []
    for index, contract_name in enumerate(names):
        row = _Row(
            sheet,
            index,
            {column: days[index] for column, days in dates.items()},
            {parameter: values[index] for parameter, values in numbers.items()},
            terms,
        )
        contract = row.contract(contract_name)
        if contract and _has_ended(contract, terms):
            ended.append(contract_name)
        elif contract:
            contracts.append(contract)
    return ContractTable(sheet, contracts, ended, labels, name_column, read.currency)


def _columns_for(sheet: Sheet, parameter: str) -> list[str]:
    names = (parameter, DATED_PARAMETERS.get(parameter))
    return [name for name in names if name is not None and name in sheet.positions]


def _check_columns(sheet: Sheet, terms: Terms) -> None:
    if "start" in sheet.positions and terms.start:
        raise InputError(
            f"the column '{sheet.title('start')}' of {sheet.source} gives each contract's start."
            f" Leave out {option('start', str(terms.start))}. To plan from a later day, use"
            f" {option('as_of', str(terms.start))}."
        )
    if "start" not in sheet.positions and not terms.start:
        raise InputError(
            f"{sheet.source} has no column 'start'; its headers are {sheet.list_headers()}. Name"
            f" the column of first days with {option('column', {'start': 'HEADER'})}, or give one"
            f" day for all with {option('start', 'DATE')}."
        )
    if not _columns_for(sheet, "L") and terms.L is None:
        raise InputError(
            f"{sheet.source} has no column 'L' or 'end'; its headers are {sheet.list_headers()}."
            f" Name one with {option('column', {'end': 'HEADER'})} or"
            f" {option('column', {'L': 'HEADER'})}, or give all one period in years, as in L=5."
        )


def _note_unused_dates(sheet: Sheet, labels: Labels) -> None:
    """Point out a column of dates that may be the machine's, under a header that is not known."""
    absent = [
        DATED_PARAMETERS[name] for name in ("age", "since_pm") if not _columns_for(sheet, name)
    ]
    absent = [column for column in absent if column not in sheet.options.columns]
    if not absent:
        return
    for title in labels:
        with label_as_column(sheet, title) as column:
            if holds_dates(sheet, column):
                remedies = " or ".join(option("column", {name: title}) for name in absent)
                sheet.notes.append(
                    f"The column '{title}' holds dates, but was not used. If they are the"
                    f" machine's, add {remedies}."
                )


def _read_days(sheet: Sheet, column: str, order: str | None) -> list[datetime.date | None]:
    position = sheet.positions[column]
    cells = list(map(_without_time_zone, sheet.columns[position]))
    if column == "last_pm":  # as in the column since_pm
        cells = ["" if plain(str(cell)) == "never" else cell for cell in cells]
    sheet.columns[position] = cells
    seconds = read_dates(sheet, column, order, optional=column != "start", serial=True)
    return [
        None if math.isnan(moment) else _EPOCH + datetime.timedelta(days=moment // units.DAY)
        for moment in seconds.tolist()
    ]


def _without_time_zone(cell: Cell) -> Cell:
    """Keep the local day, which in UTC may be the day before."""
    if isinstance(cell, datetime.datetime):
        return cell.replace(tzinfo=None)
    return _TIME_ZONE.sub(r"\1", cell) if isinstance(cell, str) else cell


def _has_ended(contract: Contract, terms: Terms) -> bool:
    elapsed = float(terms.calendar.time_of(contract.start, contract.planned_from))
    return contract.planned_from >= contract.end or elapsed >= contract.parameters["L"]


@dataclass
class _Row:
    """The dates and the numbers of one row. A cell that is empty or bad is None or NaN."""

    sheet: Sheet
    index: int
    dates: dict[str, datetime.date | None]
    numbers: dict[str, float]
    terms: Terms

    def contract(self, name: str) -> Contract | None:
        """Return the row's contract, or record its faults and return None if it has no dates."""
        start = self.terms.start or self.dates["start"]
        if start is None:
            return None
        planned_from = max(start, self.terms.as_of or start)
        parameters = self.numbers | {"L": self._length(start)}
        end = self._end(start, parameters["L"])
        if _columns_for(self.sheet, "age"):
            parameters["age"] = self._age(start)
        if end is None:
            return None
        last_pm = self._last_pm(start, planned_from) if planned_from < end else None
        if last_pm == start == self.terms.as_of:  # the opening action has just been done
            parameters["since_pm"], last_pm = 0.0, None
        elif last_pm and (last_pm < start or planned_from == start):
            parameters["since_pm"] = self._years("since_pm", -float(years_from(start, last_pm)))
            last_pm = None
        return Contract(name, self.index, start, end, planned_from, parameters, last_pm)

    def _length(self, start: datetime.date) -> float:
        if not _columns_for(self.sheet, "L"):
            return self.terms.L or math.nan
        end = self.dates.get("end")
        if end is None:
            return self._required("L", "the lease needs a period L or an end date")
        if end <= start:
            self._reject("end", f"the end, '{end}', is not after the start, '{start}'.")
            return math.nan
        return self._years("L", float(years_from(start, end)))

    def _end(self, start: datetime.date, L: float) -> datetime.date | None:
        if not 0 < L < math.inf:
            return None
        try:
            self.terms.calendar.times(L)
            end = self.dates.get("end") or date_after(start, L)
        except InputError as error:
            if not _columns_for(self.sheet, "L"):
                raise
            self._reject("end" if self.dates.get("end") else "L", str(error))
            return None
        return max(end, start + datetime.timedelta(days=1))

    def _age(self, start: datetime.date) -> float:
        new = self.dates.get("new")
        if new is None:
            return self._required("age", "the machine needs an age, or the date when it was new")
        if new > start:
            self._reject("new", f"the machine is new on '{new}', after the start, '{start}'.")
            return math.nan
        return self._years("age", abs(float(years_from(start, new))))

    def _last_pm(self, start: datetime.date, planned_from: datetime.date) -> datetime.date | None:
        last_pm, new = self.dates.get("last_pm"), self.dates.get("new")
        if last_pm is None:
            return None
        if new and last_pm < new:
            reason = f"the last PM, '{last_pm}', is before the machine was new, '{new}'."
        elif last_pm <= planned_from:
            return last_pm
        elif planned_from > start:
            reason = (
                f"the last PM, '{last_pm}', is after {option('as_of', str(planned_from))}. Give"
                " the last one that was done by then."
            )
        else:
            reason = (
                f"the last PM, '{last_pm}', is after the start, '{start}'. To plan the rest of a"
                f" running contract, give today's date as {option('as_of', 'DATE')}."
            )
        self._reject("last_pm", reason)
        return None

    def _years(self, parameter: str, by_dates: float) -> float:
        """Return the years between two dates, with which any number for them must agree."""
        written = self.numbers.get(parameter, math.nan)
        if math.isfinite(written) and abs(written - by_dates) > _AGREEMENT:
            title = self.sheet.title(DATED_PARAMETERS[parameter])
            reason = (
                f"{number(written)} years is not the {number(by_dates)} years that the start and"
                f" the column '{title}' give. Correct one, or leave one empty."
            )
            self._reject(parameter, reason)
        return written if math.isfinite(written) else abs(by_dates)

    def _required(self, parameter: str, need: str) -> float:
        """Return a parameter that no date gives, and reject the row if nothing is written."""
        columns = _columns_for(self.sheet, parameter)
        if all(is_blank(self.sheet.cells(column)[self.index]) for column in columns):
            self._reject(columns[0], f"the cell is empty, but {need}.")
        return self.numbers.get(parameter, math.nan)

    def _reject(self, column: str, reason: str) -> None:
        self.sheet.reject(column, self.index, reason)
