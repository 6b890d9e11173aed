"""Puts a fit into words."""

from typing import TYPE_CHECKING

from leasepm_core.lease import PARAMETERS

from ..formatting import counted, paragraph, table

if TYPE_CHECKING:
    from .fitting import Fit


def verdict(fit: "Fit") -> str:
    if fit.wear_out:
        return "The log shows wear-out: the whole interval of beta lies above 1."
    if fit.estimates["beta"].estimate <= 1:
        return (
            "The log shows no wear-out: beta is not above 1, so failures do not become more"
            " frequent with age. This model can't recommend PM."
        )
    return (
        "The log shows no clear wear-out: the interval of beta reaches 1, where PM has nothing to"
        " remove. This model can't recommend PM. More units or a longer log would settle it."
    )


def describe(fit: "Fit") -> str:
    """Return the estimates, the trend test and the notes, as `leasepm fit` prints them."""
    facts, notes = fit.as_dict(), fit.notes
    sample = f"{counted(facts['failures'], 'failure')} of {counted(facts['units'], 'unit')}"
    if facts["units_without_failure"]:
        sample += f" ({facts['units_without_failure']:,} without a failure)"
    repairs = f"; {counted(fit.repairs, 'repair')}" if fit.repairs else ""

    level = f"{100 * fit.confidence:g}%"
    rows = [["", "", "estimate", f"{level} low", f"{level} high"]]
    for name, estimate in fit.estimates.items():
        unit = PARAMETERS[name].units
        rows.append([name, "" if unit == "1" else f"{unit}s", *(f"{v:.5g}" for v in estimate)])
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
        f"Expected failures of one unit in {fit.oldest:.4g} years: {count['estimate']:.4g}"
        f" ({count['low']:.4g} to {count['high']:.4g}).",
        verdict(fit),
    ]
    if fit.wear_out and abs(facts["correlation"]) > 0.5:
        notes = [
            f"The estimates of beta and alpha are correlated ({facts['correlation']:.2f}). A"
            " grid over both intervals includes pairs that the log rules out, and so overstates"
            " the range of costs. The study file lists the plausible pairs.",
            *notes,
        ]
    return "\n\n".join(
        [
            f"{sample}, at ages up to {fit.oldest:.4g} years{repairs}",
            table(rows, left=2),
            "\n".join(map(paragraph, findings)),
            "\n".join(paragraph(note, "- ") for note in notes),
        ]
    )
