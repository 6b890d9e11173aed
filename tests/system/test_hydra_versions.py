"""Hydra 1.3 and 1.4, each with its joblib launcher."""

import os
import sys

import pytest

from tests.processes import LEASEPM, finish

VERSIONS = {
    "1.3": ["hydra-core>=1.3.2,<1.4.dev0", "hydra-joblib-launcher==1.2.0"],
    "1.4": ["hydra-core>=1.4.0rc3", "hydra-joblib-launcher>=1.4.0rc3"],
}


@pytest.fixture(scope="module", params=VERSIONS)
def sweep(request, tmp_path_factory):
    target = tmp_path_factory.mktemp("hydra")
    install = [sys.executable, "-m", "pip", "install", "--quiet", f"--target={target}"]
    finish([*install, *VERSIONS[request.param]], target, check=True)
    environment = os.environ | {"PYTHONPATH": str(target)}
    return lambda folder, *words: finish([*LEASEPM, "sweep", *words], folder, env=environment)


@pytest.mark.parametrize("words", [["grid=paper"], ["s.yaml", "cluster=local"], ["-m", "s.yaml"]])
def test_a_sweep_runs_without_a_warning(sweep, tmp_path, words):
    (tmp_path / "s.yaml").write_text("grid: {beta: [2, 3]}")
    done = sweep(tmp_path, *words)
    assert done.returncode == 0, done.stderr
    assert "warn" not in done.stderr.lower()


def test_a_launcher_never_lets_two_jobs_share_an_output(sweep, tmp_path):
    words = ["-m", "hydra/launcher=joblib", "hydra.launcher.n_jobs=2", "grid=nominal", "grid.a=1,2"]
    done = sweep(tmp_path, *words, "output=s.zarr", "overwrite=true")
    assert done.returncode == 2
    assert "several sweeps would write" in done.stderr
    assert os.listdir(tmp_path) == []
    done = sweep(tmp_path, *words, "output=s-${hydra:job.num}.zarr")
    assert done.returncode == 0, done.stderr
    assert sorted(os.listdir(tmp_path)) == ["s-0.zarr", "s-1.zarr"]
