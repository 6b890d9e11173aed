"""Real processes are stopped, killed and starved. The store must end as a clean run's does."""

import json
import os
import re
import resource
import signal
import sys
from pathlib import Path

import psutil
import pytest

import leasepm
from leasepm_core import InputError
from tests.processes import (
    PATIENCE,
    SLOW_STUDY,
    SWEEP,
    blocks_done,
    content,
    finish,
    has_ended,
    running,
    stamps,
    wait_for_blocks,
    wait_until,
)

THREADS = ["cluster.workers=1"]
LOCAL = ["cluster=local", "cluster.workers=2"]


@pytest.mark.parametrize(
    ("number", "first", "second"),
    [
        (signal.SIGINT, THREADS, ["cluster.workers=3"]),
        (signal.SIGTERM, THREADS, []),
        (signal.SIGKILL, THREADS, LOCAL),
        (signal.SIGINT, LOCAL, []),
        (signal.SIGKILL, LOCAL, []),
    ],
)
def test_a_stopped_sweep_resumes_with_the_missing_blocks(
    tmp_path, clean_run, number, first, second
):
    store = tmp_path / "s.zarr"
    with running([*SWEEP, *first], tmp_path) as sweep:
        wait_for_blocks(sweep, store, 2)
        workers = psutil.Process(sweep.pid).children(recursive=True)
        # A terminal sends Ctrl-C to the whole group.
        (os.killpg if number == signal.SIGINT else os.kill)(sweep.pid, number)
        _, err = sweep.communicate(timeout=PATIENCE)
        wait_until(lambda: all(map(has_ended, workers)))
    if number != signal.SIGKILL:
        assert sweep.returncode == 128 + number
        assert "run the same command to resume" in err
        assert not re.search("Traceback|Warning", err)
    with pytest.raises(InputError, match="is incomplete"):
        leasepm.open_sweep(store)
    done = blocks_done(store)
    kept = {file: at for file, at in stamps(store / "status").items() if file.suffix != ".partial"}

    result = json.loads(finish([*SWEEP, *second, "--json"], tmp_path, check=True).stdout)
    assert 0 < result["blocks_solved"] == result["blocks"] - done
    assert kept.items() <= stamps(store).items()
    assert content(store) == clean_run
    assert os.listdir(tmp_path) == ["s.zarr"]


def test_the_advice_to_resume_knows_of_an_overwrite_in_the_study_file(tmp_path):
    (tmp_path / "s.yaml").write_text("overwrite: true")
    with running([*SWEEP, "s.yaml", *THREADS], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        sweep.terminate()
        assert "with overwrite=false" in sweep.communicate(timeout=PATIENCE)[1]


def test_ctrl_c_stops_a_solve_that_would_take_an_hour(tmp_path):
    code = """if True:
        import numpy, os, signal, threading
        from leasepm_core import Lease, solve
        signal.signal(signal.SIGINT, signal.default_int_handler)
        solve(Lease())
        many = Lease(beta=numpy.linspace(3, 4, 10**6), a=1e-4)
        threading.Timer(1, os.kill, [os.getpid(), signal.SIGINT]).start()
        solve(many)
    """
    assert "KeyboardInterrupt" in finish([sys.executable, "-c", code], tmp_path).stderr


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


def test_the_sweep_outlives_its_only_worker(tmp_path, clean_run):
    with running([*SWEEP, "cluster=local", "cluster.workers=1"], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        children = psutil.Process(sweep.pid).children()
        [worker] = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        worker.kill()
        _, err = sweep.communicate(timeout=PATIENCE)
    assert sweep.returncode == 0, err
    assert content(tmp_path / "s.zarr") == clean_run


@pytest.mark.parametrize("limit", [2_000, 30_000], ids=["metadata", "chunks"])
def test_a_failed_write_is_named_and_the_store_resumes(tmp_path, clean_run, limit):
    def only_small_files():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    failed = finish([sys.executable, "-B", *SWEEP[1:]], tmp_path, preexec_fn=only_small_files)
    assert failed.returncode == 1
    assert re.fullmatch(
        r"(solving: .*\n)*leasepm: error: .*s\.zarr stopped: File too large.*\n", failed.stderr
    )
    with pytest.raises(InputError):
        leasepm.open_sweep(tmp_path / "s.zarr")
    finish(SWEEP, tmp_path, check=True)
    assert content(tmp_path / "s.zarr") == clean_run


def test_a_second_sweep_on_one_output_is_refused(cli, tmp_path, clean_run):
    with running([*SWEEP, *THREADS], tmp_path) as first:
        wait_for_blocks(first, tmp_path / "s.zarr")
        first.send_signal(signal.SIGSTOP)
        (tmp_path / "link.zarr").symlink_to("s.zarr")
        seconds = [
            cli("sweep", *SLOW_STUDY, "output=s.zarr"),
            cli("sweep", "grid=paper", "output=link.zarr", "overwrite=true"),
        ]
        first.send_signal(signal.SIGCONT)
        assert first.wait(PATIENCE) == 0
    for second in seconds:
        assert second.code == 2
        assert "another sweep is writing" in second.err
    assert content(tmp_path / "s.zarr") == clean_run
