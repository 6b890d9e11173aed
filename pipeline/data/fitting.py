"""What a lessor's logs say about the model's parameters."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Estimate, PowerLaw, TrendTest, trend_test
from leasepm_core.lease import PARAMETERS

from . import fit_text
from .logs import FailureLog, RepairLog

_ASSUMPTION = (
    "The log must come from equipment without PM, whose repairs left it as old as it was."
    " PM in the log hides wear-out, and beta then comes out too low."
)
FEW = 20
"""With fewer failures or repairs than this, the intervals are noticeably too narrow."""


@dataclass(frozen=True, repr=False)
class Fit:
    """The estimates, in the model's units, with what is needed to judge them."""

    log: FailureLog
    process: PowerLaw
    confidence: float
    estimates: dict[str, Estimate]
    """beta and alpha; with repair times also m and phi."""
    trend: TrendTest
    repairs: int
    notes: list[str]

    @property
    def wear_out(self) -> bool:
        """Check whether the whole interval of beta lies above 1, where the model applies."""
        return self.estimates["beta"].low > 1

    @property
    def oldest(self) -> float:
        """Return the greatest age observed, in years."""
        return float(self.log.ends.max())

    def __repr__(self) -> str:
        return fit_text.describe(self)

    def as_dict(self) -> dict[str, Any]:
        """Return every number, under the keys of `leasepm fit --json`."""
        return {
            "units": self.log.ends.size,
            "units_without_failure": self.log.ends.size - len(set(self.log.unit_of.tolist())),
            "units_without_end": int((~self.log.has_end).sum()),
            "failures": self.log.times.size,
            "repairs": self.repairs,
            "oldest_age": self.oldest,
            "confidence": self.confidence,
            "estimates": {
                name: {**estimate._asdict(), "units": PARAMETERS[name].units}
                for name, estimate in self.estimates.items()
            },
            "correlation": self.process.correlation(),
            "failures_by_oldest_age": self.process.count_estimate(
                self.oldest, self.confidence
            )._asdict(),
            "trend_test": self.trend._asdict(),
            "wear_out": self.wear_out,
            "verdict": fit_text.verdict(self),
            "notes": self.notes,
        }


def fit_logs(log: FailureLog, repairs: RepairLog | None, confidence: float) -> Fit:
    """Fit the power-law process to the failures, and a Weibull law to the repair times."""
    for values in (np.r_[log.times, log.ends.max()], *([repairs.durations] if repairs else [])):
        if not 1e-30 < values.min() <= values.max() < 1e30:
            raise InputError(
                f"times from {values.min():g} to {values.max():g} are beyond any equipment's."
                " Check the smallest and the largest, and their unit."
            )
    try:
        process = PowerLaw(log.times, log.ends)
    except InputError:
        raise InputError(
            "beta cannot be estimated: every failure lies at the very end of observation. The"
            " log needs more failures, or 'end' rows."
        ) from None
    estimates = {
        "beta": process.shape_estimate(confidence),
        "alpha": process.scale_estimate(confidence),
    }
    counts = {"failures": log.times.size}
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
    if estimates["beta"].low > 1 and not trend.p_value < 1 - confidence:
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
    notes += [*cautions, _ASSUMPTION]
    return Fit(log, process, confidence, estimates, trend, counts.get("repairs", 0), notes)


def _trend(log: FailureLog) -> TrendTest:
    """Run the test without the failures that end an observation, whose times say nothing."""
    ends = log.ends[log.unit_of]
    is_last = np.diff(log.unit_of, append=-1) != 0
    free = ~is_last | log.has_end[log.unit_of]
    return trend_test(log.times[free], ends[free])
