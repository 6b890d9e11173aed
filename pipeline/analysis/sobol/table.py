"""First-order indices of a table, from its cases as they are.

The cases are sorted into classes by one parameter. Its index is the share of the variance that
lies between the classes' means (Plischke, Borgonovo and Smith, European Journal of Operational
Research 226, 2013), less the share that chance alone puts there. A jackknife over groups of cases
gives the intervals.
"""

from typing import Any

import numpy as np
import xarray as xr
from scipy import special

from leasepm_core import InputError
from leasepm_core.lease import Floats

from ..blockwise import Block, Region, Scan, Steps
from ..layout import varied
from ..profiles import levels_of, profile
from .estimates import Estimate
from .sample import CONFIDENCE, RUNS, estimate_of

MIN_CASES = 2 * RUNS
MAX_CLASSES = 100


def table_indices(ds: xr.Dataset, data: xr.Dataset) -> Steps[dict[str, Estimate]]:
    """Estimate `S1` of each variable of `data`, with the half-width of its interval."""
    if (cases := ds.sizes["case"]) < MIN_CASES:
        raise InputError(
            f"indices need a table of at least {MIN_CASES} cases, and this has {cases}. Sweep"
            " over their ranges instead, as a grid or with design=sobol."
        )
    classes = min(round(cases**0.5), MAX_CLASSES)
    levels = {name: levels_of(ds, name, classes) for name in varied(ds)}
    overall = (yield from profile(ds, data, parameters=[])).overall
    seen = {str(name): overall.sel(output=name) for name in data.data_vars}
    scales = {name: (float(it["mean"]), float(it["std"])) for name, it in seen.items()}
    sums = np.zeros((len(seen), len(levels), 3, RUNS, classes))

    def measure(block: Block) -> Any:
        # A hash of the row picks its group, since a table may be sorted or may repeat a pattern.
        rows = np.r_[block.region[0]].astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        groups = ((rows ^ rows >> 32) * np.uint64(0xBF58476D1CE4E5B9) >> 32).astype(int) % RUNS
        cells = [groups * classes + it.of(block[f"by {name}"]) for name, it in levels.items()]
        outputs = [(block[name] - mean) / std for name, (mean, std) in scales.items()]
        return [
            [[np.bincount(cell, y**n, RUNS * classes) for n in range(3)] for cell in cells]
            for y in outputs
        ]

    def add(_: Region, found: Any) -> None:
        np.add(sums, np.reshape(found, sums.shape), out=sums)

    inputs = {f"by {name}": ds[name].variable for name in levels}
    yield [Scan(data.reset_coords(drop=True).assign(inputs), measure, add)]
    total = sums.sum(axis=-2, keepdims=True)
    factor = special.stdtrit(RUNS - 1, (1 + CONFIDENCE) / 2) * np.sqrt(RUNS - 1)
    with np.errstate(all="ignore"):
        first, widths = (
            _first_order(total)[..., 0],
            factor * _first_order(total - sums).std(axis=-1),
        )
    return {
        name: estimate_of(ds, found, {"S1": first[row].clip(0, 1), "S1_conf": widths[row]})
        for row, (name, found) in enumerate(seen.items())
    }


def _first_order(sums: Floats) -> Floats:
    """Return 1 − (variance within the classes)/(whole variance), each without bias."""
    counts, totals, squares = np.moveaxis(sums, 2, 0)
    cases, classes = counts.sum(axis=-1), np.count_nonzero(counts, axis=-1)
    within = (squares - totals**2 / np.maximum(counts, 1)).sum(axis=-1) / (cases - classes)
    return 1 - within * (cases - 1) / (squares.sum(axis=-1) - totals.sum(axis=-1) ** 2 / cases)
