"""The solver alone: against the paper's search, on two cores, and with many actions."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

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
    solve(Lease())  # compiles, or loads the cache
    rng = np.random.default_rng(0)
    standard = Study.parse(grid(dict.fromkeys(RANGES, 10))).design.lease()
    scattered = Lease(**{name: rng.uniform(*ends, SCATTERED) for name, ends in RANGES.items()})
    yield _against_the_paper("standard grid", standard, rng, 4000)
    yield _against_the_paper("scattered points", scattered, rng, 800)
    yield _chosen_L1(
        "grid", Study.parse(grid(dict.fromkeys(RANGES, 10)) | {"L1": 2}).design.lease()
    )
    yield _chosen_L1("scattered", replace(scattered, L1=2))
    imperfect = replace(standard, pm_efficiency=0.5, a=standard.a / 2)  # as many actions
    times = side_by_side(*(partial(solve_policies, it) for it in (imperfect, standard)), rounds=9)
    yield Measurement("imperfect PM / perfect PM, time", times[0] / times[1], "", most=1.05)
    yield _two_cores()
    yield _many_actions(rng)


def _against_the_paper(
    name: str, lease: Lease, rng: np.random.Generator, least: int
) -> Measurement:
    points = np.prod(lease.shape)
    chosen = rng.choice(points, SAMPLED, replace=False)
    sample = Lease(
        **{it: np.broadcast_to(getattr(lease, it), lease.shape).flat[chosen] for it in RANGES}
    )
    exact, published = side_by_side(
        partial(solve_policies, lease), partial(solve, sample, 3, solver="published"), rounds=9
    )
    ours, theirs = points / exact, SAMPLED / published
    detail = f"{ours:,.0f} against {theirs:,.0f} points/s"
    return Measurement(f"{name} / the paper's search", ours / theirs, detail, least=least)


def _chosen_L1(name: str, lease: Lease) -> Measurement:
    solvers = (partial(solve_policies, lease, choose_L1=it) for it in (True, False))
    chosen, given = side_by_side(*solvers, rounds=5)
    detail = f"{1e6 * chosen / np.prod(lease.shape):.2f} µs a point"
    return Measurement(f"L1=best / L1 given, time, {name}", chosen / given, detail, most=1)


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
    k = [solve(lease, 2).k.mean() for lease in (few, many)]
    short, long = side_by_side(*(partial(solve_policies, it) for it in (few, many)), rounds=9)
    detail = f"{long / 4e-3:.1f} µs at k = {k[1]:.0f}, {short / 4e-3:.1f} µs at k = {k[0]:.0f}"
    return Measurement("time at k* = 1,000 / at 100", long / short, detail, most=12)
