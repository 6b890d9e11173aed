"""Leases of equipment in service, drawn from the corners in which a solver can go wrong."""

import numpy as np

# For each corner, the ranges of log10(beta − 1) and of log10(age/L).
CORNERS = {
    "ordinary": ((-0.5, 0.6), (-1.5, 1)),
    "very old": ((-1, 1), (2, 9)),
    "nearly new, with a steep start": ((-2, 0), (-14, -2)),
    "nearly new": ((0, 1), (-14, -2)),
    "beta just above 1": ((-8, -2), (-4, 2)),
    "steep": ((1, 2.3), (-3, 1.5)),
}


def draw(corner, count, seed, actions=(0.7, 25)):
    """Return arrays of parameters, priced so that Policy 1 has about so many `actions`."""
    rng, (exponents, ages) = np.random.default_rng(seed), CORNERS[corner]
    p, L = 10 ** rng.uniform(*exponents, count), 10 ** rng.uniform(-0.5, 1.3, count)
    beta, age = 1 + p, L * 10 ** rng.uniform(*ages, count)
    lost = rng.choice([0, 0, 0.01, 0.3], count) * np.minimum(L, (age + L) / beta)  # b/C′
    efficiency, final_age = rng.choice([1, 1, 0.6], count), age + L - lost
    k = np.exp(rng.uniform(*np.log(actions), count))
    spread = np.expm1(-beta / 2 * np.log1p((L - lost) / age)) ** 2
    return {
        "beta": beta,
        "alpha": final_age,
        "L": L,
        "L1": L * np.minimum(rng.uniform(0, 1.05, count) ** rng.choice([0.2, 1, 4], count), 1),
        "C_t": np.zeros(count),
        "a": 100 * efficiency * 2 * p / beta * spread / k**2,
        "b": 100 * lost,
        "pm_efficiency": efficiency,
        "age": age,
        # The opening action starts to pay when the last PM is about one interval ago.
        "since_pm": rng.choice([0, 1, 1, 1, np.inf], count) * L / k * rng.uniform(0.01, 2, count),
    }


def one_by_one(arrays):
    """Yield the parameters of each lease, as plain numbers."""
    for values in zip(*arrays.values(), strict=True):
        yield dict(zip(arrays, map(float, values), strict=True))
