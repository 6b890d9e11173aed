"""Reads a user's YAML without YAML's silent surprises.

Only plain decimals, true, false and null are given a type. `010` and `10:10:50` stay text, so
that whoever needs a number can refuse them, and a SLURM walltime arrives whole.
"""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import yaml

from leasepm_core import InputError

from ..files.reading import decode, read_bytes
from ..text.parsing import DECIMAL
from .config import Config

MAX_BYTES = 5_000_000
MAX_DEPTH = 16
MAX_VALUES = 100_000
MAX_ALIASED_VALUES = 2_000
"""How many values a file's aliases may repeat. Aliases of aliases grow exponentially."""

_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}
_UNKNOWN = "\ufffd"


def read_yaml(path: Path, *, may_be_empty: bool = False) -> Config:
    """Return the mapping in a YAML file, in whatever encoding it was saved."""
    try:
        node = _compose(path)
        mapping = None if node is None else _build(node)
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark or error.context_mark
        line = mark.line + 1 if mark else 1
        raise InputError(f"{path}, line {line}: {_explain(error)}.") from None
    except yaml.YAMLError:
        raise InputError(f"{path} is not a YAML text file.") from None
    if not mapping and may_be_empty:
        return {}
    if not mapping or not isinstance(mapping, dict):
        raise InputError(
            f"{path} holds no keys. A study file looks like `grid: {{beta: [2, 3]}}`, with a"
            " space after each colon. For a table of cases, write design=table design.file=FILE."
        )
    return mapping


def _explain(error: yaml.MarkedYAMLError) -> str:
    problem = str(error.problem)
    if "'\\t'" in problem:
        return "a tab: indent with spaces"
    if "'`'" in problem:
        return "a backquote is not YAML. Remove any ``` lines that were copied with the text"
    return f"{error.context}, {problem}" if problem.startswith("but ") else problem


def check_size(path: Path) -> None:
    """Refuse a file that is beyond the limits, and leave any other fault for its reader to find."""
    with suppress(yaml.YAMLError):
        _compose(path)


def _compose(path: Path) -> yaml.Node | None:
    content = read_bytes(path, MAX_BYTES)
    # Code pages agree on ASCII, so the rest can be left unknown while it is in comments.
    text = decode(content) or content.decode("ascii", errors="replace")
    text = re.sub("[\u00a0\u202f]", " ", text).rstrip("\x1a")
    # YAML refuses tabs even after a value.
    text = re.sub(r"(?<=\S) *+\t[ \t]*", " ", text)
    return _LimitedLoader(text, path).get_single_node()


@dataclass
class _Extent:
    """How large a node is once its aliases are written out."""

    values: int
    depth: int


class _LimitedLoader(yaml.BaseLoader):
    """Composes a document, and stops as soon as it is too deep or too large."""

    def __init__(self, text: str, path: Path) -> None:
        super().__init__(text)
        self.path = path
        self.depth = self.written_values = self.aliased_values = 0
        self.extents: dict[yaml.Node, _Extent] = {}

    def compose_node(self, parent: yaml.Node | None, index: int) -> yaml.Node | None:
        line, is_alias = self.peek_event().start_mark.line + 1, self.check_event(yaml.AliasEvent)
        self.written_values += 1
        self._check_limits(line, self.depth)
        self.depth += 1
        node = super().compose_node(parent, index)
        self.depth -= 1
        assert node is not None
        if not is_alias:
            self.extents[node] = self._measure(node)
        elif node in self.extents:
            self.aliased_values += self.extents[node].values
            self._check_limits(line, self.depth + self.extents[node].depth)
        else:
            raise InputError(f"{self.path}, line {line}: an alias refers to itself.")
        return node

    def _measure(self, node: yaml.Node) -> _Extent:
        if isinstance(node, yaml.ScalarNode):
            return _Extent(values=1 + len(node.value) // 100, depth=0)  # a long text counts more
        is_list = isinstance(node, yaml.SequenceNode)
        children = node.value if is_list else [part for pair in node.value for part in pair]
        extents = [self.extents[child] for child in children]
        return _Extent(
            values=1 + sum(extent.values for extent in extents),
            depth=1 + max((extent.depth for extent in extents), default=0),
        )

    def _check_limits(self, line: int, depth: int) -> None:
        short_axis = "write an axis as {start: 1, stop: 9, num: 100}"
        if depth > MAX_DEPTH:
            problem = (
                f"it is nested more than the limit of {MAX_DEPTH} levels deep. Check its brackets"
                " and its indents"
            )
        elif self.aliased_values > MAX_ALIASED_VALUES:
            problem = (
                f"its aliases (*name) repeat more than the limit of {MAX_ALIASED_VALUES:,} values."
                f" Write the values out, or {short_axis}"
            )
        elif self.written_values > MAX_VALUES:
            problem = (
                f"it lists more than the limit of {MAX_VALUES:,} values. Put the cases in a table,"
                f" or {short_axis}"
            )
        else:
            return
        raise InputError(f"{self.path}, line {line}: {problem}.")


def _build(node: yaml.Node) -> object:
    if isinstance(node, yaml.ScalarNode):
        return _scalar(node)
    if isinstance(node, yaml.SequenceNode):
        _check_commas(node)
        return [_build(item) for item in node.value]
    mapping: Config = {}
    for key, value in node.value:
        name = str(_build(key))
        if name in mapping:
            raise _problem(key, f"the key '{name}' appears twice. Keep one")
        if isinstance(value, yaml.ScalarNode) and re.fullmatch(r"\w+\([^)]*", value.value):
            raise _problem(value, f"a comma cuts '{value.value}' short. Put the call in quotes")
        if name.isdecimal() and value.value == "":
            raise _problem(key, f"',{name}' splits a number. Write 1.5 or 1500, with no comma")
        if ":" in name and value.value == "":
            raise _problem(key, f"'{name}' needs a space after the colon")
        mapping[name] = _build(value)
    return mapping


def _scalar(node: yaml.ScalarNode) -> str | float | None:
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
    pairs = list(pairwise(node.value))
    unspaced = [
        f"{left.value},{right.value}"
        for left, right in pairs
        if right.start_mark.index - left.end_mark.index == 1
        and f"{left.value}{right.value}".isdecimal()
    ]
    if unspaced and any(right.start_mark.index - left.end_mark.index > 1 for left, right in pairs):
        raise _problem(
            node,
            f"'{unspaced[0]}' can be one number or two. Write 1.5 or 1500, or put a space after"
            " every comma",
        )


def _problem(node: yaml.Node, text: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=text, problem_mark=node.start_mark)
