"""PM actions from a table of their own, as a maintenance system exports them."""

from dataclasses import replace

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Indices
from leasepm_core.lease import Floats

from ...tables.cells import quoted
from ...tables.dates import holds_dates
from ...tables.headers import find_columns, plain, split_unit
from ...tables.sheet import Sheet, Source, load_sheet
from ...text.formatting import counted, listed
from ...text.options import option
from .clock import Clock
from .columns import FAILURE_COLUMNS, assign_roles, require_columns
from .events import IGNORE, PM, UNKNOWN, kinds_of, reject_unknown_words, vocabulary
from .layout import Layout
from .timeline import Mask
from .units import Roster

PM_KEYS = {"unit": "pm_unit", "time": "pm_time"}
"""What the option `column` calls this table's columns."""
_TIME_HEADERS = [
    *("completed", "date completed", "completion date", "completed on", "done", "date done"),
    *("performed", "date performed", "closed", "actual finish", "pm date", "service date"),
]
_KIND_HEADERS = [*FAILURE_COLUMNS["event"], "work type", "order type", "maintenance type", "state"]
_DONE_WORDS = ["completed", "complete", "comp", "done", "closed", "close", "finished", "performed"]
_NOT_DONE_WORDS = ["cancelled", "canceled", "skipped", "missed", "open", "overdue", "deferred"]


def load_pm_table(source: Source, log: Sheet, layout: Layout) -> Sheet:
    """Read the table of PM actions, and find its unit and its time."""
    spellings = {
        "unit": FAILURE_COLUMNS["unit"],
        "time": [*FAILURE_COLUMNS["time"], *_TIME_HEADERS],
    }
    columns = log.options.columns
    named = {role: columns[key] for role, key in PM_KEYS.items() if key in columns}
    for role in spellings.keys() & log.positions.keys():
        spellings[role] = [split_unit(log.title(role)).name, *spellings[role]]
    sheet = load_sheet(source, spellings, replace(log.options, columns=named), size_factor=3)
    if "unit" in log.positions and plain(log.title("unit")) in map(plain, sheet.header):
        sheet.options = replace(sheet.options, columns={"unit": log.title("unit")} | named)
    assign_roles(sheet, spellings, layout, PM_KEYS)
    require_columns(sheet, "time", keys=PM_KEYS)
    if "unit" in log.positions:
        require_columns(sheet, "unit", keys=PM_KEYS)
    return sheet


def read_pm_units(sheet: Sheet, log: Sheet, roster: Roster) -> Indices:
    """Return the unit of each row. A unit that is not in the log joins the `roster`."""
    if "unit" not in log.positions:
        if "unit" in sheet.positions and len(set(sheet.cells("unit"))) > 1:
            raise InputError(
                f"{sheet.source} has the PM of several units, but {log.source} has no column for"
                " the unit. Add one, or keep only the PM of the log's unit."
            )
        return np.zeros(len(sheet.row_numbers), np.intp)
    logged = len(roster)
    unit_of = roster.read(sheet)
    if (unit_of >= logged).all():
        sheet.raise_problems()  # Empty cells name no unit, and are then the cause.
        raise InputError(
            f"{sheet.source} names none of the units of {log.source}: it has"
            f" {listed(roster.names[logged:], 3)}, and the log has"
            f" {listed(roster.names[:logged], 3)}."
            f" Spell them alike, or name the column with {option('column', {'pm_unit': 'HEADER'})}."
        )
    return unit_of


def read_pm_times(sheet: Sheet, clock: Clock, layout: Layout) -> Floats:
    """Return the tick of each row, or NaN for a row that is no PM action."""
    if not (clock.dated or clock.is_serial) and holds_dates(sheet, "time"):
        raise InputError(
            f"{sheet.source} has dates in '{sheet.title('time')}', but the failure log has none."
            " Give both as dates or both as ages, or name another column with"
            f" {option('column', {'pm_time': 'HEADER'})}."
        )
    is_action = _find_actions(sheet, layout)
    ticks = clock.read(sheet, "time", optional=True)
    for row in np.flatnonzero(is_action & np.isnan(ticks)).tolist():
        sheet.reject_empty("time", row)
    return np.where(is_action, ticks, np.nan)


def _find_actions(sheet: Sheet, layout: Layout) -> Mask:
    """Find the rows that every column of type or status shows to be PM that was done.

    A word that is unknown needs no question if every row has it, as the table is all PM then.
    """
    is_action = np.ones(len(sheet.row_numbers), bool)
    spellings = {"event": _KIND_HEADERS}
    places = find_columns(sheet.header, spellings, {}, ask_about=spellings).get("event", [])
    for position in places:
        title, cells = sheet.header[position].strip(), sheet.columns[position]
        if plain(title) in map(plain, layout.ignore):
            continue
        words = dict.fromkeys(_DONE_WORDS, PM) | dict.fromkeys(_NOT_DONE_WORDS, IGNORE)
        usual = {word: kind for word, kind in vocabulary(title, {}).items() if len(word) > 1}
        kinds = kinds_of(cells, words | usual | dict(layout.events))
        if (kinds == UNKNOWN).all() and len(set(cells)) == 1:
            continue
        sheet.positions["event"] = position
        others = f"ignore. If every row is PM that was done, add {option('ignore', title)}"
        reject_unknown_words(sheet, is_action & (kinds == UNKNOWN), "pm", others)
        skipped = np.flatnonzero(is_action & (kinds != PM))
        if skipped.size:
            examples = listed(
                list(dict.fromkeys(quoted(cells[row]) for row in skipped.tolist())), 5
            )
            sheet.notes.append(
                f"Left out {counted(skipped.size, 'row')} whose '{title}' is no PM that was done:"
                f" {examples}."
            )
        is_action &= kinds == PM
    return is_action
