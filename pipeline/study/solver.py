"""Which solver a study uses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.results import Solution
from leasepm_core.solving import DEFAULT_STEP, REVISIONS, solve_policies

from ..text.parsing import check_keys, is_best, parse_positive
from .config import Config
from .design import Value


@dataclass(frozen=True)
class Solver:
    """`step` is the spacing, in years, of the T that the published search tries."""

    name: str = "exact"
    step: float = DEFAULT_STEP
    choose_L1: bool = False

    @classmethod
    def parse(cls, section: str | Mapping[str, object]) -> "Solver":
        """Choose a solver by name, or from the `solver` section of a config."""
        keys = section if isinstance(section, Mapping) else {"name": section}
        check_keys(keys, ("name", "step"), "solver.")
        name = str(keys.get("name", "exact"))
        if name not in REVISIONS:
            raise InputError(f"there is no solver '{name}'. {did_you_mean(name, REVISIONS)}")
        if name == "exact" and "step" in keys:
            raise InputError("the exact solver has no step. Drop it, or add solver=published.")
        return cls(name, parse_positive("solver.step", keys.get("step", DEFAULT_STEP)))

    def for_parameters(self, values: Mapping[str, Value]) -> tuple["Solver", dict[str, Value]]:
        """Take L1=best out of the parameters, and return the solver that then chooses L1."""
        best = is_best(values.get("L1"))
        rest = {name: value for name, value in values.items() if not (best and name == "L1")}
        return replace(self, choose_L1=best), rest

    @property
    def revision(self) -> int:
        """Return the number that rises whenever this solver's results change."""
        return REVISIONS[self.name]

    def config(self) -> Config:
        """Return the `solver` section of the config."""
        if self.name == "exact":
            return {"name": self.name}
        return {"name": self.name, "step": self.step}

    def solve(self, lease: Lease) -> list[Solution]:
        """Solve all three policies, and flag the points that have no result."""
        return solve_policies(lease, solver=self.name, step=self.step, choose_L1=self.choose_L1)
