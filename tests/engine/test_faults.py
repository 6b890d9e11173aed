"""Real processes are stopped, killed and starved. The store must end as a clean run's does."""

import json
import os
import re
import signal
import sys
from pathlib import Path

import psutil
import pytest

import leasepm
from leasepm_core import InputError
from tests.engine.stopping import stop_and_resume
from tests.processes import (
    PATIENCE,
    SLOW_STUDY,
    SWEEP,
    content,
    finish,
    running,
    wait_for_blocks,
)

THREADS = ["cluster.workers=1"]


@pytest.mark.parametrize(
    ("how", "second"),
    [
        pytest.param("SIGINT", ["cluster.workers=3"], marks=pytest.mark.posix),
        pytest.param("SIGTERM", [], marks=pytest.mark.posix),
        ("kill", []),
    ],
)
def test_a_stopped_sweep_resumes_with_the_missing_blocks(cli, tmp_path, clean_run, how, second):
    def resume(*words):
        return cli("sweep", *SLOW_STUDY, "output=s.zarr", *words).out

    stop_and_resume(tmp_path, clean_run, how, THREADS, second, resume)


@pytest.mark.posix
def test_the_advice_to_resume_knows_of_an_overwrite_in_the_study_file(tmp_path):
    (tmp_path / "s.yaml").write_text("overwrite: true")
    with running([*SWEEP, "s.yaml", *THREADS], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        sweep.terminate()
        assert "with overwrite=false" in sweep.communicate(timeout=PATIENCE)[1]


def test_ctrl_c_stops_a_solve_that_would_take_an_hour(tmp_path):
    code = """if True:
        import numpy, signal, threading
        from leasepm_core import Lease, solve
        signal.signal(signal.SIGINT, signal.default_int_handler)
        solve(Lease())
        many = Lease(beta=numpy.linspace(3, 4, 10**6), a=1e-4)
        threading.Timer(1, signal.raise_signal, [signal.SIGINT]).start()
        solve(many)
    """
    assert "KeyboardInterrupt" in finish([sys.executable, "-c", code], tmp_path).stderr


@pytest.mark.posix
def test_a_kill_while_a_store_is_created_finished_or_overwritten(tmp_path):
    done = finish([sys.executable, Path(__file__).with_name("killed_sweeps.py")], tmp_path)
    assert done.returncode == 0, done.stderr
    clean, ends = content(tmp_path / "clean.zarr"), json.loads(done.stdout)
    assert {end["code"] for end in ends.values()} == {-signal.SIGKILL}
    assert {end["opened"] for end in ends.values()} == {0, 1}
    for path, end in ends.items():
        assert content(tmp_path / path) == clean, path
        if end["opened"]:  # then it was finished
            assert content(tmp_path / f"as-opened-{path}") == clean, path


@pytest.mark.posix
@pytest.mark.parametrize("limit", [2_000, 30_000], ids=["metadata", "chunks"])
def test_a_failed_write_is_named_and_the_store_resumes(cli, tmp_path, clean_run, limit):
    import resource

    def only_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    # Under `make coverage`, the limit would also stop the process from saving its coverage.
    environment = {key: value for key, value in os.environ.items() if "COVERAGE" not in key}
    command = [sys.executable, "-B", *SWEEP[1:]]
    failed = finish(command, tmp_path, env=environment, preexec_fn=only_small_files)
    assert failed.returncode == 1
    assert re.fullmatch(
        r"(solving: .*\n)*leasepm: error: .*s\.zarr stopped: File too large.*\n", failed.stderr
    )
    with pytest.raises(InputError):
        leasepm.open_sweep(tmp_path / "s.zarr")
    assert cli("sweep", *SLOW_STUDY, "output=s.zarr").code == 0
    assert content(tmp_path / "s.zarr") == clean_run


@pytest.mark.posix  # Wine does not show that a process is suspended
def test_a_second_sweep_on_one_output_is_refused(cli, tmp_path, clean_run):
    with running([*SWEEP, *THREADS], tmp_path) as first:
        wait_for_blocks(first, tmp_path / "s.zarr")
        psutil.Process(first.pid).suspend()
        (tmp_path / "link.zarr").symlink_to("s.zarr")
        seconds = [
            cli("sweep", *SLOW_STUDY, "output=s.zarr"),
            cli("sweep", "grid=paper", "output=link.zarr", "overwrite=true"),
        ]
        psutil.Process(first.pid).resume()
        assert first.wait(PATIENCE) == 0
    for second in seconds:
        assert second.code == 2
        assert "another sweep is writing" in second.err
    assert content(tmp_path / "s.zarr") == clean_run
