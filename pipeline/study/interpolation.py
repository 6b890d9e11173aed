"""Works out the ${...} references of a config, and keeps file names from being taken for some."""

import os
import re
from collections.abc import Iterator
from typing import Any

from omegaconf import Container, OmegaConf

from leasepm_core import InputError

from ..text.warnings import warn
from .axes import CALL
from .hydra_errors import plain_errors

MAX_COPIES = 20_000
"""How many values the references of one config may copy. Copies of copies grow exponentially."""

_OPENING = re.compile(r"(\\*)\$\{")


def resolve(config: Container) -> Any:
    """Turn an OmegaConf config into plain values."""
    with plain_errors():
        written = OmegaConf.to_container(config)
        _check_copies(written)
        resolved = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
    if isinstance(written, dict) and isinstance(resolved, dict):
        _warn_of_linked_axes(written.get("grid", written), resolved.get("grid", resolved))
    return resolved


def literal(text: str) -> str:
    r"""Escape `text`, so that OmegaConf finds no reference in it.

    >>> print(literal(r"C:\${x}.csv"))
    C:\\\${x}.csv
    """
    return _OPENING.sub(r"\1\1\\${", text)


def path_for_config(path: str) -> str:
    """Escape the part of a path that exists, in which ``${`` can only belong to a name.

    The rest may hold references. On Windows, a backslash before one ends a folder's name.
    """
    if "${" not in path:
        return path
    ends = [match.start() for match in re.finditer(r"[/\\]|\Z", path)]
    existing = max((end for end in ends if _exists(path[:end])), default=0)
    rest = path[existing:]
    if os.name == "nt":
        rest = _OPENING.sub(r"\1\1${", rest)
    return literal(path[:existing]) + rest


def _exists(path: str) -> bool:
    return os.path.exists(os.path.expanduser(path))


def _check_copies(written: object) -> None:
    """Refuse references that multiply, before OmegaConf follows them.

    A reference is taken to copy every key that has its last name, which can only overcount.
    """
    values_by_name: dict[str, list[object]] = {}
    for name, value in _named_values(written):
        values_by_name.setdefault(name, []).append(value)
    sizes: dict[str, int] = {}

    def size_of_key(name: str) -> int:
        if name not in sizes:
            sizes[name] = 0  # what a key that refers to itself finds; OmegaConf refuses that
            values = values_by_name.get(name, [])
            sizes[name] = sum(_size(value) + copies_in(value) for value in values)
        return sizes[name]

    def copies_in(value: object) -> int:
        texts = [leaf for leaf in leaves(value) if isinstance(leaf, str) and "${" in leaf]
        names = [name for text in texts for name in re.findall(r"([\w-]+)\]?\s*[},]", text)]
        return sum(map(size_of_key, names))

    if copies_in(written) > MAX_COPIES:
        raise InputError(
            f"the config's ${{...}} references would copy more than the limit of {MAX_COPIES:,}"
            " values. Write the values out, or write an axis as {start: 1, stop: 9, num: 100}."
        )


def _size(node: object) -> int:
    """Count the values in a node. A long text counts once more for each 100 characters."""
    return sum(1 + len(str(leaf)) // 100 for leaf in leaves(node))


def _named_values(node: object) -> Iterator[tuple[str, object]]:
    """Yield every value at any depth, with its key or its place in a list."""
    if isinstance(node, dict | list):
        for name, value in node.items() if isinstance(node, dict) else enumerate(node):
            yield str(name), value
            yield from _named_values(value)


def leaves(node: object) -> list[object]:
    """Return the single values in nested lists and mappings."""
    if not isinstance(node, dict | list):
        return [node]
    return [value for _, value in _named_values(node) if not isinstance(value, dict | list)]


def _warn_of_linked_axes(written: object, grid: object) -> None:
    """Say that an axis which copies another does not move with it."""
    if not isinstance(written, dict) or not isinstance(grid, dict):
        return
    for name, text in written.items():
        copied = set(re.findall(r"\$\{(?:[\w.]*\.)?(\w+)\}", str(text)))
        for other in sorted(copied & grid.keys()):
            if _is_axis(grid[other]):
                warn(
                    f"Note: {name} copies the values of {other}, but varies on its own, so every"
                    " combination of the two is swept. To move them together, list the cases in a"
                    " table: design=table design.file=FILE."
                )


def _is_axis(value: object) -> bool:
    text = str(value)
    return isinstance(value, dict) or text.startswith("[") or bool(CALL.fullmatch(text))
