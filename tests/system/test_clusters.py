"""Real schedulers and workers, all on loopback."""

import asyncio
import json
import logging
import os
import shutil
import socket
import sys
from contextlib import ExitStack
from pathlib import Path

import psutil
import pytest
import xarray as xr
from distributed import Client

import leasepm
import leasepm_core
from leasepm.engine.clusters import engine_for
from leasepm.engine.threads import Threads
from tests.engine.stopping import stop_and_resume
from tests.processes import (
    LEASEPM,
    PATIENCE,
    SWEEP,
    content,
    finish,
    running,
    wait_for_blocks,
    wait_until,
)

DASK = [sys.executable, "-m", "dask"]
LOCAL = ["cluster=local", "cluster.workers=2"]
PRIVATE = ["--host=127.0.0.1", "--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class Remote:
    """`dask scheduler`, and any `dask worker`, started in a folder that is not the sweep's."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.log = stack.enter_context((folder / "log").open("w"))
        self.scheduler = self.start("scheduler", "--port=0", "--scheduler-file=address.json")
        file = folder / "address.json"
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        self.address = json.loads(file.read_text())["address"]
        self.overrides = ["cluster=remote", f"cluster.address={self.address}"]

    def start(self, *arguments, **options):
        options |= {"stdout": self.log, "stderr": self.log}
        return self.stack.enter_context(
            running([*DASK, *arguments, *PRIVATE], self.folder, **options)
        )

    def worker(self, **options):
        return self.start("worker", self.address, "--nthreads=1", "--no-nanny", **options)

    def wait_for_workers(self, count):
        with Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=PATIENCE)


@pytest.fixture
def remote(tmp_path_factory):
    with ExitStack() as stack:
        yield Remote(tmp_path_factory.mktemp("elsewhere"), stack)


def test_local_workers_listen_on_loopback_only(tmp_path, clean_run):
    with running([*SWEEP, "cluster=local", "cluster.workers=2"], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        family = [parent := psutil.Process(sweep.pid), *parent.children(recursive=True)]
        ports = [c.laddr for p in family for c in p.net_connections() if c.status == "LISTEN"]
        assert sweep.wait(PATIENCE) == 0
    assert len(ports) >= 4  # scheduler, dashboard and two workers
    assert {port.ip for port in ports} == {"127.0.0.1"}
    assert content(tmp_path / "s.zarr") == clean_run


def test_remote_workers_finish_the_sweep_although_one_dies(remote, tmp_path, clean_run):
    doomed, _ = remote.worker(), remote.worker()
    remote.wait_for_workers(2)
    with running([*SWEEP, *remote.overrides], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr", 2)
        doomed.kill()
        _, err = sweep.communicate(timeout=PATIENCE)
    assert sweep.returncode == 0, err
    assert content(tmp_path / "s.zarr") == clean_run
    assert not (remote.folder / "s.zarr").exists()
    remote.wait_for_workers(1)  # a cluster that we did not start is left running


def test_a_lost_scheduler_is_named(remote, tmp_path):
    remote.worker()
    with running([*SWEEP, *remote.overrides, "cluster.timeout=15"], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        remote.scheduler.terminate()
        _, err = sweep.communicate(timeout=PATIENCE)
    assert sweep.returncode == 1
    assert "connection to the Dask scheduler was lost" in err
    assert "Traceback" not in err


def test_a_worker_with_other_code_is_refused(remote, cli, tmp_path):
    other = remote.folder / "other" / "leasepm_core"
    shutil.copytree(Path(leasepm_core.__file__).parent, other)
    with (other / "results.py").open("a") as file:
        file.write("MAX_ACTIONS = 10\n")
    remote.worker(env=os.environ | {"PYTHONPATH": str(other.parent)})
    remote.wait_for_workers(1)
    code, _, err = cli("sweep", "output=s.zarr", *remote.overrides)
    assert code == 2
    assert "has another version of leasepm" in err
    assert os.listdir(tmp_path) == []


def test_no_workers(remote, cli, tmp_path):
    code, _, err = cli("sweep", "output=s.zarr", *remote.overrides, "cluster.timeout=2")
    assert code == 2
    assert "no workers for 2 s" in err
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("listening", [False, True], ids=["closed", "silent"])
def test_an_unreachable_scheduler(tmp_path, listening):
    with socket.create_server(("127.0.0.1", 0)) if listening else socket.socket() as port:
        if not listening:
            port.bind(("127.0.0.1", 0))
        address = f"cluster.address=tcp://127.0.0.1:{port.getsockname()[1]}"
        done = finish([*SWEEP, "cluster=remote", address, "cluster.timeout=1"], tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("leasepm: error: cannot reach a Dask scheduler")
    assert os.listdir(tmp_path) == []


def test_any_cluster_class_plugs_in(tmp_path):
    (tmp_path / "study.yaml").write_text(
        """
        grid: paper
        cluster:
          _target_: distributed.LocalCluster
          processes: false
          protocol: tcp
          host: 127.0.0.1
          dashboard_address: "127.0.0.1:0"
          n_workers: 1
        """
    )
    done = finish([*LEASEPM, "sweep", "study.yaml", "--json"], tmp_path, check=True)
    assert "Dask dashboard: http://127.0.0.1" in done.stderr
    assert json.loads(done.stdout)["J3"]["min"] == pytest.approx(5482.44, abs=0.005)


def test_a_cluster_that_cannot_start_is_named(tmp_path):
    done = finish([*SWEEP, "cluster=local", "+cluster.colour=red"], tmp_path)
    assert done.returncode == 2
    assert done.stderr.startswith("leasepm: error: cannot start distributed.LocalCluster")
    assert "'colour'" in done.stderr


def test_python_uses_the_active_client(remote, tmp_path):
    grid = {"beta": "linspace(2,4,100)", "a": "linspace(50,300,200)"}
    on_threads = leasepm.sweep(grid)
    remote.worker()
    with Client(remote.address) as client:
        in_memory = leasepm.sweep(grid)
        keys = client.run_on_scheduler(lambda dask_scheduler: list(dask_scheduler.task_prefixes))
        stored = leasepm.sweep(grid, tmp_path / "s.zarr").load()
    assert "leasepm" in keys
    xr.testing.assert_identical(in_memory, on_threads)
    xr.testing.assert_equal(stored, on_threads)


@pytest.mark.parametrize(
    ("how", "first", "second"),
    [
        ("kill", ["cluster.workers=1"], LOCAL),
        ("SIGINT", LOCAL, []),
        ("kill", LOCAL, []),
    ],
)
def test_a_stopped_sweep_resumes_on_another_cluster(tmp_path, clean_run, how, first, second):
    def resume(*words):
        return finish([*SWEEP, *words], tmp_path, check=True).stdout

    stop_and_resume(tmp_path, clean_run, how, first, second, resume)


def test_the_sweep_outlives_its_only_worker(tmp_path, clean_run):
    with running([*SWEEP, "cluster=local", "cluster.workers=1"], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        children = psutil.Process(sweep.pid).children()
        [worker] = [child for child in children if "spawn_main" in " ".join(child.cmdline())]
        worker.kill()
        _, err = sweep.communicate(timeout=PATIENCE)
    assert sweep.returncode == 0, err
    assert content(tmp_path / "s.zarr") == clean_run


def test_a_late_worker_with_other_code_writes_nothing(remote, tmp_path):
    other = shutil.copytree(Path(leasepm_core.__file__).parent, remote.folder / "o/leasepm_core")
    with (other / "results.py").open("a") as file:
        file.write("MAX_ACTIONS = 10\n")
    first = remote.worker()
    with running([*SWEEP, *remote.overrides], tmp_path) as sweep:
        wait_for_blocks(sweep, tmp_path / "s.zarr")
        first.kill()
        first.wait()
        before = content(tmp_path / "s.zarr")
        remote.worker(env=os.environ | {"PYTHONPATH": str(other.parent)})
        _, err = sweep.communicate(timeout=PATIENCE)
    assert sweep.returncode == 1
    assert "a worker has another version of leasepm" in err
    assert content(tmp_path / "s.zarr") == before


def test_commands_read_on_a_scheduler_and_give_the_same_results(remote, cli):
    leasepm.sweep(
        {"beta": "linspace(2,4,60)", "L1": [1, 3, 6], "a": "linspace(50,300,200)"}, "s.zarr"
    )
    remote.worker()
    with Client(remote.address, set_as_default=False) as client:

        def tasks_done():
            return client.run_on_scheduler(lambda dask_scheduler: dask_scheduler.n_tasks)

        for name, *words in map(
            str.split,
            [
                "sensitivity --json",
                "regimes --rules --json",
                "regimes --best-L1 --json",
                "plan --json",
                "info --verify",
                "export s.csv --overwrite --sel a=50",
                "plot heatmap m.png",
                "report",
            ],
        ):
            here, before = cli(name, "s.zarr", *words), tasks_done()
            there = cli(name, "s.zarr", *words, "--scheduler", remote.address)
            assert (there.code, there.out) == (0, here.out), there.err
            assert tasks_done() > before
        wait_until(
            lambda: not client.run_on_scheduler(lambda dask_scheduler: len(dask_scheduler.tasks))
        )


@pytest.mark.parametrize("name", ["remote", "local"])
def test_a_cluster_works_inside_an_event_loop_and_spares_other_loggers(remote, caplog, name):
    cluster = {"name": "local", "workers": 1}
    if name == "remote":
        remote.worker()
        cluster = {"name": "remote", "address": remote.address}

    async def notebook_cell():
        with engine_for(cluster) as workers:
            assert workers.threads() == 1
            assert not isinstance(workers, Threads)
            logging.getLogger("mine").warning("heard")
            logging.getLogger("asyncio").error("my own loop")
        return leasepm.sweep({"grid": {"C_t": 0, "age": [0, 2]}, "cluster": cluster})

    logging.disable(logging.DEBUG)
    try:
        ds = asyncio.run(notebook_cell())
        assert logging.root.manager.disable == logging.DEBUG
    finally:
        logging.disable(logging.NOTSET)
    assert caplog.messages == ["heard", "my own loop"]
    xr.testing.assert_identical(ds, leasepm.sweep({"C_t": 0, "age": [0, 2]}))
