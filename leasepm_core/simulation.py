"""Plays a lease out many times, failure by failure.

It takes only the times of the actions from the solver. Failures come from thinning (Lewis and
Shedler, 1979), which needs the intensity but not its integral, and every repair time is drawn. So
the mean cost checks C′ and equations (11) and (16) without using them.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .errors import InputError
from .lease import Floats, Lease, as_floats, check_lease
from .schedules import checked_times
from .solving import schedule

MAX_RUNS = 10_000_000
"""The cost of every run is kept, for exact percentiles: 80 MB at this limit."""
MAX_DRAWS = 1_000_000_000
"""The most candidate failures, over all runs."""

_BATCH_DRAWS = 2**16  # candidate failures in memory at once; few enough to stay in the cache
_CELLS = 1024  # the finer the envelope, the fewer candidates are rejected


@dataclass(frozen=True, eq=False)
class Simulation:
    """What the lessor paid in each run of one lease.

    Attributes
    ----------
    costs : ndarray of float
        The cost of each run, in $.
    failures : float
        Mean number of failures in a run.

    Examples
    --------
    >>> outcome = Simulation(costs=np.array([100.0, 200.0, 600.0]), failures=2.0)
    >>> outcome.mean, float(outcome.percentile(50))
    (300.0, 200.0)
    """

    costs: Floats
    failures: float

    @property
    def mean(self) -> float:
        """The mean cost, in $, which estimates J."""
        return float(self.costs.mean())

    @property
    def std(self) -> float:
        """The standard deviation of one lease's cost, in $."""
        return float(self.costs.std(ddof=1))

    def interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """Return Student's confidence interval for the mean cost.

        Parameters
        ----------
        confidence : float, default 0.95
            The chance that such an interval holds the expected cost.

        Returns
        -------
        tuple of float
            The lower and the upper end, in $.

        Examples
        --------
        >>> low, high = simulate(Lease(), runs=10_000).interval(0.999)
        >>> low < 7103.96 < high
        True
        """
        if not 0 < confidence < 1:
            raise InputError(f"confidence = {confidence} must lie between 0 and 1, as 0.95.")
        runs = self.costs.size
        width = float(special.stdtrit(runs - 1, (1 + confidence) / 2)) * self.std / math.sqrt(runs)
        return self.mean - width, self.mean + width

    def percentile(self, percent: float | list[float]) -> Floats:
        """Return the lowest cost that at least a given percentage of the runs stay within.

        Parameters
        ----------
        percent : float or list of float
            From 0 to 100.

        Returns
        -------
        ndarray of float
            The cost for each percentage, in $.

        Examples
        --------
        >>> Simulation(np.array([100.0, 200.0, 600.0]), failures=2.0).percentile([50, 90])
        array([200., 600.])
        """
        percents = as_floats("percent", percent)
        if not np.all((percents >= 0) & (percents <= 100)):
            raise InputError(f"percent = {percent} must lie between 0 and 100.")
        return np.percentile(self.costs, percents, method="inverted_cdf")

    def chance_above(self, budget: float) -> float:
        """Return the share of the runs that cost more than a budget.

        Parameters
        ----------
        budget : float
            The limit, in $.

        Returns
        -------
        float
            From 0 to 1.

        Examples
        --------
        >>> Simulation(np.array([100.0, 200.0, 300.0, 600.0]), failures=2.0).chance_above(500)
        0.25
        """
        limit = as_floats("budget", budget)
        if limit.ndim or np.isnan(limit):
            raise InputError(f"budget = {budget} is not a single number.")
        return float(np.count_nonzero(self.costs > limit) / self.costs.size)


