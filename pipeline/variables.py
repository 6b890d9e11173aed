"""The one table of what a sweep gives for each lease, and of the outputs that analyses study."""

import json
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from leasepm_core.lease import PARAMETERS
from leasepm_core.results import POLICIES, Solution, Status

if TYPE_CHECKING:
    import xarray as xr

Solutions = Sequence[Solution]
Arrays = dict[str, np.ndarray]


class Variable(NamedTuple):
    """One array of results. `compute` makes it from the solutions of Policies 1, 2 and 3."""

    long_name: str
    units: str
    per_policy: bool = False
    compute: Callable[[Solutions], ArrayLike] | None = None
    dtype: str = "float64"
    fill: float = np.nan
    """What stands for no value."""
    is_money: bool = False


class Output(NamedTuple):
    """One number at each point: a variable, or one policy's part of it."""

    variable: str
    policy: int | None
    symbol: str
    description: str
    units: str
    ratio_of: tuple[int, int] | None = None
    """For a ratio of two costs, the policies above and below the line."""
    is_money: bool = False


def _of_each_policy(field: str) -> Callable[[Solutions], ArrayLike]:
    return lambda solutions: np.stack([getattr(solution, field) for solution in solutions])


def _ratio(over: int, under: int) -> Variable:
    return Variable(
        f"cost of Policy {over} over Policy {under}",
        "1",
        compute=lambda solutions: solutions[over - 1].J / solutions[under - 1].J,
    )


def _of_policy_3(field: str) -> Callable[[Solutions], ArrayLike]:
    return lambda solutions: getattr(solutions[2], field)


def _opening(solutions: Solutions) -> ArrayLike:
    return np.stack([np.where(solution.k < 0, -1, solution.opening) for solution in solutions])


def _worst_status(solutions: Solutions) -> ArrayLike:
    return np.max([solution.status for solution in solutions], axis=0, initial=Status.SOLVED)


CONTEST = "ratio_32"
"""The output that compares the two simple policies: below 1, Policy 3 is the cheaper."""
RATIOS = {"ratio_21": (2, 1), "ratio_31": (3, 1), CONTEST: (3, 2)}
ABOVE_POLICY_1 = {over: name for name, (over, under) in RATIOS.items() if under == 1}

STORED = {
    "J": Variable(
        "optimal expected cost", "$", per_policy=True, compute=_of_each_policy("J"), is_money=True
    ),
    "T": Variable(
        "optimal interval between PM actions", "year", per_policy=True, compute=_of_each_policy("T")
    ),
    "failures": Variable(
        "expected number of failures", "1", per_policy=True, compute=_of_each_policy("failures")
    ),
    "k": Variable(
        "number of PM actions",
        "1",
        per_policy=True,
        compute=_of_each_policy("k"),
        dtype="int32",
        fill=-1,
    ),
    "k1": Variable(
        "Policy 3's actions in the first sub-period",
        "1",
        compute=_of_policy_3("k1"),
        dtype="int32",
        fill=-1,
    ),
    **{name: _ratio(*policies) for name, policies in RATIOS.items()},
    "status": Variable("state of the point", "1", compute=_worst_status, dtype="int8", fill=0),
}
CHOSEN = {  # stored as well where the solver chooses L1
    "L1": Variable("best first sub-period of Policy 3", "year", compute=_of_policy_3("L1")),
}
IN_SERVICE = {  # stored as well where the study has an age
    "opening": Variable(
        "PM action at the start of the lease",
        "1",
        per_policy=True,
        compute=_opening,
        dtype="int8",
        fill=-1,
    ),
}
DERIVED = {  # these follow so cheaply from the stored ones that they are computed on reading
    "cost_pm": Variable("expected cost of PM", "$", per_policy=True, is_money=True),
    "cost_repair": Variable("expected cost of repairs", "$", per_policy=True, is_money=True),
    "cost_penalty": Variable("expected penalties", "$", per_policy=True, is_money=True),
    "J_no_pm": Variable("expected cost without PM", "$", is_money=True),
}


def result_arrays(solutions: Solutions, variables: Mapping[str, Variable] | None = None) -> Arrays:
    """Compute a study's `variables` from the solutions of Policies 1, 2 and 3.

    By default, they are those of a study of new equipment.
    """
    if variables is None:
        variables = STORED | CHOSEN if hasattr(solutions[2], "L1") else STORED
    with np.errstate(over="ignore"):
        return {
            name: np.asarray(variable.compute(solutions), variable.dtype)
            for name, variable in variables.items()
            if variable.compute
        }


