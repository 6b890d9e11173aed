"""What a plan took for granted: which values were given, which varied, and which are nominal."""

from collections.abc import Collection, Mapping

from leasepm_core.lease import DEFAULTS, PARAMETERS

from ..analysis.layout import fixed, varied
from ..text.formatting import number
from ..text.money import Currency
from .scenarios import ChosenScenarios

PM_WITHOUT_AGE = (
    "The last PM before the lease has no effect, because no age is given and the machine is taken"
    " as new. Give its age."
)

_NOMINAL_MEANINGS = {
    "pm_efficiency": "PM removes all the wear since the last",
    "age": "the machine is new when the lease starts",
    "since_pm": "the machine has had no PM before",
    "base_rate": "no failure comes at random",
    "repair_q": "repair times are Weibull",
}
_NOMINAL_PURPOSES = {
    "C_f": "a repair",
    "C_n": "a failure",
    "a": "a PM action",
    "b": "a unit of intensity",
}


def assumptions(
    scenarios: ChosenScenarios,
    currency: Currency,
    from_contracts: Mapping[str, str] | None = None,
    unused_columns: Collection[str] = (),
) -> list[str]:
    """Say where each parameter came from, in a few lines.

    `from_contracts` maps the parameters that a fleet's contracts give to the words that name them.
    """
    ds, origins = scenarios.dataset, scenarios.source.origins
    from_contracts = from_contracts or {}
    names = [name for name in PARAMETERS if name != "L1" and name not in from_contracts]
    values, moving = DEFAULTS | fixed(ds), varied(ds)
    nominal = [name for name in names if origins[name] == "nominal" and name not in moving]
    if "since_pm" in nominal and "age" not in [*moving, *from_contracts] and not values["age"]:
        nominal.remove("since_pm")  # which means nothing for a new machine

    def described(name: str) -> str:
        return name if name in moving else _setting(name, values[name], currency)

    given = [name for name in names if origins[name] == "given" and name not in moving]
    of_scenarios = [
        name for name in names if name in moving or origins[name] in ("column", "stored")
    ]
    parts = {
        "Given": list(map(described, given)),
        "From the contracts": list(from_contracts.values()),
        "From the scenarios": list(map(described, of_scenarios)),
        "Selected": scenarios.selection,
        "Weights": _weighting(scenarios) if set(moving) - {"L1"} else [],
        "Left at the paper's nominal values": [
            f"{described(name)} {_NOMINAL_PURPOSES.get(name, '')}".strip()
            for name in nominal
            if name not in _NOMINAL_MEANINGS
        ],
        "Also assumed": [
            f"{meaning} ({described(name)})"
            for name, meaning in _NOMINAL_MEANINGS.items()
            if name in nominal
        ],
        "Columns not used": [f"'{title}'" for title in unused_columns],
    }
    return [f"{heading}: {', '.join(items)}." for heading, items in parts.items() if items]


def _weighting(scenarios: ChosenScenarios) -> list[str]:
    if scenarios.weights is None:
        return ["all scenarios are equally likely"]
    column = scenarios.weights.attrs.get("column")
    source = f"the column '{column}'" if column else "the given weights"
    return [f"the scenarios count in proportion to {source}"]


def _setting(name: str, value: float, currency: Currency) -> str:
    """Show a value with its unit, as in "C_t = $300/day" or "tau = 2 days"."""
    spec, digits = PARAMETERS[name], number(value, 6)
    if spec.is_money:
        _, slash, period = spec.units.partition("/")
        return f"{name} = {currency.exact(value).removesuffix('.00')}{slash}{period}"
    if spec.units == "1" or value in (0, float("inf")):
        return f"{name} = {digits}"
    if spec.units.startswith("1/"):
        return f"{name} = {digits}{spec.units.removeprefix('1')}"
    return f"{name} = {digits} {spec.units if value == 1 else spec.units + 's'}"
