"""The properties that the kernel's short cuts rest on, which are observed and not proved."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from numba import njit

import leasepm_core
from leasepm_core import Lease, evaluate, solve
from leasepm_core.kernel import first_concave, first_period_actions, lane_exp2, lane_exponent, piece
from tests.processes import finish


def riemann_sums(beta, rho, k1, k2, h):
    nodes = np.hstack([np.outer(2 * h, np.arange(1, k1 + 1)), rho + np.outer(h, range(1, k2 + 1))])
    return (beta * nodes ** (beta - 1) * np.diff(nodes, append=1.0)).sum(axis=1)


def test_pieces_taken_for_concave_are():
    rng = np.random.default_rng(0)
    for _ in range(3000):
        beta, rho = 1 + 10 ** rng.uniform(-3, 2), rng.uniform() ** rng.choice([0.1, 1, 4])
        k = int(first_concave.py_func(beta)) + rng.choice([0, 1, 9])
        k1 = int(first_period_actions.py_func(rho, k))
        h = np.linspace(*piece.py_func(rho, k1, k - k1), 12)
        assert np.diff(riemann_sums(beta, rho, k1, k - k1, h), 2).max() < 1e-14


def test_a_piece_can_have_two_maxima():
    beta, rho = 7.0374, 0.8076
    sums = riemann_sums(beta, rho, 2, 1, np.linspace(*piece.py_func(rho, 2, 1), 200))
    rising = np.diff(sums) > 0
    assert not rising[0]
    assert rising.any()
    assert first_concave.py_func(beta) > 3


def test_steep_hazards_with_few_actions_find_the_higher_maximum():
    rng, n = np.random.default_rng(0), 300
    lease = Lease(
        beta=rng.uniform(5, 40, n), L=1, L1=rng.uniform(0.7, 1, n), a=rng.uniform(2, 12, n), b=0
    )
    dense = evaluate(lease, 3, np.geomspace(0.05, 1, 2000)[:, None]).J.min(axis=0)
    assert (dense * (1 + 1e-11) >= solve(lease, 3).J).all()


@pytest.mark.parametrize("p", [1e-6, 0.1, 0.9, 1.1, 3, 1e3])
def test_increments_of_the_reciprocal_deficit_tend_monotonically_to_their_limit(p):
    deficits = [1.0]
    for _ in range(1000):
        deficits.append(-np.expm1(-p * np.log1p(deficits[-1] / p)))
    excess = np.diff(1 / np.array(deficits)) / ((p + 1) / (2 * p)) - 1
    assert (np.sign(excess) == np.sign(p - 1)).all()
    assert (np.diff(np.abs(excess)) < 0).all()


def test_the_vectorised_power_is_as_accurate_as_exp_of_log():
    rng, compiled = np.random.default_rng(0), njit(lambda x, p: lane_exp2(lane_exponent(x, p)))
    x, p = rng.uniform(size=20_000) ** rng.choice([1e-6, 1, 9], 20_000), rng.gamma(0.5, 3, 20_000)
    error = np.abs(np.vectorize(compiled)(x, p) / x**p - 1)
    assert (error <= 6e-16 * (1 - p * np.log(x))).all()
    assert compiled(1.0, 7.3) == 1
    assert 0 <= compiled(0.5, 1e6) < 1e-300


def test_it_runs_where_no_cache_can_be_written(tmp_path):
    package = tmp_path / "leasepm_core"
    source, caches = Path(leasepm_core.__file__).parent, shutil.ignore_patterns("__pycache__")
    shutil.copytree(source, package, ignore=caches)
    (package / "__pycache__").touch()
    homeless = os.environ | dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"], os.devnull)
    code = "import leasepm_core as c; print(c.__file__, c.evaluate(c.Lease(C_t=0), 3, 0.6).J)"
    file, J = finish([sys.executable, "-c", code], tmp_path, env=homeless).stdout.split()
    assert Path(file).parent == package
    assert float(J) == pytest.approx(5531.20)
