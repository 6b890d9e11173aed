"""Numbers as they appear in sentences, tables and captions."""

import math
from collections.abc import Collection, Iterable, Mapping

from leasepm_core.lease import NOMINAL


def number(value: float, digits: int = 4) -> str:
    """A few significant digits, without an exponent at ordinary sizes; a dash for no value."""
    return "-" if math.isnan(value) else f"{float(f'{value:.{digits}g}'):.12g}"


def amount(output: str, value: float) -> str:
    """A cost in dollars, or a ratio to four places."""
    if math.isnan(value):
        return "-"
    if output.startswith("ratio"):
        return f"{value:.4f}"
    return f"${value:,.0f}" if 100 <= value < 1e12 else f"${value:.4g}"


def percent(share: float) -> str:
    """A share, which is never rounded to none or all."""
    if math.isnan(share):
        return "-"
    if share in (0, 1):
        return f"{abs(share):.0%}"
    if 0 < share < 0.00005:
        return "<0.01%"
    if 0.9995 <= share < 1:
        return ">99.9%"
    return f"{share:.2%}" if abs(share) < 0.01 else f"{share:,.1%}"


def settings(point: Mapping[str, float], names: Iterable[str]) -> str:
    """Some values of a point, such as "beta = 3, a = 100"."""
    return ", ".join(f"{name} = {number(point[name])}" for name in names)


def briefly(point: Mapping[str, float], always: Collection[str] = ()) -> str:
    """A point in few words: the values that are not nominal, and those named in `always`."""
    named = [name for name in point if name in always or point[name] != NOMINAL[name]]
    if not named:
        return "the nominal values"
    return settings(point, named) + ", the rest nominal" * (len(named) < len(point))
