"""How long a repair runs past its limit, for repair times from the generalised gamma family.

With the shape m and the scale phi, q = 1 is the Weibull distribution, q = 0 the lognormal one with
the median phi and sigma = 1/m, and q = 1/m the gamma distribution with the mean phi (Prentice's
form of the family). For q > 0, k·(Y/phi)^(m·q) is gamma-distributed with the shape k = 1/q².
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import special

Floats = NDArray[np.float64]

_NODE_STEP = 0.002  # Below this q, the incomplete gamma function loses digits.
_NODES = 5


def mean_overrun(tau: ArrayLike, m: ArrayLike, phi: ArrayLike, q: ArrayLike = 1.0) -> Floats:
    """Return E[max(Y − tau, 0)] for the repair time Y, in the unit of `tau` and `phi`.

    >>> print(f"{mean_overrun(tau=2, m=1, phi=0.5, q=0):.6f}")
    0.122572
    """
    tau, m, phi, q = (np.asarray(values, float) for values in (tau, m, phi, q))
    with np.errstate(all="ignore"):
        if q.ndim == 0 and q == 1:
            return _weibull(tau, m, phi)
        tau, m, phi, q = np.broadcast_arrays(tau, m, phi, q)
        overrun = np.empty(q.shape)
        for chosen, formula in ((q == 1, _weibull), (q == 0, _lognormal)):
            overrun[chosen] = formula(tau[chosen], m[chosen], phi[chosen])
        small, other = (q > 0) & (q < _NODE_STEP), (q >= _NODE_STEP) & (q != 1)
        for chosen, general in ((small, _nearly_lognormal), (other, _generalised_gamma)):
            if chosen.any():
                overrun[chosen] = general(tau[chosen], m[chosen], phi[chosen], q[chosen])
        return overrun


def _weibull(tau: Floats, m: Floats, phi: Floats) -> Floats:
    # float_power, unlike **, gives the same bits for a scalar and for an array.
    hazard = np.float_power(tau / phi, m)
    mean = phi * special.gamma(1 + 1 / m)
    late_share = special.gammaincc(1 / m, hazard)
    overrun = np.where(late_share == 0, 0.0, mean * late_share)
    # A hazard that underflows hides tau from the gamma function; every repair is late.
    return np.where(hazard < 1e-17, mean - tau, overrun)


def _lognormal(tau: Floats, m: Floats, phi: Floats) -> Floats:
    score = m * np.log(tau / phi)
    time_of_late = phi * np.exp(0.5 / m**2 + special.log_ndtr(1 / m - score))
    return _beyond_limit(time_of_late, special.ndtr(-score), tau)


def _generalised_gamma(tau: Floats, m: Floats, phi: Floats, q: Floats) -> Floats:
    shape, exponent = 1 / q**2, 1 / (m * q)
    log_ratio = m * q * np.log(tau / phi)
    log_share = np.log(_gamma_above(shape + exponent, shape, log_ratio))
    time_of_late = phi * np.exp(_log_moment(shape, exponent) + log_share)
    return _beyond_limit(time_of_late, _gamma_above(shape, shape, log_ratio), tau)


def _nearly_lognormal(tau: Floats, m: Floats, phi: Floats, q: Floats) -> Floats:
    """Interpolate the logarithm, which is smooth in q, between q = 0 and a few small values."""
    lognormal, position = _lognormal(tau, m, phi), q / _NODE_STEP
    log_change = np.zeros_like(q)
    for node in range(1, _NODES):
        others = [other for other in range(_NODES) if other != node]
        weight = np.prod([(position - other) / (node - other) for other in others], axis=0)
        at_node = _generalised_gamma(tau, m, phi, np.full_like(q, node * _NODE_STEP))
        log_change += weight * np.log(at_node / lognormal)
    return lognormal * np.exp(np.where(np.isfinite(log_change), log_change, 0.0))


def _beyond_limit(time_of_late: Floats, chance_of_late: Floats, tau: Floats) -> Floats:
    """Return E[Y; Y > tau] − tau·P(Y > tau), which is 0 for an infinite limit."""
    return np.where(np.isinf(tau), 0.0, np.maximum(time_of_late - tau * chance_of_late, 0.0))


def _gamma_above(shape: Floats, factor: Floats, log_ratio: Floats) -> Floats:
    """Return the chance that a gamma variable exceeds factor·e^log_ratio, which may underflow."""
    log_limit = np.log(factor) + log_ratio
    near_zero = -np.expm1(shape * log_limit - special.gammaln(shape + 1))
    return np.where(
        log_limit < -40, near_zero, special.gammaincc(shape, factor * np.exp(log_ratio))
    )


def _log_moment(k: Floats, r: Floats) -> Floats:
    """Return log(k^−r·Γ(k + r)/Γ(k)). For large k, Stirling's series avoids the cancellation."""

    def remainder(x: Floats) -> Floats:
        return (1 / 12 - (1 / 360 - 1 / (1260 * x * x)) / (x * x)) / x

    stirling = (k + r - 0.5) * np.log1p(r / k) - r + remainder(k + r) - remainder(k)
    return np.where(k > 50, stirling, special.gammaln(k + r) - special.gammaln(k) - r * np.log(k))
