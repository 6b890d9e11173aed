"""Fits each group of a log's units on its own."""

from dataclasses import replace

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..tables.headers import plain, split_unit
from ..text.formatting import counted, listed
from ..text.options import option
from ..text.progress import progress
from .estimates import fit_logs
from .logs.failure_log import FailureLog
from .logs.repairs import RepairLog
from .result import Fit, GroupedFit

MAX_GROUPS = 1000


def fit_groups(log: FailureLog, repairs: RepairLog | None, confidence: float) -> GroupedFit:
    """Fit each group. One whose failures allow no estimate is left out, with a note."""
    by, names = log.group_title or "", sorted(set(log.groups))
    _check_groups(by, names)
    notes = [
        f"{source.name}: {note}" for source in (log, repairs) if source for note in source.notes
    ]
    repairs_of, notes_on_repairs = _split_repairs(log, repairs, names)
    groups, group_of_unit = {}, np.array(log.groups)
    with progress("fitting", len(names), unit="groups") as advance:
        for name in names:
            own_log = replace(log.of_units(np.flatnonzero(group_of_unit == name)), notes=[])
            try:
                if not own_log.times.size:
                    raise InputError("it has no failures.")
                groups[name] = Fit(**vars(fit_logs(own_log, repairs_of[name], confidence)))
            except InputError as error:
                notes.append(f"{by} {name!r} was not fitted, and has no draws: {error}")
            advance(1)
    if not groups:
        raise InputError(f"no group could be fitted. {notes[-1]}")
    return GroupedFit(by, groups, log, list(dict.fromkeys([*notes, *notes_on_repairs])))


def _check_groups(by: str, names: list[str]) -> None:
    if plain(split_unit(by).name) in map(plain, PARAMETERS):
        raise InputError(
            f"{option('by', by)}: in the draws, this column would be read as a parameter. Give it"
            " another header."
        )
    if len(names) > MAX_GROUPS:
        raise InputError(
            f"{option('by', by)} makes {len(names):,} groups, past the limit of {MAX_GROUPS:,}."
            " Name a column with fewer values."
        )


def _split_repairs(
    log: FailureLog, repairs: RepairLog | None, names: list[str]
) -> tuple[dict[str, RepairLog | None], list[str]]:
    """Return each group's repair times, and notes on the groups that must share them all."""
    if repairs is None:
        return dict.fromkeys(names), []
    everything = replace(repairs, notes=[])
    if repairs.groups is None and repairs.unit_names is None:
        note = (
            f"{repairs.name} names no {log.group_title} and no unit, so the groups share its times."
        )
        return dict.fromkeys(names, everything), [note]

    group_of = {
        unit.casefold(): group for unit, group in zip(log.unit_names, log.groups, strict=True)
    }
    blanks = [""] * repairs.durations.size
    keys = np.array(
        [
            (group or group_of.get(unit.casefold(), "")).casefold()
            for group, unit in zip(
                repairs.groups or blanks, repairs.unit_names or blanks, strict=True
            )
        ]
    )
    repairs_of: dict[str, RepairLog | None] = {}
    sharing, notes = [], []
    for name in names:
        own = repairs.durations[keys == name.casefold()]
        if np.unique(own).size < 2:
            sharing.append(repr(name))
        repairs_of[name] = (
            everything if np.unique(own).size < 2 else RepairLog(own, [], repairs.name)
        )
    if sharing:
        notes.append(
            f"{repairs.name} has fewer than two different times for {listed(sharing, 5)}, so all of"
            " its times were used there."
        )
    strays = int((~np.isin(keys, [name.casefold() for name in names])).sum())
    if strays:
        notes.append(f"{repairs.name} has {counted(strays, 'repair')} of no group in the log.")
    return repairs_of, notes
