"""What may be wrong with a fit: in words for its reader, and as a record for its draws."""

from ..study.fit_record import FitRecord
from ..text.options import option
from .estimates import CHECK_LEVEL, Estimates

UNKNOWN_EFFICIENCY = 0.5
"""An interval of pm_efficiency that is wider than this says little."""
FEW = 20
"""With fewer failures or repairs than this, the intervals are noticeably too narrow."""

FINDINGS = {
    "base_rate": (
        "Some failures come at random, on top of wear. No PM prevents those, so the power law alone"
        " quotes a wrong cost, usually far too low. The draws allow for them."
    ),
    "unlike_units": (
        "The units differ from each other by more than chance, so the power law's intervals are too"
        " narrow. The draws allow for that, and describe an average unit."
    ),
    "lack_of_fit": (
        "Not even the wider model fits: failures are not spread over age as it says. Early"
        " failures, a change in use or in the records, or a mix of models can cause that. The draws"
        " do not allow for it, so the true cost may lie well outside their range."
    ),
}
"""What it means for a quote that each check fails."""

_WITHOUT_PM = (
    "The log has no PM, so it is taken to come from equipment without PM, whose repairs left it as"
    " old as it was. PM that is not logged hides wear-out: give it rows with the event 'pm', or a"
    " table of its own with {option}."
)


def fit_record(fit: Estimates) -> FitRecord:
    """Return what the draws must carry: the oldest age, and the doubts that bear on a quote."""
    applies = {
        "lack_of_fit": "lack_of_fit" in fit.failed_checks,
        "base_rate": "base_rate" in fit.failed_checks,
        "unlike_units": "unlike_units" in fit.failed_checks,
        "one_unit": not fit.fleet_model.can_compare_units,
        "few_failures": fit.log.times.size < FEW,
        "no_clear_wear": not fit.wear_out and "base_rate" not in fit.failed_checks,
        "unknown_pm_efficiency": bool(_efficiency_doubt(fit)),
        "open_ended": fit.log.has_end.size > 1 and not fit.log.has_end.all(),
        "few_repairs": 0 < fit.repairs < FEW,
        "long_repairs": _has_long_repairs(fit),
    }
    return FitRecord(float(f"{fit.oldest:.6g}"), tuple(key for key in applies if applies[key]))


def reading_notes(fit: Estimates) -> list[str]:
    """Return what the readers of the logs skipped or inferred."""
    logs = [log for log in (fit.log, fit.repair_log) if log]
    return list(dict.fromkeys(f"{log.name}: {note}" for log in logs for note in log.notes))


def findings(fit: Estimates) -> list[str]:
    """Say what each failed check means for a quote."""
    return [FINDINGS[name] for name in fit.failed_checks]


def cautions(fit: Estimates) -> list[str]:
    """Return the doubts about the estimates, other than the failed checks."""
    notes = [
        f"With fewer than {FEW} {kind}, the estimates are biased and the intervals are rough."
        for kind, count in (("failures", fit.log.times.size), ("repairs", fit.repairs))
        if 0 < count < FEW
    ]
    if doubt := _efficiency_doubt(fit):
        notes.append(doubt)
    if fit.log.pm_times.size:
        notes.append("PM flattens the failure rate, so the trend test sees less than the fit.")
    elif fit.wear_out and fit.trend.p_value >= 1 - fit.confidence:
        notes.append(
            "The trend test does not confirm the wear-out. It compares each unit only with"
            " itself, while the fit also takes all units to be alike."
        )
    if fit.estimates["beta"].low > 10:
        notes.append(
            "beta is unusually high. If the times are clock readings or a spreadsheet's serial"
            " dates rather than ages, give each unit a 'start' row."
        )
    if _has_long_repairs(fit):
        notes.append(
            "The repair times have a longer tail than even a lognormal distribution, so the draws"
            " probably understate the penalty for late repairs."
        )
    if not fit.log.pm_times.size:
        notes.append(_WITHOUT_PM.format(option=option("pm", "FILE")))
    return notes


def _efficiency_doubt(fit: Estimates) -> str | None:
    efficiency = fit.estimates.get("pm_efficiency")
    if efficiency and efficiency.high - efficiency.low > UNKNOWN_EFFICIENCY:
        return (
            f"The log can't tell the efficiency of PM: anything from {efficiency.low:.2f} to"
            f" {efficiency.high:.2f} fits. That takes wear-out, and failures before and after PM."
        )
    if fit.log.pm_times.size and not efficiency:
        return "The log can't tell the efficiency of PM: no unit was watched after any."
    return None


def _has_long_repairs(fit: Estimates) -> bool:
    return fit.repair_model is not None and fit.repair_model.long_tail_p_value < CHECK_LEVEL
