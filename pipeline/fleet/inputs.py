"""Shares the reader's options between a fleet's two tables, and reads its scenarios."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..analysis.layout import parameter_values, varied
from ..planning.scenarios import ChosenScenarios
from ..sources import Leases, read_source
from ..tables.headers import find_columns
from ..tables.options import ReadOptions
from ..tables.sheet import Source, is_table, load_sheet, name_of
from .contracts import DATE_COLUMNS


class SharedOptions(NamedTuple):
    contracts: ReadOptions
    scenarios: ReadOptions


def share_options(contracts: Source, scenarios: object, options: ReadOptions) -> SharedOptions:
    """Give each table the options that are meant for it.

    The first sheet is that of the contracts, if they are in a workbook. A header is looked for in
    the contracts first.
    """
    is_config = isinstance(scenarios, Mapping) and "design" in scenarios
    if not (is_table(scenarios) or is_config):
        return SharedOptions(options, ReadOptions())
    own_sheets = 1 if Path(name_of(contracts)).suffix.lower().startswith(".xls") else 0
    for_contracts = replace(options, sheets=options.sheets[:own_sheets])
    named = {name: title for name, title in options.columns.items() if title and name in PARAMETERS}
    elsewhere = {}
    if named:
        spellings = {name: [name] for name in PARAMETERS} | DATE_COLUMNS
        header = load_sheet(contracts, spellings, for_contracts).header
        present = find_columns(header, {name: [] for name in named}, named)
        elsewhere = {name: title for name, title in named.items() if name not in present}
    own_columns = {name: title for name, title in options.columns.items() if name not in elsewhere}
    return SharedOptions(
        replace(for_contracts, columns=own_columns),
        replace(options, columns=elsewhere, sheets=options.sheets[own_sheets:]),
    )


def read_scenarios(
    source: object, parameters: Mapping[str, object], options: ReadOptions
) -> Leases:
    """Read the scenarios. An encoding or a decimal mark that they do not fit is the contracts'."""
    column, sheet = options.columns, options.sheets
    if options.encoding or options.decimal:
        with suppress(InputError):
            return read_source(
                source,
                parameters,
                column=column,
                sheet=sheet,
                encoding=options.encoding,
                decimal=options.decimal,
            )
    return read_source(source, parameters, column=column, sheet=sheet)


def common_length(chosen: ChosenScenarios) -> float | None:
    """Return the one lease period that the scenarios give, if they give one."""
    if chosen.source.origins["L"] == "nominal" or "L" in varied(chosen.dataset):
        return None
    return float(np.min(parameter_values(chosen.dataset, "L")))
