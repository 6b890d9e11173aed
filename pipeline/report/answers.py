"""The report's first screen: what to do, in a manager's words.

A reader may act on it without reading on. So each sentence names the leases that it rests on, and
claims no more than was computed.
"""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import PARAMETERS, Floats, rests_on_jump
from leasepm_core.solving import solve_policies

from ..analysis import findings, tables
from ..analysis.layout import fixed, point_count, varied
from ..analysis.provenance import equal_weights, notes_of
from ..regimes import JUMP, REGIMES
from ..study.fit_record import fit_record_of
from ..text.formatting import briefly, counted, number, percent
from ..text.money import currency_of
from ..text.symbols import typeset
from ..variables import has_chosen_L1, parameters_in
from .items import Answer, typeset_table
from .plan_answers import calendar, too_costly_plan
from .survey import MAX_SOLVED_AGAIN, Survey, select_leases

PUBLISHED = (
    "These costs come from the paper's own search, which restricts T. The true optima of"
    " Policies 2 and 3 can be lower, and can rank the two differently."
)
UNFINISHED = "The sweep is unfinished: the points that it has not reached have no cost here."
_POLICIES_IN_SHORT = (
    "Policy 2 does PM at one fixed interval. Policy 3 halves its interval L1 years into the lease."
)
_ADVICE = {
    "policy_3_cheaper": "Use Policy 3",
    "tie": "Use Policy 2 or 3",
    "policy_2_cheaper": "Use Policy 2",
    "no_pm": "Do no PM",
    "undefined": "No comparison is possible",
}
_REASONS = {
    "policy_3_cheaper": "It costs less than Policy 2",
    "tie": "They cost the same",
    "policy_2_cheaper": "It costs less than Policy 3",
    "no_pm": "No action pays",
    "undefined": "A cost is missing, as Policy 3's is where L1 > L,",
}


class FirstScreen(NamedTuple):
    """What the page opens with, in the order in which it is read."""

    scope: str
    warnings: list[str]
    lead: Answer | None
    """The warning that one plan is not enough."""
    policy: Answer
    others: list[Answer]


def first_screen(survey: Survey, selection: Sequence[str]) -> FirstScreen:
    """Answer a manager's questions. `selection` holds the texts of ``--sel``."""
    lead = too_costly_plan(survey)
    others = [calendar(survey, lead is not None), _first_period(survey), _drivers(survey)]
    return FirstScreen(
        scope=_scope(survey.ds, selection),
        warnings=_warnings(survey),
        lead=lead,
        policy=_which_policy(survey),
        others=[answer for answer in others if answer],
    )


def _scope(ds: xr.Dataset, selection: Sequence[str]) -> str:
    """Say which leases the page is about, and what they take for granted."""
    source = f"from a {ds.attrs['design']}"
    if selection:
        source = f"selected {source} with {' and '.join(selection)}"
    text = f"{counted(point_count(ds), 'lease')} {source}, by the {ds.attrs['solver']} solver."
    if names := varied(ds):
        text += f" They differ in {', '.join(names)}. Otherwise they have {briefly(fixed(ds))}."
    else:
        text += f" It has {briefly(fixed(ds))}."
    if has_chosen_L1(ds):
        text += " Policy 3 uses each lease's best L1."
    unset = [name for name in ("age", "pm_efficiency") if name not in parameters_in(ds)]
    meanings = {"age": "the equipment is new", "pm_efficiency": "PM removes all new wear"}
    if unset:
        text += f" It is assumed that {' and that '.join(meanings[name] for name in unset)}."
    return text


def _warnings(survey: Survey) -> list[str]:
    ds, warnings = survey.ds, []
    if not ds.attrs["complete"]:
        warnings.append(UNFINISHED)
    if record := fit_record_of(ds):
        final_age = ds["L"] + ds["age"] if "age" in parameters_in(ds) else ds["L"]
        warnings += record.notes(float(final_age.max()))
    warnings += notes_of(ds.attrs)
    if _any_rests_on_jump(survey.sample):
        warnings.append(typeset(JUMP))
    if ds.attrs["solver"] == "published":
        warnings.append(PUBLISHED)
    warnings += equal_weights(ds)
    return list(dict.fromkeys(warnings))


