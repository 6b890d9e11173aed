"""Logs whose times are those between events, rather than ages."""

import re

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Indices
from leasepm_core.lease import Floats

from ...tables.sheet import Sheet
from ...text.options import option
from .events import END, FAILURE

_GAP_WORDS = re.compile(r"between|\btbf|\bgaps?\b|inter-?(arrival|failure)|since.(last|prev)", re.I)


def ask_about_gaps(sheet: Sheet, ticks: Floats, unit_of: Indices, kinds: Indices) -> None:
    """Stop if the header or the order of the values suggests times between failures."""
    if _GAP_WORDS.search(sheet.title("time").replace("_", " ")):
        reason = "its header suggests"
    elif _values_fall(ticks, unit_of, kinds):
        reason = "its values fall within a unit, which suggests"
    else:
        return
    lifetimes = ""
    if "unit" not in sheet.positions:
        lifetimes = f" If each row is a unit of its own, add {option('lifetimes', True)}."
    raise InputError(
        f"{sheet.source}, column '{sheet.title('time')}': {reason} times between failures. If that"
        f" is so, add {option('gaps', True)}; if they are ages, {option('gaps', False)}.{lifetimes}"
    )


def add_up_gaps(sheet: Sheet, gaps: Floats, unit_of: Indices) -> Floats:
    """Turn the times since each unit's previous row into ages."""
    for index in np.flatnonzero(gaps < 0).tolist():
        sheet.reject("time", index, "a time between events cannot be negative.")
    order, ages = np.argsort(unit_of, kind="stable"), np.empty_like(gaps)
    of_each_unit = np.split(gaps[order], np.flatnonzero(np.diff(unit_of[order])) + 1)
    ages[order] = np.concatenate([unit_gaps.cumsum() for unit_gaps in of_each_unit])
    return ages


def _values_fall(ticks: Floats, unit_of: Indices, kinds: Indices) -> bool:
    """Check whether failures are out of order in a way that an unsorted log would not explain."""
    rows = np.flatnonzero(kinds == FAILURE)
    rows = rows[np.argsort(unit_of[rows], kind="stable")]
    owners, unit_count = unit_of[rows], unit_of.max() + 1
    falls = (np.diff(ticks[rows]) < 0) & (np.diff(owners) == 0)
    has_fall = np.bincount(owners[1:][falls], minlength=unit_count) > 0
    highest, end = np.full((2, unit_count), -np.inf)
    np.fmax.at(highest, owners, ticks[rows])
    np.fmax.at(end, unit_of[kinds == END], ticks[kinds == END])
    doubtful = has_fall & (end < highest)  # an end above them all shows that they are ages
    has_several = np.bincount(owners, minlength=unit_count) > 2
    return bool((doubtful & has_several).any() or doubtful.sum() >= 3)
