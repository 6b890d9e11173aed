"""Adds up the strips of given schedules one by one, which `evaluate` needs."""

import math

import numpy as np

from ..compiling import entry
from ..lease import Floats, Integers


@entry
def add_strips(
    beta: Floats, start: Floats, L1: Floats, T: Floats, span: Floats, k1: Integers, k: Integers
) -> tuple[Floats, Floats]:
    """Return `area` and `last_height`, in the units of `costs.Strips`, for k regular actions.

    `start` is the age at the start of the lease, and `span` is the lease's length.
    """
    area, last_height = np.empty(len(beta)), np.empty(len(beta))
    for i in range(len(beta)):
        total = height = t = 0.0
        for j in range(1, k[i] + 1):
            following = j * T[i] if j <= k1[i] else L1[i] + (j - k1[i]) * 0.5 * T[i]
            total += height * (following - t)
            t = following
            height = beta[i] * (start[i] + t) ** (beta[i] - 1)
            if start[i] > 0:
                height *= -math.expm1((1 - beta[i]) * math.log1p(t / start[i]))
        area[i], last_height[i] = total + height * (span[i] - t), height
    return area, last_height