def _any_rests_on_jump(lease: Lease) -> bool:
    if not rests_on_jump(lease.beta, 1).any():  # then there is no need to solve
        return False
    (sequential,) = solve_policies(lease, [1])
    history = (lease.age, lease.since_pm, lease.pm_efficiency)
    return bool(rests_on_jump(lease.beta, sequential.k, *history).any())


def _which_policy(survey: Survey) -> Answer:
    rules = survey.rules
    if len(rules) > 1:
        table = typeset_table("", tables.rule_rows(rules, list(_ADVICE.values())), text_columns=2)
        notes = findings.rule_notes(rules)
        return Answer("policy", "Which policy, where?", _POLICIES_IN_SHORT, table, notes)
    (rule,) = rules.itertuples()
    regime, leases = list(REGIMES)[rule.regime], counted(rule.points, "lease")
    if rule.points == 1:
        scope = "this lease"
    else:
        scope = f"all {leases}" if rule.purity == 1 else f"{percent(rule.purity)} of the {leases}"
    advice = _ADVICE[regime] if rule.purity == 1 else f"For most: {_uncapitalised(_ADVICE[regime])}"
    if rule.purity <= 0.5:
        advice = f"No rule holds for most. Most often: {_uncapitalised(_ADVICE[regime])}"
    text = f"{advice}. {_REASONS[regime]} for {scope}."
    if saving := round(float(np.nan_to_num(rule.mean_saving)), 9):
        compared = rules.attrs["compared"][rule.rule]
        text += f" Policy 3 costs {percent(abs(saving))} {'less' if saving > 0 else 'more'}"
        text += " than Policy 2"
        if compared < rule.points:
            text += f", on average over the {counted(compared, 'lease')} with both costs"
        elif compared > 1:
            text += ", on average"
        text += "."
    return Answer("policy", "Which policy?", text, notes=[_POLICIES_IN_SHORT])


def _uncapitalised(text: str) -> str:
    return text[0].lower() + text[1:]


def _first_period(survey: Survey) -> Answer | None:
    """Say what choosing L1 gains, from the leases of new equipment, which are solved again."""
    question, sample = "What does choosing L1 gain?", survey.sample
    is_new = np.broadcast_to(sample.age == 0, sample.shape)
    if not is_new.any():
        if not is_new.size:
            return None
        text = (
            "The best L1 is found exactly for new equipment only, and these leases have an age."
            " To compare some values, make L1 an axis of the sweep."
        )
        return Answer("first-period", question, text)
    lease = select_leases(sample, is_new)
    periodic, chosen = solve_policies(lease, (2, 3), choose_L1=True)
    acts = chosen.k > 0
    if not acts.any():
        return None
    count = int(is_new.sum())
    basis = "the one lease" if count == 1 else f"the {count:,} leases"
    if point_count(survey.ds) > MAX_SOLVED_AGAIN:
        basis = f"a random sample of {counted(count, 'lease')}"
    if not is_new.all():
        basis += " of new equipment"
    elif survey.count("J1") < point_count(survey.ds):
        basis += " with a cost"
    text = f"For {basis}, solved exactly: {_best_L1(vars(chosen)['L1'][acts], bool(acts.all()))}"
    text += " With it, Policy 3 never costs more than Policy 2, and saves"
    text += f" {_mean_saving(chosen.J, periodic.J, 'against it')}."
    if not has_chosen_L1(survey.ds):
        (given,) = solve_policies(lease, [3])
        if not np.isnan(given.J + chosen.J).all():
            saving = _mean_saving(chosen.J, given.J, "against the L1 of this study")
            text += f" It saves {saving}."
    return Answer("first-period", question, text)


