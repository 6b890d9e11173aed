"""Results in plain sentences. Each function returns none if it has nothing reliable to say."""

import numpy as np
import xarray as xr

from ..regimes import describe_contest
from ..text.formatting import number, percent
from ..text.money import amount
from ..text.options import option
from ..variables import ABOVE_POLICY_1, output_named


def costs(overall: xr.Dataset) -> list[str]:
    """Return the range of the lowest possible cost, and what the simpler policies add to it."""
    if not (lowest := overall.sel(output="J1"))["count"]:
        return ["No point has a cost for Policy 1, so there is nothing to compare."]
    low, mean, high = (amount("J1", lowest[key].item()) for key in ("min", "mean", "max"))
    span = low if low == high else f"from {low} to {high}, with a mean of {mean}"
    sentence = f"The cheapest possible schedule (Policy 1) costs {span}."
    extras = [
        f"Policy {policy} costs {_more(found['mean'].item() - 1)}"
        + " where it has a cost" * bool(found["count"] < lowest["count"])
        for policy, ratio in ABOVE_POLICY_1.items()
        if (found := overall.sel(output=ratio))["count"]
    ]
    lead = "" if lowest["count"] == 1 else "On average, "
    return [f"{sentence} {lead}{' and '.join(extras)}." if extras else sentence]


def _more(excess: float) -> str:
    return f"{percent(excess)} more" if _tidy(excess) else "the same"


def _tidy(excess: float) -> float:
    return round(excess, 9) + 0.0


def drivers(indices: xr.Dataset, output: str) -> list[str]:
    """Return the parameters that matter most to an output, and those that hardly do."""
    found = indices.sel(output=output)
    if "ST" not in found or found["note"].item() or found.sizes["parameter"] < 2:
        return []
    ranked = found.sortby("ST", ascending=False)
    names, total = ranked["parameter"].values, ranked["ST"].values
    width = ranked["ST_conf"].values if "ST_conf" in ranked else np.zeros(len(names))
    shares = [_with_error(share, error) for share, error in zip(total, width, strict=True)]
    subject = f"The {output_named(output).description} ({output_named(output).symbol})"
    if total[0] - width[0] <= total[1] + width[1] + 1e-9:
        sentence = (
            f"{subject} depends most on {names[0]} and {names[1]}, which take part in"
            f" {shares[0]} and {shares[1]} of its variance; neither clearly comes first."
        )
    else:
        sentence = f"{subject} depends most on {names[0]}, which takes part in {shares[0]} of its"
        sentence += (
            f" variance; then on {names[1]} ({shares[1]})." if total[1] >= 0.01 else " variance."
        )
    if len(minor := names[total + width < 0.01]):
        sentence += f" Under 1%{' each' * (len(minor) > 1)}: {', '.join(minor)}."
    return [sentence]


def _with_error(share: float, error: float) -> str:
    if np.isinf(error):
        return f"{percent(share)} (error unknown)"
    return f"{percent(share)} ± {percent(error)}" if error else percent(share)


def contest(summary: xr.Dataset) -> list[str]:
    """Say how often, and by how much, each of Policies 2 and 3 wins."""
    margins = {}
    for regime in ("policy_3_cheaper", "policy_2_cheaper"):
        found = summary.sel(regime=regime)
        mean, most = (percent(found[key].item()) for key in ("mean_gap", "max_gap"))
        size = mean if mean == most else f"{mean} on average, {most} at most"
        margins[regime] = f" (by {size})"
    return [describe_contest(summary["points"].to_series().to_dict(), margins)]


def where_policy_3_wins(summary: xr.Dataset) -> list[str]:
    """Return the parameter along which Policy 3's share of wins changes most."""
    curves = []
    for shares in (array for name, array in summary.items() if str(name).startswith("share_by_")):
        compared = shares.drop_sel(regime="undefined").sum("regime")
        curves.append(shares.sel(regime="policy_3_cheaper") / compared.where(compared > 0))
    if len(curves) < 2 or not summary["points"].sel(regime="policy_3_cheaper"):
        return []
    curve = max(curves, key=lambda curve: np.nanstd(curve.values))
    if curve.max() - curve.min() < 0.25:
        return []
    name = curve.dims[0]
    ends = sorted((curve[name].values[at], curve.values[at]) for at in _extremes(curve.values))
    near = "near" if curve[name].attrs["pooled"] else "with"
    one, other = (f"{percent(s)} of the points {near} {name} = {number(at)}" for at, s in ends)
    return [f"The choice turns most on {name}: Policy 3 wins at {one}, and at {other}."]