def outputs_of(name: str, variable: Variable) -> dict[str, Output]:
    """Return a variable's outputs by their names: one for each policy, as in k_3, or just one."""
    text, units, is_money = variable.long_name, variable.units, variable.is_money
    if name == "J" and variable.per_policy:
        return {
            f"J{p}": Output(name, p, f"J{p}", f"cost of Policy {p}", units, is_money=is_money)
            for p in POLICIES
        }
    if name in RATIOS:
        over, under = RATIOS[name]
        text = f"cost of Policy {over} relative to Policy {under}"
        return {name: Output(name, None, f"J{over}/J{under}", text, units, (over, under))}
    if not variable.per_policy:
        return {name: Output(name, None, name, text, units, is_money=is_money)}
    return {
        f"{name}_{p}": Output(
            name, p, f"{name}_{p}", f"{text} under Policy {p}", units, is_money=is_money
        )
        for p in POLICIES
    }


VARIABLES = STORED | CHOSEN | IN_SERVICE | DERIVED
COUNTS = [name for name, variable in VARIABLES.items() if variable.fill == -1]
"""The variables in which −1 stands for no value."""
OUTPUTS = {
    key: output
    for name, variable in VARIABLES.items()
    for key, output in outputs_of(name, variable).items()
}
COSTS = {output.policy: key for key, output in OUTPUTS.items() if output.variable == "J"}
MAIN_OUTPUTS = (*COSTS.values(), *RATIOS)
"""What an analysis studies unless it is told otherwise: the three costs and their ratios."""


def output_named(name: str) -> Output:
    """Look an output up. One that the table lacks is a user's own, known only by its name."""
    return OUTPUTS.get(name) or Output(name, None, name, name, "1")


def parameters_in(data: "xr.Dataset | xr.DataArray") -> list[str]:
    """Name the arrays that hold the model's parameters, in the model's order.

    A name alone does not tell: a sweep may have a label, or a variable of the user's, that has the
    name of a parameter which its study never had. Such a parameter is nominal.
    """
    arrays = _arrays(data)
    names = [name for name in PARAMETERS if name in arrays and _is_parameter(data, name)]
    return [name for name in names if name != "L1" or not has_chosen_L1(data)]


def parameters_of(data: "xr.Dataset | xr.DataArray") -> list[str]:
    """Name the parameters that the results depend on, even where their arrays were dropped.

    Every other parameter is nominal, or is an L1 that the solver chose.
    """
    known = {*parameters_in(data), *_identity(data)}
    names = [name for name, spec in PARAMETERS.items() if not spec.optional or name in known]
    return [name for name in names if name != "L1" or not has_chosen_L1(data)]


def results_in(ds: "xr.Dataset") -> list[str]:
    """Name the variables that hold the solver's results, as opposed to the user's own.

    `opening` is a result only in a study with an age, and `L1` only where the solver chose it.
    """
    names = [name for name in VARIABLES if name in ds.data_vars]
    if "L1" in names and not has_chosen_L1(ds):
        names.remove("L1")
    if "opening" in names and not _is_solvers_opening(ds):
        names.remove("opening")
    return names


def _is_solvers_opening(ds: "xr.Dataset") -> bool:
    has_our_record = ds["opening"].attrs.get("long_name") == IN_SERVICE["opening"].long_name
    return has_our_record or "age" in parameters_of(ds)


def has_chosen_L1(data: "xr.Dataset | xr.DataArray") -> bool:
    """Check whether the sweep had L1=best, which makes L1 a result."""
    if _identity(data).get("L1") == "best":
        return True
    if "L1" not in _arrays(data):
        return False
    meaning = data["L1"].attrs.get("long_name")
    if meaning in (CHOSEN["L1"].long_name, PARAMETERS["L1"].long_name):
        return meaning == CHOSEN["L1"].long_name
    return "L1" not in data.coords and "L1" not in _identity(data)


def _is_parameter(data: "xr.Dataset | xr.DataArray", name: str) -> bool:
    """Consult the study's record, then the array's own, and its place only if both are lost."""
    spec = PARAMETERS[name]
    if not spec.optional:  # every study has had it, so nothing else could take its name
        return True
    arrays, identity = _arrays(data), _identity(data)
    array = arrays[name]
    if array.dtype.kind not in "iuf":  # labels are text
        return False
    if name in identity or array.attrs.get("long_name") == spec.long_name:
        return True
    if name == "pm_efficiency":  # version 0.1 took any such coordinate for the parameter
        return name in data.coords
    if identity or name not in data.coords:
        return False
    is_axis = any(name in arrays[result].dims for result in STORED if result in arrays)
    others_have_records = any(
        arrays[other].attrs.get("long_name") == PARAMETERS[other].long_name
        for other in PARAMETERS
        if other in arrays
    )
    return is_axis or not others_have_records


def _arrays(data: "xr.Dataset | xr.DataArray") -> "Mapping[Hashable, xr.Variable]":
    return data.variables if hasattr(type(data), "data_vars") else data.coords.variables


def _identity(data: "xr.Dataset | xr.DataArray") -> dict[str, object]:
    """Return the study's record of what decides its results, or nothing if that is lost."""
    try:
        identity = json.loads(data.attrs["identity"])
    except (KeyError, TypeError, ValueError):
        return {}
    return identity if isinstance(identity, dict) else {}
