"""Sweeps on a real one-node SLURM, which lives in a network namespace of its own."""

import os
import re
import shutil
import signal
import socket
import subprocess
from contextlib import ExitStack

import pytest

from tests.processes import (
    PATIENCE,
    SWEEP,
    content,
    finish,
    running,
    wait_for_blocks,
    wait_until,
)

NEEDED = ("munged", "slurmctld", "slurmd", "sbatch", "ip", "unshare", "nsenter")
ADDRESS = "192.0.2.1"  # SLURM's name look-up fails where loopback is the only interface
NETWORK = f"""
ip link set lo up
ip link add near type veth peer name far
ip address add {ADDRESS}/24 dev near
ip link set near up
ip link set far up
echo ready
exec sleep infinity
"""
CONFIG = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmUser=root
AuthInfo=socket={home}/munge.socket
StateSaveLocation={home}/state
SlurmdSpoolDir={home}/spool
SlurmctldPidFile={home}/slurmctld.pid
SlurmdPidFile={home}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
KillWait=2
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=8000
PartitionName=main Nodes=ALL Default=YES State=UP
PartitionName=closed Nodes=ALL State=DOWN
"""


class Slurm:
    def __init__(self, home, holder):
        self.home = home
        self.inside = ["nsenter", f"--target={holder.pid}", "--net"]
        self.inside += ["env", f"SLURM_CONF={home}/slurm.conf"]

    def ask(self, *command):
        return finish([*self.inside, *command], self.home).stdout.split()

    def jobs(self, states="PENDING,RUNNING"):
        return self.ask("squeue", "--noheader", "--format=%i", f"--states={states}")

    def sweep(self, *overrides):
        return [*self.inside, *SWEEP, "cluster=slurm", "+cluster.interface=near", *overrides]


@pytest.fixture(scope="module")
def daemons(tmp_path_factory):
    assert os.geteuid() == 0, "the SLURM tests need root"
    assert not [name for name in NEEDED if not shutil.which(name)], "see .ci/run for the packages"
    home = tmp_path_factory.mktemp("slurm")
    host = socket.gethostname().partition(".")[0]
    (home / "slurm.conf").write_text(CONFIG.format(home=home, host=host))
    (home / "munge.key").write_bytes(os.urandom(64))
    (home / "munge.key").chmod(0o600)
    with ExitStack() as stack, (home / "daemons.log").open("w") as log:
        holder = stack.enter_context(running(["unshare", "--net", "sh", "-ec", NETWORK], home))
        assert holder.stdout.readline() == "ready\n", holder.stderr.read()
        slurm = Slurm(home, holder)

        def start(*command):
            command = [*slurm.inside, *command]
            stack.enter_context(running(command, home, stdout=log, stderr=subprocess.STDOUT))

        files = [f"--{it}-file={home}/munge.{it}" for it in ("key", "pid", "seed")]
        start("munged", "--foreground", "--force", f"--socket={home}/munge.socket", *files)
        wait_until((home / "munge.socket").exists)
        start("slurmctld", "-D")
        start("slurmd", "-D", "-N", host)
        wait_until(lambda: slurm.ask("sinfo", "-h", "-p", "main", "-o", "%T") == ["idle"])
        yield slurm


@pytest.fixture
def slurm(daemons):
    yield daemons
    daemons.ask("scancel", "--user=root")
    wait_until(lambda: not daemons.jobs("PENDING,RUNNING,COMPLETING"))


def test_jobs_write_the_store_of_a_clean_run_and_are_cancelled(slurm, tmp_path, clean_run):
    before = slurm.jobs("all")
    done = finish(slurm.sweep(), tmp_path)
    assert done.returncode == 0, done.stderr
    assert content(tmp_path / "s.zarr") == clean_run
    assert len({*slurm.jobs("all")} - {*before}) == 2
    assert slurm.jobs() == []


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_sweep_cancels_its_jobs_and_resumes(slurm, tmp_path, clean_run, number):
    with running(slurm.sweep(), tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        assert slurm.jobs()
        sweep.send_signal(number)
        assert "to resume" in sweep.communicate(timeout=PATIENCE)[1]
    assert sweep.returncode == 128 + number
    assert slurm.jobs() == []
    done = finish(slurm.sweep("cluster.workers=1"), tmp_path)
    assert re.search(r"Solved \d+ of \d+ blocks", done.stdout), done.stderr
    assert content(tmp_path / "s.zarr") == clean_run


@pytest.mark.parametrize("processes", [1, 2])
def test_the_only_job_dies_and_is_submitted_again(slurm, tmp_path, clean_run, processes):
    size = (f"cluster.{key}={processes}" for key in ("workers", "processes", "cores"))
    with running(slurm.sweep(*size), tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        slurm.ask("scancel", "--full", "--signal=KILL", *slurm.jobs())
        _, err = sweep.communicate(timeout=PATIENCE)
    assert sweep.returncode == 0, err
    assert "Waiting up to" in err.partition("dashboard")[2].partition("worker.")[2]
    assert "has ended, and is submitted again" in err
    assert content(tmp_path / "s.zarr") == clean_run
    assert slurm.jobs() == []


def test_jobs_that_never_start_are_cancelled(slurm, tmp_path):
    before = slurm.jobs("all")
    done = finish(slurm.sweep("cluster.queue=closed", "cluster.timeout=3"), tmp_path)
    assert done.returncode == 2
    assert "no workers for 3 s" in done.stderr
    assert len({*slurm.jobs("CANCELLED")} - {*before}) == 2
    assert not (tmp_path / "s.zarr").exists()


def test_jobs_are_cancelled_when_a_write_fails(slurm, tmp_path):
    small_files = '+cluster.job_script_prologue=["ulimit -f 20"]'
    done = finish(slurm.sweep(small_files), tmp_path)
    assert done.returncode == 1
    assert "File too large" in done.stderr
    assert slurm.jobs() == []


def test_a_refused_job_gives_slurms_reason(slurm, tmp_path):
    done = finish(slurm.sweep("cluster.queue=absent"), tmp_path)
    assert done.returncode == 2
    assert "invalid partition" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_job_that_dies_before_it_connects_is_submitted_again(slurm, tmp_path, clean_run):
    once = f'+cluster.job_script_prologue=["mkdir {tmp_path}/tried && exit 1"]'
    done = finish(slurm.sweep("cluster.workers=1", once), tmp_path)
    assert done.returncode == 0, done.stderr
    assert done.stderr.count("is submitted again") == 1
    assert content(tmp_path / "s.zarr") == clean_run


def test_jobs_that_keep_dying_end_the_sweep_with_their_log(slurm, tmp_path):
    before = slurm.jobs("all")
    broken = '+cluster.job_script_prologue=["echo no module called python >&2", "exit 1"]'
    done = finish(slurm.sweep("cluster.workers=1", broken), tmp_path)
    assert done.returncode == 2
    assert "no module called python" in done.stderr
    assert "Traceback" not in done.stderr
    assert len({*slurm.jobs("all")} - {*before}) == 4
