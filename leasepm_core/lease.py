"""The parameters of a lease, and what follows from them without optimising."""

# ruff: noqa: RUF009 (the defaults of a Lease are plain numbers, cast for type checkers)

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from itertools import pairwise
from numbers import Number
from typing import Any, Literal, NamedTuple, Protocol, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import InputError
from .repair_times import mean_overrun

Floats = NDArray[np.float64]
Integers = NDArray[np.int32]
Booleans = NDArray[np.bool_]
Numbers = float | Floats
AnyArray = Any
"""A number, or a plain, labelled or lazy array. This package cannot import xarray or Dask."""
Value = TypeVar("Value")


class Parameter(NamedTuple):
    """What a parameter means, and the bounds of its valid values."""

    long_name: str
    units: str
    lowest: float
    lowest_allowed: bool
    optional: bool = False
    """True for a parameter added after format 1, which a study leaves out while it is nominal."""
    highest: float = np.inf
    is_money: bool = False
    """True for a price, whose unit is in the lease's currency."""
    infinity_allowed: bool = False
    """True for a time whose value `inf` means "never"."""
    time_unit: Literal["year", "day"] | None = None
    """The unit of time within `units`, if there is one."""
    time_power: int = 1
    """The power of `time_unit` in `units`: −1 for a rate."""

    @property
    def is_duration(self) -> bool:
        """Whether the parameter is a length of time."""
        return self.time_unit is not None and self.time_power == 1 and not self.is_money


# "day" and "year" are singular because xarray would decode "days" into time spans.
PARAMETERS = {
    "beta": Parameter("Weibull shape of failures", "1", 0, False),
    "alpha": Parameter("Weibull scale of failures", "year", 0, False, time_unit="year"),
    "L": Parameter("lease period", "year", 0, False, time_unit="year"),
    "L1": Parameter("first sub-period of Policy 3", "year", 0, True, time_unit="year"),
    "C_f": Parameter("mean cost of a repair", "$", 0, False, is_money=True),
    "C_t": Parameter(
        "penalty per day of repair beyond tau",
        "$/day",
        0,
        True,
        is_money=True,
        time_unit="day",
        time_power=-1,
    ),
    "C_n": Parameter("penalty per failure", "$", 0, True, is_money=True),
    "tau": Parameter("repair time limit", "day", 0, True, infinity_allowed=True, time_unit="day"),
    "a": Parameter("fixed cost of a PM action", "$", 0, False, is_money=True),
    "b": Parameter(
        "PM cost per unit of intensity removed", "$ year", 0, True, is_money=True, time_unit="year"
    ),
    "m": Parameter("Weibull shape of repair time", "1", 0, False),
    "phi": Parameter("Weibull scale of repair time", "day", 0, False, time_unit="day"),
    "pm_efficiency": Parameter(
        "share of new wear that PM removes", "1", 0, True, optional=True, highest=1
    ),
    "age": Parameter(
        "age of the equipment when the lease starts",
        "year",
        0,
        True,
        optional=True,
        time_unit="year",
    ),
    "since_pm": Parameter(
        "time since the last PM when the lease starts",
        "year",
        0,
        True,
        optional=True,
        infinity_allowed=True,
        time_unit="year",
    ),
    "base_rate": Parameter(
        "rate of random failures", "1/year", 0, True, optional=True, time_unit="year", time_power=-1
    ),
    "repair_q": Parameter("family of the repair time's distribution", "1", 0, True, optional=True),
}
JUMP_BETA = 1.15
"""Between 1 and this, the intensity gains half of its final level in the first 1% of the lease."""


def is_valid(name: str, values: Floats) -> Booleans:
    """Find where `values` are allowed for the parameter `name`."""
    parameter = PARAMETERS[name]
    above = values >= parameter.lowest if parameter.lowest_allowed else values > parameter.lowest
    within = above & (values <= parameter.highest)
    return within if parameter.infinity_allowed else within & np.isfinite(values)


