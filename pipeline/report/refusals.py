"""Lets one analysis refuse a study without ending the others that share its pass."""

from leasepm_core import InputError

from ..analysis.blockwise import Result, Steps


def or_refusal(steps: Steps[Result]) -> Steps[Result | InputError]:
    """Return an analysis that gives its InputError as its result, rather than raise it."""
    try:
        return (yield from steps)
    except InputError as refusal:
        return refusal
