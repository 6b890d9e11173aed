"""How often the 95% interval of beta holds the true value, in simulated logs of several sizes."""

import numpy as np

from leasepm_core.estimation import PowerLaw

BETA, RUNS = 2.5, 2000
ENDS = np.array([0.5, 1, 2, 2.5, 3, 3])


def fleet(rng: np.random.Generator, failures: int) -> PowerLaw:
    """Six units watched until fixed ages, with this many failures expected and at least one."""
    while True:
        own_ends = np.repeat(ENDS, rng.poisson(failures * ENDS**BETA / (ENDS**BETA).sum()))
        if own_ends.size:
            return PowerLaw(own_ends * rng.random(own_ends.size) ** (1 / BETA), ENDS)


def one_unit(rng: np.random.Generator, failures: int) -> PowerLaw:
    """One unit watched until its last failure."""
    times = np.cumsum(rng.exponential(size=failures)) ** (1 / BETA)
    return PowerLaw(times, times[-1:])


def main() -> None:
    rng = np.random.default_rng(0)
    for failures in (5, 10, 20, 100):
        for log in (fleet, one_unit):
            intervals = (log(rng, failures).shape_estimate(0.95) for _ in range(RUNS))
            held = sum(low < BETA < high for _, low, high in intervals)
            print(f"{failures:>3} failures, {log.__name__:<8} {held / RUNS:.2%}")


if __name__ == "__main__":
    main()