def validation_message(name: str, value: float) -> str:
    """Say why `value`, which is not valid, is refused for the parameter `name`."""
    parameter = PARAMETERS[name]
    kind = "a number" if np.isfinite(value) or parameter.infinity_allowed else "a finite number"
    bound = f"{'at least' if parameter.lowest_allowed else 'greater than'} {parameter.lowest}"
    if parameter.highest < np.inf:
        bound += f" and at most {parameter.highest}"
    return f"{name} = {value:.12g} is not valid: the {parameter.long_name} must be {kind} {bound}."


def as_floats(name: str, values: object) -> Floats:
    """Return a float64 copy of real numbers, and refuse anything that only converts to some."""
    reject_non_numeric(name, values)
    try:
        array = np.asarray(values)
        # NumPy would convert the text and None among objects, and the booleans in a list.
        mixed = array.dtype.kind == "O" or isinstance(values, list | tuple)
        types = set(map(type, np.asarray(values, object).flat)) if mixed else set()
        numeric = all(issubclass(item_type, (Number, np.ndarray)) for item_type in types)
        if array.dtype.kind in "iufO" and numeric and not types & {bool, np.timedelta64}:
            return array.astype(np.float64, order="C")
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"{name} = {values!r:.80} is not a number or an array of numbers.")


def reject_non_numeric(name: str, values: object) -> None:
    """Refuse durations, dates, truth values, masked values and quantities that carry a unit."""
    if isinstance(values, list | tuple):
        if not set(map(type, values)) <= {float, int}:  # A long list of numbers is passed quickly.
            for item in values:
                reject_non_numeric(name, item)
        return
    kind = getattr(getattr(values, "dtype", None), "kind", "")
    parameter = PARAMETERS.get(name.removeprefix("grid."))
    unit = parameter.units if parameter else "year"
    if isinstance(values, np.ma.MaskedArray) and np.ma.is_masked(values):
        reason = "it has masked values. Leave them out with .compressed()"
    elif kind == "m" or isinstance(values, timedelta):
        reason = "it is a duration"
        if parameter is None or parameter.is_duration:
            in_days = "x / np.timedelta64(1, 'D')"
            reason += f". Give {unit}s, as in {in_days if unit == 'day' else f'{in_days} / 365.25'}"
    elif kind in ("M", "b") or isinstance(values, date):
        reason = f"it holds {'truth values' if kind == 'b' else 'dates'}"
    elif hasattr(type(values), "to_base_units") or hasattr(type(values), "to_value"):
        reason = f"it carries a unit, which would be dropped. Give plain numbers in {unit}"
    else:
        return
    raise InputError(f"{name} = {values!r:.80} is not a number: {reason}.")


def checked(name: str, values: object) -> Floats:
    """Return a read-only float64 copy of `values`, all of which must be valid for `name`."""
    array = as_floats(name, values)
    valid = is_valid(name, array)
    if not valid.all():
        raise InputError(validation_message(name, array[~valid].flat[0]))
    array.flags.writeable = False
    return array


def _labels(values: object) -> tuple[object, list[list[object]]] | None:
    """Return the dimensions and labels of an xarray or pandas object, without importing either."""
    if hasattr(values, "dims") and hasattr(values, "indexes") and values.dims:
        return values.dims, [list(index) for index in values.indexes.values()]
    if hasattr(values, "axes"):
        return None, [list(index) for index in values.axes]
    return None


def _check_labels(fields: Mapping[str, object]) -> None:
    """Refuse differently labelled arrays, since a lease pairs values by position."""
    labels = {name: _labels(values) for name, values in fields.items() if _labels(values)}
    for one, other in pairwise(labels):
        if labels[one] != labels[other]:
            raise InputError(
                f"{one} and {other} have different labels, but a Lease pairs values by position."
                " Line them up first, with xarray.broadcast or in one DataFrame, or pass their"
                " .values. For every combination, use leasepm.sweep."
            )


def check_lease(lease: object) -> None:
    """Refuse anything but a Lease."""
    if not isinstance(lease, Lease):
        raise InputError(f"expected a Lease, as in Lease(beta=3), not {type(lease).__name__}.")


class Field(Protocol):
    """Tells type checkers that a field of a Lease takes any numbers, and holds an array."""

    def __get__(self, lease: object, owner: type) -> Floats: ...

    def __set__(self, lease: object, values: ArrayLike) -> None: ...


