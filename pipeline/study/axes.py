"""Every way to write an axis, turned into its values."""

import math
import re
from collections.abc import Callable, Mapping, Sequence, Set
from decimal import Decimal

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import Floats, checked, reject_non_numeric

from ..text.parsing import check_keys, parse_count, parse_flag, parse_number

MAX_AXIS = 10_000_000
CALL = re.compile(r"\s*(?P<function>linspace|geomspace|range)\s*\((?P<arguments>.*)\)\s*")

Spacing = dict[str, float]
"""An axis as `start` and `stop`, with `num` or `step`, and perhaps `log`."""
AxisForm = float | list[float] | Spacing

_NEAR = Decimal("1e-9")  # of a step: how close to `stop` a value is `stop`


def parse_axis(name: str, written: object) -> Floats:
    """Return one number as a 0-d array, and an axis as sorted, distinct values of 12 digits."""
    key, form = f"grid.{name}", normal_form(f"grid.{name}", written)
    if isinstance(form, float):
        return _valid(name, form)
    values = _spaced(key, form) if isinstance(form, dict) else np.array(form, float)
    if not values.size:
        raise InputError(f"{key} is an empty axis. Give it a value, or leave it out.")
    return _valid(name, np.unique(_round(values)) + 0.0)  # + 0.0 turns −0 into 0


def normal_form(key: str, written: object) -> AxisForm:
    """Reduce any spelling to a number, a list of numbers, or a mapping with `start` and `stop`."""
    reject_non_numeric(key, written)
    if hasattr(written, "__array__"):
        array = np.asarray(written)
        written = array.astype(str).tolist() if array.dtype == np.float32 else array.tolist()
    if isinstance(written, Mapping):
        return _mapping(key, written)
    if isinstance(written, str) and (call := CALL.fullmatch(written)):
        return _call(key, call["function"], call["arguments"].split(","))
    if isinstance(written, str) and (items := re.fullmatch(r"\s*\[(.*)\]\s*", written)):
        written = items[1].split(",") if items[1].strip() else []
    if isinstance(written, Sequence | Set) and not isinstance(written, str | bytes):
        _check_length(key, len(written))
        return [item if type(item) is float else parse_number(key, item) for item in written]
    return parse_number(key, written) + 0.0


def _valid(name: str, values: float | Floats) -> Floats:
    try:
        return checked(name, values)
    except InputError as error:
        raise InputError(f"grid.{error}") from None


def _mapping(key: str, written: Mapping[str, object]) -> Spacing:
    if "dist" in written:
        raise InputError(f"{key} is a distribution, which a grid cannot use. Add design=sobol.")
    check_keys(written, ("start", "stop", "num", "step", "log"), f"{key}.")
    parsers: dict[str, Callable[[str, object], float]] = {"num": parse_count, "log": parse_flag}
    form = {
        field: parsers.get(field, _finite)(f"{key}.{field}", value)
        for field, value in written.items()
    }
    if not {"start", "stop"} <= form.keys():
        raise InputError(f"{key} needs both start and stop, as in {{start: 2, stop: 4, num: 5}}.")
    if form.get("log") and min(form["start"], form["stop"]) <= 0:
        raise InputError(f"{key}: geometric spacing needs start and stop above 0.")
    return form


def _call(key: str, function: str, arguments: list[str]) -> Spacing:
    if function == "range" and len(arguments) == 2:
        arguments.append("1")
    last = "step" if function == "range" else "num"
    if len(arguments) != 3:
        raise InputError(f"{key}: write {function}(start, stop, {last}), with three numbers.")
    written: dict[str, object] = {}
    for field, argument in zip(("start", "stop", last), arguments, strict=True):
        label, _, value = argument.rpartition("=")
        written[label.strip() or field] = value
    if written.keys() != {"start", "stop", last}:
        raise InputError(f"{key}: write {function}(start, stop, {last}), in this order.")
    if function == "geomspace":
        written["log"] = True
    form = _mapping(key, written)
    if function == "range":  # Hydra's range leaves its stop out
        steps = math.ceil(_steps(key, form) - _NEAR) - 1
        if steps < 0:
            raise InputError(f"{key} is an empty axis: range() leaves out its stop.")
        form["stop"] = float(_decimal(form["start"]) + steps * _decimal(form["step"]))
    return form


def _finite(key: str, value: object) -> float:
    if not math.isfinite(number := parse_number(key, value)):
        raise InputError(f"{key} = {value} is not valid: it must be finite. A list may hold inf.")
    return number


def _decimal(number: float) -> Decimal:
    return Decimal(repr(number))


def _steps(key: str, form: Spacing) -> Decimal:
    """Count the steps from start to stop in decimals, because in floats 0.3/0.1 is under 3."""
    start, stop, step = (_decimal(form[field]) for field in ("start", "stop", "step"))
    if step == 0 or (stop - start) * step < 0:
        raise InputError(
            f"{key}: a step of {form['step']:g} never leads from {form['start']:g} to"
            f" {form['stop']:g}. Use a {'negative' if stop < start else 'positive'} step."
        )
    return (stop - start) / step


def _spaced(key: str, form: Spacing) -> Floats:
    if ("num" in form) == ("step" in form):
        raise InputError(f"{key} needs either num or step, and not both.")
    start, stop = form["start"], form["stop"]
    if "step" in form:
        if form.get("log"):
            raise InputError(f"{key}: geometric spacing takes num, not step.")
        steps = _steps(key, form)
        count = math.floor(steps + _NEAR) + 1
        if steps - (count - 1) > _NEAR:
            stop = float(_decimal(start) + (count - 1) * _decimal(form["step"]))
    else:
        count = int(form["num"])
        if count == 1 and start != stop:
            raise InputError(f"{key}: num = 1 cannot hold both {start:g} and {stop:g}.")
    _check_length(key, count)
    low, high = sorted((start, stop))  # going upwards keeps the small values exact
    return np.geomspace(low, high, count) if form.get("log") else np.linspace(low, high, count)


def _check_length(key: str, count: int) -> None:
    if count > MAX_AXIS:
        shown = f"{Decimal(count):.3g}"
        raise InputError(f"{key} has {shown} values; the limit for one axis is {MAX_AXIS:,}.")


def _round(values: Floats) -> Floats:
    """Round to 12 significant digits, giving the same float as typing those digits."""
    with np.errstate(all="ignore"):
        places = 11 - np.floor(np.log10(np.abs(values)))
        easy = (places >= 0) & (places <= 22)  # where the power of ten is exact
        scale = np.array([float(10**n) for n in range(23)])[np.where(easy, places, 0).astype(int)]
        rounded = np.rint(values * scale) / scale
    rounded[~easy] = [float(f"{value:.12g}") for value in values[~easy]]
    return rounded
