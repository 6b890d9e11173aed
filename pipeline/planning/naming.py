"""The names and numbers by which a later plan finds the same lease and the same action."""

import unicodedata

import numpy as np

from leasepm_core.lease import Floats

from .calendars import WholeNumbers


def canonical(name: str) -> str:
    """Spell a name one way, whatever spaces and forms of accents a program has saved it with."""
    return " ".join(unicodedata.normalize("NFC", name).split())


def action_numbers(times: Floats) -> WholeNumbers:
    """Give an opening action the number 0, and count those after it from 1.

    So the other actions keep their numbers, whether or not a plan opens with one.
    """
    return np.cumsum(times > 0)


def action_title(number: int, last_number: int) -> str:
    """Name an action by its number, which is 0 for the opening action."""
    return f"PM {number} of {last_number}" if number else "opening PM"
