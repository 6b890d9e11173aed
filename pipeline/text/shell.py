"""Commands for the user to copy, quoted for the shell that they have."""

import os
import re
import shlex
from collections.abc import Iterable


def quote(word: str) -> str:
    """Quote one word of a command, if it needs that."""
    return quote_for_windows(word) if os.name == "nt" else shlex.quote(word)


def command_line(words: Iterable[str]) -> str:
    """Join the words of a command."""
    return " ".join(map(quote, words))


def quote_for_windows(word: str) -> str:
    r"""Use double quotes, the only kind that both cmd.exe and PowerShell know.

    >>> print(quote_for_windows(r"C:\data\log.csv"), quote_for_windows("L=Term (months)"))
    C:\data\log.csv "L=Term (months)"
    """
    if re.fullmatch(r"[\w+=:./\\-]+", word):
        return word
    # Backslashes count double before a quote, and a doubled quote stands for one.
    escaped = re.sub(r'(\\+)(?="|\Z)', r"\1\1", word).replace('"', '""')
    return f'"{escaped}"'