def _nominal(value: float) -> Field:
    return cast(Field, value)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Lease:
    """One lease, or an array of them. The defaults are the paper's nominal values.

    Each parameter takes a number or an array, and is then held as a read-only float64 array.
    The parameters broadcast against each other. Prices are in any one currency, shown here as $.

    Parameters
    ----------
    beta : array_like, default 3
        Weibull shape of failures. The equipment wears out if it is above 1.
    alpha : array_like, default 1
        Weibull scale of failures, in years.
    L : array_like, default 5
        Lease period, in years.
    L1 : array_like, default 2
        First sub-period of Policy 3, in years from the start of the lease.
    C_f : array_like, default 100
        Mean cost of a repair, in $.
    C_t : array_like, default 300
        Penalty for each day of repair beyond `tau`, in $ per day.
    C_n : array_like, default 0
        Penalty for each failure, in $.
    tau : array_like, default 2
        Repair time limit, in days, or ``inf`` for none.
    a : array_like, default 100
        Fixed cost of a PM action, in $.
    b : array_like, default 50
        Cost of PM for each failure per year that it removes from the intensity, in $·year.
    m : array_like, default 0.5
        Shape of the repair time's distribution.
    phi : array_like, default 0.5
        Scale of the repair time's distribution, in days.
    pm_efficiency : array_like, default 1
        Share of the wear gained since the last PM that an action removes, from 0 to 1.
    age : array_like, default 0
        Age of the equipment when the lease starts, in years.
    since_pm : array_like, default inf
        Time since the last PM when the lease starts, in years. From `age` on, it means "never".
    base_rate : array_like, default 0
        Failures per year that come at random, and that no PM prevents.
    repair_q : array_like, default 1
        Family of the repair time's distribution: 1 is Weibull, 0 is lognormal with the median
        `phi` and sigma = 1/`m`, and 1/`m` is gamma with the mean `phi`.

    Raises
    ------
    InputError
        If a value is not a valid number, or the arrays do not broadcast.

    Examples
    --------
    >>> Lease(beta=[2, 3, 4], a=[[50], [100]]).shape
    (2, 3)
    >>> float(Lease(age=4, since_pm=0.5).age)
    4.0
    """

    beta: Field = _nominal(3.0)
    alpha: Field = _nominal(1.0)
    L: Field = _nominal(5.0)
    L1: Field = _nominal(2.0)
    C_f: Field = _nominal(100.0)
    C_t: Field = _nominal(300.0)
    C_n: Field = _nominal(0.0)
    tau: Field = _nominal(2.0)
    a: Field = _nominal(100.0)
    b: Field = _nominal(50.0)
    m: Field = _nominal(0.5)
    phi: Field = _nominal(0.5)
    pm_efficiency: Field = _nominal(1.0)
    age: Field = _nominal(0.0)
    since_pm: Field = _nominal(np.inf)
    base_rate: Field = _nominal(0.0)
    repair_q: Field = _nominal(1.0)

    def __post_init__(self) -> None:
        _check_labels(vars(self))
        for name in PARAMETERS:
            object.__setattr__(self, name, checked(name, getattr(self, name)))
        try:
            _ = self.shape
        except ValueError:
            arrays = {name: values for name, values in vars(self).items() if values.ndim}
            shapes = ", ".join(f"{name} {values.shape}" for name, values in arrays.items())
            raise InputError(
                f"the shapes {shapes} do not broadcast. For every combination, give each"
                " parameter a dimension of its own, or use leasepm.sweep."
            ) from None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape of the array of leases, which is () for a single one."""
        return np.broadcast_shapes(*(values.shape for values in vars(self).values()))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Lease) and all(
            np.array_equal(values, getattr(other, name)) for name, values in vars(self).items()
        )

    def __hash__(self) -> int:
        return hash(tuple(tuple(values.flat) for values in vars(self).values()))

    def __repr__(self) -> str:
        fields = in_use(vars(self)).items()
        shown = (f"{name}={np.array2string(values, separator=', ')}" for name, values in fields)
        return f"Lease({', '.join(shown)})"


DEFAULTS = {name: float(value) for name, value in vars(Lease()).items()}


def in_use(values: Mapping[str, Value]) -> dict[str, Value]:
    """Leave out each optional parameter that is fixed at its nominal value.

    A study that does not use a later parameter thus keeps its fingerprint and its shape.
    """
    return {
        name: value
        for name, value in values.items()
        if not PARAMETERS[name].optional
        or np.ndim(cast(ArrayLike, value))
        or value != DEFAULTS[name]
    }


NOMINAL = in_use(DEFAULTS)
"""The parameters that every study has, at the paper's values."""


