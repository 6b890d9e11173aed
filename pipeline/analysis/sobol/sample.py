"""Sobol indices of a Saltelli sample, with confidence intervals.

The cases come in rows of 2d + 2: A, then A with each parameter in turn from B, B with each
from A, and B. The estimators are SALib's: Saltelli et al. (2010) for S1, Jansen (1999) for ST and
Saltelli (2002) for S2. Each is a function of sums over the rows, so they are gathered block by
block, and a jackknife over runs of rows gives the intervals without a random number.
"""

import json
from dataclasses import dataclass
from functools import reduce

import numpy as np
import xarray as xr

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ...variables import parameters_in
from ..blockwise import BLOCK_POINTS, Block, Region, Scan, Steps
from ..profiles import profile
from .estimates import GROUPS, OutputIndices, jackknife_half_width, with_statistics


def sampled_parameters(ds: xr.Dataset) -> list[str]:
    """Return the parameters of a whole Saltelli sample. A part of one is refused."""
    names = [name for name in parameters_in(ds) if "case" in ds[name].dims]
    rows = int(json.loads(ds.attrs["config"])["design"]["n"])
    whole = rows * (2 * len(names) + 2)
    if ds.sizes["case"] != whole or not np.array_equal(ds["case"], np.arange(whole)):
        raise InputError(
            f"the Sobol estimator needs all {whole:,} cases of the sample, in order, and this"
            f" selection has {ds.sizes['case']:,}. To study a narrower range, sweep that range."
        )
    if rows < GROUPS:
        raise InputError(
            f"a sample with design.n={rows} is too small to estimate Sobol indices."
            f" They need at least {GROUPS}; 1024 or more is usual."
        )
    return names


def sample_indices(
    ds: xr.Dataset, data: xr.Dataset, parameter_count: int
) -> Steps[dict[str, OutputIndices]]:
    """Estimate the indices of each variable of `data`, with the half-widths of their intervals."""
    width, cases = 2 * parameter_count + 2, data.sizes["case"]
    overall = (yield from profile(ds, data, parameters=[])).overall
    data = data.reset_coords(drop=True).chunk(case=BLOCK_POINTS // width * width)
    means, stds = (overall[key].to_series().to_dict() for key in ("mean", "std"))
    sums: dict[tuple[str, int], _RowSums] = {}

    def measure(block: Block) -> dict[tuple[str, int], _RowSums]:
        (part,) = block.region
        run_of_row = np.arange(part.start, part.stop, width) * GROUPS // cases
        block_sums = {}
        for name, values in block.items():
            rows = ((values - means[name]) / stds[name]).reshape(-1, width)
            for run in np.unique(run_of_row).tolist():
                block_sums[name, run] = _RowSums.of(rows[run_of_row == run])
        return block_sums

    @np.errstate(all="ignore")
    def add(_: Region, block_sums: dict[tuple[str, int], _RowSums]) -> None:
        for key, part in block_sums.items():
            sums[key] = sums[key].plus(part) if key in sums else part

    yield [Scan(data, measure, add)]
    return {
        name: _estimate([sums[name, run] for run in range(GROUPS)], overall.sel(output=name))
        for name in means
    }


@dataclass(frozen=True)
class _RowSums:
    """The sums over some rows that the estimators need. The first four are over A and B."""

    count: float
    total: float
    squares: float
    fourth_powers: float
    first_order: Floats
    total_order: Floats
    pairs: Floats

    @classmethod
    def of(cls, rows: Floats) -> "_RowSums":
        a, b = rows[:, :1], rows[:, -1:]
        a_with_b, b_with_a = np.split(rows[:, 1:-1], 2, axis=1)
        both = np.concatenate([a, b])
        squares = np.square(both)
        return cls(
            count=both.size,
            total=both.sum(),
            squares=squares.sum(),
            fourth_powers=np.square(squares).sum(),
            first_order=(b * (a_with_b - a)).sum(axis=0),
            total_order=np.square(a_with_b - a).sum(axis=0) / 2,
            pairs=b_with_a.T @ a_with_b - (a * b).sum(),
        )

    def plus(self, other: "_RowSums", sign: int = 1) -> "_RowSums":
        """Add the sums of other rows, or take them away with a `sign` of −1."""
        sums = {name: value + sign * getattr(other, name) for name, value in vars(self).items()}
        return _RowSums(**sums)

    def indices(self) -> dict[str, Floats]:
        variance = self.squares / self.count - (self.total / self.count) ** 2
        # Below this only the mixed cases vary, and the rest is the rounding of their mean.
        scale = self.count / 2 * (variance if variance > 1e-12 else np.nan)
        first, total = self.first_order / scale, self.total_order / scale
        if len(first) == 1:
            first = total = np.ones(1)
        upper = np.triu(self.pairs / scale - first - first[:, None], 1)
        pairs = upper + upper.T
        np.fill_diagonal(pairs, np.nan)
        return {"S1": first, "ST": total, "S2": pairs}


@np.errstate(all="ignore")
def _estimate(runs: list[_RowSums], overall: xr.Dataset) -> OutputIndices:
    total = reduce(_RowSums.plus, runs)
    indices = total.indices()
    without_each_run = [total.plus(run, sign=-1).indices() for run in runs]
    for name in list(indices):
        half_width = jackknife_half_width(np.array([rest[name] for rest in without_each_run]))
        indices[f"{name}_conf"] = np.where(np.isnan(indices[name]), np.nan, half_width)
    is_exact = len(total.first_order) == 1
    effective_cases = np.inf if is_exact else total.squares**2 / total.fourth_powers
    return with_statistics(indices, overall, effective_cases)
