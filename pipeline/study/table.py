"""A table of leases, one to a row."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from leasepm_core import InputError, Lease
from leasepm_core.lease import Floats, in_use

from .config import Config
from .design import Coordinate, Identity, digest, with_nominal
from .regions import Region

MAX_CROSSED_CASES = 10**7


@dataclass
class Table:
    """`values` holds parameter columns or fixed numbers; `labels` holds other columns, as text."""

    values: dict[str, Any]
    labels: dict[str, np.ndarray] = field(default_factory=dict)
    kind = "table"

    def __post_init__(self) -> None:
        used = in_use(with_nominal(self.values))
        values = {name: np.asarray(v, float) for name, v in used.items()}
        self.labels = {name: np.asarray(column, object) for name, column in self.labels.items()}
        if not any(v.ndim for v in values.values()):  # the rows differ in their labels alone
            rows = max(map(len, self.labels.values()), default=1)
            values["a"] = np.full(rows, values["a"])
        self.values = values

    @property
    def sizes(self) -> dict[str, int]:
        return {"case": max(values.size for values in self.values.values())}

    def coordinates(self) -> dict[str, Coordinate]:
        return {
            "case": Coordinate(("case",), np.arange(self.sizes["case"]), "row of the table"),
            **{name: Coordinate(("case",) if v.ndim else (), v) for name, v in self.values.items()},
            **{f"label {name}": Coordinate(("case",), v, name) for name, v in self.labels.items()},
        }

    def crossed_with(self, axes: Mapping[str, Floats]) -> "Table":
        """Repeat each row, with its labels, for every combination of the axes' values."""
        rows, repeats = self.sizes["case"], math.prod(axis.size for axis in axes.values())
        if rows * repeats > MAX_CROSSED_CASES:
            raise InputError(
                f"{rows:,} rows, each with {repeats:,} combinations of {', '.join(axes)}, make"
                f" {rows * repeats:,} cases, and the limit is {MAX_CROSSED_CASES:,}. Use fewer"
                " values."
            )
        values = {name: np.repeat(v, repeats) if v.ndim else v for name, v in self.values.items()}
        for name, mesh in zip(axes, np.meshgrid(*axes.values(), indexing="ij"), strict=True):
            values[name] = np.tile(mesh.ravel(), rows)
        return Table(values, {name: np.repeat(v, repeats) for name, v in self.labels.items()})

    def part(self, region: Region) -> "Table":
        return Table({name: v[region] if v.ndim else v for name, v in self.values.items()})

    def lease(self) -> Lease:
        return Lease(**self.values)

    def config(self) -> Config:
        fixed = {name: float(values) for name, values in self.values.items() if not values.ndim}
        return {"grid": fixed, "design": {"name": "table"}}

    def identity(self) -> Identity:
        labels = {f"column {name}": column for name, column in self.labels.items()}
        return {name: digest(values) for name, values in (self.values | labels).items()}