def penalty_per_failure(
    C_t: Floats, C_n: Floats, tau: Floats, m: Floats, phi: Floats, repair_q: ArrayLike = 1.0
) -> Floats:
    """Return C_n + C_t·E[max(Y − tau, 0)], both penalties of a failure with the repair time Y."""
    with np.errstate(all="ignore"):
        return C_n + np.where(C_t == 0, 0.0, C_t * mean_overrun(tau, m, phi, repair_q))


def penalty(lease: Lease) -> Floats:
    """Return the expected penalties of one failure."""
    return penalty_per_failure(lease.C_t, lease.C_n, lease.tau, lease.m, lease.phi, lease.repair_q)


def failure_cost(lease: Lease) -> Floats:
    """Return C′, the expected cost of one failure: the repair and both penalties."""
    return lease.C_f + penalty(lease)


def cut_off(lease: Lease) -> Floats:
    """Return E = L − b/C′, the time from which a PM action costs more than it saves."""
    with np.errstate(over="ignore"):
        return lease.L - lease.b / failure_cost(lease)


def removed_share(lease: Lease) -> Floats:
    """Return the share of the intensity gained that an action removes: none without wear-out."""
    return np.where(lease.beta > 1, lease.pm_efficiency, 0.0)


def intensity(lease: Lease, t: ArrayLike) -> Floats:
    """Return the failures per year, `t` years into a lease that has had no PM so far.

    That is the base rate, plus the wear at the age `age + t`, less what earlier PM removed.
    """
    age_at_last_pm = np.where(lease.beta > 1, np.maximum(lease.age - lease.since_pm, 0), 1.0)
    removed = removed_share(lease) * wear(lease, age_at_last_pm)
    return lease.base_rate + wear(lease, lease.age + np.asarray(t)) - removed


def wear(lease: Lease, age: Floats) -> Floats:
    """Return λ₀, the failures per year that wear causes at an age if there has been no PM."""
    return lease.beta / lease.alpha * (age / lease.alpha) ** (lease.beta - 1)


def share_gained(beta: ArrayLike, age: ArrayLike, time: ArrayLike) -> Floats:
    """Return the share of the wear at the age `age + time` that was gained in that time.

    This stays accurate where the difference of the two would cancel. It is 0 without wear-out.
    """
    with np.errstate(all="ignore"):
        exponent = np.subtract(beta, 1)
        share = -np.expm1(-exponent * np.log1p(np.divide(time, age)))
        return np.where((exponent > 0) & np.greater(time, 0), share, 0.0)


def backlog_share(beta: ArrayLike, age: ArrayLike, since_pm: ArrayLike) -> Floats:
    """Return the share of the wear at the start of the lease that was gained since the last PM."""
    elapsed = np.minimum(since_pm, age)
    return share_gained(beta, np.subtract(age, elapsed), elapsed)


def rests_on_jump(
    beta: AnyArray,
    actions: AnyArray,
    age: AnyArray = 0.0,
    since_pm: AnyArray = np.inf,
    pm_efficiency: AnyArray = 1.0,
) -> AnyArray:
    """Find the results that rest on PM removing nearly all failures, just above beta = 1.

    Nearly all wear then comes in the equipment's first days, and any later PM removes it for good.
    That can be one of the `actions`, or PM before the lease. The arguments may be labelled arrays.
    """
    earlier_pm = (since_pm < age) & (pm_efficiency > 0) & (actions >= 0)
    return (beta > 1) & (beta < JUMP_BETA) & ((actions > 0) | earlier_pm)
