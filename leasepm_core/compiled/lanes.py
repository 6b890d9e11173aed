"""Powers and logarithms that the compiler can vectorise, which it cannot do with library calls.

A lane is one of several computations that run side by side in the processor's vector registers.
"""

import math
from collections.abc import Callable
from typing import Any, cast

import numpy as np
from numba import float64
from numba.extending import intrinsic

from ..compiling import inner, subroutine
from ..lease import Floats

LANES = 8

Record = Any
"""An item of a structured array. Numba reads its fields as attributes, unknown to type checkers."""
Table = np.ndarray[tuple[int], np.dtype[Record]]
"""An array of records."""

LOG_SERIES = tuple(2 / n for n in range(19, 0, -2))  # of log((1 + s)/(1 − s))/s, in s²
EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, -1, -1))
EXPM1_SERIES = tuple(1 / math.factorial(n) for n in range(12, 0, -1))  # of (e^x − 1)/x
SQRT_HALF_BITS = int(np.float64(0.5**0.5).view(np.int64))
LOG_2 = math.log(2)


@intrinsic
def _fma(typing_context, x, y, z):  # type: ignore[no-untyped-def]
    def generate(context, builder, signature, arguments):  # type: ignore[no-untyped-def]
        return builder.fma(*arguments)

    return float64(float64, float64, float64), generate


fma = cast(Callable[[float, float, float], float], _fma)
"""x·y + z, rounded once. That is faster, and unlike fast-math the same on any processor."""


@inner
def polynomial(coefficients: tuple[float, ...], x: float) -> float:
    """Evaluate a polynomial, highest power first, by Horner's rule in two parallel halves."""
    odd, even = coefficients[0], coefficients[1]
    for n in range(2, len(coefficients), 2):
        odd, even = fma(odd, x * x, coefficients[n]), fma(even, x * x, coefficients[n + 1])
    return fma(odd, x, even)


@inner
def split_off_twos(x: float) -> tuple[int, float]:
    """Write x as 2^twos·rest, with the rest from √½ to √2, by reading its exponent bits."""
    bits = np.float64(x).view(np.int64)
    twos = (bits - SQRT_HALF_BITS) >> 52
    rest = np.int64(bits - (twos << 52)).view(np.float64)
    return np.int32(twos), rest  # type: ignore[return-value]


@inner
def power_of_two(whole: float) -> float:
    """Return 2 to a whole power from −1022 to 0, by writing the exponent bits."""
    return np.int64((np.int32(whole) + 1023) << 52).view(np.float64)


@inner
def lane_exponent(x: float, p: float) -> float:
    """Return log2 of x^p for x in (0, 1], and at least −1022."""
    twos, rest = split_off_twos(x)
    s = (rest - 1) / (rest + 1)
    log2 = twos + s * polynomial(LOG_SERIES, s * s) * (1 / LOG_2)
    return min(max(p * log2, -1022.0), 0.0)


@inner
def lane_exp2(exponent: float) -> float:
    """Return 2 to a power from −1022 to 0."""
    whole = np.rint(exponent)
    return power_of_two(whole) * polynomial(EXP_SERIES, (exponent - whole) * LOG_2)


@subroutine
def raise_to(values: Floats, count: int, p: float) -> None:
    """Raise the first values to the power p. The processor overlaps the turns of short loops."""
    for i in range(count):
        values[i] = lane_exponent(values[i], p)
    for i in range(count):
        values[i] = lane_exp2(values[i])


@inner
def lane_log(x: float, x_minus_1: float) -> float:
    """Return log(x). Giving x in both forms keeps the result accurate near 0 and near 1."""
    twos, rest = split_off_twos(x)
    s = (x_minus_1 if twos == 0 else rest - 1) / (rest + 1)
    return fma(s, polynomial(LOG_SERIES, s * s), twos * LOG_2)


@inner
def lane_exp_minus(exponent: float, baseline: float) -> float:
    """Return e^exponent − baseline for an exponent up to 0. With the baseline 1, this is expm1."""
    exponent = min(max(exponent, -708.0), 0.0)
    whole = np.rint(exponent * (1 / LOG_2))
    rest = fma(whole, -LOG_2, exponent)
    scale = power_of_two(whole)
    return fma(scale * rest, polynomial(EXPM1_SERIES, rest), scale - baseline)
