"""Sobol indices of a Saltelli sample, with confidence intervals.

The cases come in rows of 2d + 2: A, then A with each parameter in turn from B, B with each
from A, and B. The estimators are SALib's: Saltelli et al. (2010) for S1, Jansen (1999) for ST and
Saltelli (2002) for S2. Each is a function of sums over the rows, so they are gathered block by
block, and a jackknife over runs of rows gives the intervals without a random number.
"""

import json
from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from leasepm_core import InputError
from leasepm_core.lease import PARAMETERS, Floats

from .blockwise import BLOCK_POINTS, scan
from .estimates import Estimate
from .layout import is_table
from .profiles import profile

CONFIDENCE = 0.95
RUNS = 32


def sampled_parameters(ds: xr.Dataset) -> list[str]:
    """Return the parameters of a whole Saltelli sample. Any other list of cases is refused."""
    if is_table(ds):
        raise InputError(
            "Sobol indices need a full grid or a Sobol sample, in which the parameters vary"
            " independently; these cases are a table. Sweep over their ranges instead,"
            " as a grid or with design=sobol."
        )
    names = [name for name in PARAMETERS if name in ds.coords and "case" in ds[name].dims]
    rows = int(json.loads(ds.attrs["config"])["design"]["n"])
    whole = rows * (2 * len(names) + 2)
    if ds.sizes["case"] != whole or not np.array_equal(ds["case"], np.arange(whole)):
        raise InputError(
            f"the Sobol estimator needs all {whole:,} cases of the sample, in order, and this"
            f" selection has {ds.sizes['case']:,}. To study a narrower range, sweep that range."
        )
    if rows < RUNS:
        raise InputError(
            f"a sample with design.n={rows} is too small to estimate Sobol indices."
            f" They need at least {RUNS}; 1024 or more is usual."
        )
    return names


def sample_indices(ds: xr.Dataset, data: xr.Dataset, parameter_count: int) -> dict[str, Estimate]:
    """Return the indices of each variable of `data`, with the half-widths of their intervals."""
    width = 2 * parameter_count + 2
    cases = data.sizes["case"]
    overall = profile(ds, data, parameters=[]).overall
    data = data.reset_coords(drop=True).chunk(case=BLOCK_POINTS // width * width)
    seen = {str(name): overall.sel(output=name) for name in data.data_vars}
    sums = {name: np.zeros((RUNS, 3 + width - 2 + parameter_count**2)) for name in seen}
    with np.errstate(all="ignore"):
        for (region,), block in scan(data, dict):
            runs = np.arange(region.start, region.stop, width) * RUNS // cases
            for name, values in block.items():
                y = (values - float(seen[name]["mean"])) / float(seen[name]["std"])
                for run in np.unique(runs):
                    sums[name][run] += _row_sums(y.reshape(-1, width)[runs == run])
        return {
            name: Estimate(
                _with_intervals(sums[name], parameter_count),
                mean=float(found["mean"]),
                std=float(found["std"]),
                spread=float(found["max"] - found["min"]),
                missing=cases - int(found["count"]),
            )
            for name, found in seen.items()
        }


def _row_sums(y: Floats) -> Floats:
    a, b = y[:, :1], y[:, -1:]
    ab, ba = np.split(y[:, 1:-1], 2, axis=1)
    both = np.concatenate([a, b])
    return np.concatenate(
        [
            [both.size, both.sum(), np.square(both).sum()],
            (b * (ab - a)).sum(axis=0),
            np.square(ab - a).sum(axis=0) / 2,
            (ba.T @ ab - (a * b).sum()).ravel(),
        ]
    )


def _indices(sums: Floats, d: int) -> dict[str, Any]:
    count, total, squares = sums[:3]
    variance = squares / count - (total / count) ** 2
    # Below this only the mixed cases vary, and the rest is the rounding of their mean.
    scaled = sums[3:] / (count / 2) / (variance if variance > 1e-12 else np.nan)
    first, overall, closed = scaled[:d], scaled[d : 2 * d], scaled[2 * d :].reshape(d, d)
    if d == 1:
        first = overall = np.ones(1)
    pairs = np.triu(closed - first - first[:, None], 1)
    return {"S1": first, "ST": overall, "S2": pairs + pairs.T + np.diag(np.full(d, np.nan))}


def _with_intervals(sums: Floats, d: int) -> dict[str, Floats]:
    total = sums.sum(axis=0)
    indices = _indices(total, d)
    without = [_indices(total - run, d) for run in sums]
    factor = special.stdtrit(RUNS - 1, (1 + CONFIDENCE) / 2) * np.sqrt(RUNS - 1)
    for name in list(indices):
        half_width = factor * np.std([found[name] for found in without], axis=0)
        # If one run holds all the variance, the sample says nothing about the error.
        unknown = np.isnan(half_width) & ~np.isnan(indices[name])
        indices[f"{name}_conf"] = np.where(unknown, np.inf, half_width)
    return indices
