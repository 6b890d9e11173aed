import numpy as np
import pytest

from leasepm.contracts.schedule_text import schedule_cells
from leasepm_core import Lease, schedule, solve


@pytest.mark.parametrize("policy", [1, 2, 3])
def test_each_row_has_the_schedule_of_its_own_lease(policy):
    rng = np.random.default_rng(policy)
    ranges = {"beta": (1.05, 4), "L": (1, 6), "L1": (0, 1), "a": (20, 900), "b": (0, 300)}
    columns = {name: rng.uniform(*bounds, 200) for name, bounds in ranges.items()}
    columns["L1"] *= columns["L"]
    columns["age"] = rng.choice([0, 0.5, 3], 200)
    columns["since_pm"] = rng.choice([0, 0.2, np.inf], 200)
    leases = Lease(**columns)
    best = solve(leases, policy)
    assert best.k.min() == 0 < 10 < best.k.max()
    assert best.opening.any()
    done = []
    listed = schedule_cells(leases, policy, best.T, best.k, best.k1, done.append)
    assert sum(done) == (best.k > 0).sum()
    for row, cells in enumerate(zip(*listed, strict=True)):
        plan = schedule(Lease(**{name: values[row] for name, values in columns.items()}), policy)
        for cell, expected in zip(cells, (plan.times, plan.deltas), strict=True):
            assert list(map(float, (cell or "").split())) == pytest.approx(expected, rel=1e-7)
