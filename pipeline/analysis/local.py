"""Sensitivity at one lease, from optima solved afresh: elasticities and a tornado."""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats, is_valid
from leasepm_core.solving import solve_policies

from ..text.options import option
from ..variables import MAIN_OUTPUTS, RATIOS, result_arrays
from .base import Point, SolverOptions, base_point, solver_of
from .layout import is_grid, parameter_values, varied
from .provenance import inherited_attributes

STEP = 1e-6
"""Relative step of the differences: well above the solver's rounding, and seldom past a kink."""
NOISE = 1e-6
SWING = 0.1
CASE_QUANTILES = (0.05, 0.95)


def elasticities(ds: xr.Dataset, at: Point | None = None) -> xr.Dataset:
    """Return the per cent change of each output per per cent of each parameter, at the base point.

    The optima are solved afresh, always with the exact solver: a stepped search has no derivative.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one. It only sets the base point.
    at : dict, optional
        Parameters of the base point to change, each in its own unit, on the grid or off it.

    Returns
    -------
    xarray.Dataset
        Over `output` and `parameter`, `left` and `right` are the elasticities for a fall and for a
        rise. Where they agree they are the `elasticity`; where they do not, it is NaN and `kink`
        is true. A side on which the optimum jumps is infinite, and one on which it has no value is
        NaN. A parameter at 0 or at infinity has the elasticity 0, since no per cent moves it.
        `value` holds the outputs at the base point, and `base` its parameters.

    Examples
    --------
    >>> import leasepm
    >>> local = leasepm.analysis.elasticities(leasepm.sweep({"beta": [2, 3]}), at={"a": 80})
    >>> local["elasticity"].sel(output="J1", parameter="L1").item()
    0.0
    """
    point = base_point(ds, at)
    factors = np.exp(STEP * np.arange(-2, 3))
    solved = solve_around(
        point,
        {name: value * factors for name, value in point.items()},
        SolverOptions(solver="exact", choose_L1=solver_of(ds, at)["choose_L1"]),
    )
    with np.errstate(all="ignore"):
        change = np.log(solved / solved[..., 2:3]) / STEP
        left = -_one_sided(change[..., 1], change[..., 0]) + 0.0
        right = _one_sided(change[..., 3], change[..., 4])
        smooth = np.isclose(left, right, rtol=1e-4, atol=10 * NOISE) & np.isfinite(left)
        both = np.where(smooth, (left + right) / 2, np.nan)
    dims = ("output", "parameter")
    return xr.Dataset(
        {
            "elasticity": (dims, both),
            "left": (dims, left),
            "right": (dims, right),
            "kink": (dims, ~smooth & ~np.isnan(solved[..., 2])),
            "value": ("output", solved[:, 0, 2]),
            "base": ("parameter", list(point.values())),
        },
        coords={"output": list(MAIN_OUTPUTS), "parameter": list(point)},
        attrs=inherited_attributes(ds, pools_points=True),
    )


def _one_sided(near: Floats, far: Floats) -> Floats:
    """Return the slope from the changes one and two steps away. A jump is all in the first step."""
    slope = 2 * near - far / 2
    jumps = np.abs(near) > 100 * np.abs(far - near) + 1
    return np.where(jumps, np.copysign(np.inf, near), np.where(np.abs(slope) < NOISE, 0.0, slope))


def tornado(ds: xr.Dataset, at: Point | None = None, swing: float | None = None) -> xr.Dataset:
    """Solve with each parameter alone at either end of its range, from the base point.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one. It sets the base point and the ends: those of each axis, or
        the 5th and 95th percentiles of cases.
    at : dict, optional
        Parameters of the base point to change, each in its own unit.
    swing : float, optional
        Move every parameter by this share instead, such as 0.1 for 10%. That is the default for a
        single point. A parameter at 0 or at infinity stays there.

    Returns
    -------
    xarray.Dataset
        The `setting` of each `parameter` at each `end` (low, high), and the `result` there for each
        `output`. `base` and `value` are the parameters and the outputs at the base point.

    Examples
    --------
    >>> import leasepm
    >>> swings = leasepm.analysis.tornado(leasepm.sweep({"a": [50, 100, 200]}))
    >>> swings["setting"].sel(parameter="a").values
    array([ 50., 200.])
    """
    point, names = base_point(ds, at), varied(ds)
    if swing is None and names:
        quantiles = (0, 1) if is_grid(ds) else CASE_QUANTILES
        ends = {
            name: np.quantile(parameter_values(ds, name), quantiles, method="nearest")
            for name in names
        }
        how = "its lowest and highest value" if is_grid(ds) else "its 5th and 95th percentile"
    else:
        swing = SWING if swing is None else swing
        if not 0 < swing < 1:
            raise InputError(
                f"{option('swing', swing)} is not between 0 and 1. For 10%, write 0.1."
            )
        ends = {name: point[name] * np.array([1 - swing, 1 + swing]) for name in point}
        how = f"{swing * 100:g}% less and more"
    moves = {name: np.append(pair, point[name]) for name, pair in ends.items()}
    solved = solve_around(point, moves, solver_of(ds, at))
    notes = []
    if "since_pm" in ends and not point.get("age"):
        notes.append(
            "The base point is new equipment, on which since_pm has no effect. To see its effect,"
            f" give the base point an age, as in {option('at', {'age': 2})}."
        )
    return xr.Dataset(
        {
            "result": (("output", "parameter", "end"), solved[..., :2]),
            "setting": (("parameter", "end"), list(ends.values())),
            "value": ("output", solved[:, 0, 2]),
            "base": ("parameter", [point[name] for name in ends]),
        },
        coords={"output": list(MAIN_OUTPUTS), "parameter": list(ends), "end": ["low", "high"]},
        attrs={"ends": how, **inherited_attributes(ds, pools_points=True, notes=notes)},
    )


def solve_around(point: Point, moves: Mapping[str, Floats], solver: SolverOptions) -> Floats:
    """Solve for the main outputs as one parameter at a time takes each of its `moves`.

    The shape is (output, parameter, move), with NaN where a move is not valid or has no optimum.
    """
    targets = np.array(list(moves.values()), dtype=float)
    valid = np.array([is_valid(name, row) for name, row in zip(moves, targets, strict=True)])
    leases = {name: np.full(targets.shape, value) for name, value in point.items()}
    for row, name in enumerate(moves):
        leases[name][row, valid[row]] = targets[row, valid[row]]
    arrays = result_arrays(solve_policies(Lease(**leases), **solver))
    return np.where(valid, [*arrays["J"], *(arrays[name] for name in RATIOS)], np.nan)
