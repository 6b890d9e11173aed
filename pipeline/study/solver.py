"""Which solver a study uses."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from leasepm_core import InputError, Lease
from leasepm_core.errors import did_you_mean
from leasepm_core.results import Solution
from leasepm_core.solving import DEFAULT_STEP, REVISIONS, solve_policies

from ..text.parsing import check_keys, is_best, parse_positive


@dataclass(frozen=True)
class Solver:
    """`step` is the spacing, in years, of the T that the published search tries."""

    name: str = "exact"
    step: float = DEFAULT_STEP
    choose_L1: bool = False

    @classmethod
    def parse(cls, section: str | Mapping[str, Any]) -> "Solver":
        """Choose a solver by name, or from the `solver` section of a config."""
        keys = section if isinstance(section, Mapping) else {"name": section}
        check_keys(keys, ("name", "step"), "solver.")
        name = str(keys.get("name", "exact"))
        if name not in REVISIONS:
            raise InputError(f"there is no solver '{name}'. {did_you_mean(name, REVISIONS)}")
        if name == "exact" and "step" in keys:
            raise InputError("the exact solver has no step. Drop it, or add solver=published.")
        return cls(name, parse_positive("solver.step", keys.get("step", DEFAULT_STEP)))

    def for_parameters(self, given: Mapping[str, Any]) -> tuple["Solver", dict[str, Any]]:
        """Take L1=best out of the parameters, and return the solver that then chooses L1."""
        best = is_best(given.get("L1"))
        rest = {name: value for name, value in given.items() if not (best and name == "L1")}
        return replace(self, choose_L1=best), rest

    @property
    def revision(self) -> int:
        return REVISIONS[self.name]

    def config(self) -> dict[str, Any]:
        return {"name": self.name} | ({} if self.name == "exact" else {"step": self.step})

    def solve(self, lease: Lease) -> list[Solution]:
        """Solve all three policies, and flag the points that have no result."""
        return solve_policies(lease, solver=self.name, step=self.step, choose_L1=self.choose_L1)
