"""What a lessor's logs say about the model's parameters."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import (
    Estimate,
    History,
    PowerLaw,
    PowerLawWithPM,
    TrendTest,
    UnitAges,
    trend_test,
)
from leasepm_core.lease import PARAMETERS

from .logs.failures import FailureLog
from .logs.repairs import RepairLog

_WITHOUT_PM = (
    "The log has no PM, so it is taken to come from equipment without PM, whose repairs left it as"
    " old as it was. PM that is not logged hides wear-out: give it rows with the event 'pm'."
)
UNKNOWN_EFFICIENCY = 0.5
"""An interval of pm_efficiency that is wider than this says little."""
FEW = 20
"""With fewer failures or repairs than this, the intervals are noticeably too narrow."""


@dataclass(frozen=True, repr=False)
class Estimates:
    """The estimates, in the model's units, with what is needed to judge them."""

    log: FailureLog
    process: PowerLaw
    confidence: float
    estimates: dict[str, Estimate]
    """beta and alpha; with PM also pm_efficiency, and with repair times m and phi."""
    trend: TrendTest
    repairs: int
    repair_times: PowerLaw | None
    notes: list[str]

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
        return float(self.log.ends.max())

    def draws(self, count: int = 1000, seed: int = 0) -> Any:
        """Draw parameters from the estimates' joint distribution, as a DataFrame of scenarios."""
        import pandas as pd

        random = np.random.default_rng(seed)
        names = {"shape": "beta", "scale": "alpha", "efficiency": "pm_efficiency"}
        columns = {names[key]: it for key, it in self.process.draws(count, random).items()}
        if self.repair_times:
            columns["m"], columns["phi"] = self.repair_times.draws(count, random).values()
        return pd.DataFrame(columns)

    def as_dict(self) -> dict[str, Any]:
        """Return every number, under the keys of `leasepm fit --json`."""
        return {
            "units": self.log.ends.size,
            "units_without_failure": self.log.ends.size - len(set(self.log.unit_of.tolist())),
            "units_without_end": int((~self.log.has_end).sum()),
            "failures": self.log.times.size,
            "pm_actions": self.log.pm_times.size,
            "repairs": self.repairs,
            "oldest_age": self.oldest,
            "confidence": self.confidence,
            "estimates": {
                name: {**estimate._asdict(), "units": PARAMETERS[name].units}
                for name, estimate in self.estimates.items()
            },
            "correlation": self.correlation,
            "failures_by_oldest_age": self.process.count_estimate(
                self.oldest, self.confidence
            )._asdict(),
            "trend_test": self.trend._asdict(),
            "wear_out": self.wear_out,
            **self.log.reading,
            "notes": self.notes,
        }


def fit_logs(log: FailureLog, repairs: RepairLog | None, confidence: float) -> Estimates:
    """Fit the power-law process to the failures, and a Weibull law to the repair times."""
    for values in (np.r_[log.times, log.ends.max()], *([repairs.durations] if repairs else [])):
        if not 1e-30 < values.min() <= values.max() < 1e30:
            raise InputError(
                f"times from {values.min():g} to {values.max():g} are beyond any equipment's."
                " Check the smallest and the largest, and their unit."
            )
    try:
        process = _process(log)
    except InputError:
        raise InputError(
            "beta cannot be estimated: every failure lies at the very end of observation. The"
            " log needs more failures, or 'end' rows."
        ) from None
    estimates = {
        "beta": process.shape_estimate(confidence),
        "alpha": process.scale_estimate(confidence),
    }
    if isinstance(process, PowerLawWithPM):
        estimates["pm_efficiency"] = process.efficiency_estimate(confidence)
    counts, weibull = {"failures": log.times.size}, None
    if repairs:
        try:
            weibull = PowerLaw(repairs.durations, repairs.durations)
        except InputError:
            raise InputError("m and phi need at least two repairs of different length.") from None
        estimates["m"] = weibull.shape_estimate(confidence)
        estimates["phi"] = weibull.scale_estimate(confidence)
        counts["repairs"] = repairs.durations.size

    trend = _trend(log)
    cautions = [
        f"With fewer than {FEW} {kind}, the estimates are biased and the intervals are rough."
        for kind, count in counts.items()
        if count < FEW
    ]
    efficiency = estimates.get("pm_efficiency")
    if efficiency and efficiency.high - efficiency.low > UNKNOWN_EFFICIENCY:
        cautions.append(
            f"The log can't tell the efficiency of PM: anything from {efficiency.low:.2f} to"
            f" {efficiency.high:.2f} fits. That takes wear-out, and failures before and after PM."
        )
    elif log.pm_times.size and not efficiency:
        cautions.append("The log can't tell the efficiency of PM: no unit was watched after any.")
    if log.pm_times.size:
        cautions.append("PM flattens the failure rate, so the trend test sees less than the fit.")
    elif estimates["beta"].low > 1 and trend.p_value >= 1 - confidence:
        cautions.append(
            "The trend test does not confirm the wear-out. It compares each unit only with"
            " itself, while the fit also takes all units to be alike."
        )
    if estimates["beta"].low > 10:
        cautions.append(
            "beta is unusually high. If the times are clock readings or a spreadsheet's serial"
            " dates rather than ages, give each unit a 'start' row."
        )
    notes = [f"{it.name}: {note}" for it in (log, repairs) if it for note in it.notes]
    notes += cautions + [_WITHOUT_PM] * (not log.pm_times.size)
    return Estimates(
        log, process, confidence, estimates, trend, counts.get("repairs", 0), weibull, notes
    )


def _process(log: FailureLog) -> PowerLaw:
    """Set up the likelihood, with the efficiency of PM if any unit was watched after an action."""
    windows = log.windows
    history = History.of(
        UnitAges(log.unit_of, log.times),
        UnitAges(log.pm_unit_of, log.pm_times),
        UnitAges(windows.unit, windows.start),
        windows.end,
    )
    if history.has_pm:
        return PowerLawWithPM(log.times, windows.end, windows.start, history)
    return PowerLaw(log.times, windows.end, windows.start)


def _trend(log: FailureLog) -> TrendTest:
    """Run the test without the failures that begin or end an observation, as they say nothing."""
    ends = log.ends[log.unit_of]
    before, whole = (log.windows.watched_until(log.unit_of, it) for it in (log.times, ends))
    free = (before > 0) & (log.times < ends)
    return trend_test(before[free], whole[free])
