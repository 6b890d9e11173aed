"""Reads a user's YAML without YAML's silent surprises.

Only plain decimals, true, false and null are given a type. `010` and `10:10:50` stay text, so
that whoever needs a number can refuse them, and a SLURM walltime arrives whole.
"""

import re
from pathlib import Path
from typing import Any

import yaml

from leasepm_core import InputError

from ..files.reading import decode, read_bytes
from ..text.parsing import DECIMAL

MAX_BYTES = 5_000_000
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_UNKNOWN = "\ufffd"


def read_yaml(path: Path, *, may_be_empty: bool = False) -> dict[str, Any]:
    """Return the mapping in a YAML file, in whatever encoding it was saved."""
    content = read_bytes(path, MAX_BYTES)
    # Code pages agree on ASCII, so the rest can be left unknown while it is in comments.
    text = decode(content) or content.decode("ascii", errors="replace")
    text = re.sub("[\u00a0\u202f]", " ", text).rstrip("\x1a")
    text = re.sub(r"(?<=\S)[ \t]*\t[ \t]*", " ", text)  # YAML refuses tabs even after a value
    try:
        node = yaml.compose(text, yaml.BaseLoader)
        mapping = node and _build(node, ())
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        problem = "a tab: indent with spaces" if "'\\t'" in str(error.problem) else error.problem
        if str(problem).startswith("but "):
            problem = f"{error.context}, {problem}"
        raise InputError(f"{path}, line {mark.line + 1 if mark else 1}: {problem}.") from None
    except (yaml.YAMLError, RecursionError):
        raise InputError(f"{path} is not a YAML text file.") from None
    if not mapping and may_be_empty:
        return {}
    if not mapping or not isinstance(mapping, dict):
        raise InputError(
            f"{path} holds no keys. A study file looks like `grid: {{beta: [2, 3]}}`, with a"
            " space after each colon."
        )
    return mapping


def _build(node: yaml.Node, parents: tuple[yaml.Node, ...]) -> Any:
    if node in parents:
        raise _problem(node, "an alias refers to itself")
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node)
    inside = (*parents, node)
    if isinstance(node, yaml.SequenceNode):
        _check_commas(node)
        return [_build(item, inside) for item in node.value]
    mapping: dict[str, Any] = {}
    for key, value in node.value:
        name = str(_build(key, inside))
        if name in mapping:
            raise _problem(key, f"the key '{name}' appears twice. Keep one")
        if re.fullmatch(r"\w+\([^)]*", str(value.value)):
            raise _problem(value, f"a comma cuts '{value.value}' short. Put the call in quotes")
        if name.isdecimal() and value.value == "":
            raise _problem(key, f"',{name}' splits a number. Write 1.5 or 1500, with no comma")
        if ":" in name and value.value == "":
            raise _problem(key, f"'{name}' needs a space after the colon")
        mapping[name] = _build(value, inside)
    return mapping


def _scalar(node: yaml.ScalarNode) -> Any:
    text = node.value
    if _UNKNOWN in text:
        raise _problem(
            node, f"'{text}' has a letter from an unknown code page. Save the file as UTF-8"
        )
    if node.style == '"' and re.search("[\x00-\x08\t\x0b-\x1f]|\n(?!$)", text):
        raise _problem(node, "a backslash in double quotes is an escape. Use single quotes")
    if node.style:  # quoted
        return text
    if DECIMAL.fullmatch(text) and len(text) < 300 and abs(float(text)) < float("inf"):
        return int(text) if text.lstrip("+-").isdecimal() else float(text)
    return _WORDS.get(text.lower(), text)


def _check_commas(node: yaml.SequenceNode) -> None:
    """Refuse [0,5, 1,5] and [500, 1,000], in which a comma can be part of a number."""
    pairs = list(zip(node.value, node.value[1:], strict=False))
    tight = [
        f"{left.value},{right.value}"
        for left, right in pairs
        if right.start_mark.index - left.end_mark.index == 1
        and f"{left.value}{right.value}".isdecimal()
    ]
    if tight and any(right.start_mark.index - left.end_mark.index > 1 for left, right in pairs):
        raise _problem(
            node,
            f"'{tight[0]}' can be one number or two. Write 1.5 or 1500, or put a space after"
            " every comma",
        )


def _problem(node: yaml.Node, text: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=node.start_mark)
