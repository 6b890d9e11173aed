"""Writes a study file that sweeps over a fit's confidence intervals."""

import math

import numpy as np

from leasepm_core import InputError
from leasepm_core.estimation import Estimate
from leasepm_core.lease import NOMINAL, PARAMETERS, is_valid

from .doubts import fit_record
from .estimates import Estimates


def study_text(fit: Estimates) -> str:
    """Return a study file with an axis for each estimate, and the rest laid out for editing."""
    axes = {name: _axis(name, estimate) for name, estimate in fit.estimates.items()}
    level = f"{100 * fit.confidence:g}%"
    lines = [
        f"# Fitted by `leasepm fit` to {fit.log.name!a}, with ages up to {fit.oldest:.3g} years.",
        f"# Each axis spans a {level} confidence interval, with the estimate in the middle.",
        *_record(fit),
        "grid:",
        *(_entry(name, f"[{', '.join(map(_number, values))}]") for name, values in axes.items()),
        "",
        "  # These are nominal values, not yours. Put in the terms of your contract.",
        *(_entry(name, _number(value)) for name, value in NOMINAL.items() if name not in axes),
        "",
        f"# The estimates of beta and alpha have a correlation of {fit.correlation:.2f}."
        " The grid holds every",
        "# pair, so its range of costs is wider than the log warrants. The pairs in the joint",
        f"# {level} confidence region are:",
    ]
    for beta in axes["beta"]:
        low, high = fit.process.scale_range(beta, fit.confidence)
        inside = [_number(alpha) for alpha in axes["alpha"] if low <= alpha <= high]
        lines.append(f"#   beta {_number(beta)}: alpha {', '.join(inside) or 'none of these'}")
    return "\n".join(lines) + "\n"


def _record(fit: Estimates) -> list[str]:
    """Return the lines with which the study's results repeat the fit's doubts."""
    record, lines = fit_record(fit), []
    # The draws allow for these two, but the grid does not.
    doubts = [doubt for doubt in record.doubts if doubt not in ("base_rate", "unlike_units")]
    if len(doubts) < len(record.doubts):
        doubts.insert(0, "power_law_only")
    if fit.failed_checks:
        lines.append(
            f"# Do not price from this grid. Failed checks: {', '.join(fit.failed_checks)}."
        )
    age = _number(record.oldest_age)
    return [*lines, f"fit: {{oldest_age: {age}, doubts: [{', '.join(doubts)}]}}"]


def _axis(name: str, interval: Estimate) -> list[float]:
    """Choose five values across the interval, with the fewest digits that keep them valid."""
    estimate, low, high = interval
    exact = [low, math.sqrt(low * estimate), estimate, math.sqrt(estimate * high), high]
    if name == "pm_efficiency":  # which can end at 0 or 1, or have its estimate there
        spaced = (low, (low + estimate) / 2, estimate, (estimate + high) / 2, high)
        return sorted({round(value, 4) for value in spaced})
    for digits in range(4, 13):
        values = [float(f"{value:.{digits}g}") for value in exact]
        keeps_wear_out = name != "beta" or values[0] > 1
        if (
            len(set(values)) == len(values)
            and is_valid(name, np.array(values)).all()
            and keeps_wear_out
        ):
            return values
    raise InputError(
        f"the interval of {name}, {low:g} to {high:g}, cannot be swept. More data would narrow it."
    )


def _number(value: float) -> str:
    return np.format_float_positional(value, trim="-")  # YAML takes 1e-05 for text


def _entry(name: str, value: str) -> str:
    spec = PARAMETERS[name]
    unit = "" if spec.units == "1" else f", {spec.units}"
    return f"  {f'{name}: {value}':<48} # {spec.long_name}{unit}"
