"""Each policy's optimum for one lease, with its cost breakdown and its schedule."""

from dataclasses import dataclass, replace

from leasepm_core import Lease, evaluate
from leasepm_core.costs import cost_breakdown, no_pm_cost
from leasepm_core.lease import Floats, cut_off, failure_cost, in_use, rests_on_jump
from leasepm_core.published import why_unsolved
from leasepm_core.results import POLICIES, Schedule, Solution, SolutionWithL1, Status
from leasepm_core.schedules import schedule_at
from leasepm_core.solving import refuse_single_beyond_limits

from ..regimes import JUMP
from ..study.solver import Solver
from ..variables import RATIOS


@dataclass(frozen=True)
class PolicyResult:
    """What one policy does and costs."""

    policy: int
    solution: Solution
    breakdown: dict[str, Floats]
    schedule: Schedule
    why_unsolved: str | None


@dataclass(frozen=True)
class Comparison:
    """The three policies side by side. With `T`, Policies 2 and 3 are priced at that interval."""

    lease: Lease
    solver: Solver
    T: float | None
    results: dict[int, PolicyResult]
    notes: list[str]

    @property
    def ratios(self) -> dict[str, float]:
        """Return the ratios of the policies' costs, by their names in a sweep."""
        costs = {policy: float(result.solution.J) for policy, result in self.results.items()}
        return {name: costs[over] / costs[under] for name, (over, under) in RATIOS.items()}

    def as_dict(self) -> dict[str, object]:
        """Return every number, under the keys of `leasepm solve --json`."""
        content: dict[str, object] = {
            "lease": in_use(vars(self.lease)),
            "solver": self.solver.config(),
            "T": self.T,
            "failure_cost": failure_cost(self.lease),
            "cut_off": cut_off(self.lease),
            "J_no_pm": no_pm_cost(self.lease),
            "policies": [self._policy_as_dict(result) for result in self.results.values()],
            **self.ratios,
        }
        if self.notes:
            content["notes"] = self.notes
        return content

    def _policy_as_dict(self, result: PolicyResult) -> dict[str, object]:
        solution = dict(vars(result.solution))
        if not self.lease.age > 0:
            del solution["opening"]  # new equipment never has an opening action
        return {
            "policy": result.policy,
            **solution,
            "why_unsolved": result.why_unsolved,
            **result.breakdown,
            **vars(result.schedule),
        }


def compare_policies(lease: Lease, solver: Solver, T: float | None = None) -> Comparison:
    """Solve one lease under each policy, or with `T`, price Policies 2 and 3 at that interval."""
    solutions = dict(zip(POLICIES, solver.solve(lease), strict=True))
    if isinstance(solutions[3], SolutionWithL1):
        refuse_single_beyond_limits(solutions[3], 3)
        lease = replace(lease, L1=solutions[3].L1)
    if T:
        solutions |= {policy: evaluate(lease, policy, T) for policy in (2, 3)}
    results = {
        policy: _policy_result(lease, policy, solution, solver)
        for policy, solution in solutions.items()
    }
    return Comparison(lease, solver, T, results, jump_notes(lease, int(solutions[1].k)))


def jump_notes(lease: Lease, actions: int) -> list[str]:
    """Return the warning about beta just above 1, if the result with these actions rests on it."""
    on_jump = rests_on_jump(lease.beta, actions, lease.age, lease.since_pm, lease.pm_efficiency)
    return [JUMP] if on_jump else []


def _policy_result(lease: Lease, policy: int, solution: Solution, solver: Solver) -> PolicyResult:
    reason = None
    if solution.status == Status.POLICY_3_UNDEFINED:
        reason = f"it is undefined, since L1 = {lease.L1:g} exceeds L = {lease.L:g}."
    elif solver.name == "exact" or policy == 1:
        refuse_single_beyond_limits(solution, policy)
    elif solution.status == Status.BEYOND_LIMITS:
        reason = why_unsolved(lease, policy, solver.step)
    k, k1 = max(int(solution.k), 0), max(int(solution.k1), 0)
    actions = schedule_at(lease, policy, solution.T, k, k1)
    return PolicyResult(policy, solution, cost_breakdown(lease, solution), actions, reason)
