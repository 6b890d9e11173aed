"""Every sentence and table of the first screen and of the findings, against a direct calculation.

Each claim is a pattern with a check. A sentence that no pattern matches fails the test, so new
wording needs a new check.
"""

import itertools
import re

import numpy as np
import pandas as pd
import pytest

from leasepm.report.answers import first_screen
from leasepm.report.sections import finding_sentences
from leasepm.report.survey import survey
from leasepm.sources import read_source
from leasepm.text.formatting import number, percent
from leasepm.text.money import DOLLAR
from leasepm.text.symbols import SYMBOLS
from leasepm_core.lease import NOMINAL
from leasepm_core.solving import solve_policies
from tests.report.direct import TIE, Leases

ODD_VALUES = {
    "beta": [0.8, 1, 1.1, 1.5, 2, 2.5, 3, 4, 5],
    "alpha": [0.5, 1, 2, 5],
    "L": [0.4, 1.5, 5, 12],
    "L1": [0, 1, 2, 4.9, 6],
    "tau": [0, 1 / 3, 2, np.inf],
    "a": [3, 50, 100, 9000],
    "b": [0, 50, 900, 5000],
    "pm_efficiency": [0, 0.5, 1],
    "age": [0, 0.5, 3],
    "since_pm": [0, 1, np.inf],
    "base_rate": [0, 2],
    "repair_q": [0, 1],
}
KNOWN_GRIDS = [
    {"L": [5, 30], "alpha": [5]},
    {"beta": [2, 4]},
    {"L": [1.5, 5], "L1": [1, 2, 6], "beta": [2, 3]},
    {"tau": [1, 2, np.inf]},
    {"beta": [1.5, 2, 3, 4], "a": [50, 300], "b": [10, 90]},
    {"a": [0.5]},
    {"L1": [6, 7], "a": [50, 100]},
]
KNOWN_TABLES = [
    {"tau": [1 / 3, np.inf], "a": [9000, 9000]},
    {"beta": [2, 4], "probability": [0.9, 0.1]},
    {"alpha": np.random.default_rng(0).lognormal(0, 0.5, 200)},
    {"beta": np.linspace(2, 4, 200), "a": np.random.default_rng(0).uniform(50, 150, 200)},
]
VERDICTS = {
    "Use Policy 3": "three",
    "Use Policy 2 or 3": "tie",
    "Use Policy 2": "two",
    "Do no PM": "none",
    "No comparison is possible": "missing",
}
PLACEHOLDERS = {
    "<n>": r"([\d,]+)",
    "<%>": r"([<>]?-?[\d,.]+%)",
    "<$>": r"(\$[\d,.e+-]*\d)",
    "<x>": r"([\d.e-]*\d|inf)",
    "<leases>": r"(the (?:one lease|[\d,]+ leases)(?: with L = [\d.]*\d)?)",
}
CLAIMS = []


def claim(pattern):
    for placeholder, expression in PLACEHOLDERS.items():
        pattern = pattern.replace(placeholder, expression)

    def register(check):
        CLAIMS.append((re.compile(pattern), check))
        return check

    return register


def hold(text, leases):
    while text:
        matches = [(match, check) for pattern, check in CLAIMS if (match := pattern.match(text))]
        assert matches, f"no check for: {text}"
        match, check = max(matches, key=lambda pair: pair[0].end())
        check(leases, *match.groups())
        text = text[match.end() :].lstrip()


def count(text):
    return int(text.replace(",", ""))


def share(value):
    return percent(round(float(value), 9) + 0.0)


money = DOLLAR.rounded


def select(leases, condition):
    """Return the leases that a condition such as "2 ≤ β ≤ 3 and L = 5" names."""
    for name, symbol in SYMBOLS.items():
        condition = condition.replace(symbol, name)
    keep = np.ones(len(leases), bool)
    for term in condition.split(" and "):
        if match := re.fullmatch(r"(\w+) (?:=|from) (\S+)(?: to (\S+))?", term):
            name, low, high = match.groups()
            shown = np.array([float(number(value, 6)) for value in leases.values(name)])
            keep &= (shown >= float(low)) & (shown <= float(high or low))
        else:
            query = term.replace("≤", "<=").replace("≥", ">=")
            keep &= leases.frame.eval(query, engine="python").to_numpy()
    return leases.where(keep)


