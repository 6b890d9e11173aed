"""Rewrites a user's overrides so that Hydra does what they mean.

Plain Hydra takes commas for a multirun, cannot put a list over a mapping, merges two mappings,
and wants a second layer of quotes around many paths.
"""

import re
from collections.abc import Sequence

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..text.parsing import check_keys
from .axes import CALL, parse_axis
from .config import GROUPS, check_top_level

OVERRIDE = re.compile(r"([+~]*)([\w.@]+|hydra/[\w/]+)\s*=(.*)|(~)([\w.]+)()", re.DOTALL)


def quoted(text: str) -> str:
    return QuotedString(text, Quote.single).with_quotes()


def split(word: str) -> tuple[str, str, str]:
    """Return the prefix (+, ++ or ~), the key and the value of an override."""
    match = OVERRIDE.fullmatch(word)
    if not match:
        raise InputError(f"'{word}' is not of the form key=value, as in grid.beta=2,3.")
    prefix, key, value = (part for part in match.groups() if part is not None)
    return prefix, key, value.strip()


def rewrite(words: Sequence[str], multirun: bool) -> list[str]:
    """Return the overrides to give Hydra in place of `words`."""
    rewritten, seen = [], set()
    for word in words:
        prefix, key, value = split(word)
        top, *below = re.split("[./@]", key)
        if top != "hydra":
            check_top_level(top)
        if key in seen:
            raise InputError(f"{key} is given twice. Keep one; a list goes in one word: 2,3,4.")
        if prefix == "~":
            rewritten.append(word)
            continue
        seen.add(key)
        if key in GROUPS and value.startswith("{"):
            raise InputError(f"{key}= takes a name. Give each key a word of its own: {key}.KEY=...")
        if key == "hydra.job.chdir" and value.lower() != "false":
            raise InputError("a sweep does not change folders. Name the store with output=PATH.")
        if top == "grid" and below:
            _check_punctuation(key, value)
            check_keys(below[:1], PARAMETERS, "grid.")
        if top == "grid" and len(below) == 1:
            # The placeholder keeps Hydra from merging the new axis into the old one.
            rewritten += [f"++{key}=0", f"{key}={_axis(below[0], value, multirun)}"]
        elif key == "output" or (key == "currency" and not multirun):
            rewritten.append(f"{key}={_path(value)}")
        elif key == "design.file":
            rewritten.append(f"++{key}={value if multirun else _path(value)}")
        elif top in ("solver", "design") and below:  # their own checks explain more than Hydra's
            rewritten.append(f"++{key}={value}")
        elif key in ("cluster._target_", "cluster.address"):
            rewritten.append(f"++{key}={quoted(_unquoted(value))}")
        else:
            rewritten.append(f"{prefix}{key}={value}")
        if _is_sweep(rewritten[-1], word) and not multirun:
            raise InputError(
                f"'{word}' asks for several sweeps. Add --multirun, or give one value."
            )
    return rewritten


def _check_punctuation(key: str, value: str) -> None:
    """Refuse what Hydra's grammar would let pass with one of two readings."""
    fields = re.findall(r"[{,]\s*(\w+)\s*:", value) if value.count("{") == 1 else []
    for field in {field for field in fields if fields.count(field) > 1}:
        raise InputError(f"{key}.{field} is given twice. Keep one.")
    tight = re.search(r"(?<![\d.])\d+,\d+(?![\d.])", value)
    if tight and ", " in value and not re.search(r"[({]|\].*\[", value):
        raise InputError(
            f"{key}: '{tight[0]}' can be one number or two. Write 1.5 or 1500, or use the same"
            " spacing after every comma."
        )


def _axis(name: str, value: str, multirun: bool) -> str:
    if call := CALL.fullmatch(value):
        if multirun and call[1] == "range":
            return ",".join(map(repr, parse_axis(name, value).tolist()))
        return quoted(value)
    if value.startswith(("{", "${")) or (multirun and re.search("[,(]", value)):
        return value
    if value.startswith("[") and value.endswith("]"):
        value = value[1:-1]
    elif choice := re.fullmatch(r"choice\((.*)\)", value):
        value = choice[1]
    elif "," not in value or _unquoted(value) != value:
        return _item(value)
    return f"[{','.join(map(_item, value.split(',')))}]" if value.strip() else "[]"


def _item(text: str) -> str:
    """Quote all but plain numbers, so that --cfg shows numbers and our parser gets the rest."""
    text = text.strip()
    return text if re.fullmatch(r"[-+]?[0-9.]{1,30}([eE]-?[0-9]{1,2})?", text) else quoted(text)


def _unquoted(value: str) -> str:
    inner = value[1:-1]
    in_quotes = len(value) > 1 and value[0] == value[-1] in "\"'" and value[0] not in inner
    return inner if in_quotes else value


def _path(value: str) -> str:
    return value if value == "null" else quoted(_unquoted(value))


def _is_sweep(override: str, word: str) -> bool:
    try:
        return OverridesParser.create().parse_override(override).is_sweep_override()
    except HydraException as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"cannot read '{word}' ({reason}). Check its brackets, and put text with special"
            " characters in quotes: key='\"a b\"'."
        ) from None
