"""What the first screen says of the calendar: one plan, or why one is not enough."""

import numpy as np

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS
from leasepm_core.solving import solve_policies

from ..analysis.layout import is_grid, parameter_values, varied
from ..planning import text as plan_text
from ..planning.search import MAX_AXIS_BINS
from ..text.formatting import percent
from ..text.money import currency_of
from .items import Answer, Table, typeset_table
from .plans import MAX_DATES, MONTHS, Plan, base_plan, plans_by_value
from .survey import Survey

MAX_REGRET = 0.10
"""A plan that costs a lease more than this share above its own best, on average, is no answer."""
_CALENDAR = "What goes in the calendar?"


def too_costly_plan(survey: Survey) -> Answer | None:
    """Say so if one monthly plan would lose much, and show what to do instead."""
    if isinstance(survey.plans, InputError):
        return None
    plan = base_plan(survey.plans, survey.on_grid["L"])
    if plan.regret <= MAX_REGRET:
        plan = max(survey.plans, key=lambda other: other.regret)
    if plan.regret <= MAX_REGRET:
        return None
    currency = currency_of(survey.ds)
    question = "Is one monthly plan enough?"
    text = f"No. {_best_plan_costs(plan)}"
    notes = [*_weighting(plan), *_coarse_calendar(survey, plan)]
    savings = plan.savings
    if not savings or not max(savings.values()):
        if savings:
            text += " Knowing any one parameter would save nothing."
        return Answer("one-plan", question, text, notes=notes)
    name = max(savings, key=savings.__getitem__)
    parts = plans_by_value(plan.scenarios, name)
    axis = plan.scenarios.ds[name]
    if is_grid(survey.ds) and len(parts) < axis.size:
        knowledge = f"knowing which of its {axis.size:,} values holds"
        if axis.size > MAX_AXIS_BINS:
            knowledge = f"knowing in which of {MAX_AXIS_BINS} ranges it lies"
    else:
        knowledge = "a plan for each row below"
    text += (
        f" The parameter most worth knowing is the {PARAMETERS[name].long_name} ({name}):"
        f" {knowledge} saves {currency.rounded(savings[name])} on average, which is"
        f" {percent(savings[name] / plan.cost)} of that cost."
    )
    return Answer("one-plan", question, text, _table_of(parts), notes)


def calendar(survey: Survey, is_too_costly: bool) -> Answer | None:
    """Give the best monthly plan, or one for each of a few lease periods.

    A single plan that `is_too_costly` is left out, unless it is for a single lease.
    """
    if isinstance(survey.plans, InputError):
        reason = str(survey.plans)
        text = f"There is no monthly plan. {reason[0].upper()}{reason[1:]}"
        return Answer("calendar", _CALENDAR, text)
    plan = survey.plans[0]
    if "L" in varied(survey.ds):
        text = (
            "That depends on the lease period, L. Each row is the best monthly plan for its leases."
        )
        periods = len(np.unique(parameter_values(survey.ds, "L")))
        if periods > len(survey.plans):
            text += f" The rows cover {len(survey.plans)} of the {periods:,} periods."
        return Answer("calendar", _CALENDAR, text, _table_of(survey.plans), _weighting(plan))
    if is_too_costly and any(plan.savings.values()):
        return None
    text = plan_text.advice(plan.best, most=MAX_DATES)
    notes = [] if is_too_costly else [_best_plan_costs(plan), *_weighting(plan)]
    return Answer("calendar", _CALENDAR, " ".join([text, *notes]))


def _best_plan_costs(plan: Plan) -> str:
    cost = currency_of(plan.best).rounded(plan.cost)
    if plan.count == 1:
        text = f"The best monthly plan for {plan.leases} costs {cost}"
        loss = f", which is {percent(plan.regret)} more than its best schedule at any times"
    else:
        text = f"The best single monthly plan for {plan.leases} costs {cost} on average"
        loss = (
            f". With it, a lease costs {percent(plan.regret)} more, on average, than with its own"
            " best schedule"
        )
    return f"{text}{loss}." if plan.regret else f"{text}."


def _table_of(plans: list[Plan]) -> Table:
    rows = [["Where", "When to do PM", "Actions", "Leases", "Mean cost", "Above own best"]]
    for plan in plans:
        rows.append(
            [
                plan.scenarios.condition,
                plan_text.when(plan.best, most=MAX_DATES),
                f"{plan.best['k'].sel(policy=1).item():,}",
                f"{plan.count:,}",
                currency_of(plan.best).rounded(plan.cost),
                percent(plan.regret),
            ]
        )
    return typeset_table("", rows, text_columns=2)


def _weighting(plan: Plan) -> list[str]:
    if plan.scenarios.weights is None:
        return []
    return ["In these plans and their means, each lease counts in proportion to its probability."]


def _coarse_calendar(survey: Survey, plan: Plan) -> list[str]:
    """Say so if some best schedules have more actions than the calendar has months."""
    (sequential,) = solve_policies(survey.sample, [1])
    is_dense = (survey.sample.L == plan.L) & (sequential.k > len(MONTHS.times(plan.L)))
    if not np.any(is_dense):
        return []
    subject = "It needs" if plan.count == 1 else "Some of these leases need"
    return [
        f"{subject} PM more often than once a month, so a finer calendar would help too: see"
        " leasepm plan --every week."
    ]
