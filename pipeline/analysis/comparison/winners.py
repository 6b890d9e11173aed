"""The regime of every point of a dataset, and how often each regime holds."""

from functools import partial
from typing import NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...regimes import REGIMES, TIE, UNDEFINED, Codes, classify, shares
from ...text.money import currency_of
from ...text.options import option
from ...variables import COSTS
from ..blockwise import Arrays, Block, Region, Scan, Steps, run
from ..layout import check_sweep, fixed, is_grid, varied
from ..outputs import Values, fields, is_masked
from ..profiles import Levels, levels_of, onto_each_axis
from ..provenance import inherited_attributes

MARGIN = 0.01
MASKED = -1
"""The code of a point that the user has masked."""
_SIMPLE_POLICIES = [2, 3]


def regime_fields(ds: xr.Dataset) -> xr.Dataset:
    """Return the arrays that `regime_codes` needs."""
    check_sweep(ds)
    names = [*COSTS.values(), "k_1"]
    if "status" in ds:
        names.append("status")
    return fields(ds, names)


def regime_codes(block: Arrays) -> Codes:
    """Return each point's regime, or −1 where the user has masked the point."""
    codes = classify(block["J2"], block["J3"], block["k_1"])
    if not np.isnan(block["J3"].sum() + block["J2"].sum()):
        return codes
    return np.where(is_masked(block), np.int8(MASKED), codes)


def regimes(ds: xr.Dataset, margin: float = MARGIN) -> xr.Dataset:
    """Compare the policies at every point, lazily.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one that keeps every policy.
    margin : float, default 0.01
        The share by which a policy may cost more than Policy 1 and still count as close.

    Returns
    -------
    xarray.Dataset
        `regime` is 0 where Policy 3 is cheaper than Policy 2, 1 where they tie, 2 where Policy 2
        is cheaper, 3 where no PM is best, 4 where the solver flagged the point, and −1 where you
        masked it. `saving` is 1 − J3/J2. `within_margin` is whether Policy 2, or 3, has a cost and
        that is at most `margin` above Policy 1's.

    Examples
    --------
    >>> import leasepm
    >>> leasepm.analysis.regimes(leasepm.sweep({"beta": [0.9, 2, 3]}))["regime"].values
    array([3, 2, 0], dtype=int8)
    """
    _check_margin(margin)
    data = regime_fields(ds)
    regime = xr.apply_ufunc(
        partial(_codes_of, [*map(str, data)]),
        *data.values(),
        dask="parallelized",
        output_dtypes=[np.int8],
    )
    regime.attrs = {
        "long_name": "outcome of the comparison of Policies 2 and 3",
        "flag_values": np.arange(len(REGIMES), dtype=np.int8),
        "flag_meanings": " ".join(REGIMES),
    }
    saving = 1 - data["J3"] / data["J2"]
    saving.attrs = {"long_name": "share of Policy 2's cost that Policy 3 saves", "units": "1"}
    within = _is_within(margin, ds["J"].sel(policy=_SIMPLE_POLICIES), data["J1"])
    within.attrs = {"long_name": f"costs at most {margin * 100:g}% more than Policy 1"}
    return xr.Dataset(
        {"regime": regime, "saving": saving, "within_margin": within},
        attrs=inherited_attributes(ds),
    )


def regime_summary(ds: xr.Dataset, margin: float = MARGIN) -> xr.Dataset:
    """Count how often each regime holds, and by how much, in one pass.

    Every point counts equally, and points that you masked are left out.

    Parameters
    ----------
    ds : xarray.Dataset
        A sweep, or a selection of one that keeps every policy.
    margin : float, default 0.01
        The share by which a policy may cost more than Policy 1 and still count as close.

    Returns
    -------
    xarray.Dataset
        Over `regime`: its `points`, their `share` of all points, those without a comparison
        included, and the `mean_gap` and `max_gap` of ``abs(1 - J3/J2)``. Over `policy`: the
        `points_with_cost`, and the share of those at which it is `within_margin` of Policy 1. For
        each varied parameter, `share_by_<parameter>` tells where the regimes lie.

    Examples
    --------
    >>> import leasepm
    >>> summary = leasepm.analysis.regime_summary(leasepm.sweep({"beta": [2, 3, 4]}))
    >>> summary["points"].sel(regime="policy_3_cheaper").item()
    2
    """
    return run(count_regimes(ds, margin))


