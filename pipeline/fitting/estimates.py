"""What a lessor's logs say about the model's parameters."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import (
    Estimate,
    Family,
    FleetModel,
    PowerLaw,
    PowerLawWithPM,
    RepairModel,
    TrendTest,
    trend_test,
)
from leasepm_core.lease import Floats

from .logs.failure_log import FailureLog
from .logs.repairs import RepairLog

CHECK_LEVEL = 0.01
"""A check fails if its p-value is below this. All three pass on 97% or more of sound logs."""
UNIT_VARIANCE = "unit_variance"
"""The name of θ, which is no parameter of a lease, since a lease is of an average unit."""
_DRAWS_FOR_INTERVALS = 4000


@dataclass(frozen=True, repr=False)
class Estimates:
    """The estimates from one log, in the model's units, with what is needed to judge them."""

    log: FailureLog
    repair_log: RepairLog | None
    confidence: float
    process: PowerLaw
    """The likelihood of the plain power law."""
    repair_times: PowerLaw | None
    """The likelihood of Weibull repair times."""
    fleet_model: FleetModel
    repair_model: RepairModel | None

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """Return the plain power law's beta and alpha, and any pm_efficiency, m and phi."""
        estimates = {
            "beta": self.process.shape_estimate(self.confidence),
            "alpha": self.process.scale_estimate(self.confidence),
        }
        if isinstance(self.process, PowerLawWithPM):
            estimates["pm_efficiency"] = self.process.efficiency_estimate(self.confidence)
        if self.repair_times:
            estimates["m"] = self.repair_times.shape_estimate(self.confidence)
            estimates["phi"] = self.repair_times.scale_estimate(self.confidence)
        return estimates

    @property
    def checks(self) -> dict[str, float]:
        """Return the p-values of `base_rate`, `unlike_units` and `lack_of_fit`; NaN for no test."""
        return self.fleet_model.checks._asdict()

    @property
    def failed_checks(self) -> list[str]:
        """Return the names of the checks whose p-value is below 0.01."""
        return [name for name, p_value in self.checks.items() if p_value < CHECK_LEVEL]

    @cached_property
    def wider_estimates(self) -> dict[str, Estimate]:
        """Return the wider model's likeliest values, with the central intervals of its draws."""
        best = self.fleet_model.estimates
        draws = self.fleet_model.draws(_DRAWS_FOR_INTERVALS, np.random.default_rng(0))
        fields = {"beta": "shape", "alpha": "scale", "base_rate": "base_rate"}
        if self.fleet_model.history.has_pm:
            fields["pm_efficiency"] = "efficiency"
        if self.fleet_model.can_compare_units:
            fields[UNIT_VARIANCE] = "variance"
        tail, estimates = (1 - self.confidence) / 2, {}
        for name, field in fields.items():
            low, high = np.quantile(getattr(draws, field), [tail, 1 - tail]).tolist()
            estimates[name] = Estimate(getattr(best, field).item(), low, high)
        if "pm_efficiency" in estimates and best.shape.item() <= 1:
            estimates["pm_efficiency"] = estimates["pm_efficiency"]._replace(estimate=math.nan)
        return estimates

    @property
    def repair_shapes(self) -> dict[str, float]:
        """Return how strongly the repair times support each shape. The values add up to 1."""
        support = self.repair_model.family_support if self.repair_model else {}
        return {family.name.lower(): support[family] for family in Family if family in support}

    @cached_property
    def trend(self) -> TrendTest:
        """Return the test of a rising rate, without failures that begin or end an observation."""
        log = self.log
        ends = log.ends[log.unit_of]
        before = log.windows.watched_until(log.unit_of, log.times)
        whole = log.windows.watched_until(log.unit_of, ends)
        informative = (before > 0) & (log.times < ends)
        return trend_test(before[informative], whole[informative])

    @property
    def wear_out(self) -> bool:
        """Check whether the whole interval of beta lies above 1."""
        return self.estimates["beta"].low > 1

    @cached_property
    def correlation(self) -> float:
        """Return the correlation of the estimates of beta and alpha."""
        return self.process.correlation()

    @property
    def oldest(self) -> float:
        """Return the greatest age observed, in years."""
        return self.fleet_model.history.oldest

    @property
    def repairs(self) -> int:
        """Return the number of repair times."""
        return self.repair_log.durations.size if self.repair_log else 0

    @cached_property
    def failures_by_oldest_age(self) -> Estimate:
        """Return the power law's failures of one unit without PM, up to the oldest age."""
        return self.process.count_estimate(self.oldest, self.confidence)

    def draw_columns(self, count: int, seed: int) -> dict[str, Floats]:
        """Return `count` draws from the posterior, by parameter."""
        random = np.random.default_rng(seed)
        failures = self.fleet_model.draws(count, random)
        columns = {"beta": failures.shape, "alpha": failures.scale}
        if self.fleet_model.history.has_pm:
            columns["pm_efficiency"] = failures.efficiency
        if not self.repair_model:
            return columns | {"base_rate": failures.base_rate}
        repairs = self.repair_model.draws(count, random)
        columns |= {"m": repairs.shape, "phi": repairs.scale}
        return columns | {"base_rate": failures.base_rate, "repair_q": repairs.q}


def fit_logs(log: FailureLog, repairs: RepairLog | None, confidence: float) -> Estimates:
    """Fit the plain and the wider models to the failures, and to any repair times."""
    _check_range(np.r_[log.times, log.ends.max()])
    history, windows = log.history(), log.windows
    try:
        if not history.spans.unit.size:
            raise InputError("no unit was watched for any time.")
        if history.has_pm:
            process: PowerLaw = PowerLawWithPM(log.times, windows.end, windows.start, log.actions())
        else:
            process = PowerLaw(log.times, windows.end, windows.start)
    except InputError:
        raise InputError(
            "beta cannot be estimated: every failure lies at the very end of observation. The"
            " log needs more failures, or 'end' rows."
        ) from None
    weibull = repair_model = None
    if repairs:
        _check_range(repairs.durations)
        try:
            weibull = PowerLaw(repairs.durations, repairs.durations)
        except InputError:
            raise InputError("m and phi need at least two repairs of different length.") from None
        repair_model = RepairModel(repairs.durations)
    fleet_model = FleetModel(history, process.shape)
    return Estimates(log, repairs, confidence, process, weibull, fleet_model, repair_model)


def _check_range(times: Floats) -> None:
    if not 1e-30 < times.min() <= times.max() < 1e30:
        raise InputError(
            f"times from {times.min():g} to {times.max():g} are beyond any equipment's."
            " Check the smallest and the largest, and their unit."
        )
