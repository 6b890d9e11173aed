"""The paper's symbols, for figures and pages. Commands and data keep the names that people type."""

import re

from leasepm_core.lease import PARAMETERS

SYMBOLS = {
    "beta": "β",
    "alpha": "α",
    "tau": "τ",
    "phi": "φ",
    "pm_efficiency": "ε",
    "L1": "L₁",
    "C_t": "Cₜ",
    "C_n": "Cₙ",
    "J1": "J₁*",
    "J2": "J₂*",
    "J3": "J₃*",
}
# A name in quotes, after a dot or right before "=" is part of something to type.
_NAMES = re.compile(rf"""(?<![.'"])\b({"|".join(SYMBOLS)})\b(?!=)""")


def typeset(text: str) -> str:
    """Replace each name in `text` by its symbol, except within an option or a key of the config.

    >>> typeset("J3/J2 where beta <= 2: try --sel beta=3 or grid.L1=best")
    'J₃*/J₂* where β ≤ 2: try --sel beta=3 or grid.L1=best'
    """
    return _NAMES.sub(lambda name: SYMBOLS[name[0]], text).replace("<=", "≤").replace(">=", "≥")


def with_meaning(name: str) -> str:
    """Return a parameter's name and its meaning, or the meaning alone if it starts with the name.

    >>> with_meaning("L"), with_meaning("age")
    ('L, lease period', 'age of the equipment when the lease starts')
    """
    meaning = PARAMETERS[name].long_name
    return meaning if meaning.startswith(f"{name} ") else f"{name}, {meaning}"
