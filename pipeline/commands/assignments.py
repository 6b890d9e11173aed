"""Reads `beta=3 T=0.6` from a command line."""

from collections.abc import Sequence

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, checked

from ..study.keys import check_keys
from ..study.numbers import parse_number


def parse_assignments(
    words: Sequence[str], extra: Sequence[str] = ()
) -> tuple[dict[str, float], dict[str, str]]:
    """The checked lease parameters among `words`, and the text of the `extra` keys."""
    texts: dict[str, str] = {}
    for word in words:
        key, equals, text = word.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{word}' is not of the form key=value, as in beta=3.")
        key = key.strip().removeprefix("grid.")
        check_keys([key], (*PARAMETERS, *extra))
        if key in texts:
            raise InputError(f"{key} is given twice: {texts[key]} and {text}. Keep one.")
        if key in PARAMETERS and "," in text:
            raise InputError(
                f"{key} = {text} is ambiguous. Write one number, as 1.5 or 1500; for several, use"
                f" `leasepm sweep grid.{key}=...`."
            )
        texts[key] = text
    parameters = {
        key: float(checked(key, parse_number(key, text)))
        for key, text in texts.items()
        if key in PARAMETERS
    }
    return parameters, {key: text for key, text in texts.items() if key not in PARAMETERS}
