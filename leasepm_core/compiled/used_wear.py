"""The intensity of equipment in service, in a form that keeps small differences accurate.

Ages are in units of the age at the cut-off, so the wear is z^p for z from `start` to 1. Where
that hardly rises, as on old equipment or just above beta = 1, only its distance from 1 is kept.
"""

import math
from typing import NamedTuple

from ..compiling import inner
from .lanes import lane_exp_minus, lane_log
from .pieces import series_coefficients

SHORT = 0.02  # below this beta·span, areas come from a series, because the closed form cancels


class Wear(NamedTuple):
    """The wear from the start of a lease to its cut-off. A level is z^p − baseline."""

    p: float
    start: float  # the age at the start of the lease
    span: float  # 1 − start
    log_start: float
    log_since_pm: float  # log of `start` over the age at the last PM
    baseline: float
    start_level: float
    rise: float  # 1 − start^p
    backlog: float  # the wear gained between the last PM and the start of the lease
    area: float  # under the level, from `start` to 1
    series: tuple[float, ...]


class Optimum(NamedTuple):
    """A policy's best schedule."""

    deficit: float
    k: int  # with the opening action
    opening: bool
    h: float  # the step of the second sub-period, as a share of the time up to the cut-off
    final_rise: float  # the wear gained between the last PM and the cut-off


@inner
def wear_of(beta: float, age: float, since_pm: float, cut_off: float) -> Wear:
    p, start, span = beta - 1, age / (age + cut_off), cut_off / (age + cut_off)
    log_start = log_age_ratio(age, cut_off)
    log_since_pm = -math.log1p(-since_pm / age) if since_pm < age else math.inf
    rise, height = -math.expm1(p * log_start), math.exp(p * log_start)
    baseline, level = (1.0, -rise) if rise < 0.5 else (0.0, height)
    backlog = -height * math.expm1(-p * log_since_pm)
    if beta * span < SHORT:
        area = short_area(p, span)
    else:
        area = long_area(p, baseline, start, span, level)
    series = series_coefficients(p)
    return Wear(
        p, start, span, log_start, log_since_pm, baseline, level, rise, backlog, area, series
    )


@inner
def log_age_ratio(age: float, time: float) -> float:
    """Return log(age/(age + time)), even where time/age overflows."""
    ratio = time / age
    return -math.log1p(ratio) if ratio < 1e300 else math.log(age) - math.log(time)


@inner
def short_area(p: float, left: float) -> float:
    """Return the integral of z^p − 1 from 1 − left to 1, by its binomial series."""
    total = 1.0
    for n in range(7, 0, -1):
        total = 1 - total * (p - n) * (left * (1 / (n + 2)))
    return -0.5 * p * left * left * total


@inner
def long_area(p: float, baseline: float, age: float, left: float, level: float) -> float:
    """Return the integral of the level from `age`, which is 1 − left, to 1."""
    return (1 - baseline - age * level - baseline * p * left) * (1 / (p + 1))


@inner
def area_from(wear: Wear, age: float, left: float, level: float) -> float:
    """Return the area under the level from `age`, which is 1 − left, to the cut-off."""
    if (wear.p + 1) * wear.span < SHORT:
        return short_area(wear.p, left)
    return long_area(wear.p, wear.baseline, age, left, level)


@inner
def log_age_at(wear: Wear, time: float) -> float:
    return lane_log(wear.start + time, time - wear.span)


@inner
def level_at(wear: Wear, log_age: float) -> float:
    return lane_exp_minus(wear.p * log_age, wear.baseline)


@inner
def opening_only(wear: Wear) -> Optimum:
    return Optimum(wear.area - wear.start_level * wear.span, 1, True, math.nan, wear.rise)


@inner
def no_action(wear: Wear) -> Optimum:
    deficit = opening_only(wear).deficit + wear.backlog * wear.span
    return Optimum(deficit, 0, False, math.nan, wear.rise + wear.backlog)