def _extremes(values: np.ndarray) -> tuple[int, int]:
    return int(np.nanargmin(values)), int(np.nanargmax(values))


def closeness(summary: xr.Dataset) -> list[str]:
    """Say how often each simple policy comes within the margin of Policy 1."""
    known = summary["within_margin"].dropna("policy")
    parts = [
        f"Policy {policy} at {percent(share)}"
        for policy, share in zip(known["policy"].values, known.values, strict=True)
    ]
    if not parts or summary["points"].sum() == 1:
        return []
    margin = f"{summary.attrs['margin'] * 100:g}%"
    return [f"Within {margin} of Policy 1's cost: {' and '.join(parts)} of the points with a cost."]


def first_period(summary: xr.Dataset) -> list[str]:
    """Return what choosing L1 well gains, from `best_L1_summary`."""
    best, gain, wins = (summary.sel(output=name) for name in ("best", "gain", "wins"))
    if not summary["count"].sel(output="J"):
        return ["Policy 3 has no cost at any L1 on this grid."]
    if not (count := best["count"].item()):
        return ["The choice of L1 makes no difference to Policy 3 anywhere on this grid."]
    low, high = (number(best[key].item()) for key in ("min", "max"))
    span = (
        low if low == high else f"from {low} to {high}, {number(best['mean'].item(), 3)} on average"
    )
    sentence = f"The best L1{' on the grid' * ('exact' not in summary.attrs)} is {span}."
    if gain["count"]:
        mean, most = (percent(_tidy(gain[key].item())) for key in ("mean", "max"))
        size = most if count == 1 else f"{mean} on average and {most} at most"
        sentence += f" Choosing it saves {size} against L1 = {number(summary.attrs['reference'])}."
    if summary.attrs["settings"] == 1:
        verdict = "beats" if wins["mean"] else "does not beat"
        return [f"{sentence} With it, Policy 3 {verdict} Policy 2."]
    scope = "" if count == summary.attrs["settings"] else " at which L1 matters"
    return [
        f"{sentence} With it, Policy 3 beats Policy 2 at {percent(wins['mean'].item())}"
        f" of the {count:,} settings of the other parameters{scope}."
    ]


def crossings(summary: xr.Dataset) -> list[str]:
    """Find where an output crosses its level, from `break_even_summary`."""
    along, level = summary.attrs["along"], number(summary.attrs["level"], 9)
    subject = output_named(summary.attrs["output"]).symbol
    share = summary["mean"].to_series()
    if not share["crosses"]:
        where = "that were solved" if "jumps" in share else "on the grid"
        return [f"{subject} does not cross {level} between any two values of {along} {where}."]
    value, count = summary.sel(output="value"), summary["count"].sel(output="crosses").item()
    scope = f" at {percent(share['crosses'])} of the {count:,} settings of the other parameters"
    way = {0: "falls through", share["crosses"]: "rises through"}.get(share["rises"], "crosses")
    sentence = f"As {along} rises, {subject} first {way} {level}{scope * (count > 1)}."
    if value["count"]:
        digits = 7 if "jumps" in share and count == 1 else 4
        low, mean, high = (number(value[key].item(), digits) for key in ("min", "mean", "max"))
        span = low if low == high else f"from {low} to {high}, {mean} on average"
        how = "found by solving" if "jumps" in share else "interpolated"
        sentence += f" The break-even {along}, {how}, is {span}."
    if share.get("jumps"):
        where = f" at {percent(share['jumps'])} of those settings" * (count > 1)
        sentence += f" It jumps over the level{where}, as the number of actions changes."
    if "jumps" not in share:
        width = number(summary["max"].sel(output="bracket").item())
        sentence += (
            f" The grid brackets it only to a width of {'up to ' * (count > 1)}{width};"
            f" {option('refine', True)} finds it by solving."
        )
    if share["repeats"]:
        where = f" at {percent(share['repeats'])} of the settings" * (count > 1)
        sentence += f" It crosses more than once{where}."
    return [sentence]
