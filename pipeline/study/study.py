"""A study: a design and a solver, which together decide every number in a store."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS

from ..formatting import jsonable
from ..parsing import check_keys
from ..variables import STORED, Variable
from .design import Design
from .grid import Grid
from .solver import Solver


@dataclass(frozen=True)
class Study:
    design: Design
    solver: Solver

    @classmethod
    def parse(cls, grid: Any, design: Any = "grid", solver: Any = "exact") -> "Study":
        """Build a study from the three sections of a config, and refuse any bad value."""
        if not isinstance(grid, Mapping):
            raise InputError(
                f"grid = {grid!r:.80} is not valid: it must map parameters to values,"
                " as in {beta: [2, 3]}."
            )
        check_keys(grid, PARAMETERS, "grid.")
        return cls(_parse_design(grid, design), Solver.parse(solver))

    @property
    def points(self) -> int:
        return math.prod(self.design.sizes.values())

    @property
    def variables(self) -> dict[str, Variable]:
        """Return the table of the arrays that this study stores."""
        return STORED

    def config(self) -> dict[str, Any]:
        return jsonable(self.design.config() | {"solver": self.solver.config()})

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Return whatever decides the results, item by item, so that studies can be compared."""
        solver = {f"solver.{key}": value for key, value in self.solver.config().items()}
        whole = {"design": self.design.kind, "solver revision": self.solver.revision}
        return jsonable(whole | solver | self.design.identity())

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:12]


def _parse_design(grid: Mapping[str, Any], section: Any) -> Design:
    keys = {**section} if isinstance(section, Mapping) else {"name": section}
    name = keys.pop("name", "grid")
    if name not in ("grid", "sobol"):
        hint = did_you_mean(name, ("grid", "sobol", "table"))
        raise InputError(f"there is no design '{name}'. {hint}")
    if "file" in keys:
        raise InputError("design.file lists the cases of a table. Add design=table.")
    check_keys(keys, ("name", "n", "seed"), "design.")
    if name == "sobol":
        from .sample import Sample  # scipy.stats is slow to import

        return Sample.parse(grid, **keys)
    if keys:
        raise InputError(f"a grid has no design.{next(iter(keys))}. Drop it, or add design=sobol.")
    return Grid.parse(grid)
