"""The report's first screen: what to do, in a manager's words."""

import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, rests_on_jump
from leasepm_core.solving import solve_policies

from ..analysis import tables
from ..analysis.layout import has_chosen_L1, point_count, varied
from ..analysis.resolving import some_leases
from ..planning import text as plan_text
from ..regimes import JUMP, TIE
from ..text.formatting import counted, number, percent
from ..text.money import amount
from ..text.symbols import typeset

MOST_SOLVED = 4000
MOST_DATES = 30
_ADVICE = [
    "Use Policy 3",
    "Use Policy 2 or 3: they cost the same",
    "Use Policy 2",
    "Do no PM",
    "No comparison is possible",
]


class Answer(NamedTuple):
    question: str
    text: str
    rows: tables.Rows | None = None


def which_policy(rules: pd.DataFrame) -> Answer:
    if len(rules) == 1:
        regime, purity, saving = rules.loc[0, ["regime", "purity", "mean_saving"]]
        text = f"{_ADVICE[int(regime)]}."
        if regime in (0, 2):
            text += f" The costs of the two differ by {percent(abs(saving))} on average."
        scope = "every lease" if purity == 1 else f"{percent(purity)} of the leases"
        return Answer("Which policy?", f"{text} That holds for {scope} here.")
    rows = tables.rule_rows(rules, [advice.partition(":")[0] for advice in _ADVICE])
    text = "Policy 2 does PM at one fixed interval. Policy 3 halves its interval at the age L₁."
    return Answer("Which policy, where?", text, [[_chained(row[0]), *row[1:]] for row in rows])


def _chained(rule: str) -> str:
    """Write two limits on one parameter as in 2 < β ≤ 3."""
    return typeset(re.sub(r"\b(\w+) > (\S+) and \1 <=", r"\2 < \1 <=", rule))


def the_plan(best: xr.Dataset | InputError) -> Answer:
    question = "What goes in the calendar?"
    if isinstance(best, InputError):
        return Answer(question, "These leases share no monthly plan. " + _sentence(str(best)))
    cost, regret = (best[f"mean_{kind}"].sel(policy=1).item() for kind in ("cost", "regret"))
    text = plan_text.advice(best, most=MOST_DATES)
    if best.attrs["scenarios"] == 1:
        return Answer(question, f"{text} That costs {amount('J1', cost)}.")
    text += f" No monthly plan costs less over these leases: {amount('J1', cost)} on average"
    tailored = (
        f" A lease then costs {percent(regret)} more, on average, than with its own schedule."
    )
    return Answer(question, f"{text}.{tailored * (regret > TIE)}")


def _sentence(text: str) -> str:
    return typeset(text[0].upper() + text[1:].partition(". ")[0].rstrip(".") + ".")


def first_period(ds: xr.Dataset) -> Answer | None:
    """Say what choosing L1 gains, from a sample of the leases that is solved again."""
    lease = some_leases(ds, MOST_SOLVED)
    two, best = solve_policies(lease, (2, 3), choose_L1=True)
    if not (acts := best.k > 0).any():
        return None
    low, high = (number(it, 2) for it in np.quantile(vars(best)["L1"][acts], [0.1, 0.9]))
    span = f"{low} years" if low == high else f"mostly from {low} to {high} years"
    text = f"The best L₁ is {span}. With it, Policy 3 never costs more than Policy 2, and saves"
    text += f" {_mean_share(1 - best.J / two.J)} against it"
    if not has_chosen_L1(ds) and not np.isnan(given := solve_policies(lease, [3])[0].J).all():
        text += f" and {_mean_share(1 - best.J / given)} against the L₁ of this study"
    if (total := point_count(ds)) > 1:
        text += ", on average" + f" over {counted(MOST_SOLVED, 'sampled lease')}" * (
            total > MOST_SOLVED
        )
    return Answer("What does choosing L₁ gain?", f"{text}.")


def _mean_share(shares: Any) -> str:
    return percent(round(float(np.nanmean(shares)), 9))


def drivers(ds: xr.Dataset, indices: xr.Dataset | InputError, overall: xr.Dataset) -> Answer:
    lowest, question = overall.sel(output="J1"), "What drives the cost?"
    if not lowest["count"]:
        return Answer(question, "No lease here has a cost.")
    low, high = (amount("J1", lowest[key].item()) for key in ("min", "max"))
    text = f"A lease costs {low if low == high else f'from {low} to {high}'} at best."
    if low == high:
        return Answer("What does it cost?", text)
    if len(names := varied(ds)) == 1:
        return Answer(question, f"{text} Only {_named(names[0])} varies.")
    if isinstance(indices, InputError) or indices["note"].sel(output="J1").item():
        return Answer(question, f"{text} These leases do not show which parameter matters most.")
    shares = indices["ST" if "ST" in indices else "S1"].sel(output="J1").to_series().nlargest(3)
    first, *rest = (
        f"{_named(name)}, {min(it, 1):.0%}"
        for name, it in shares.items()
        if it >= 0.01 or name == shares.index[0]
    )
    text += f" The largest share of that spread comes from {first}"
    text += f". Next: {'; '.join(rest)}." if rest else "."
    overlap = " Parameters act together, so shares overlap."
    return Answer(question, text + overlap * bool(rest and shares.sum() > 1.005))


def _named(name: Any) -> str:
    return typeset(f"the {PARAMETERS[name].long_name} ({name})")


def jump_warnings(ds: xr.Dataset) -> list[str]:
    lease = some_leases(ds, MOST_SOLVED)
    if not rests_on_jump(lease.beta, 1).any():
        return []
    return [typeset(JUMP)] * bool(rests_on_jump(lease.beta, solve_policies(lease, [1])[0].k).any())
