"""Results in plain sentences, each of which names the points that it rests on.

Each function returns no sentence if it has nothing reliable to say.
"""

import numpy as np
import pandas as pd
import xarray as xr

from ..regimes import describe_contest
from ..text.formatting import counted, number, percent
from ..text.money import currency_of
from ..text.options import option
from ..variables import ABOVE_POLICY_1, output_named
from .comparison.thresholds import outward_text
from .provenance import equal_weights  # noqa: F401

MINOR_SHARE = 0.01
MIN_SWING = 0.25
"""Policy 3's share of wins must differ this much along a parameter to be worth a sentence."""


def costs(overall: xr.Dataset) -> list[str]:
    """Return the range of the lowest possible cost, and what the simpler policies add to it."""
    lowest, total = overall.sel(output="J1"), overall.attrs["points"]
    count = int(lowest["count"])
    if not count:
        return ["No point has a cost for Policy 1, so there is nothing to compare."]
    currency = currency_of(overall)
    low, mean, high = (currency.rounded(lowest[key].item()) for key in ("min", "mean", "max"))
    span = low if low == high else f"from {low} to {high}, with a mean of {mean}"
    if total == 1:
        opening = "The"
    elif count == total:
        opening = f"Over the {total:,} points, the"
    else:
        opening = f"Over the {count:,} of the {total:,} points that can be priced, the"
    sentence = f"{opening} cheapest possible schedule (Policy 1) costs {span}."
    extras = []
    for policy, ratio in ABOVE_POLICY_1.items():
        excess = overall.sel(output=ratio)
        if not excess["count"]:
            continue
        extra = f"Policy {policy} costs {_more(excess['mean'].item() - 1)}"
        if excess["count"] < count:
            extra += f" (over the {counted(int(excess['count']), 'point')} where it has a cost)"
        extras.append(extra)
    if not extras:
        return [sentence]
    lead = "" if count == 1 else "On average, "
    return [f"{sentence} {lead}{' and '.join(extras)}."]


def _more(excess: float) -> str:
    return f"{percent(excess)} more" if _without_rounding_error(excess) else "the same"


def _without_rounding_error(share: float) -> float:
    return round(share, 9) + 0.0


def drivers(indices: xr.Dataset, output: str) -> list[str]:
    """Return the parameters that matter most to an output, and those that hardly do.

    One parameter is ranked above another only where their intervals do not overlap.
    """
    own = indices.sel(output=output)
    if "ST" not in own or own["note"].item() or own.sizes["parameter"] < 2:
        return []
    total = own["ST"].to_series().sort_values(ascending=False, kind="stable")
    error = own["ST_conf"].to_series()[total.index] if "ST_conf" in own else 0 * total
    shares = {name: _with_error(total[name], error[name]) for name in total.index}
    spec = output_named(output)
    sentence = (
        f"Over {indices.attrs['scope']}, the {spec.description} ({spec.symbol}) depends most on"
    )
    leaders = _leaders(total, error)
    if len(leaders) > 1:
        nobody = "neither" if len(leaders) == 2 else "none"
        sentence += (
            f" {_joined(leaders)}, which take part in {_joined([shares[name] for name in leaders])}"
            f" of its variance; {nobody} clearly comes first."
        )
    else:
        (leader,) = leaders
        sentence += f" {leader}, which takes part in {shares[leader]} of its variance"
        runners_up = _leaders(total.drop(leader), error.drop(leader))
        if total[runners_up[0]] >= MINOR_SHARE:
            sentence += f"; then on {_joined([f'{name} ({shares[name]})' for name in runners_up])}"
        sentence += "."
    minor = list(total.index[total + error < MINOR_SHARE])
    if minor:
        sentence += f" Under 1%{' each' if len(minor) > 1 else ''}: {', '.join(minor)}."
    return [sentence]


def _leaders(falling_shares: pd.Series, errors: pd.Series) -> list[str]:
    """Name the first parameter, and all whose intervals reach its own."""
    floor = falling_shares.iloc[0] - errors.iloc[0] - 1e-9
    return list(falling_shares.index[falling_shares + errors >= floor])


def _joined(words: list[str]) -> str:
    return words[0] if len(words) == 1 else f"{', '.join(words[:-1])} and {words[-1]}"


def _with_error(share: float, error: float) -> str:
    if np.isinf(error):
        return f"{percent(share)} (error unknown)"
    return f"{percent(share)} ± {percent(error)}" if error else percent(share)


def unmoved(local: xr.Dataset) -> list[str]:
    """Name the parameters whose elasticities are 0 only because of their base value."""
    base = local["base"].to_series()
    names = list(base.index[(base == 0) | np.isinf(base)])
    if not names:
        return []
    return [
        "No per cent moves a parameter from 0 or inf, so an elasticity of 0 says nothing of the"
        f" effect of {_joined(names)}."
    ]