def simulate(
    lease: Lease,
    policy: int = 3,
    T: float | None = None,
    *,
    runs: int = 100_000,
    seed: int = 0,
    times: ArrayLike | None = None,
) -> Simulation:
    """Play one lease out many times, failure by failure.

    Each repair costs exactly `C_f`, since the model gives only its mean.

    Parameters
    ----------
    lease : Lease
        A single lease.
    policy : {1, 2, 3}, default 3
        1 is sequential, 2 is periodic and 3 is two-period.
    T : float, optional
        The interval of Policy 2 or 3, in years. By default it is the best one.
    runs : int, default 100000
        How often the lease is played out.
    seed : int, default 0
        The same seed gives the same costs.
    times : array_like, optional
        The actions of a plan, in years from the start of the lease, in place of a policy's. An
        empty list means no PM.

    Returns
    -------
    Simulation
        The cost of every run, with its mean, percentiles and confidence interval.

    Raises
    ------
    InputError
        If an argument is not valid, or the runs would hold more than a billion failures.

    Examples
    --------
    >>> outcome = simulate(Lease(), policy=3, runs=10_000)
    >>> bool(outcome.percentile(50) < outcome.mean < outcome.percentile(90))
    True
    """
    _check_request(lease, runs, seed)
    if times is None:
        times = schedule(lease, policy, T).times
    elif T is not None:
        raise InputError("give either the interval T or the times of a plan, not both.")
    return play_out(lease, times, runs, seed, advance=lambda runs: None)


def play_out(
    lease: Lease, times: ArrayLike, runs: int, seed: int, advance: Callable[[int], object]
) -> Simulation:
    """Simulate PM at the given times, and tell `advance` how many runs each batch has added."""
    _check_request(lease, runs, seed)
    runs, action_times = int(runs), checked_times(times, float(lease.L))
    if lease.beta < 1:
        lease = _with_constant_intensity(lease)
    removals = _removals(lease, action_times)
    envelope = _envelope(lease, action_times, removals)
    draws_per_run = float(envelope.draws.sum())
    _check_size(runs, draws_per_run)

    # Poisson processes add up. So a batch of leases is one process whose failures go to leases
    # at random, and a lease with too many failures for one batch is the sum of several passes.
    batch = int(_BATCH_DRAWS / max(draws_per_run, 1)) or 1
    passes = math.ceil(draws_per_run / _BATCH_DRAWS)
    random = np.random.default_rng(int(seed))
    costs = np.full(runs, np.sum(lease.a + lease.b * removals.deltas))
    failures = 0
    for start in range(0, runs, batch):
        leases = costs[start : start + batch]
        for _ in range(passes):
            count = _count_failures(lease, envelope, leases.size / passes, random)
            owners = random.integers(leases.size, size=count)
            leases += np.bincount(owners, _bills(lease, count, random), minlength=leases.size)
            failures += count
        advance(leases.size)
    if not costs.max() < 1e150:
        raise InputError("the costs are too large to square. Give them in a larger unit of money.")
    costs.flags.writeable = False
    return Simulation(costs, failures / runs)


def _check_request(lease: Lease, runs: int, seed: int) -> None:
    check_lease(lease)
    if lease.shape:
        raise InputError(f"simulate takes one lease, not an array of shape {lease.shape}.")
    _check_whole("runs", runs, lowest=2)
    _check_whole("seed", seed, lowest=0)


def _check_whole(name: str, value: float, lowest: int) -> None:
    whole = isinstance(value, Integral) or (isinstance(value, float) and value.is_integer())
    if isinstance(value, bool) or not whole or value < lowest:
        raise InputError(f"{name} = {value!r} is not valid: give a whole number from {lowest} up.")


def _check_size(runs: int, draws_per_run: float) -> None:
    if runs > MAX_RUNS:
        raise InputError(f"runs = {runs:,} is past the limit of {MAX_RUNS:,}. Ask for fewer.")
    if not runs * draws_per_run <= MAX_DRAWS:
        max_runs = MAX_DRAWS / draws_per_run
        remedy = (
            f"Ask for at most {int(max_runs):,} runs."
            if max_runs >= 2
            else "Check alpha, L, age and base_rate."
        )
        raise InputError(
            f"{runs:,} runs with about {draws_per_run:.3g} failures each are past the limit of"
            f" {MAX_DRAWS:,} failures in one simulation. {remedy}"
        )