def named(leases, words):
    """Return the leases of "the 12 leases with L = 5", and check their number."""
    size, _, condition = words.partition(" with ")
    chosen = select(leases, condition) if condition else leases
    assert len(chosen) == (1 if "one" in size else count(size.split()[1]))
    assert "L" not in chosen.varied
    return chosen


def months_in(words):
    later = [int(month) for month in re.findall(r"\d+", words)]
    return [0, *later] if "at the start" in words else later


def regret_of_best_plan(leases):
    return leases.mean(leases.costs_of(leases.best_months) / leases.J1) - 1


# The calendar


@claim(r"(No\. )?The best monthly plan for <leases> costs <$>(?:, which is <%> more than its best"
       r" schedule at any times)?\.")  # fmt: skip
@claim(r"(No\. )?The best single monthly plan for <leases> costs <$> on average\.(?: With it, a"
       r" lease costs <%> more, on average, than with its own best schedule\.)?")  # fmt: skip
def _(leases, too_costly, words, cost, loss):
    leases.planned = chosen = named(leases, words)
    regret = regret_of_best_plan(chosen)
    assert cost == money(chosen.least_monthly_cost())
    assert (loss or "0%") == share(regret)
    assert bool(too_costly) == (regret > 0.1)


def saving_from_knowing(leases, name):
    """Plan for each value of a grid's axis, or for each third of a table's rows."""
    values = leases.values(name)
    if leases.is_table and len(set(values)) > 3:
        values = np.searchsorted(np.sort(values)[np.arange(3) * len(values) // 3], values, "right")
    informed = np.empty(len(leases))
    for value in set(values):
        informed[values == value] = leases.where(values == value).least_monthly_cost()
    return leases.least_monthly_cost() - leases.mean(informed)


@claim(r"The parameter most worth knowing is the [^:]+ \((\w+)\): (?:a plan for each row below|"
       r"knowing which of its \d+ values holds) saves <$> on average, which is <%> of that"
       r" cost\.")  # fmt: skip
def _(leases, name, saving, part):
    chosen = leases.planned
    chosen.is_table = leases.is_table
    savings = {other: saving_from_knowing(chosen, other) for other in chosen.varied}
    assert savings[name] == pytest.approx(max(savings.values()))
    assert (saving, part) == (
        money(savings[name]),
        percent(savings[name] / chosen.least_monthly_cost()),
    )


@claim(r"Knowing any one parameter would save nothing\.")
def _(leases):
    chosen = leases.planned
    chosen.is_table = leases.is_table
    largest = max(saving_from_knowing(chosen, name) for name in chosen.varied)
    assert largest < 1e-9 * chosen.least_monthly_cost()


@claim(r"(?:It needs|Some of these leases need) PM more often than once a month, so .+ week\.")
def _(leases):
    assert (leases.planned.k1 > 12 * leases.planned.values("L")).any()


@claim(r"Do no PM: on a calendar that steps by the month, no action pays\.")
def _(leases):
    assert "L" not in leases.varied
    assert leases.mean(leases.costs_of([])) == pytest.approx(leases.least_monthly_cost())


@claim(r"Do PM (once|\d+ times) in the <x>-year lease, (.+?(?:\d|start))\.(?= [A-Z]|$)")
def _(leases, times, length, when):
    assert set(leases.values("L")) == {float(length)}
    check_plan(leases, when, 1 if times == "once" else int(times.split()[0]))


def check_plan(leases, when, actions):
    """The months that are listed cost the least. A list that is cut short has its length."""
    months = leases.best_months if "..." in when else months_in(when)
    assert len(months) == actions
    assert leases.mean(leases.costs_of(months)) == pytest.approx(leases.least_monthly_cost())


@claim(r"That depends on the lease period, L\. Each row is the best monthly plan for its leases\.")
@claim(r"There is no monthly plan\. One plan needs one lease period, .+")
def _(leases):
    assert "L" in leases.varied


@claim(r"In these plans and their means, each lease counts in proportion to its probability\.")
def _(leases):
    assert "probability" in leases.frame


def hold_plan_rows(leases, rows):
    for condition, when, actions, size, cost, loss in rows:
        chosen = select(leases, condition)
        check_plan(chosen, when, count(actions))
        assert (count(size), cost) == (len(chosen), money(chosen.least_monthly_cost()))
        assert loss == share(regret_of_best_plan(chosen))


# Which policy


@claim(r"(For most: |No rule holds for most\. Most often: )?([UuDdNn][\w ]+)\. (?:It costs less"
       r" than Policy [23]|They cost the same|No action pays|A cost is missing, .+?,) for"
       r" (?:this lease|all <n> leases|<%> of the <n> leases)\.")  # fmt: skip
def _(leases, hedge, advice, everyone, part, total):
    right = np.mean(leases.verdicts == VERDICTS[advice[0].upper() + advice[1:]])
    assert count(everyone or total or "1") == len(leases)
    assert (part or "100%") == percent(right)
    assert {None: right == 1, "For most: ": 0.5 < right < 1}.get(hedge, right <= 0.5)


@claim(r"Policy 3 costs <%> (less|more) than Policy 2(?:, on average(?: over the <n> leases? with"
       r" both costs)?)?\.")  # fmt: skip
def _(leases, gap, side, compared):
    savings = leases.saving[~np.isnan(leases.saving)]
    assert count(compared or str(len(leases))) == len(savings)
    assert gap == share(savings.mean() * {"less": 1, "more": -1}[side])


def hold_rule_rows(leases, rows):
    covered = 0
    for condition, advice, part, accuracy, saving in rows:
        chosen = select(leases, condition)
        covered += len(chosen)
        assert part == percent(len(chosen) / len(leases))
        assert accuracy == percent(np.mean(chosen.verdicts == VERDICTS[advice]))
        assert saving == share(pd.Series(chosen.saving).mean())
        for term in condition.split(" and "):
            hold_limits(leases, term)
    assert covered == len(leases)


def hold_limits(leases, term):
    """A limit is a value that was solved, or else the verdict really changes at it."""
    words = term.split()
    names = {symbol: name for name, symbol in SYMBOLS.items()}
    name = next(names.get(word, word) for word in words if names.get(word, word) in leases.names)
    for limit in (float(word) for word in words if re.fullmatch(r"[\d.e-]+|inf", word)):
        if np.isclose(leases.values(name), limit, rtol=2e-2 if len(leases) > 50 else 1e-3).any():
            continue
        around = leases.frame.iloc[[0, 0]].assign(**{name: [limit * 0.999, limit * 1.001]})
        assert leases.varied == [name]
        assert len(set(Leases(around).verdicts)) == 2


@claim(r"The study has no point with (.+?)\. The rules do not say where in such a gap [^.]+\.")
def _(leases, gaps):
    for gap in gaps.split("; or "):
        shown = np.array([float(number(value, 6)) for value in leases.values(gap.split()[0])])
        for low, high in re.findall(r"between (\S+) and ([^\s,]+)", gap):
            assert not ((shown > float(low)) & (shown < float(high))).any()


@claim(r"The mean savings leave out the <n> points? where Policy 2 or 3 has no cost\. Shares and"
       r" accuracies count all <n>\.")  # fmt: skip
def _(leases, missing, total):
    assert (count(missing), count(total)) == (np.isnan(leases.saving).sum(), len(leases))


@claim(r"Policy 2 does PM at one fixed interval\. Policy 3 halves its interval L1 years into the"
       r" lease\.|The rules say nothing of values beyond the study's ranges\.|Gaps are shares of"
       r" Policy 2's cost\.|These leases do not show which parameter matters most\.")  # fmt: skip
def _(leases):
    """These sentences claim nothing of the leases."""


# The best L1


@claim(r"The best L1 is found exactly for new equipment only, and these leases have an age\. .+")
def _(leases):
    assert leases.values("age").all()


@claim(r"For <leases>( of new equipment)?, solved exactly: the best L1 is (?:from <x> to )?<x>"
       r" years( wherever PM pays| for at least 80% of [\w ]+)?\.")  # fmt: skip
def _(leases, words, only_new, low, high, scope):
    leases.new = new = leases.where(leases.values("age") == 0)
    assert len(new) == (1 if "one" in words else count(words.split()[1]))
    assert bool(only_new) == (len(new) < len(leases))
    (new.chosen,) = solve_policies(new.lease, [3], choose_L1=True)
    best = new.chosen.L1[new.chosen.k > 0]
    assert ("PM pays" in (scope or "")) == (len(best) < len(new))
    is_within = (best >= float(low or high) - 1e-9) & (best <= float(high) + 1e-9)
    if "80%" in (scope or ""):
        assert is_within.mean() >= 0.8
    elif low:
        assert is_within.all()
    else:
        assert {number(value, 3) for value in best} == {high}


def hold_saving(savings, shown, compared):
    known = savings[~np.isnan(savings)]
    assert count(compared or str(len(savings))) == len(known)
    assert shown == share(known.mean())


AVERAGE = r"(?:, on average(?: over the <n> leases? with both costs)?)?\."


@claim(r"With it, Policy 3 never costs more than Policy 2, and saves <%> against it" + AVERAGE)
def _(leases, saving, compared):
    savings = 1 - leases.new.chosen.J / leases.new.J2
    assert savings.min() > -TIE
    hold_saving(savings, saving, compared)


@claim(r"It saves <%> against the L1 of this study" + AVERAGE)
def _(leases, saving, compared):
    hold_saving(1 - leases.new.chosen.J / leases.new.J3, saving, compared)


# The costs, and what drives them


@claim(r"With its own best schedule, a lease costs (?:from <$> to )?<$>\.")
def _(leases, low, high):
    assert (low or high, high) == (money(leases.J1.min()), money(leases.J1.max()))


@claim(r"Only the [^.]+ \((\w+)\) varies\.")
def _(leases, name):
    assert leases.varied == [name]


@claim(r"(The largest share of its variance comes from|No parameter clearly has the largest share"
       r" of its variance\. The candidates include) (.+%)\.( The shares overlap\.)?")  # fmt: skip
def _(leases, lead, parameters, overlap):
    listed = re.findall(r"\((\w+)\), ([<>]?[\d.]+%)(?: ± [<>]?([\d.]+)%)?", parameters)
    assert {name for name, _, _ in listed} <= set(leases.varied)
    if leases.is_table:  # estimates, whose intervals have a test of their own
        assert all(error for _, _, error in listed)
        return
    indices = {name: leases.total_index(name, leases.J1) for name in leases.varied}
    assert [shown for _, shown, _ in listed] == [share(indices[name]) for name, _, _ in listed]
    first, second = sorted(indices.values(), reverse=True)[:2]
    assert indices[listed[0][0]] == pytest.approx(first)
    assert lead.startswith("The largest") == (first > second + 1e-9)
    assert bool(overlap) == (sum(indices[name] for name, _, _ in listed) > 1.005)


@claim(r"(?:The|Over the <n> points, the) cheapest possible schedule \(Policy 1\) costs (?:from <$>"
       r" to <$>, with a mean of )?<$>\.")  # fmt: skip
def _(leases, total, low, high, mean):
    assert count(total or "1") == len(leases)
    truth = (leases.J1.min(), leases.J1.max(), leases.J1.mean())
    assert (low or mean, high or mean, mean) == tuple(map(money, truth))


@claim(r"(?:On average, |and )?Policy ([23]) costs (?:<%> more|the same)(?: \(over the <n> points?"
       r" where it has a cost\))?(?:\.|(?= and))")  # fmt: skip
def _(leases, policy, excess, compared):
    hold_saving(getattr(leases, f"J{policy}") / leases.J1 - 1, excess or "0%", compared)


CONTEST = {
    "Policy 3 beats Policy 2": "three",
    "Policy 2 beats Policy 3": "two",
    "Policies 2 and 3 tie": "tie",
    "[Nn]o PM at all is best": "none",
    r"[Aa] cost to compare is missing \(.+?\)": "missing",
}


@claim(rf"({'|'.join(CONTEST)})(?: at (?:both points|all \S+ points|<%>(?: of the \S+ points)?))?"
       r"(?: \(by <%>(?: on average, <%> at most)?\))?[;.]")  # fmt: skip
def _(leases, words, part, mean, most):
    holds = leases.verdicts == next(it for key, it in CONTEST.items() if re.match(key, words))
    assert (part or "100%") == percent(holds.mean())
    if mean:
        gaps = np.abs(leases.saving[holds])
        assert (mean, most or mean) == (percent(gaps.mean()), percent(gaps.max()))


@claim(r"The choice turns( most)? on (\w+): Policy 3 wins at <%> of the points with \w+ = <x>, and"
       r" at <%> of the points with \w+ = <x>\.(?: These shares leave out the <n> points? with no"
       r" comparison\.)?")  # fmt: skip
def _(leases, most, name, one_share, one, other_share, other, missing):
    compared = leases.where(leases.verdicts != "missing")
    assert count(missing or "0") == len(leases) - len(compared)
    wins = pd.Series(compared.verdicts == "three")
    shares = {key: wins.groupby(compared.frame[key]).mean() for key in leases.varied}
    shown = {number(value): percent(part) for value, part in shares[name].items()}
    assert (shown[one], shown[other]) == (one_share, other_share)
    swings = sorted(np.ptp(curve) for curve in shares.values())
    assert np.ptp(shares[name]) == pytest.approx(swings[-1])
    assert bool(most) == (swings[-1] > swings[-2] + 1e-9)


@claim(r"Over the <n> points of this grid, the cost of Policy ([23]) \(J.\) depends most on (.+?)\."
       r"(?: Under 1%(?: each)?: (.+?)\.)?$")  # fmt: skip
def _(leases, total, policy, ranking, minor):
    assert count(total) == len(leases)
    costs = getattr(leases, f"J{policy}")
    indices = {name: leases.total_index(name, costs) for name in leases.varied}
    names = [word for word in re.findall(r"\w+", ranking) if word in indices]
    falling = sorted(indices.values(), reverse=True)[: len(names)]
    assert [indices[name] for name in names] == pytest.approx(falling)
    for name, shown in zip(names, re.findall(r"([\d.]+)%", ranking), strict=True):
        assert float(shown) == pytest.approx(100 * indices[name], abs=0.101)
    assert set(minor.split(", ") if minor else ()) == {n for n in indices if indices[n] < 0.01}


def costs_by_L1(leases):
    """Return Policy 3's cost over (setting of the other parameters, L1), and Policy 2's."""
    others = [name for name in leases.names if name != "L1"]
    frame = leases.frame.assign(J2=leases.J2, J3=leases.J3)
    return frame.pivot(index=others, columns="L1", values="J3"), frame.groupby(others)["J2"].first()


def where_L1_matters(leases):
    costs, periodic = costs_by_L1(leases)
    matters = costs.max(axis=1) > costs.min(axis=1) * (1 + TIE)
    return costs[matters], periodic[matters]


@claim(r"Policy 3 has no cost at any L1 on the grid\.")
def _(leases):
    assert np.isnan(leases.J3).all()


@claim(r"The choice of L1 on the grid makes no difference to Policy 3's cost[^.]*\.")
def _(leases):
    assert where_L1_matters(leases)[0].empty


@claim(r"(?:The|Over the <n> settings of the other parameters, the|L1 matters at <n> of the <n>"
       r" settings of the other parameters\. There, the) best L1 on the grid is (?:from <x> to <x>,"
       r" <x> on average|<x>)\.")  # fmt: skip
def _(leases, everywhere, some, total, low, high, mean, only):
    costs, _ = where_L1_matters(leases)
    assert count(everywhere or some or "1") == len(costs)
    assert count(everywhere or total or "1") == len(costs_by_L1(leases)[0])
    best = costs.le(costs.min(axis=1) * (1 + TIE), axis=0).idxmax(axis=1)
    assert (low or only, high or only) == (number(best.min()), number(best.max()))
    assert mean in (None, number(best.mean(), 3))


@claim(r"Choosing it saves (?:<%> on average and )?<%>(?: at most)? against L1 = <x>(?:, over the"
       r" <n> settings? where that has a cost)?\.")  # fmt: skip
def _(leases, mean, most, reference, compared):
    costs, _ = where_L1_matters(leases)
    gains = (1 - costs.min(axis=1) / costs[float(reference)]).to_numpy()
    hold_saving(gains, mean or most, compared)
    assert most == share(np.nanmax(gains))


@claim(
    r"With it, Policy 3 (beats|does not beat) Policy 2(?: at <%> of th(?:e|ose) <n> settings)?\."
)
def _(leases, verdict, part, total):
    costs, periodic = where_L1_matters(leases)
    wins = costs.min(axis=1) < periodic * (1 - TIE)
    assert count(total or "1") == len(wins)
    assert (part or {"beats": "100%", "does not beat": "0%"}[verdict]) == percent(wins.mean())


# The studies


def random_axes(generator):
    names = generator.choice(list(ODD_VALUES), generator.integers(1, 5), replace=False)
    return {
        str(name): sorted(
            generator.permutation(ODD_VALUES[name])[: generator.integers(1, 4)].tolist()
        )
        for name in names
    }


def random_table(generator):
    rows = generator.integers(2, 12)
    columns = {name: generator.choice(ODD_VALUES[name], rows) for name in random_axes(generator)}
    if generator.random() < 0.4:
        columns["probability"] = generator.integers(1, 10, rows) / 10
    return columns


def hold_report(ds, frame, is_table):
    leases = Leases(frame.assign(**{name: NOMINAL[name] for name in NOMINAL if name not in frame}))
    leases.is_table = is_table
    surveyed = survey(ds, None, 0.01)
    screen = first_screen(surveyed, ())
    assert screen.scope.startswith(f"{len(leases):,} lease")
    assert any("probability" in text for text in screen.warnings) == ("probability" in frame)
    for answer in filter(None, [screen.lead, screen.policy, *screen.others]):
        hold(" ".join([answer.text, *answer.notes]), leases)
        if answer.table and answer is screen.policy:
            hold_rule_rows(leases, answer.table.rows[1:])
        elif answer.table:
            scope = leases.planned if answer is screen.lead else leases
            hold_plan_rows(scope, answer.table.rows[1:])
    for sentence in finding_sentences(surveyed):
        hold(sentence, leases)
    if not screen.lead and "L" not in leases.varied:
        assert regret_of_best_plan(leases) <= 0.1


@pytest.mark.parametrize(
    "axes", [*KNOWN_GRIDS, *(random_axes(np.random.default_rng(seed)) for seed in range(24))]
)
def test_every_claim_about_a_grid_is_true(axes):
    frame = pd.DataFrame(itertools.product(*axes.values()), columns=list(axes))
    hold_report(read_source(axes).dataset, frame, is_table=False)


@pytest.mark.parametrize(
    "columns", [*KNOWN_TABLES, *(random_table(np.random.default_rng([1, n])) for n in range(12))]
)
def test_every_claim_about_a_table_is_true(columns):
    frame = pd.DataFrame(columns)
    hold_report(read_source(frame).dataset, frame, is_table=True)
