"""Puts a fit into words."""

from leasepm_core.lease import PARAMETERS

from ..text.formatting import counted, number, paragraph, table
from ..text.options import option
from .estimates import Estimates

_MEANINGS = {"start": "new", "entry": "start of observation", "pm": "PM", "ignore": "nothing"}


def verdict(fit: Estimates) -> str:
    if fit.wear_out:
        return "The log shows wear-out: the whole interval of beta lies above 1."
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


def describe(fit: Estimates) -> str:
    """Return the estimates, the trend test and the notes, as `leasepm fit` prints them."""
    facts, notes = fit.as_dict(), fit.notes
    sample = f"{counted(facts['failures'], 'failure')} of {counted(facts['units'], 'unit')}"
    if facts["units_without_failure"]:
        sample += f" ({facts['units_without_failure']:,} without a failure)"
    more = (("PM action", facts["pm_actions"]), ("repair", fit.repairs))
    repairs = "".join(f"; {counted(count, noun)}" for noun, count in more if count)
    used = ", ".join(
        name if it == name else f"'{it}' as {name}" for name, it in facts["columns"].items()
    )
    reading = [
        f"Columns used: {used}. Ignored: {', '.join(map(repr, facts['ignored'])) or 'none'}."
    ]
    if words := [f"'{word}' as {_MEANINGS.get(it, it)}" for word, it in facts["events"].items()]:
        reading.append(f"Events read: {', '.join(words)}.")

    level = f"{100 * fit.confidence:g}%"
    rows = [["", "", "estimate", f"{level} low", f"{level} high"]]
    for name, estimate in fit.estimates.items():
        unit = PARAMETERS[name].units
        rows.append(
            [
                name,
                "" if unit == "1" else f"{unit}s",
                *(number(v, 5) if v != v else f"{v:.5g}" for v in estimate),
            ]
        )
        if name == "alpha" and fit.log.time_unit and fit.log.time_unit[1] != 1:
            own_unit, years = fit.log.time_unit
            rows.append(["", own_unit, *(f"{v / years:.5g}" for v in estimate)])

    statistic, freedom, p_value = fit.trend
    count = facts["failures_by_oldest_age"]
    findings = [
        f"Trend test (a small p shows a rising failure rate): chi-square {statistic:.2f} on"
        f" {freedom} d.f., {f'p = {p_value:.2g}' if p_value > 1e-9 else 'p < 1e-9'}."
        if freedom
        else "Trend test: none is possible, as each failure ends its unit's observation.",
        f"Expected failures of one unit in {fit.oldest:.4g} years without PM:"
        f" {count['estimate']:.4g} ({count['low']:.4g} to {count['high']:.4g}).",
        verdict(fit),
    ]
    if fit.wear_out and abs(facts["correlation"]) > 0.5:
        notes = [
            f"The estimates of beta and alpha are correlated ({facts['correlation']:.2f}). A"
            " grid over both intervals includes pairs that the log rules out, and so overstates"
            f" the range of costs. {option('draws', 'FILE')} writes scenarios that do not.",
            *notes,
        ]
    return "\n\n".join(
        [
            f"{sample}, at ages up to {fit.oldest:.4g} years{repairs}\n"
            + "\n".join(map(paragraph, reading)),
            table(rows, left=2),
            "\n".join(map(paragraph, findings)),
            "\n".join(paragraph(note, "- ") for note in notes),
        ]
    )
