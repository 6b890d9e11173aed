"""The points of a sweep as weighted scenarios, one block at a time."""

from typing import NamedTuple

import numpy as np
import xarray as xr

from leasepm_core import Lease
from leasepm_core.lease import Floats

from ..analysis.base import leases_by_block
from ..analysis.blockwise import Block
from ..analysis.consistency import checked_fields
from ..analysis.layout import varied
from ..analysis.outputs import fields


class Scenarios(NamedTuple):
    """One block of scenarios. The arrays have the block's shape, to which `lease` broadcasts."""

    lease: Lease
    optimum: Floats
    """J1*, the cost of each scenario's own best schedule."""
    weights: Floats
    """0 for a scenario that does not count."""
    left_out: np.ndarray
    """True for a scenario that should count, but has no optimum."""


class ScenarioBlocks:
    """The `data` to scan for a plan, and the way to read each block of it.

    With `check`, a scan refuses stored optima that do not belong to their coordinates.
    """

    def __init__(self, ds: xr.Dataset, weights: xr.DataArray | None, *, check: bool) -> None:
        optima = checked_fields(ds, ["J1"]) if check else fields(ds, ["J1"])
        self.data, self._lease_of = leases_by_block(ds, optima, but=["L1"])
        self.dims = [str(dim) for dim in self.data["J1"].dims]
        self.varied = [name for name in varied(ds) if name != "L1"]  # a plan chooses its own L1
        self._weights = None if weights is None else weights.variable.set_dims(self.dims).values

    def __getstate__(self) -> dict[str, object]:
        """Leave the data behind when a worker is sent the way to read them."""
        return {name: value for name, value in vars(self).items() if name != "data"}

    def read(self, block: Block) -> Scenarios:
        optimum, weights = np.asarray(block["J1"]), np.ones(())
        if self._weights is not None:
            cuts = zip(block.region, self._weights.shape, strict=True)
            weights = self._weights[tuple(cut if size > 1 else slice(None) for cut, size in cuts)]
        missing = np.isnan(optimum)
        return Scenarios(
            self._lease_of(block), optimum, np.where(missing, 0.0, weights), missing & (weights > 0)
        )

    def point(self, scenarios: Scenarios, position: int) -> dict[str, float]:
        """Return the varied parameters of the scenario at a flat position in its block."""
        shape = scenarios.optimum.shape
        return {
            name: float(np.broadcast_to(getattr(scenarios.lease, name), shape).flat[position])
            for name in self.varied
        }
