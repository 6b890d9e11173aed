"""Rewrites a user's overrides so that Hydra does what they mean.

Plain Hydra takes commas for a multirun, cannot put a list over a mapping, merges two mappings,
drops backslashes, and wants a second layer of quotes around many paths.
"""

import os
import re
from collections.abc import Sequence
from typing import NamedTuple

from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Quote, QuotedString
from hydra.errors import HydraException

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS

from ..text.parsing import check_keys
from .axes import CALL, parse_axis
from .config import GROUPS, check_top_level
from .interpolation import literal, path_for_config

_ASSIGNMENT = re.compile(r"([+~]*)([\w.@]+|hydra/[\w/]+)\s*=(.*)", re.DOTALL)
_DELETION = re.compile(r"(~)([\w.]+)()")
_WINDOWS_PATH = re.compile(r"([A-Za-z]:|\.{1,2}|\\)\\.*")


class Override(NamedTuple):
    """One word of the command line."""

    prefix: str
    """Hydra's +, ++ or ~, or nothing."""
    key: str
    value: str

    @classmethod
    def parse(cls, word: str) -> "Override":
        """Split a word such as ``+cluster.interface=ib0``."""
        match = _ASSIGNMENT.fullmatch(word) or _DELETION.fullmatch(word)
        if not match:
            raise InputError(f"'{word}' is not of the form key=value, as in grid.beta=2,3.")
        prefix, key, value = match.groups()
        return cls(prefix, key, value.strip())


def is_override(word: str) -> bool:
    """Check whether a word has the form of an override."""
    return bool(_ASSIGNMENT.fullmatch(word) or _DELETION.fullmatch(word))


def quoted(text: str) -> str:
    """Quote `text` for Hydra's grammar of overrides."""
    return QuotedString(text, Quote.single).with_quotes()


def rewrite(words: Sequence[str], multirun: bool) -> list[str]:
    """Return the overrides to give Hydra in place of `words`."""
    rewritten, seen = [], set()
    for word in words:
        override = Override.parse(word)
        group = re.split("[./@]", override.key)[0]
        if group != "hydra":
            check_top_level(group)
        if override.key in seen:
            raise InputError(
                f"{override.key} is given twice. Keep one; a list goes in one word: 2,3,4."
            )
        if override.prefix == "~":
            rewritten.append(word)
            continue
        seen.add(override.key)
        rewritten += _rewrite_assignment(override, multirun)
        if _asks_for_several_sweeps(rewritten[-1], word) and not multirun:
            raise InputError(
                f"'{word}' asks for several sweeps. Add --multirun, or give one value."
            )
    return rewritten


def _rewrite_assignment(override: Override, multirun: bool) -> list[str]:
    prefix, key, value = override
    group, *below = re.split("[./@]", key)
    if key in GROUPS and value.startswith("{"):
        raise InputError(f"{key}= takes a name. Give each key a word of its own: {key}.KEY=...")
    if key == "hydra.job.chdir" and value.lower() != "false":
        raise InputError("a sweep does not change folders. Name the store with output=PATH.")
    if group == "grid" and below:
        _check_punctuation(key, value)
        check_keys(below[:1], PARAMETERS, "grid.")
    if group == "grid" and len(below) == 1:
        # The placeholder keeps Hydra from merging the new axis into the old one.
        return [f"++{key}=0", f"{key}={_axis(below[0], value, multirun)}"]
    if key == "output":
        return [f"output={_path(value)}"]
    if key == "design.file":
        return [f"++{key}={_several_paths(value) if multirun else _path(value)}"]
    if key == "currency" or key == "design.sheet" or key.startswith("design.column."):
        return [f"++{key}={_text(value, multirun)}"]
    if group in ("solver", "design") and below:  # their own checks explain more than Hydra's
        return [f"++{key}={value}"]
    if key in ("cluster._target_", "cluster.address"):
        return [f"++{key}={quoted(_unquoted(value))}"]
    if _WINDOWS_PATH.fullmatch(value):
        return [f"{prefix}{key}={_path(value)}"]
    return [f"{prefix}{key}={value}"]


def _check_punctuation(key: str, value: str) -> None:
    """Refuse what Hydra's grammar would let pass with one of two readings."""
    fields = re.findall(r"[{,]\s*(\w+)\s*:", value) if value.count("{") == 1 else []
    repeated = [field for field in fields if fields.count(field) > 1]
    if repeated:
        raise InputError(f"{key}.{repeated[0]} is given twice. Keep one.")
    unspaced_pair = re.search(r"(?<![\d.])\d+,\d+(?![\d.])", value)
    if unspaced_pair and ", " in value and not re.search(r"[({]|\].*\[", value):
        raise InputError(
            f"{key}: '{unspaced_pair[0]}' can be one number or two. Write 1.5 or 1500, or use the"
            " same spacing after every comma."
        )


def _axis(name: str, value: str, multirun: bool) -> str:
    if call := CALL.fullmatch(value):
        if multirun and call["function"] == "range":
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


def _text(value: str, multirun: bool) -> str:
    """Quote a name, such as a header, unless it is null or lists the names of several sweeps."""
    if value == "null" or value.startswith(("[", "${")) or (multirun and "," in value):
        return value
    return quoted(literal(_unquoted(value)))


def _path(value: str) -> str:
    return value if value == "null" else quoted(path_for_config(_unquoted(value)))


def _several_paths(value: str) -> str:
    """Quote each of the paths that commas separate, unless the user wrote in Hydra's grammar."""
    if os.path.exists(_unquoted(value)):
        return _path(value)
    if re.match(r"""choice\(|["']""", value) or re.search(r"\$\{[^}]*,", value):
        return value
    return ",".join(_path(path.strip()) for path in value.split(","))


def _asks_for_several_sweeps(override: str, word: str) -> bool:
    try:
        return OverridesParser.create().parse_override(override).is_sweep_override()
    except (HydraException, RecursionError) as error:
        reason = str(error).splitlines()[0]
        raise InputError(
            f"cannot read '{word:.200}' ({reason:.200}). Check its brackets, and put text with"
            """ special characters in two pairs of quotes: "key='a (b)'"."""
        ) from None
