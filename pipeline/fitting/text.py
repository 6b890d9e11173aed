"""Puts a fit into words."""

import math
from collections.abc import Iterable, Mapping

from leasepm_core.estimation import Estimate
from leasepm_core.lease import PARAMETERS

from ..text.formatting import counted, paragraph, table
from ..text.options import is_command_line, option
from .doubts import FINDINGS, cautions, reading_notes
from .estimates import CHECK_LEVEL, Estimates
from .logs.failure_log import FailureLog

_EVENT_MEANINGS = {"start": "new", "entry": "start of observation", "pm": "PM", "ignore": "nothing"}
_CHECK_TITLES = {
    "base_rate": "a base rate",
    "unlike_units": "unlike units",
    "lack_of_fit": "lack of fit",
}
_UNIT_WORDS = {"1": "", "year": "years", "day": "days", "1/year": "a year"}
_SHAPE_NAMES = {"weibull": "Weibull", "other": "another generalised gamma"}
_CLEAR_SUPPORT = 0.6


def units_of(name: str) -> str:
    """Return the unit of an estimate, as the parameters' record spells it."""
    return PARAMETERS[name].units if name in PARAMETERS else "1"


def verdict(fit: Estimates) -> str:
    """Say whether the log shows wear-out."""
    if fit.wear_out:
        return "The log shows wear-out: the whole interval of beta lies above 1."
    if "base_rate" in fit.failed_checks:
        return (
            "The power law alone shows no clear wear-out, and can't recommend PM. The wider model"
            " finds wear on top of a base rate."
        )
    if fit.estimates["beta"].estimate <= 1:
        return (
            "The log shows no wear-out: beta is not above 1, so failures do not become more"
            " frequent with age. This model can't recommend PM."
        )
    return (
        "The log shows no clear wear-out: the interval of beta reaches 1, where PM has nothing to"
        " remove. The estimates alone can't recommend PM. More units or a longer log would settle"
        f" it, and a plan over {option('draws', 'FILE')} weighs the doubt."
    )


def name_findings(failed_checks: Iterable[str]) -> str:
    """Name what some checks found, as in "a base rate and unlike units"."""
    *others, last = (_CHECK_TITLES[name] for name in failed_checks)
    return f"{', '.join(others)} and {last}" if others else last


def warning(failed_checks: Iterable[str], subject: str = "The log") -> str:
    """Return the first words of a fit in which some checks failed."""
    names = list(failed_checks)
    advice = f"Price from the draws ({_how_to_draw()})"
    if "lack_of_fit" in names:
        advice += ", and treat even their range as too narrow"
    finding = f"{subject} shows {name_findings(names)}"
    return f"These estimates must not be priced alone. {finding}. {advice}."


def describe(fit: Estimates) -> str:
    """Return the estimates, the checks and the notes, as `leasepm fit` prints them."""
    blocks = [paragraph(warning(fit.failed_checks))] if fit.failed_checks else []
    blocks.append(f"{sample(fit)}\n{reading(fit.log)}")
    return "\n\n".join([*blocks, *results(fit, reading_notes(fit))])


def sample(fit: Estimates) -> str:
    """Say in one line how much the log holds."""
    log = fit.log
    line = f"{counted(log.times.size, 'failure')} of {counted(log.ends.size, 'unit')}"
    if log.units_without_failure:
        line += f" ({log.units_without_failure:,} without a failure)"
    line += f", at ages up to {fit.oldest:.4g} years"
    for noun, count in (("PM action", log.pm_times.size), ("repair", fit.repairs)):
        if count:
            line += f"; {counted(count, noun)}"
    return line


def reading(log: FailureLog) -> str:
    """Say which columns were used, and how the events were read."""
    used = ", ".join(
        role if title == role else f"'{title}' as {role}"
        for role, title in log.reading["columns"].items()
    )
    ignored = ", ".join(map(repr, log.reading["ignored"])) or "none"
    lines = [f"Columns used: {used}. Ignored: {ignored}."]
    words = [
        f"'{word}' as {_EVENT_MEANINGS.get(kind, kind)}"
        for word, kind in log.reading["events"].items()
    ]
    if words:
        lines.append(f"Events read: {', '.join(words)}.")
    return "\n".join(map(paragraph, lines))


