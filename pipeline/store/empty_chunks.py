"""Tells a chunk that Zarr left out because it is empty from one that was lost.

A sweep writes every chunk. When xarray writes a store's results back, as `to_zarr(mode="a")` does,
Zarr deletes each chunk that holds no value, such as Policy 1's T. Such an absence is accepted only
where the store's other results show that there was no value to lose.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from leasepm_core.results import POLICIES, Status

from ..study.regions import Position
from ..variables import RATIOS
from .array import Array, DamageError
from .shards import read_index


class BlankLabel(Array):
    """A column of a table in which, by the study's record, every cell is empty."""

    def may_be_absent(self, position: Position) -> bool:
        return True


@dataclass(eq=False)
class Result(Array):
    """An array of results, which can consult the other arrays of its store."""

    others: Mapping[str, Array] = field(repr=False)

    def may_be_absent(self, position: Position) -> bool:
        try:
            return self._holds_no_value(position) and not self._is_untouched_by_zarr(position)
        except DamageError:
            return False

    def _holds_no_value(self, position: Position) -> bool:
        if "policy" in self.dims:
            policy, points = POLICIES[position[0]], position[1:]
            if self.name == "T":
                return self._has_no_interval(policy, points)
            return self._has_no_optimum(policy, points)
        if self.name in ("k1", "L1"):
            return self._has_no_optimum(3, position)
        if self.name in RATIOS:
            over, under = (self._read("J", policy, position) for policy in RATIOS[self.name])
            return bool((np.isnan(over) | np.isnan(under)).all())
        return False

    def _has_no_interval(self, policy: int, points: Position) -> bool:
        """Policy 1 has no interval, nor has an optimum without any action after time 0."""
        if policy == 1:
            return True
        later_actions = self._read("k", policy, points)
        if isinstance(self.others.get("opening"), Result):
            later_actions = later_actions - self._read("opening", policy, points)
        return bool((later_actions <= 0).all())

    def _has_no_optimum(self, policy: int, points: Position) -> bool:
        causes = [Status.BEYOND_LIMITS]
        if policy == 3:
            causes.append(Status.POLICY_3_UNDEFINED)
        if not np.isin(self.others["status"].read(points), causes).all():
            return False
        # The status does not say which policy is beyond the limits, but J and k do.
        position = (POLICIES.index(policy), *points)
        costs, counts = (
            array.decoded(array.read_if_present(position), position)
            for array in (self.others["J"], self.others["k"])
        )
        return bool(np.isnan(costs).all() and (counts == -1).all())

    def _read(self, name: str, policy: int, points: Position) -> np.ndarray:
        return self.others[name].read((POLICIES.index(policy), *points))

    def _is_untouched_by_zarr(self, position: Position) -> bool:
        """Check whether the files beside an absent one still have the stamps that Zarr drops.

        Then something else removed the file, which is worth knowing although no value is lost.
        """
        if "policy" not in self.dims or not self.is_sharded:
            return False
        points, status = position[1:], self.others["status"]
        beside = [(self, other) for other in self.with_policies(points) if other != position]
        for array, chunk in [*beside, (status, points)]:
            index = read_index(self.storage, array.locate(chunk).key, array.chunks_per_file)
            if index is None or index.stamp is None:
                return False
        return True
