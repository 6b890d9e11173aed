"""A full grid: every combination of the axes' values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from leasepm_core import InputError, Lease
from leasepm_core.lease import NOMINAL, Floats, in_use

from .axes import normal_form, parse_axis
from .design import Coordinate, Region, digest

MAX_POINTS = 10**11


@dataclass
class Grid:
    """A grid holds each parameter's values: 0-d if it is fixed, and 1-d if it is an axis."""

    values: dict[str, Floats]
    written: dict[str, Any] = field(default_factory=dict)
    kind = "grid"

    @classmethod
    def parse(cls, grid: Mapping[str, Any]) -> "Grid":
        """Build a grid from the `grid` section of a config."""
        given = NOMINAL | {**grid}
        written = in_use({name: normal_form(f"grid.{name}", v) for name, v in given.items()})
        self = cls({name: parse_axis(name, form) for name, form in written.items()}, written)
        if (points := math.prod(self.sizes.values())) > MAX_POINTS:
            raise InputError(
                f"the grid has {points:.3g} points, and the limit is {MAX_POINTS:.0e}. Use fewer"
                " values per axis, or sample the same ranges with design=sobol."
            )
        return self

    @property
    def sizes(self) -> dict[str, int]:
        return {name: values.size for name, values in self.values.items() if values.ndim}

    def coordinates(self) -> dict[str, Coordinate]:
        return {name: Coordinate((name,) * v.ndim, v) for name, v in self.values.items()}

    def part(self, region: Region) -> "Grid":
        cuts = zip(self.sizes, region, strict=True)
        return Grid(self.values | {name: self.values[name][cut] for name, cut in cuts})

    def lease(self) -> Lease:
        mesh = np.ix_(*(self.values[name] for name in self.sizes))
        return Lease(**self.values | dict(zip(self.sizes, mesh, strict=True)))

    def config(self) -> dict[str, Any]:
        return {"grid": self.written, "design": {"name": "grid"}}

    def identity(self) -> dict[str, Any]:
        return {name: digest(values) for name, values in self.values.items()}
