"""A study: a design and a solver, which together decide every number in a store."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean
from leasepm_core.lease import PARAMETERS
from leasepm_core.solving import check_solver

from ..text.formatting import jsonable
from ..text.money import Currency, one_currency, parse_currency
from ..text.options import option
from ..text.parsing import BEST, check_keys
from ..variables import CHOSEN, IN_SERVICE, STORED, Variable
from .config import Config, section
from .design import Coordinate, Design, Identity
from .fit_record import DOUBTS, OLDEST_AGE, FitRecord
from .grid import Grid
from .regions import Region
from .solver import Solver


@dataclass(frozen=True)
class Study:
    """Which leases to solve, and how."""

    design: Design
    solver: Solver
    currency: Currency | None = None
    """A label for the amounts. Like the notes, it is no part of the fingerprint."""
    notes: tuple[str, ...] = ()
    """Doubts about the inputs, such as those of a fit, which travel with the results."""
    fit: FitRecord | None = None

    def __post_init__(self) -> None:
        # A drawn parameter has no values yet, and NaN stands for some that are not nominal.
        values = {
            name: np.nan if coordinate.values is None else coordinate.values
            for name, coordinate in self.design.coordinates().items()
            if name in PARAMETERS
        }
        check_solver(self.solver.name, values, self.solver.choose_L1)

    @classmethod
    def parse(cls, grid: object, design: object = "grid", solver: object = "exact") -> "Study":
        """Build a study from the three sections of a config, and refuse any bad value."""
        return cls.from_config({"grid": grid, "design": design, "solver": solver})

    @classmethod
    def from_config(cls, config: Config) -> "Study":
        """Build the grid or the sample of a whole config, in which any section may be absent."""
        grid = section(config, "grid")
        check_keys(grid, PARAMETERS, "grid.")
        solver, grid = Solver.parse(section(config, "solver")).for_parameters(grid)
        study = cls(_parse_design(grid, section(config, "design")), solver)
        return study.labelled_by(config)

    def labelled_by(self, config: Config) -> "Study":
        """Add what a config says beside the leases: their currency, and the fit behind them."""
        study = self.in_currency(config.get("currency"))
        if config.get("fit") is None:
            return study
        fit = FitRecord.parse(config["fit"])
        # Whether a lease outlasts the log is said by the answers, which know the selected leases.
        notes = dict.fromkeys([*study.notes, *fit.notes(final_age=0)])
        return replace(study, fit=fit, notes=tuple(notes))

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
    def attributes(self) -> dict[str, str | float]:
        """Return the currency, the notes and the fit, if any, as a dataset's attributes."""
        attributes = self.fit.attributes if self.fit else {}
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
        variables = dict(STORED)
        if self.solver.choose_L1:
            variables |= CHOSEN
        if self.has_age:
            variables |= IN_SERVICE
        return variables

    @property
    def has_age(self) -> bool:
        """Check whether the study sets or varies the age, rather than leaving the equipment new."""
        return "age" in self.design.coordinates()

    def part(self, region: Region) -> "Study":
        """Return the study of one region, small enough to send to a worker."""
        return Study(self.design.part(region), self.solver)

    def coordinates(self) -> dict[str, Coordinate]:
        """Return the labels of the points. An L1 that the solver chooses is a result instead."""
        coordinates = self.design.coordinates().items()
        return {name: labels for name, labels in coordinates if name not in self.variables}

    @property
    def _chosen(self) -> dict[str, str]:
        return {"L1": BEST} if self.solver.choose_L1 else {}

    def config(self) -> Config:
        """Return the config that makes this study again, in the types of JSON."""
        config = self.design.config()
        return jsonable(
            config | {"grid": config["grid"] | self._chosen, "solver": self.solver.config()}
        )

    @cached_property
    def identity(self) -> Identity:
        """Return whatever decides the results, item by item, so that studies can be compared."""
        solver = {f"solver.{key}": value for key, value in self.solver.config().items()}
        method = {"design": self.design.kind, "solver revision": self.solver.revision}
        return jsonable(method | solver | self.design.identity() | self._chosen)

    @cached_property
    def fingerprint(self) -> str:
        """Return a short hash of the identity."""
        return hashlib.sha256(json.dumps(self.identity, sort_keys=True).encode()).hexdigest()[:12]


def fit_record_in(attrs: Mapping[str, object]) -> FitRecord | None:
    """Return the record that `Study.attributes` left among a sweep's attributes, if any."""
    if OLDEST_AGE not in attrs:
        return None
    doubts = [word for word in str(attrs.get(DOUBTS, "")).split() if word != "none"]
    return FitRecord.parse({"oldest_age": attrs[OLDEST_AGE], "doubts": doubts})


def _parse_design(grid: Mapping[str, object], keys: Config) -> Design:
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