def contest(summary: xr.Dataset) -> list[str]:
    """Say how often, and by how much, each of Policies 2 and 3 wins."""
    margins = {}
    for regime in ("policy_3_cheaper", "policy_2_cheaper"):
        gaps = summary.sel(regime=regime)
        mean, most = (percent(gaps[key].item()) for key in ("mean_gap", "max_gap"))
        size = mean if mean == most else f"{mean} on average, {most} at most"
        margins[regime] = f" (by {size})"
    sentence = describe_contest(summary["points"].to_series().to_dict(), margins)
    if summary["points"].sel(regime="policy_2_cheaper"):
        sentence += " Gaps are shares of Policy 2's cost."
    return [sentence]


def where_policy_3_wins(summary: xr.Dataset) -> list[str]:
    """Return the parameter along which Policy 3's share of wins spans the widest range."""
    curves = []
    for name, shares in summary.items():
        if str(name).startswith("share_by_"):
            compared = shares.drop_sel(regime="undefined").sum("regime")
            curves.append(shares.sel(regime="policy_3_cheaper") / compared.where(compared > 0))
    if len(curves) < 2 or not summary["points"].sel(regime="policy_3_cheaper"):
        return []
    swings = np.array([float(curve.max() - curve.min()) for curve in curves])
    if swings.max() < MIN_SWING:
        return []
    contenders = [curves[at] for at in np.flatnonzero(swings > swings.max() - 1e-9)]
    curve = max(contenders, key=lambda contender: np.nanstd(contender.values))
    (name,) = curve.dims
    near = "near" if curve[name].attrs["pooled"] else "with"
    values, wins = curve[name].values, curve.values
    one, other = (
        f"{percent(wins[at])} of the points {near} {name} = {number(values[at], 6)}"
        for at in sorted([np.nanargmin(wins), np.nanargmax(wins)])
    )
    degree = " most" if len(contenders) == 1 else ""
    sentence = f"The choice turns{degree} on {name}: Policy 3 wins at {one}, and at {other}."
    undefined = int(summary["points"].sel(regime="undefined"))
    if undefined:
        sentence += f" These shares leave out the {counted(undefined, 'point')} with no comparison."
    return [sentence]


def closeness(summary: xr.Dataset) -> list[str]:
    """Say how often each simple policy comes within the margin of Policy 1."""
    total, parts = int(summary["points"].sum()), []
    for policy, count in summary["points_with_cost"].to_series().items():
        if not count:
            continue
        share = percent(summary["within_margin"].sel(policy=policy).item())
        scope = "" if count == total else " where it has a cost"
        parts.append(f"Policy {policy} at {share} of the {counted(count, 'point')}{scope}")
    if not parts or total == 1:
        return []
    return [
        f"Within {summary.attrs['margin'] * 100:g}% of Policy 1's cost: {', and '.join(parts)}."
    ]


def rule_notes(rules: pd.DataFrame) -> list[str]:
    """Say what a table of `rules` rests on, and where it gives no verdict."""
    total = int(rules["points"].sum())
    sentences = []
    gaps: dict[str, list[str]] = {}
    for limit in rules.attrs["limits"]:
        if not limit["is_located"]:
            below, above = limit["below"], limit["above"]
            gap = f"between {outward_text(below, above)} and {outward_text(above, below)}"
            gaps.setdefault(limit["parameter"], []).append(gap)
    if gaps:
        places = "; or ".join(f"{name} {', or '.join(dict.fromkeys(gaps[name]))}" for name in gaps)
        sentences.append(
            f"The study has no point with {places}. The rules do not say where in such a gap the"
            " verdict changes."
        )
    left_out = total - sum(rules.attrs["compared"].values())
    if 0 < left_out < total:
        sentences.append(
            f"The mean savings leave out the {counted(left_out, 'point')} where Policy 2 or 3 has"
            f" no cost. Shares and accuracies count all {total:,}."
        )
    if len(rules) > 1:
        sentences.append("The rules say nothing of values beyond the study's ranges.")
    return sentences


def _told_apart(one: float, other: float) -> tuple[str, str]:
    """Show two numbers with six digits, or with as many as tell them apart."""
    for digits in range(6, 13):
        if number(one, digits) != number(other, digits):
            return number(one, digits), number(other, digits)
    return repr(one), repr(other)


