"""Sweeps into a bucket, and what can go wrong with one."""

import json
import signal

import pytest

from tests.processes import PATIENCE, SLOW_STUDY, finish, running
from tests.system.s3 import KEY, SECRET, server


@pytest.fixture(scope="module")
def s3(tmp_path_factory):
    with server(tmp_path_factory.mktemp("s3")) as started:
        yield started


def sweep(s3, name, *words, **variables):
    return s3.command("sweep", *SLOW_STUDY, f"output=s3://bucket/{name}", *words, **variables)


def test_a_bucket_holds_a_clean_runs_store_and_every_command_reads_it(s3, tmp_path, clean_run):
    done = finish(sweep(s3, "deep/s.zarr", "cluster=local", "report=true"), tmp_path)
    assert done.returncode == 0, done.stderr
    assert s3.content("deep/s.zarr") == clean_run  # so no credential is in it
    assert {key.partition("/")[0] for key in s3.content("deep")} == {"s.zarr"}
    said = done.stdout + done.stderr + (tmp_path / "s.html").read_text(encoding="utf-8")
    for name, *words in (
        ["info", "--verify"],
        ["sensitivity"],
        ["regimes"],
        ["plot", "heatmap", "map.png"],
        ["export", "part.csv", "--sel", "beta=3", "--sel", "L1=1"],
    ):
        done = finish(s3.command(name, "s3://bucket/deep/s.zarr", *words), tmp_path)
        assert done.returncode == 0, done.stderr
        said += done.stdout + done.stderr
    assert "every chunk is valid" in said
    assert KEY not in said
    assert SECRET not in said


def test_damage_in_a_bucket_is_found_and_repaired(s3, tmp_path, clean_run):
    finish(sweep(s3, "d.zarr", "grid.tau=3"), tmp_path, check=True)
    finish(sweep(s3, "d.zarr", "overwrite=true"), tmp_path, check=True)
    s3.python("""
bucket.delete("d.zarr/T/c.1.0.0.0")
bucket.put("d.zarr/k/c.0.1.0.0", b"")
bucket.put("d.zarr/J/c.0.0.0.0", bucket.get("d.zarr/J/c.0.0.0.0").bytes()[:100])""")
    done = finish(s3.command("info", "s3://bucket/d.zarr", "--verify", "--json"), tmp_path)
    assert json.loads(done.stdout)["damaged"] == ["J/c.0.0.0.0", "T/c.1.0.0.0", "k/c.0.1.0.0"]
    assert "Solved 2 of" in finish(sweep(s3, "d.zarr"), tmp_path).stdout
    assert s3.content("d.zarr") == clean_run


def test_a_lock_keeps_a_second_sweep_out_but_ends_with_its_holder(s3, tmp_path, clean_run):
    elsewhere = ["unshare", "--pid", "--fork"]  # from there, the holder's process cannot be seen
    slow = [
        "sweep",
        "grid=standard",
        "grid.a=1e-4",
        "output=s3://bucket/k.zarr",
        "cluster.workers=1",
    ]
    with running(s3.command(*slow), tmp_path) as first:
        s3.wait_for_blocks("k.zarr")
        second = finish([*elsewhere, *sweep(s3, "k.zarr", "overwrite=true")], tmp_path)
        assert first.poll() is None
    assert second.returncode == 2
    assert "another sweep is writing" in second.stderr
    third = finish([*elsewhere, *sweep(s3, "k.zarr", "overwrite=true")], tmp_path)
    assert third.returncode == 0, third.stderr
    assert "sign of life" in third.stderr
    assert s3.content("k.zarr") == clean_run


@pytest.mark.parametrize(
    ("address", "variables", "message"),
    [
        ("s3://absent/s.zarr", {}, "there is no bucket 'absent'"),
        ("s3://bucket/s.zarr", {"AWS_SECRET_ACCESS_KEY": "wrong"}, "refuses the credentials"),
        ("s3://bucket/s.zarr", {"AWS_ACCESS_KEY_ID": "WRONGKEY"}, "refuses the credentials"),
        (f"s3://{KEY}:{SECRET}@bucket/s.zarr", {}, "Credentials go in the variables"),
    ],
)
def test_a_mistake_is_named_without_a_credential(s3, tmp_path, address, variables, message):
    for words in (["sweep", "grid=paper", f"output={address}"], ["regimes", address]):
        done = finish(s3.command(*words, **variables), tmp_path)
        assert done.returncode == 2
        assert message in done.stderr
        assert not [word for word in (KEY, SECRET, "WRONGKEY", "Traceback") if word in done.stderr]


def test_a_server_that_goes_away_is_named_and_the_sweep_resumes(s3, tmp_path, clean_run):
    with running(sweep(s3, "g.zarr", "cluster.workers=1"), tmp_path) as first:
        s3.wait_for_blocks("g.zarr", 2)
        s3.process.send_signal(signal.SIGKILL)
        _, err = first.communicate(timeout=PATIENCE)
    assert first.returncode == 1
    assert "does not answer. What is done is kept" in err
    s3.start()
    done = finish(sweep(s3, "g.zarr"), tmp_path)
    assert "Resuming" in done.stderr
    assert s3.content("g.zarr") == clean_run
