"""The solver alone: against the paper's search, with an age, on two cores and with many actions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from leasepm.engine.tasks import blocks_to_solve, solve_block
from leasepm.engine.threads import Threads
from leasepm.store.blocks import choose_chunks
from leasepm.study.study import Study
from leasepm_core import Lease, solve
from leasepm_core.solving import solve_policies

from .measuring import RANGES, TEN_MILLION, Measurement, grid, side_by_side

SAMPLED = 300  # points for the paper's search
SCATTERED = 200_000


def measure(_: Path) -> Iterator[Measurement]:
    solve(Lease(age=[0, 1]))  # compiles both solvers, or loads their caches
    rng = np.random.default_rng(0)
    standard = Study.parse(grid(dict.fromkeys(RANGES, 10))).design.lease()
    scattered = Lease(**{name: rng.uniform(*ends, SCATTERED) for name, ends in RANGES.items()})
    yield _against_the_paper("standard grid", standard, rng, least=4000)
    yield _against_the_paper("scattered points", scattered, rng, least=1000)
    yield _against_new("age=1 / new, time, standard grid", standard, most=6, age=1)
    yield _against_new("age=1 / new, time, scattered", scattered, most=10, age=1)
    # With PM this recent, some points open the lease with an action and others do not.
    ages, since_pm = rng.uniform(0, 5, SCATTERED), rng.uniform(0, 0.3, SCATTERED)
    yield _against_new(
        "any age and last PM / new, time, scattered", scattered, 10, age=ages, since_pm=since_pm
    )
    yield _chosen_L1("grid", replace(standard, L1=2), most=1)
    yield _chosen_L1("scattered", replace(scattered, L1=2), most=12)
    yield _imperfect_pm(standard)
    yield _two_cores()
    yield _many_actions(rng)


def _against_the_paper(
    name: str, lease: Lease, rng: np.random.Generator, least: int
) -> Measurement:
    points = np.prod(lease.shape)
    chosen = rng.choice(points, SAMPLED, replace=False)
    sample = Lease(
        **{key: np.broadcast_to(getattr(lease, key), lease.shape).flat[chosen] for key in RANGES}
    )
    exact, published = side_by_side(
        partial(solve_policies, lease), partial(solve, sample, 3, solver="published"), rounds=9
    )
    ours, theirs = points / exact, SAMPLED / published
    detail = f"{ours:,.0f} against {theirs:,.0f} points/s"
    return Measurement(f"{name} / the paper's search", ours / theirs, detail, least=least)


def _against_new(name: str, new: Lease, most: float, **changes: ArrayLike) -> Measurement:
    solvers = (partial(solve_policies, lease) for lease in (replace(new, **changes), new))
    used_seconds, new_seconds = side_by_side(*solvers, rounds=3)
    return Measurement(name, used_seconds / new_seconds, _per_point(used_seconds, new), most=most)


def _chosen_L1(name: str, lease: Lease, most: float) -> Measurement:
    solvers = (partial(solve_policies, lease, choose_L1=choose) for choose in (True, False))
    chosen, given = side_by_side(*solvers, rounds=5)
    detail = _per_point(chosen, lease)
    return Measurement(f"L1=best / L1 given, time, {name}", chosen / given, detail, most=most)


def _per_point(seconds: float, lease: Lease) -> str:
    return f"{1e6 * seconds / np.prod(lease.shape):.2f} µs a point"


def _imperfect_pm(perfect: Lease) -> Measurement:
    imperfect = replace(perfect, pm_efficiency=0.5, a=perfect.a / 2)  # as many actions
    solvers = (partial(solve_policies, lease) for lease in (imperfect, perfect))
    imperfect_seconds, perfect_seconds = side_by_side(*solvers, rounds=9)
    ratio = imperfect_seconds / perfect_seconds
    return Measurement("imperfect PM / perfect PM, time", ratio, "", most=1.05)


def _two_cores() -> Measurement:
    study = Study.parse(grid(TEN_MILLION))
    blocks = choose_chunks(study)

    def on(threads: int) -> None:
        items = blocks_to_solve(study, blocks, reversed(range(len(blocks))))
        Threads(threads).run(solve_block, items, len)

    one, two = side_by_side(partial(on, 1), partial(on, 2), rounds=5)
    return Measurement(
        "two cores / one, solving", one / two, f"{two:.2f} against {one:.2f} s", least=1.7
    )


def _many_actions(rng: np.random.Generator) -> Measurement:
    """Each point has its own beta, so that no table is shared."""
    beta, L1 = rng.uniform(2.9, 3.1, 4000), rng.uniform(*RANGES["L1"], 4000)
    few, many = (Lease(beta=beta, L1=L1, a=a) for a in (3.7, 0.037))
    few_k, many_k = (solve(lease, 2).k.mean() for lease in (few, many))
    short, long = side_by_side(*(partial(solve_policies, lease) for lease in (few, many)), rounds=9)
    detail = f"{long / 4e-3:.1f} µs at k = {many_k:.0f}, {short / 4e-3:.1f} µs at k = {few_k:.0f}"
    return Measurement("time at k* = 1,000 / at 100", long / short, detail, most=12)
