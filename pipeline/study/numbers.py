"""Numbers as people type them, with no silent second reading."""

import math
import numbers
import re
from typing import Any

from leasepm_core import InputError

DECIMAL = re.compile(r"[-+]?((0|[1-9][0-9]*)(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SPECIAL = re.compile(r"([-+]?)\.?(inf|infinity|nan)", re.IGNORECASE)
_TRAPS = {
    r"[-+]?0[0-9][0-9.]*": "a leading zero can mean octal, or a thousands group. Leave it out",
    r"[-+0-9.]+(:[-+0-9.]+)+": "colons make no range (YAML would read base 60)."
    " Write {start: 10, stop: 50, step: 10}",
    r"[-+0-9. ]+(,[-+0-9. ]+)+": "a comma can be a decimal mark, a thousands mark or a list."
    " Write 1.5, 1500 or [1, 5]",
}


def parse_number(key: str, value: Any) -> float:
    """The float that `value` stands for. `key` names it in the error."""
    if isinstance(value, numbers.Real) and not isinstance(value, bool):
        value = str(value)  # a float32 0.1 means 0.1, and a huge integer meets the check below
    if not isinstance(value, str):
        shown = "is empty" if value is None else f"= {value!r:.80} is not a number"
        raise InputError(f"{key} {shown}. Write a number such as 2, 0.5 or 1e3.")
    text = value.strip().strip("\"'‘’“”").strip().replace("−", "-").replace("∞", "inf")
    if special := _SPECIAL.fullmatch(text):
        return float(special[1] + special[2])
    if DECIMAL.fullmatch(re.sub(r"(?<=[0-9])_(?=[0-9]{3})", "", text)):
        if math.isinf(number := float(text)):
            raise InputError(f"{key} = {value:.80} is too large for a floating-point number.")
        return number
    trap = next((why for form, why in _TRAPS.items() if re.fullmatch(form, text)), None)
    if trap:
        raise InputError(f"{key} = {value:.80} is ambiguous: {trap}.")
    raise InputError(f"{key} = {value!r:.80} is not a number. Write one such as 2, 0.5 or 1e3.")


def parse_count(key: str, value: Any, lowest: int = 1) -> int:
    """A whole number of at least `lowest`; 1e6 is one."""
    number = parse_number(key, value)
    if not (number.is_integer() and number >= lowest):
        raise InputError(f"{key} = {value} is not valid: give a whole number, at least {lowest}.")
    return int(value) if str(value).isdecimal() else int(number)  # exact beyond 2^53 too


def parse_positive(key: str, value: Any) -> float:
    """A finite number above zero."""
    number = parse_number(key, value)
    if not 0 < number < math.inf:
        raise InputError(f"{key} = {value} is not valid: give a finite number above 0.")
    return number


def parse_flag(key: str, value: Any) -> bool:
    """True or false, also when quoted."""
    if (word := str(value).lower()) not in ("true", "yes", "1", "false", "no", "0"):
        raise InputError(f"{key} = {value!r} is not valid: write true or false.")
    return word in ("true", "yes", "1")
