"""Messages name an option as its user writes it: as a keyword, a flag or a Hydra override."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Literal

from .shell import quote

Style = Literal["keyword", "flag", "override"]
_STYLE: ContextVar[Style] = ContextVar("style", default="keyword")


@contextmanager
def options_as(style: Style) -> Iterator[None]:
    """Spell options in this style within the block. Outside any, they are Python's keywords."""
    token = _STYLE.set(style)
    try:
        yield
    finally:
        _STYLE.reset(token)


def is_command_line() -> bool:
    """Check whether the caller is a command, rather than a Python program."""
    return _STYLE.get() != "keyword"


def option(name: str, value: Any = None) -> str:
    """Return the keyword argument `name`, with its `value` if given, in the caller's spelling.

    >>> option("column", {"unit": "Serial"}), option("overwrite", True)
    ("column={'unit': 'Serial'}", 'overwrite=True')
    >>> with options_as("flag"):
    ...     option("column", {"unit": "Serial"}), option("time_unit")
    ('--column unit=Serial', '--time-unit')
    """
    if _STYLE.get() == "keyword":
        return f"{name}=" if value is None else f"{name}={value!r}"
    if _STYLE.get() == "override":
        name = f"design.{name}" if name in ("column", "sheet", "encoding", "decimal") else name
        if isinstance(value, dict):
            return " ".join(quote(f"{name}.{key}='{it}'") for key, it in value.items())
        shown = str(value).lower() if isinstance(value, bool) else value
        return f"{name}=" if value is None else f"{name}={shown}"
    flag = "-o" if name == "output" else "--" + name.replace("_", "-")
    if value is False:
        return f"--no-{flag[2:]}"
    if value is None or value is True:
        return flag
    words = [f"{k}={v}" for k, v in value.items()] if isinstance(value, dict) else [str(value)]
    return " ".join(f"{flag} {quote(word)}" for word in words)