class _Counts(NamedTuple):
    """What some points add to the summary."""

    points: Floats
    """In each regime. The next two are over the regimes as well."""
    total_gap: Floats
    max_gap: Floats
    within_margin: Floats
    """For Policies 2 and 3, as is the next."""
    with_cost: Floats
    by_level: dict[str, Floats]
    """For each varied parameter, the points over the regimes and the parameter's levels."""

    @classmethod
    def zeros(cls, levels: dict[str, Levels]) -> "_Counts":
        regime_count, policy_count = len(REGIMES), len(_SIMPLE_POLICIES)
        return cls(
            points=np.zeros(regime_count),
            total_gap=np.zeros(regime_count),
            max_gap=np.zeros(regime_count),
            within_margin=np.zeros(policy_count),
            with_cost=np.zeros(policy_count),
            by_level={name: np.zeros((regime_count, len(levels[name].starts))) for name in levels},
        )

    def add(self, _: Region, other: "_Counts") -> None:
        self.points[:] += other.points
        self.total_gap[:] += other.total_gap
        self.max_gap[:] = np.maximum(self.max_gap, other.max_gap)
        self.within_margin[:] += other.within_margin
        self.with_cost[:] += other.with_cost
        for name, points in other.by_level.items():
            self.by_level[name] += points


def count_regimes(ds: xr.Dataset, margin: float) -> Steps[xr.Dataset]:
    """Yield the scan that counts the regimes, and return what `regime_summary` does."""
    _check_margin(margin)
    data = regime_fields(ds).reset_coords(drop=True)
    levels = {name: levels_of(ds, name) for name in varied(ds)}
    axes = {}
    if is_grid(ds):
        dims = data["J1"].dims
        axes = {name: _Axis(dims.index(name), levels[name].of(ds[name].values)) for name in levels}
    else:
        data = data.assign(
            {f"parameter {name}": ds[name].variable.to_base_variable() for name in levels}
        )
    counts = _Counts.zeros(levels)
    yield [Scan(data, partial(_count_block, margin, levels, axes), counts.add)]
    has_gap = counts.points > 0
    has_gap[UNDEFINED] = False
    mean_gap = counts.total_gap / np.maximum(counts.points, 1)
    with_cost = np.where(counts.with_cost > 0, counts.with_cost, np.nan)
    summary = xr.Dataset(
        {
            "points": ("regime", counts.points.astype(np.int64)),
            "share": ("regime", shares(counts.points)),
            "mean_gap": ("regime", np.where(has_gap, mean_gap, np.nan)),
            "max_gap": ("regime", np.where(has_gap, counts.max_gap, np.nan)),
            "within_margin": ("policy", counts.within_margin / with_cost),
            "points_with_cost": ("policy", counts.with_cost.astype(np.int64)),
        },
        coords={"regime": list(REGIMES), "policy": _SIMPLE_POLICIES},
        attrs={"margin": margin, **inherited_attributes(ds, pools_points=True)},
    )
    for name, level in levels.items():
        summary[f"share_by_{name}"] = ("regime", name), shares(counts.by_level[name])
        summary = summary.assign_coords({name: level.coordinate(name, currency_of(ds))})
    return summary.assign_coords(fixed(ds) if levels else {})


class _Axis(NamedTuple):
    """Which dimension of a grid a parameter is, and the level of each of its values."""

    number: int
    levels: NDArray[np.intp]


def _count_block(
    margin: float, levels: dict[str, Levels], axes: dict[str, _Axis], block: Block
) -> _Counts:
    """Count one block. `axes` is empty for cases, whose parameters are in the block."""
    counts = _Counts.zeros(levels)
    codes, gap = np.atleast_1d(regime_codes(block), np.abs(1 - block["J3"] / block["J2"]))
    for code in range(len(REGIMES)):
        holds = codes == code
        counts.points[code] = np.count_nonzero(holds)
        if not counts.points[code]:
            continue
        gaps = np.where(holds & (gap > TIE), gap, 0.0)
        counts.total_gap[code], counts.max_gap[code] = gaps.sum(), gaps.max()
        if axes:
            by_axis = onto_each_axis(holds.astype(float))
            for name, axis in axes.items():
                places = axis.levels[block.region[axis.number]]
                np.add.at(counts.by_level[name][code], places, by_axis[axis.number])
        else:
            for name, level in levels.items():
                places = level.of(block[f"parameter {name}"][holds])
                counts.by_level[name][code] = np.bincount(places, minlength=len(level.starts))
    for row, policy in enumerate(_SIMPLE_POLICIES):
        cost = block[COSTS[policy]]
        counts.within_margin[row] = np.count_nonzero(_is_within(margin, cost, block["J1"]))
        counts.with_cost[row] = np.count_nonzero(~np.isnan(cost + block["J1"]))
    return counts


def _codes_of(names: list[str], *arrays: np.ndarray) -> Codes:
    return regime_codes(dict(zip(names, arrays, strict=True)))


def _check_margin(margin: float) -> None:
    if not 0 <= margin < 1:
        raise InputError(f"{option('margin', margin)} is no share below 1. For 1%, write 0.01.")


def _is_within(margin: float, cost: Values, lowest: Values) -> Values:
    return cost <= lowest * ((1 + margin) * (1 + TIE))