def _best_L1(values: Floats, all_act: bool) -> str:
    scope = "" if all_act else " wherever PM pays"
    if number(values.min(), 3) == number(values.max(), 3):
        return f"the best L1 is {number(values.min(), 3)} years{scope}."
    low = _to_two_digits(np.quantile(values, 0.1, method="lower"), math.floor)
    high = _to_two_digits(np.quantile(values, 0.9, method="higher"), math.ceil)
    span = f"{low} years" if low == high else f"from {low} to {high} years"
    if float(low) <= values.min() and values.max() <= float(high):
        return f"the best L1 is {span}{scope}."
    among = "them" if all_act else "those for which PM pays"
    return f"the best L1 is {span} for at least 80% of {among}."


def _to_two_digits(value: float, rounding: Callable[[float], int]) -> str:
    if value == 0:
        return "0"
    step = 10.0 ** (math.floor(math.log10(value)) - 1)
    return number(rounding(round(value / step, 9)) * step)


def _mean_saving(cost: Floats, other_cost: Floats, against: str) -> str:
    savings = 1 - cost / other_cost
    known = savings[~np.isnan(savings)]
    text = f"{percent(round(float(known.mean()), 9))} {against}"
    if known.size < savings.size:
        return f"{text}, on average over the {counted(known.size, 'lease')} with both costs"
    return f"{text}, on average" if known.size > 1 else text


def _drivers(survey: Survey) -> Answer:
    ds, lowest = survey.ds, survey.ranges.overall.sel(output="J1")
    question, count = "What drives the cost?", survey.count("J1")
    if not count:
        return Answer("drivers", question, "No lease here has a cost.")
    low, high = (currency_of(ds).rounded(lowest[key].item()) for key in ("min", "max"))
    span = low if low == high else f"from {low} to {high}"
    text = f"With its own best schedule, a lease costs {span}."
    if count < point_count(ds):
        text += f" That leaves out {counted(point_count(ds) - count, 'lease')} without a cost."
    if low == high:
        return Answer("drivers", "What does it cost?", text)
    names = varied(ds)
    if len(names) == 1:
        return Answer("drivers", question, f"{text} Only {_named(names[0])} varies.")
    return Answer("drivers", question, f"{text} {_ranking(survey)}")


def _ranking(survey: Survey) -> str:
    """Name the parameters with the largest shares of the variance of Policy 1's cost."""
    unknown = "These leases do not show which parameter matters most."
    if isinstance(survey.indices, InputError):
        return unknown
    indices = survey.indices.sel(output="J1")
    if indices["note"].item():
        return unknown
    kind = "ST" if "ST" in indices else "S1"
    shares = indices[kind].to_series()
    errors = indices.get(f"{kind}_conf", xr.zeros_like(indices[kind])).to_series()
    if not np.isfinite(errors).all():
        return unknown
    leader, *others = survey.ranked("J1")

    def described(name: str) -> str:
        error = f" ± {percent(errors[name])}" if errors[name] else ""
        return f"{_named(name)}, {percent(round(float(np.clip(shares[name], 0, 1)), 9))}{error}"

    least_of_leader = shares[leader] - errors[leader]
    rivals = [name for name in others if shares[name] + errors[name] + 1e-9 >= least_of_leader]
    if rivals:
        listed = [leader, *rivals][:3]
        text = "No parameter clearly has the largest share of its variance. The candidates include"
        text += f" {'; '.join(map(described, listed))}."
    else:
        listed = [leader, *(name for name in others[:2] if shares[name] >= 0.01)]
        text = f"The largest share of its variance comes from {described(leader)}."
        if len(listed) > 1:
            text += f" Next: {'; '.join(map(described, listed[1:]))}."
    if shares[listed].sum() > 1.005:
        text += " The shares overlap."
    return text


def _named(name: str) -> str:
    return f"the {PARAMETERS[name].long_name} ({name})"