class _Envelope(NamedTuple):
    """A step function on or above the intensity, with one entry for each cell of the lease."""

    start: Floats
    width: Floats
    removed: Floats  # by all PM up to the cell's start
    height: Floats

    @property
    def draws(self) -> Floats:
        """Return the expected number of candidate failures in each cell, for one lease."""
        return self.height * self.width


class _Removals(NamedTuple):
    """The intensity that PM removes, in failures per year."""

    before_lease: float
    deltas: Floats  # by each action of the lease


def _with_constant_intensity(lease: Lease) -> Lease:
    """Replace a falling intensity by a constant one with as many failures.

    No envelope bounds it at the age 0, and PM changes nothing, so their times do not matter.
    """
    failures = ((lease.age + lease.L) / lease.alpha) ** lease.beta
    if lease.age > 0:
        failures *= -np.expm1(-lease.beta * np.log1p(lease.L / lease.age))
    return replace(lease, beta=1.0, alpha=lease.L / failures)


def _wear(lease: Lease, ages: Floats) -> Floats:
    return lease.beta / lease.alpha * (ages / lease.alpha) ** (lease.beta - 1)


def _intensity(lease: Lease, times: Floats) -> Floats:
    """Return the failures per year at times in the lease, if no PM had ever been done."""
    return lease.base_rate + _wear(lease, lease.age + times)


def _removals(lease: Lease, times: Floats) -> _Removals:
    if lease.beta <= 1:
        return _Removals(0.0, np.zeros_like(times))
    at_last_pm = _wear(lease, np.maximum(lease.age - lease.since_pm, 0))
    gained = np.diff(_wear(lease, lease.age + times), prepend=at_last_pm)
    return _Removals(float(lease.pm_efficiency * at_last_pm), lease.pm_efficiency * gained)


def _envelope(lease: Lease, times: Floats, removals: _Removals) -> _Envelope:
    edges = np.union1d(np.linspace(0, lease.L, _CELLS + 1), times)
    actions_done = np.searchsorted(times, edges[:-1], side="right")
    removed = np.append(removals.before_lease, removals.deltas).cumsum()[actions_done]
    height = np.maximum(_intensity(lease, edges[1:]) - removed, 0)  # it rises within a cell
    return _Envelope(edges[:-1], np.diff(edges), removed, height)


def _count_failures(
    lease: Lease, envelope: _Envelope, leases: float, random: np.random.Generator
) -> int:
    """Scatter points evenly under the envelope. Those under the intensity too are failures."""
    candidates = random.poisson(leases * envelope.draws)
    start, width, removed, height = (np.repeat(column, candidates) for column in envelope)
    times = start + width * random.random(start.size)
    levels = height * random.random(start.size)
    return int(np.count_nonzero(levels < _intensity(lease, times) - removed))


def _bills(lease: Lease, count: int, random: np.random.Generator) -> Floats:
    """Draw what each of `count` failures costs: the repair and both penalties."""
    repair_days = _repair_times(lease, count, random) if lease.C_t else np.zeros(count)
    return lease.C_f + lease.C_n + lease.C_t * np.maximum(repair_days - lease.tau, 0)


def _repair_times(lease: Lease, count: int, random: np.random.Generator) -> Floats:
    """Draw repair times, in days, from the generalised gamma distribution."""
    q = float(lease.repair_q)
    if q == 1:
        return lease.phi * random.weibull(lease.m, count)
    if q < 1e-7:  # No simulation could tell this from the lognormal, and gamma draws lose digits.
        return lease.phi * random.lognormal(0, 1 / lease.m, count)
    # A gamma variable of a small shape underflows, so it is drawn as Gamma(shape + 1)·U^(1/shape).
    shape = 1 / q**2
    logarithm = np.log(random.gamma(shape + 1, size=count) / shape)
    logarithm -= random.exponential(size=count) / shape
    return lease.phi * np.exp(logarithm / (lease.m * q))