def results(fit: Estimates, notes_on_reading: list[str]) -> list[str]:
    """Return the blocks of text that give the estimates, the checks and the notes."""
    count = fit.failures_by_oldest_age
    lines = [
        _trend_sentence(fit),
        f"Expected failures of one unit in {fit.oldest:.4g} years without PM:"
        f" {count.estimate:.4g} ({count.low:.4g} to {count.high:.4g}).",
        verdict(fit),
    ]
    blocks = [_estimates_table(fit, fit.estimates), "\n".join(map(paragraph, lines)), _checks(fit)]
    if fit.failed_checks:
        introduction = "The wider model, which the draws come from, gives:"
        blocks.append(f"{introduction}\n{_estimates_table(fit, fit.wider_estimates)}")
    if fit.repair_model:
        blocks.append(paragraph(_repair_sentence(fit)))
    notes = [*notes_on_reading, *cautions(fit)]
    if fit.wear_out and abs(fit.correlation) > 0.5:
        notes.insert(
            0,
            f"The estimates of beta and alpha are correlated ({fit.correlation:.2f}). A grid over"
            " both intervals includes pairs that the log rules out. The draws do not.",
        )
    return [*blocks, bullets(notes)] if notes else blocks


def bullets(notes: Iterable[str]) -> str:
    """Return notes as a list."""
    return "\n".join(paragraph(note, "- ") for note in notes)


def favoured_repair_shape(fit: Estimates) -> str | None:
    """Return the shape that the repair times support most, or None without any."""
    support = fit.repair_shapes
    return max(support, key=support.__getitem__, default=None)


def _how_to_draw() -> str:
    return option("draws", "FILE") if is_command_line() else "fit.draws()"


def _estimates_table(fit: Estimates, estimates: Mapping[str, Estimate]) -> str:
    level = f"{100 * fit.confidence:g}%"
    rows = [["", "", "estimate", f"{level} low", f"{level} high"]]
    for name, estimate in estimates.items():
        unit = _UNIT_WORDS.get(units_of(name), units_of(name))
        rows.append(
            [name, unit, *("-" if math.isnan(value) else f"{value:.5g}" for value in estimate)]
        )
        log_unit = fit.log.time_unit
        if name == "alpha" and log_unit and log_unit.years != 1:
            rows.append(
                ["", log_unit.name, *(f"{value / log_unit.years:.5g}" for value in estimate)]
            )
    return table(rows, left=2)


def _p_value(p_value: float) -> str:
    return f"p = {p_value:.2g}" if p_value > 1e-9 else "p < 1e-9"


def _trend_sentence(fit: Estimates) -> str:
    trend = fit.trend
    if not trend.degrees_of_freedom:
        return "Trend test: none is possible, as each failure ends its unit's observation."
    return (
        f"Trend test (a small p shows a rising failure rate): chi-square {trend.statistic:.2f} on"
        f" {trend.degrees_of_freedom} d.f., {_p_value(trend.p_value)}."
    )


def _checks(fit: Estimates) -> str:
    """Give each check's p-value, and say what it means for a quote."""
    passed = {
        "base_rate": "No sign of random failures on top of wear. The draws allow for a few anyway.",
        "unlike_units": "No sign that the units differ.",
        "lack_of_fit": "No sign that failures are spread over age otherwise than modelled.",
    }
    untested = {
        "unlike_units": "The log has too few failures to compare its units.",
        "lack_of_fit": "The log has too few failures at different ages to judge the fit.",
    }
    if not fit.fleet_model.can_compare_units:
        untested["unlike_units"] = (
            "The log is of one unit, so a quote leaves out how others differ."
        )
    lines = [f"Checks (one fails at p < {CHECK_LEVEL:g}):"]
    for name, p_value in fit.checks.items():
        if math.isnan(p_value):
            finding = f"no test. {untested[name]}"
        elif name in fit.failed_checks:
            finding = f"FAILED, {_p_value(p_value)}. {FINDINGS[name]}"
        else:
            finding = f"passed, {_p_value(p_value)}. {passed[name]}"
        lines.append(paragraph(f"{name}: {finding}", "  "))
    return "\n".join(lines)


def _repair_sentence(fit: Estimates) -> str:
    ranked = sorted(fit.repair_shapes.items(), key=lambda item: -item[1])
    shares = ", ".join(f"{_SHAPE_NAMES.get(name, name)} {share:.0%}" for name, share in ranked)
    best, support = ranked[0]
    shape = "none of the usual shapes" if best == "other" else f"the {_SHAPE_NAMES.get(best, best)}"
    strength = "favour" if support >= _CLEAR_SUPPORT else "slightly favour"
    sentence = f"The repair times {strength} {shape} ({shares}). m and phi above are the Weibull's"
    if best == "lognormal":
        sentence += ", which understates the penalty for late repairs"
    return f"{sentence}. The draws weigh all shapes, through repair_q."
