"""The source paper's tables, recomputed, with the reason for each difference.

`PRINTED` is typed in from the paper. Every other number is computed.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

from leasepm_core import Lease, evaluate, solve
from leasepm_core.lease import failure_cost
from leasepm_core.published import k1_max
from leasepm_core.results import POLICIES, Solution
from leasepm_core.schedules import schedule_at

Value = float | tuple[float, float]  # a number, or the t and δ of an action
Quantities = dict[str, Value]

COLUMNS = {
    "printed": "as the paper has it",
    "conventions": "recomputed as the paper did: Policy 3 at the printed T with C' rounded,"
    " Policy 2 with T tied to L/(k+1)",
    "published": "solver=published, the paper's Steps 1-8 with a step of 0.001",
    "exact": "solver=exact, the true optimum",
}

REASONS = {
    "search": "The printed T is not the cheapest, even among the candidates of the paper's own"
    " steps. J is jagged in T, so a coarse search misses its minimum; the paper gives no step.",
    "step": "The published search tries only multiples of its step; the exact solver has none.",
    "rounding": "With a penalty, the printed J of Policy 3 follows from C' rounded to whole"
    " dollars.",
    "k1max": "Step 7's formula, floor(C' Lambda0(L1) / a), does not give the printed k1max, and we"
    " know no reason. It changes no result here. The exact solver needs no such bound.",
    "tied": "Table 4's Policy 2 follows only with T tied to L/(k+1) and all k actions charged, a"
    " rule that we infer from the numbers. With T free it costs less.",
    "cents": "A few cents, less than an error of 0.01 in C' would make. We know no exact cause.",
}

CASES = {
    "no penalty": Lease(C_t=0),
    "with penalty": Lease(),
    "Penalty 2 alone": Lease(C_t=0, C_n=200),
    "both penalties": Lease(C_n=200),
    "beta = 2": Lease(beta=2),
}

_EXCESS = "J3 over J1, %"


def _actions(first: list[tuple[float, float]], second: list[tuple[float, float]]) -> Quantities:
    """Name the actions of both sub-periods as the paper does: j, then j'."""
    return {
        f"t_{j}{mark}, delta_{j}{mark}": action
        for mark, actions in (("", first), ("'", second))
        for j, action in enumerate(actions, 1)
    }


# fmt: off
PRINTED: dict[str, Quantities] = {
    "no penalty": {
        "k1max": 8, "T": 0.6000, "k1": 3, "k2": 8, "k, Policy 3": 11, "J, Policy 3": 5531.20,
        "k, Policy 1": 10, "J, Policy 1": 5437.03, "k, Policy 2": 9, "J, Policy 2": 5750.00,
        _EXCESS: 1.73,
        **_actions(
            [(0.6000, 1.0800), (1.2000, 3.2400), (1.8000, 5.4000)],
            [(2.3000, 6.1500), (2.6000, 4.4100), (2.9000, 4.9500), (3.2000, 5.4900),
             (3.5000, 6.0300), (3.8000, 6.5700), (4.1000, 7.1100), (4.4000, 7.6500)],
        ),
    },
    "with penalty": {
        "k1max": 15, "T": 0.4700, "k1": 4, "k2": 11, "k, Policy 3": 15, "J, Policy 3": 7109.69,
        "k, Policy 1": 16, "J, Policy 1": 7009.92, "k, Policy 2": 17, "J, Policy 2": 7312.50,
        _EXCESS: 1.42,
        **_actions(
            [(0.4700, 0.6627), (0.9400, 1.9881), (1.4100, 3.3135), (1.8800, 4.6389)],
            [(2.2350, 4.3825), (2.4700, 3.3170), (2.7050, 3.6484), (2.9400, 3.9797),
             (3.1750, 4.3111), (3.4100, 4.6424), (3.6450, 4.9738), (3.8800, 5.3051),
             (4.1150, 5.6365), (4.3500, 5.9678), (4.5850, 6.2992)],
        ),
    },
}
# fmt: on


def printed_interval(case: str) -> float:
    """Return the T that the paper prints for a case."""
    T = PRINTED[case]["T"]
    assert isinstance(T, float)
    return T


