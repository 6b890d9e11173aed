"""The unit that the header of a parameter's column states, against the model's own."""

import re

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from ..tables.headers import split_unit
from ..tables.sheet import Sheet
from ..text import units
from ..text.options import option

_FILLERS = {"in", "per", "failure", "repair", "action", "pm"}  # as in "$ per failure"
_RATE_PREFIX = re.compile(r"^(?:1|failures?)?\s*(?:/|per\s)", re.IGNORECASE)
_PER = re.compile(r"/|(?<![a-z])per(?![a-z])", re.IGNORECASE)


def _is_rate(name: str) -> bool:
    return PARAMETERS[name].time_power == -1 and not PARAMETERS[name].is_money


def _model_seconds(name: str) -> float | None:
    """Return the length of the unit of time within a parameter's unit, if there is one."""
    return units.seconds_in(PARAMETERS[name].time_unit or "")


def column_seconds(sheet: Sheet, name: str) -> float:
    """Return the length of the unit of a time's column: the header's, or else the model's."""
    seconds = units.seconds_in(sheet.unit(name)) or _model_seconds(name)
    assert seconds is not None
    return seconds


def in_model_units(sheet: Sheet, name: str, column: Floats) -> Floats:
    """Convert a time or a rate whose header states its unit. Any other must be the model's own."""
    stated_seconds, model_seconds = _stated_seconds(sheet, name), _model_seconds(name)
    if stated_seconds is None or model_seconds is None:
        _check_unit(sheet, name)
        return column
    per_model_unit = model_seconds / stated_seconds
    if per_model_unit != 1:
        sheet.notes.append(f"The column '{sheet.title(name)}' was converted to {unit_text(name)}.")
    return column / per_model_unit if PARAMETERS[name].is_duration else column * per_model_unit


def unit_text(name: str) -> str:
    """Return the model's unit of a time or a rate in words, and "" for any other parameter."""
    time_unit = PARAMETERS[name].time_unit
    if PARAMETERS[name].is_duration:
        return f"{time_unit}s"
    return f"failures per {time_unit}" if _is_rate(name) else ""


def _stated_seconds(sheet: Sheet, name: str) -> float | None:
    """Return the length of the unit of time that the header of a time or a rate states."""
    if PARAMETERS[name].is_duration:
        return units.seconds_in(sheet.unit(name))
    if _is_rate(name) and _PER.search(sheet.title(name)):
        return units.seconds_in(_RATE_PREFIX.sub("", sheet.unit(name)))
    return None


def _check_unit(sheet: Sheet, name: str) -> None:
    """Refuse a header that states another unit than the model's."""
    title, parameter = sheet.title(name), PARAMETERS[name]
    heading = split_unit(title)
    if heading.unit:
        fits = _is_model_unit(heading.unit, name)
    elif name in sheet.options.columns:  # the user's own header, such as 'Months on hire'
        fits = units.periods_in(heading.name) in ([], [_model_seconds(name)])
    else:
        return
    if not fits:
        own_unit = "has none" if _is_pure_number(name) else f"is in {parameter.units}"
        if parameter.is_money:
            own_unit += ", where $ stands for any currency"
        example = ""
        if parameter.is_duration:
            example = f", such as '{name} (months)'"
        elif _is_rate(name):
            example = f", such as '{name} (per month)'"
        raise InputError(
            f"{sheet.source}: the column '{title}' states the unit"
            f" '{heading.unit or heading.name}', but {name} {own_unit}. Give it a header that fits"
            f" its values{example}, convert it, or set it aside with {option('column', {name: ''})}"
        )
    if not heading.unit and _model_seconds(name):
        sheet.notes.append(
            f"The column '{title}' states no unit, so the model's holds: {parameter.units}."
        )


def _is_pure_number(name: str) -> bool:
    return not PARAMETERS[name].is_money and _model_seconds(name) is None


def _is_model_unit(stated: str, name: str) -> bool:
    """Check whether a header's unit says no more than the model's does, in whatever currency."""
    if units.CURRENCY.search(stated) and not PARAMETERS[name].is_money:
        return False
    words = units.words_in(units.CURRENCY.sub(" ", stated))
    periods = [length for word in words if (length := units.seconds_in(word))]
    unknown = [
        word for word in words if not units.seconds_in(word) and word.lower() not in _FILLERS
    ]
    if _is_pure_number(name):  # it may have a remark, as in 'beta (shape)'
        return not periods and "%" not in unknown
    if _is_rate(name):  # 'base_rate (years)' may as well be the time between failures
        return not unknown and not periods
    return not unknown and periods in ([], [_model_seconds(name)])
