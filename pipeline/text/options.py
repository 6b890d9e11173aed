"""Messages name an option as its user writes it: as a keyword, a flag or a Hydra override."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Literal

from .shell import quote

Style = Literal["keyword", "flag", "override"]
READER_OPTIONS = ("column", "sheet", "encoding", "decimal")
"""The options of the table reader, which a config holds under `design`."""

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


def option(name: str, value: object = None) -> str:
    """Return the keyword argument `name`, with its `value` if given, in the caller's spelling.

    >>> option("column", {"unit": "Serial"}), option("overwrite", True)
    ("column={'unit': 'Serial'}", 'overwrite=True')
    >>> with options_as("flag"):
    ...     option("column", {"unit": "Serial"}), option("time_unit")
    ('--column unit=Serial', '--time-unit')
    """
    if _STYLE.get() == "override":
        return _as_override(name, value)
    if _STYLE.get() == "flag":
        return _as_flag(name, value)
    return f"{name}=" if value is None else f"{name}={value!r}"


def _as_override(name: str, value: object) -> str:
    key = f"design.{name}" if name in READER_OPTIONS else name
    if value is None:
        return f"{key}="
    if isinstance(value, dict):
        return " ".join(quote(f"{key}.{entry}='{text}'") for entry, text in value.items())
    return f"{key}={str(value).lower() if isinstance(value, bool) else value}"


def _as_flag(name: str, value: object) -> str:
    flag = "-o" if name == "output" else "--" + name.replace("_", "-")
    if value is False:
        return f"--no-{flag[2:]}"
    if value is None or value is True:
        return flag
    if isinstance(value, dict):
        return " ".join(f"{flag} {quote(f'{entry}={text}')}" for entry, text in value.items())
    return f"{flag} {quote(str(value))}"
