"""Refuses unknown keys, and names the one that was probably meant."""

from collections.abc import Collection, Iterable

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

_SYMBOLS = str.maketrans({"β": "beta", "α": "alpha", "τ": "tau", "φ": "phi", "₁": "1"})


def check_keys(given: Iterable[object], known: Collection[str], prefix: str = "") -> None:
    """Raise for the first of `given` that is not `known`. `prefix` says where they stand."""
    for key in given:
        if key not in known:
            hint = did_you_mean(str(key).translate(_SYMBOLS), known)
            raise InputError(f"unknown key '{prefix}{key}'. {hint}")
