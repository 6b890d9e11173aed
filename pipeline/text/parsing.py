"""The one parser of what people type: numbers, shares, flags and key=value words."""

import math
import numbers
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from leasepm_core.errors import InputError, did_you_mean
from leasepm_core.lease import PARAMETERS, checked, reject_non_numeric

BEST = "best"
"""The value of L1 that asks the solver to choose it."""
DECIMAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SPECIAL = re.compile(r"([-+]?)\.?(inf|infinity|nan)", re.IGNORECASE)
_SYMBOLS = str.maketrans(
    {"β": "beta", "α": "alpha", "τ": "tau", "φ": "phi", "ε": "pm_efficiency", "₁": "1"}
)
_TRAPS = {
    r"[-+]?0[0-9][0-9.]*": "a leading zero can mean octal, or a thousands group. Leave it out",
    r"[-+0-9.]+(:[-+0-9.]+)+": "colons make no range (YAML would read base 60)."
    " Write {start: 10, stop: 50, step: 10}",
    r"[-+0-9. ]+(,[-+0-9. ]+)+": "a comma can be a decimal mark, a thousands mark or a list."
    " Write 1.5, 1500 or [1, 5]",
}


def parse_number(key: str, value: object, *, strict: bool = True) -> float:
    """Return the float that `value` stands for. `key` names it in the error.

    Without `strict`, 010 is ten. That is for text which YAML could never read as octal.
    """
    reject_non_numeric(key, value)
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = str(value)  # a float32 0.1 means 0.1, and a huge integer meets the check below
    if not isinstance(value, str):
        shown = "is empty" if value is None else f"= {value!r:.80} is not a number"
        raise InputError(f"{key} {shown}. Write a number such as 2, 0.5 or 1e3.")
    text = value.strip().strip("\"'‘’“”").strip().replace("−", "-").replace("∞", "inf")
    if not strict:
        with suppress(ValueError):
            return float(text)
    if special := _SPECIAL.fullmatch(text):
        return float(special[1] + special[2])
    if DECIMAL.fullmatch(re.sub(r"(?<=[0-9])_(?=[0-9]{3})", "", text)):
        if math.isinf(number := float(text)):
            raise InputError(f"{key} = {value:.80} is too large for a floating-point number.")
        return number
    if is_best(text):
        raise InputError(
            f"{key} = best is not valid here: only L1 can be best, and for every lease."
        )
    trap = next((why for form, why in _TRAPS.items() if re.fullmatch(form, text)), None)
    if trap:
        raise InputError(f"{key} = {value:.80} is ambiguous: {trap}.")
    raise InputError(f"{key} = {value!r:.80} is not a number. Write one such as 2, 0.5 or 1e3.")


def parse_count(key: str, value: object, lowest: int = 1) -> int:
    """Return a whole number of at least `lowest`; 1e6 is one."""
    number = parse_number(key, value)
    if not (number.is_integer() and number >= lowest):
        raise InputError(f"{key} = {value} is not valid: give a whole number, at least {lowest}.")
    return int(str(value)) if str(value).isdecimal() else int(number)  # exact beyond 2^53 too


def parse_positive(key: str, value: object) -> float:
    """Return a finite number above zero."""
    number = parse_number(key, value)
    if not 0 < number < math.inf:
        raise InputError(f"{key} = {value} is not valid: give a finite number above 0.")
    return number


def parse_flag(key: str, value: object) -> bool:
    """Return True or False, also for the word in quotes."""
    if (word := str(value).lower()) not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{key} = {value!r} is not valid: write true or false.")
    return word in ("true", "yes", "1")


def parse_share(key: str, value: object) -> float:
    """Return a share from 0 to below 1, written as 0.01 or as 1%."""
    text = str(value).strip()
    with suppress(InputError):
        share = parse_number(key, text.removesuffix("%"), strict=False)
        if text.endswith("%"):
            share /= 100
        if 0 <= share < 1:
            return share
    raise InputError(f"{key} {value} is not a share below 100%. Write it like 0.01 or 1%.")


def check_keys(keys: Iterable[object], known: Collection[str], prefix: str = "") -> None:
    """Refuse the first of `keys` that is not `known`. `prefix` says where the keys stand."""
    for key in keys:
        if key not in known:
            hint = did_you_mean(str(key).translate(_SYMBOLS), known)
            raise InputError(f"unknown key '{prefix}{key}'. {hint}")


def parse_parameters(values: Mapping[str, object]) -> dict[str, Any]:
    """Check one value of each of some parameters. Each is a float, but L1 may be "best"."""
    check_keys(values, PARAMETERS)
    return {
        key: BEST
        if key == "L1" and is_best(value)
        else float(checked(key, parse_number(key, value)))
        for key, value in values.items()
    }


def is_best(value: object) -> bool:
    """Check whether a value is the word that asks the solver to choose L1."""
    return isinstance(value, str) and value.strip().strip("\"'").lower() == BEST


def parse_assignments(
    words: Sequence[str], extra: Sequence[str] = ()
) -> tuple[dict[str, Any], dict[str, str]]:
    """Read words such as beta=3 into checked parameters, and the text of the `extra` keys."""
    texts: dict[str, str] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{word}' is not of the form key=value, as in beta=3.")
        key = key.strip().removeprefix("grid.")
        check_keys([key], (*PARAMETERS, *extra))
        if key in texts:
            raise InputError(f"{key} is given twice: {texts[key]} and {text}. Keep one.")
        if key in PARAMETERS and "," in text:
            raise InputError(
                f"{key} = {text} is ambiguous. Write one number, as 1.5 or 1500; for several, use"
                f" `leasepm sweep grid.{key}=...`."
            )
        texts[key] = text
    parameters = parse_parameters({key: texts[key] for key in texts if key in PARAMETERS})
    return parameters, {key: text for key, text in texts.items() if key not in PARAMETERS}
