"""A study: a design and a solver, which together decide every number in a store."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS
from leasepm_core.solving import check_published

from ..text.formatting import jsonable
from ..text.money import Currency, one_currency, parse_currency
from ..text.options import option
from ..text.parsing import BEST, check_keys
from ..variables import CHOSEN, STORED, Variable
from .config import Config, section
from .design import Coordinate, Design
from .grid import Grid
from .solver import Solver


@dataclass(frozen=True)
class Study:
    design: Design
    solver: Solver
    currency: Currency | None = None
    """A label for the amounts. Like the notes, it is no part of the fingerprint."""
    notes: tuple[str, ...] = ()
    """Doubts about the inputs, such as those of a fit, which travel with the results."""

    def __post_init__(self) -> None:
        if self.solver.name == "published":
            efficiency = self.design.coordinates().get("pm_efficiency")
            check_published(efficiency.values if efficiency else 1, self.solver.choose_L1)

    @classmethod
    def parse(cls, grid: Any, design: Any = "grid", solver: Any = "exact") -> "Study":
        """Build a study from the three sections of a config, and refuse any bad value."""
        return cls.from_config({"grid": grid, "design": design, "solver": solver})

    @classmethod
    def from_config(cls, config: Config) -> "Study":
        """Build the grid or the sample of a whole config, in which any section may be absent."""
        grid = section(config, "grid")
        check_keys(grid, PARAMETERS, "grid.")
        solver, grid = Solver.parse(section(config, "solver")).for_parameters(grid)
        study = cls(_parse_design(grid, section(config, "design")), solver)
        return study.in_currency(config.get("currency"))

    def in_currency(self, currency: Currency | str | None) -> "Study":
        """Label the study's amounts, unless its table states another currency."""
        if currency is None:
            return self
        stated = {
            "the table": self.currency,
            option("currency").rstrip("="): parse_currency(currency),
        }
        return replace(self, currency=one_currency(stated))

    @property
    def attributes(self) -> dict[str, str]:
        """Return the currency and the notes, where there are any, as a dataset's attributes."""
        attributes = {}
        if self.currency:
            attributes["currency"] = self.currency.name
        if self.notes:
            attributes["notes"] = "\n".join(self.notes)
        return attributes

    @property
    def points(self) -> int:
        return math.prod(self.design.sizes.values())

    @property
    def variables(self) -> dict[str, Variable]:
        """Return the table of the arrays that this study stores."""
        return STORED | CHOSEN if self.solver.choose_L1 else STORED

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the labels of the points. An L1 that the solver chooses is a result instead."""
        return {n: it for n, it in self.design.coordinates().items() if n not in self.variables}

    @property
    def _chosen(self) -> dict[str, str]:
        return {"L1": BEST} if self.solver.choose_L1 else {}

    def config(self) -> dict[str, Any]:
        config = self.design.config()
        return jsonable(
            config | {"grid": config["grid"] | self._chosen, "solver": self.solver.config()}
        )

    @cached_property
    def identity(self) -> dict[str, Any]:
        """Return whatever decides the results, item by item, so that studies can be compared."""
        solver = {f"solver.{key}": value for key, value in self.solver.config().items()}
        whole = {"design": self.design.kind, "solver revision": self.solver.revision}
        return jsonable(whole | solver | self.design.identity() | self._chosen)

    @cached_property
    def fingerprint(self) -> str:
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:12]


def _parse_design(grid: Mapping[str, Any], keys: Config) -> Design:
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
