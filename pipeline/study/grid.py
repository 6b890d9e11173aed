"""A full grid: every combination of the axes' values."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats, in_use

from .axes import AxisForm, normal_form, parse_axis
from .config import Config
from .design import Coordinate, Identity, digest, with_nominal
from .regions import Region

MAX_POINTS = 10**11


@dataclass
class Grid:
    """A grid holds each parameter's values: 0-d if it is fixed, and 1-d if it is an axis."""

    values: dict[str, Floats]
    written: dict[str, AxisForm] = field(default_factory=dict)
    kind = "grid"

    @classmethod
    def parse(cls, grid: Mapping[str, object]) -> "Grid":
        """Build a grid from the `grid` section of a config."""
        forms = {name: normal_form(f"grid.{name}", axis) for name, axis in grid.items()}
        written = in_use(with_nominal(forms))
        parsed = cls({name: parse_axis(name, form) for name, form in written.items()}, written)
        points = math.prod(parsed.sizes.values())
        if points > MAX_POINTS:
            raise InputError(
                f"the grid has {points:.3g} points, and the limit is {MAX_POINTS:.0e}. Use fewer"
                " values per axis, or sample the same ranges with design=sobol."
            )
        return parsed

    @property
    def sizes(self) -> dict[str, int]:
        return {name: values.size for name, values in self.values.items() if values.ndim}

    def coordinates(self) -> dict[str, Coordinate]:
        return {
            name: Coordinate((name,) if values.ndim else (), values)
            for name, values in self.values.items()
        }

    def part(self, region: Region) -> "Grid":
        cuts = zip(self.sizes, region, strict=True)
        return Grid(self.values | {name: self.values[name][cut] for name, cut in cuts})

    def lease(self) -> Lease:
        mesh = np.ix_(*(self.values[name] for name in self.sizes))
        return Lease(**self.values | dict(zip(self.sizes, mesh, strict=True)))

    def config(self) -> Config:
        return {"grid": self.written, "design": {"name": "grid"}}

    def identity(self) -> Identity:
        return {name: digest(values) for name, values in self.values.items()}
