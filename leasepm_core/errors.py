"""The one exception for a user's mistake."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the remedy.

    Examples
    --------
    >>> from leasepm_core import Lease
    >>> try:
    ...     Lease(L=-1)
    ... except InputError as error:
    ...     print(error)
    L = -1 is not valid: the lease period must be a number greater than 0.
    """


def did_you_mean(word: object, choices: Iterable[str]) -> str:
    """Return a sentence that names the nearest choice, or all of them if none is near."""
    by_lower = {choice.lower(): choice for choice in choices}
    near = difflib.get_close_matches(str(word).lower(), by_lower, n=1)
    if near:
        return f"Did you mean '{by_lower[near[0]]}'?"
    return f"Choose from {', '.join(by_lower.values())}."
