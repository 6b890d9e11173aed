"""The regime of every point of a dataset, and how often each regime holds."""

from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from leasepm_core import InputError

from ...regimes import REGIMES, TIE, classify, shares
from ...text.options import option
from ...variables import COSTS
from ..blockwise import Block, Region, Scan, Steps, run
from ..layout import check_sweep, fixed, is_grid, varied
from ..outputs import fields, is_masked
from ..profiles import levels_of, onto_each_axis

MARGIN = 0.01

MASKED = -1


def regime_fields(ds: xr.Dataset) -> xr.Dataset:
    """Return the arrays that `regime_codes` needs."""
    check_sweep(ds)
    return fields(ds, [*COSTS.values(), "k_1", *["status"] * ("status" in ds)])


def regime_codes(block: dict[str, Any]) -> Any:
    """Return each point's regime, or −1 where the user has masked the point."""
    codes = classify(block["J2"], block["J3"], block["k_1"])
    if not np.isnan(block["J3"].sum() + block["J2"].sum()):
        return codes
    return np.where(is_masked(block), np.int8(MASKED), codes)


def regimes(ds: xr.Dataset, margin: float = MARGIN) -> xr.Dataset:
    """Compare the policies at every point, lazily.

    `regime` is 0 where Policy 3 is cheaper than Policy 2, 1 where they tie, 2 where Policy 2 is
    cheaper, 3 where no PM is best, 4 where the solver flagged the point, and −1 where you masked
    it. `saving` is 1 − J3/J2. `within_margin` is whether Policy 2, or 3, costs at most `margin`
    more than Policy 1.
    """
    _check_margin(margin)
    data = regime_fields(ds)
    regime = xr.apply_ufunc(
        partial(_codes_of, [*data]), *data.values(), dask="parallelized", output_dtypes=[np.int8]
    )
    regime.attrs = {
        "long_name": "outcome of the comparison of Policies 2 and 3",
        "flag_values": np.arange(len(REGIMES), dtype=np.int8),
        "flag_meanings": " ".join(REGIMES),
    }
    saving = 1 - data["J3"] / data["J2"]
    saving.attrs = {"long_name": "share of Policy 2's cost that Policy 3 saves", "units": "1"}
    within = _is_within(margin, ds["J"].sel(policy=[2, 3]), data["J1"])
    within.attrs = {"long_name": f"costs at most {margin * 100:g}% more than Policy 1"}
    return xr.Dataset({"regime": regime, "saving": saving, "within_margin": within})


def regime_summary(ds: xr.Dataset, margin: float = MARGIN) -> xr.Dataset:
    """Count how often each regime holds, and by how much, in one pass.

    Over `regime`: the `points`, their `share` of all, and the `mean_gap` and `max_gap` |1 − J3/J2|.
    Over `policy`: the share of the points with a cost at which it is `within_margin` of Policy 1.
    For each varied parameter, `share_by_<parameter>` tells where the regimes lie.
    """
    return run(count_regimes(ds, margin))


def count_regimes(ds: xr.Dataset, margin: float) -> Steps[xr.Dataset]:
    """Do the work of `regime_summary`."""
    _check_margin(margin)
    data, names = regime_fields(ds).reset_coords(drop=True), varied(ds)
    levels = {name: levels_of(ds, name) for name in names}
    if not is_grid(ds):
        data = data.assign({name: ds[name].variable for name in names})
    dims = [*map(str, data["J1"].dims)]
    groups = {name: level.of(ds[name].values) for name, level in levels.items() if is_grid(ds)}
    counts = {name: np.zeros((len(REGIMES), len(it.starts))) for name, it in levels.items()}
    (points, total_gap, max_gap), (within, priced) = np.zeros((3, len(REGIMES))), np.zeros((2, 2))

    def measure(block: Block) -> Any:
        codes, gap = np.atleast_1d(regime_codes(block), np.abs(1 - block["J3"] / block["J2"]))
        found, along = np.zeros((3, len(REGIMES))), {name: 0 * it for name, it in shapes.items()}
        for code in range(len(REGIMES)):
            if count := np.count_nonzero(holds := codes == code):
                gaps = np.where(holds & (gap > TIE), gap, 0.0)
                found[:, code] = count, gaps.sum(), gaps.max()
                by_axis = onto_each_axis(holds.astype(float)) if groups else []
                for name, level in levels.items():
                    if groups:
                        axis = dims.index(name)
                        np.add.at(
                            along[name][code], groups[name][block.region[axis]], by_axis[axis]
                        )
                    else:
                        np.add.at(along[name][code], level.of(block[name][holds]), 1)
        costs = block["J2"], block["J3"]
        close = [np.count_nonzero(_is_within(margin, cost, block["J1"])) for cost in costs]
        return found, along, close, [np.count_nonzero(cost + block["J1"] > 0) for cost in costs]

    def add(_: Region, measured: Any) -> None:
        found, along, close, known = measured
        for total, part in (
            (points, found[0]),
            (total_gap, found[1]),
            (within, close),
            (priced, known),
        ):
            total += part
        np.maximum(max_gap, found[2], out=max_gap)
        for name, total in counts.items():
            total += along[name]

    shapes = {name: it.copy() for name, it in counts.items()}
    yield [Scan(data, measure, add)]
    compared = np.where((points > 0) & (np.array([*REGIMES]) != "undefined"), 1, np.nan)
    summary = xr.Dataset(
        {
            "points": ("regime", points.astype(np.int64)),
            "share": ("regime", shares(points)),
            "mean_gap": ("regime", compared * total_gap / np.maximum(points, 1)),
            "max_gap": ("regime", compared * max_gap),
            "within_margin": ("policy", within / np.where(priced, priced, np.nan)),
        },
        coords={"regime": [*REGIMES], "policy": [2, 3]},
        attrs={"margin": margin},
    )
    for name, level in levels.items():
        summary[f"share_by_{name}"] = ("regime", name), shares(counts[name])
        summary = summary.assign_coords({name: level.coordinate(name)})
    return summary.assign_coords(fixed(ds) if levels else {})


def _codes_of(names: list[Any], *arrays: Any) -> Any:
    return regime_codes(dict(zip(names, arrays, strict=True)))


def _check_margin(margin: float) -> None:
    if not 0 <= margin < 1:
        raise InputError(f"{option('margin', margin)} is no share below 1. For 1%, write 0.01.")


def _is_within(margin: float, cost: Any, lowest: Any) -> Any:
    return cost <= lowest * ((1 + margin) * (1 + TIE))