@dataclass(frozen=True)
class Row:
    """One quantity of one case, with its value in each of `COLUMNS` that has it."""

    case: str
    quantity: str
    values: Quantities

    def shown(self, column: str) -> str:
        """Show a value with as many decimals as the paper gives it, or a dash for none."""
        value = self.values.get(column)
        if value is None:
            return "-"
        if isinstance(value, tuple):
            return "{:.4f} {:7.4f}".format(*value)
        decimals = 0 if self.quantity.startswith("k") else 4 if self.quantity == "T" else 2
        return f"{value:,.{decimals}f}"

    @property
    def reasons(self) -> list[str]:
        """Return the keys in `REASONS` that explain why neighbouring columns differ."""
        printed_differs, search_differs, exact_differs = (
            self.shown(left) != self.shown(right) for left, right in pairwise(COLUMNS)
        )
        is_bound = self.quantity == "k1max"
        reasons = []
        if printed_differs and "printed" in self.values:
            reasons.append("k1max" if is_bound else "cents")
        if search_differs and self.case in PRINTED:
            if self.quantity != "C'":
                reasons.append("search")
            is_rounded = failure_cost(CASES[self.case]) % 1 != 0
            if is_rounded and self.quantity in ("C'", "J, Policy 3", _EXCESS):
                reasons.append("rounding")
        if exact_differs and not is_bound:
            reasons.append("tied" if "Policy 2" in self.quantity else "step")
        return reasons


def tables() -> dict[str, list[Row]]:
    """Return the paper's tables and the cases that it leaves open, by title."""
    results = {case: _all_columns(case) for case in CASES}

    def rows(cases: list[str], quantities: list[str]) -> list[Row]:
        return [
            Row(
                case,
                name,
                {key: column[name] for key, column in results[case].items() if name in column},
            )
            for case in cases
            for name in quantities
        ]

    def optimum(case: str, *costs: str) -> list[Row]:
        names = dict.fromkeys(name for column in results[case].values() for name in column)
        actions = sorted((name for name in names if name.startswith("t_")), key=lambda n: "'" in n)
        return rows([case], ["C'", "k1max", "T", "k1", "k2", "J, Policy 3", *costs, *actions])

    both = list(PRINTED)
    policies = [f"{symbol}, Policy {policy}" for policy in (1, 2, 3) for symbol in "kJ"]
    return {
        "Table 1: Policy 3, no penalty": optimum("no penalty"),
        "Table 2: Policy 3, with penalty": optimum("with penalty", "J, C' unrounded"),
        "Table 3: the two cases": rows(both, ["k1", "k2", "k, Policy 3", "T", "J, Policy 3"]),
        "Table 4: the three policies": rows(both, policies),
        "Section 4.4: what Policy 3 costs above Policy 1": rows(both, [_EXCESS]),
        'Section 4.4: at beta = 2, Policy 3 is not "always" cheaper than Policy 2': rows(
            ["beta = 2"], ["J, Policy 2", "J, Policy 3"]
        ),
        "Special cases 3 and 4, with our choice of C_n = 200: we know no published number": rows(
            ["Penalty 2 alone", "both penalties"], [*policies, "T"]
        ),
    }


def _all_columns(case: str) -> dict[str, Quantities]:
    lease = CASES[case]
    first, tied, searched = (solve(lease, policy, solver="published") for policy in POLICIES)
    bound = {"k1max": int(k1_max(lease))}
    columns = {
        "published": _quantities(lease, first, tied, searched) | bound,
        "exact": _quantities(lease, *(solve(lease, policy) for policy in POLICIES)),
    }
    if case not in PRINTED:
        return columns
    T = printed_interval(case)
    rounded = replace(lease, C_f=failure_cost(lease).round(), C_t=0)
    conventions = _quantities(rounded, first, tied, evaluate(rounded, 3, T)) | bound
    conventions["J, C' unrounded"] = float(evaluate(lease, 3, T).J)
    return {"printed": PRINTED[case], "conventions": conventions, **columns}


def _quantities(lease: Lease, first: Solution, second: Solution, third: Solution) -> Quantities:
    """Return the numbers that the tables quote, from the solutions of the three policies."""
    plan = schedule_at(lease, 3, third.T, third.k, third.k1)
    actions = list(zip(plan.times, plan.deltas, strict=True))
    return {
        **{f"k, Policy {n}": int(each.k) for n, each in enumerate((first, second, third), 1)},
        **{f"J, Policy {n}": float(each.J) for n, each in enumerate((first, second, third), 1)},
        **_actions(actions[: third.k1], actions[third.k1 :]),
        "C'": float(failure_cost(lease)),
        "T": float(third.T),
        "k1": int(third.k1),
        "k2": int(third.k - third.k1),
        "J, C' unrounded": float(third.J),
        _EXCESS: float(100 * (third.J / first.J - 1)),
    }
