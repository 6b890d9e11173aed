"""The lock where there is no `flock`, and a sweep that goes on writing after it has lost it."""

import errno
import json
import os
import shutil
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
import xarray as xr

import leasepm
from leasepm.store import locking
from leasepm.store.location import locate
from leasepm_core import InputError
from tests.processes import PATIENCE, content, running

G, OTHER = {"beta": [2, 3]}, {"beta": [4, 5]}
LOCK = Path(".s.zarr.lock")


@pytest.fixture(autouse=True)
def no_flock(cli, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    if sys.platform != "win32":
        monkeypatch.setattr("fcntl.flock", flock)
    monkeypatch.setattr(locking, "HEARTBEAT", 0.1)


def held_by(pid, **more):
    holder = {"machine": locking._machine(), "pid": pid, "token": "t", "beat": 7}
    LOCK.write_text(json.dumps(holder | more))


def test_a_sweep_runs_and_keeps_a_second_one_out():
    with locking.locked(locate("s.zarr")), pytest.raises(InputError, match="another sweep"):
        leasepm.sweep(G, "s.zarr")
    assert leasepm.sweep(G, "s.zarr").complete
    assert os.listdir() == ["s.zarr"]


def test_an_abandoned_lock_of_another_machine_is_taken_over(cli, monkeypatch):
    monkeypatch.setattr(locking, "ABANDONED_AFTER", 0.5)
    held_by(1, machine="another")
    code, _, err = cli("sweep", "grid=paper", "output=s.zarr")
    assert (code, "sign of life" in err, os.listdir()) == (0, True, ["s.zarr"])


def test_a_lock_that_is_released_during_the_wait_is_taken(monkeypatch):
    held_by(1, machine="another")
    monkeypatch.setattr(locking, "note", lambda _: LOCK.unlink())
    with locking.locked(locate("s.zarr")) as lock:
        assert lock.is_held()


def test_a_holder_on_this_machine_is_never_signalled_and_not_awaited_once_dead(monkeypatch, capsys):
    monkeypatch.setattr(locking, "ABANDONED_AFTER", 0.3)
    with running([sys.executable, "-c", "import time; time.sleep(99)"], ".") as holder:
        held_by(holder.pid)
        with locking.locked(locate("s.zarr")):
            assert "sign of life" in capsys.readouterr().err
        assert holder.poll() is None
        holder.kill()
        holder.wait()
    held_by(holder.pid)
    with locking.locked(locate("s.zarr")):
        assert not capsys.readouterr().err


@pytest.mark.posix
def test_a_suspended_holder_keeps_its_lock_but_not_a_process_with_its_id(monkeypatch):
    monkeypatch.setattr(locking, "ABANDONED_AFTER", 0.3)
    with running([sys.executable, "-c", "import time; time.sleep(99)"], ".") as holder:
        process = psutil.Process(holder.pid)
        process.suspend()
        os.waitpid(holder.pid, os.WUNTRACED)
        held_by(holder.pid, started=process.create_time())
        with pytest.raises(InputError, match="another sweep"):
            leasepm.sweep(G, "s.zarr")
        held_by(holder.pid, started=process.create_time() - 60)
        assert leasepm.sweep(G, "s.zarr").complete


@pytest.mark.parametrize(
    ("key", "first", "second"),
    [
        ("zarr.json", OTHER, G),
        ("status/study.json", OTHER, G),
        ("beta/c.0", OTHER, G),
        ("J/c.0.0", OTHER, G),
        ("ratio_32/c", {"beta": 4}, {"beta": 2}),
    ],
)
def test_a_sweep_that_stalled_before_a_rename_harms_no_successor(monkeypatch, key, first, second):
    if sys.platform == "win32" and key.startswith("J"):
        pytest.skip("Windows keeps the successor from deleting the block's open files")
    leasepm.sweep(second, "clean.zarr")
    stalled, released, replace = threading.Event(), threading.Event(), Path.replace

    def stall_once(scratch, target):
        if target.as_posix().endswith(f"s.zarr/{key}") and not stalled.is_set():
            stalled.set()
            assert released.wait(PATIENCE)
        return replace(scratch, target)

    monkeypatch.setattr(Path, "replace", stall_once)
    monkeypatch.setattr(locking, "HEARTBEAT", PATIENCE)
    monkeypatch.setattr(locking, "ABANDONED_AFTER", 0.1)
    with ThreadPoolExecutor() as pool:
        stale = pool.submit(leasepm.sweep, first, "s.zarr")
        try:
            assert stalled.wait(PATIENCE)
            leasepm.sweep(second, "s.zarr", overwrite=True)
        finally:
            released.set()
        with pytest.raises(OSError, match=r"taken over|no longer holds this study"):
            stale.result()
    assert content("s.zarr") == content("clean.zarr")


@pytest.mark.parametrize("solver", ["exact", "published"])
def test_a_shard_of_another_study_is_damage_whenever_it_lands(solver):
    leasepm.sweep(G if solver == "published" else OTHER, "other.zarr", solver=solver)
    ds = leasepm.sweep(G, "s.zarr")
    clean = content("s.zarr")
    shutil.copy("other.zarr/J/c.2.0", "s.zarr/J/c.2.0")
    shutil.copy("s.zarr/k/c.0.0", "s.zarr/k/c.1.0")
    with pytest.raises(InputError, match=r"J/c\.2\.0 holds the results of another study"):
        ds.J.load()
    assert leasepm.verify("s.zarr")["damaged"] == ["J/c.2.0", "k/c.1.0"]
    leasepm.sweep(G, "s.zarr")
    assert content("s.zarr") == clean


def test_a_coordinate_of_another_study_fails_the_verification():
    leasepm.sweep(OTHER, "other.zarr")
    leasepm.sweep(G, "s.zarr")
    shutil.copy("other.zarr/beta/c.0", "s.zarr/beta/c.0")
    with pytest.warns(leasepm.LeasepmWarning, match="values of beta are not those"):
        facts = leasepm.verify("s.zarr")
    assert (facts["complete"], facts["damaged"]) == (False, ["beta/c.0"])


def test_a_file_beyond_the_arrays_neither_counts_nor_hides_a_missing_one():
    leasepm.sweep(G, "s.zarr")
    shutil.copy("s.zarr/status/c.0", "s.zarr/status/c.7.7")
    assert leasepm.verify("s.zarr")["blocks_done"] == 1
    Path("s.zarr/J/c.0.0").rename("s.zarr/J/c.0.9")
    with pytest.raises(InputError, match="1 of its chunk files are missing"):
        leasepm.open_sweep("s.zarr")
    xr.testing.assert_equal(leasepm.sweep(G, "s.zarr").load(), leasepm.sweep(G))