def first_period(summary: xr.Dataset) -> list[str]:
    """Return what choosing L1 well gains, from `best_L1_summary`."""
    best, gain, wins = (summary.sel(output=name) for name in ("best", "gain", "wins"))
    count, total = int(best["count"]), summary.attrs["settings"]
    on_grid = "" if "exact" in summary.attrs else " on the grid"
    settings = f"the {total:,} settings of the other parameters"
    if not summary["count"].sel(output="J"):
        return [f"Policy 3 has no cost at any L1{on_grid}."]
    if not count:
        where = "" if total == 1 else f" at any of {settings}"
        return [f"The choice of L1{on_grid} makes no difference to Policy 3's cost{where}."]
    if total == 1:
        opening = "The"
    elif count == total:
        opening = f"Over {settings}, the"
    else:
        opening = f"L1 matters at {count:,} of {settings}. There, the"
    low, high = (number(best[key].item()) for key in ("min", "max"))
    span = low
    if low != high:
        span = f"from {low} to {high}, {number(best['mean'].item(), 3)} on average"
    sentence = f"{opening} best L1{on_grid} is {span}."
    if gain["count"]:
        mean, most = (percent(_without_rounding_error(gain[key].item())) for key in ("mean", "max"))
        size = most if gain["count"] == 1 else f"{mean} on average and {most} at most"
        sentence += f" Choosing it saves {size} against L1 = {number(summary.attrs['reference'])}"
        if gain["count"] < count:
            sentence += f", over the {counted(int(gain['count']), 'setting')} where that has a cost"
        sentence += "."
    if count == 1:
        verdict = "beats" if wins["mean"] else "does not beat"
        return [f"{sentence} With it, Policy 3 {verdict} Policy 2."]
    share = percent(wins["mean"].item())
    return [f"{sentence} With it, Policy 3 beats Policy 2 at {share} of the {count:,} settings."]


def crossings(summary: xr.Dataset) -> list[str]:
    """Say where an output crosses its level, from `break_even_summary`."""
    along, level = summary.attrs["along"], _level(summary)
    subject = output_named(summary.attrs["output"]).symbol
    share, count = summary["mean"].to_series(), summary["count"].to_series()
    is_solved, total = "jumps" in share, int(count["crosses"])
    settings = f"the {total:,} settings of the other parameters"
    if not share["crosses"]:
        values = f"values of {along} {'that were solved' if is_solved else 'on the grid'}"
        where = "" if total == 1 else f", at any of {settings}"
        return [f"{subject} does not cross {level} between neighbouring {values}{where}."]
    way = "crosses"
    if share["rises"] in (0, share["crosses"]):
        way = "rises through" if share["rises"] else "falls through"
    where = "" if total == 1 else f" at {percent(share['crosses'])} of {settings}"
    sentences = [f"As {along} rises, {subject} first {way} {level}{where}."]
    sentences += _break_even_value(summary, is_solved)
    if not is_solved:
        sentences.append(_bracket(summary))
    elif share["jumps"]:
        where = "" if total == 1 else f" at {percent(share['jumps'])} of the settings that cross"
        sentences.append(f"It jumps over the level{where}.")
    if share["repeats"]:
        where = "" if total == 1 else f" at {percent(share['repeats'])} of all the settings"
        sentences.append(f"It crosses more than once{where}.")
    return [" ".join(sentences)]


def _level(summary: xr.Dataset) -> str:
    if output_named(summary.attrs["output"]).is_money:
        return currency_of(summary).exact(summary.attrs["level"])
    return number(summary.attrs["level"], 9)


def _break_even_value(summary: xr.Dataset, is_solved: bool) -> list[str]:
    value, count = summary.sel(output="value"), summary["count"].to_series()
    if not count["value"]:
        return []
    digits = 7 if is_solved and count["crosses"] == 1 else 4
    low, mean, high = (number(value[key].item(), digits) for key in ("min", "mean", "max"))
    span = low if low == high else f"from {low} to {high}, {mean} on average"
    how = "found by solving" if is_solved else "interpolated"
    if count["value"] < count["low"]:
        how += f" at the {counted(int(count['value']), 'setting')} with a finite bracket"
    return [f"The break-even {summary.attrs['along']}, {how}, is {span}."]


def _bracket(summary: xr.Dataset) -> str:
    """Say how closely the grid encloses the first crossings."""
    lowest, highest = summary["min"].to_series(), summary["max"].to_series()
    between = f"between {' and '.join(_told_apart(lowest['low'], highest['high']))}"
    remedy = f"{option('refine', True)} finds it by solving"
    if np.isinf(highest["bracket"]):
        return f"The grid only shows that it lies {between}; {remedy}."
    width = number(highest["bracket"])
    if summary["count"].sel(output="bracket") > 1:
        return f"The grid brackets it only to a width of up to {width}; {remedy}."
    return f"The grid brackets it only to a width of {width}, {between}; {remedy}."
