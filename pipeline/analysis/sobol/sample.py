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

from ..blockwise import BLOCK_POINTS, Block, Region, Scan, Steps
from ..profiles import profile
from .estimates import Estimate

CONFIDENCE = 0.95
RUNS = 32


def sampled_parameters(ds: xr.Dataset) -> list[str]:
    """Return the parameters of a whole Saltelli sample. A part of one is refused."""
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


def sample_indices(
    ds: xr.Dataset, data: xr.Dataset, parameter_count: int
) -> Steps[dict[str, Estimate]]:
    """Estimate the indices of each variable of `data`, with the half-widths of their intervals."""
    width, cases = 2 * parameter_count + 2, data.sizes["case"]
    overall = (yield from profile(ds, data, parameters=[])).overall
    data = data.reset_coords(drop=True).chunk(case=BLOCK_POINTS // width * width)
    seen = {str(name): overall.sel(output=name) for name in data.data_vars}
    scales = {name: (float(it["mean"]), float(it["std"])) for name, it in seen.items()}
    sums = {name: np.zeros((RUNS, 3 + width - 2 + parameter_count**2)) for name in seen}

    def measure(block: Block) -> list[tuple[str, int, Floats]]:
        runs = np.arange(block.region[0].start, block.region[0].stop, width) * RUNS // cases
        rows = {n: ((y - scales[n][0]) / scales[n][1]).reshape(-1, width) for n, y in block.items()}
        return [
            (n, run, _row_sums(y[runs == run])) for n, y in rows.items() for run in np.unique(runs)
        ]

    def add(_: Region, found: list[tuple[str, int, Floats]]) -> None:
        for name, run, part in found:
            sums[name][run] += part

    yield [Scan(data, measure, add)]
    with np.errstate(all="ignore"):
        return {
            name: estimate_of(ds, found, _with_intervals(sums[name], parameter_count))
            for name, found in seen.items()
        }


def estimate_of(ds: xr.Dataset, overall: xr.Dataset, indices: dict[str, Floats]) -> Estimate:
    """Put indices beside what a profile found of their output."""
    mean, std, low, high, count = (
        float(overall[it]) for it in ("mean", "std", "min", "max", "count")
    )
    return Estimate(indices, mean, std, high - low, ds.sizes["case"] - int(count))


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
