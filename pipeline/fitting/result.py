"""What `leasepm.fit` returns."""

from typing import Any

from . import text
from .estimates import Estimates


class Fit(Estimates):
    """The estimates from a log, which print as `leasepm fit` shows them."""

    def __repr__(self) -> str:
        return text.describe(self)

    def as_dict(self) -> dict[str, Any]:
        """Return every number, under the keys of `leasepm fit --json`."""
        return super().as_dict() | {"verdict": text.verdict(self)}
