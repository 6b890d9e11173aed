"""Turns the `cluster` section of a config into somewhere to run tasks."""

import asyncio
import signal
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from difflib import get_close_matches
from functools import partial
from pkgutil import resolve_name
from typing import TYPE_CHECKING, Any

import dask
from dask.system import CPU_COUNT

from leasepm_core import InputError
from leasepm_core.errors import did_you_mean

from ..study.config import Config
from ..study.presets import packaged_presets
from ..text.parsing import check_keys, parse_count, parse_positive
from ..text.progress import note
from ..text.warnings import warn
from .batch_jobs import JobWatcher
from .dask_logging import quiet_dask
from .interface import Engine
from .threads import Threads, active_engine

if TYPE_CHECKING:
    from distributed.deploy import Cluster

OUR_KEYS = ("name", "workers", "timeout")  # a cluster class gets all the others
DEFAULT_TIMEOUT = 60.0
_HYDRA_SWITCHES = ("_partial_", "_convert_", "_recursive_")


def engine_for(section: Config) -> AbstractContextManager[Engine]:
    """Check the section, and return its engine. Nothing starts until the result is entered."""
    if "_target_" not in section:
        section = _with_preset(section)
    workers = section.get("workers")
    count = None if workers is None else parse_count("cluster.workers", workers)
    timeout = parse_positive("cluster.timeout", section.get("timeout", DEFAULT_TIMEOUT))
    if "_target_" in section:
        return _cluster_of_class(section, count, timeout)
    if section["name"] == "remote":
        check_keys(section, ("name", "address", "timeout"), "cluster.")
        if not section["address"]:
            raise InputError("cluster=remote needs cluster.address, as in tcp://127.0.0.1:8786.")
        return joined(str(section["address"]), timeout)
    if "address" in section:
        raise InputError("cluster.address is for an existing scheduler. Add cluster=remote.")
    check_keys(section, ("name", "workers", "_target_"), "cluster.")
    return _client_or_threads(count)


def _with_preset(section: Config) -> Config:
    """Fill in the preset that the section names, as Hydra does for a command."""
    name, presets = section.get("name", "threads"), packaged_presets("cluster")
    if not isinstance(name, str) or name not in presets:
        raise InputError(f"there is no cluster called '{name}'. {did_you_mean(name, presets)}")
    return presets[name] | section


@contextmanager
def _client_or_threads(count: int | None) -> Iterator[Engine]:
    client = active_engine()
    if client and count is not None:
        warn(f"cluster.workers={count} was not used, as the sweep runs on the active Dask client.")
    yield client or Threads(count or CPU_COUNT)


def _cluster_of_class(
    section: Config, count: int | None, timeout: float
) -> AbstractContextManager[Engine]:
    arguments = {key: value for key, value in section.items() if key not in OUR_KEYS}
    misspelt = [
        key
        for key in arguments
        if key != "n_workers" and get_close_matches(key, ("workers", "timeout"), cutoff=0.85)
    ]
    check_keys(misspelt, OUR_KEYS, "cluster.")
    _check_class(str(arguments["_target_"]))
    if count is None and not arguments.get("n_workers"):
        count = CPU_COUNT if section.get("name") == "local" else 1
    return _started(arguments, count, timeout)


def _check_class(target: str) -> None:
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        resolve_name(target)
    except Exception:
        remedy = "Check the name, and that its package is installed."
        if target.startswith("dask_jobqueue"):
            remedy = "It needs the `slurm` extra of leasepm: pip install dask-jobqueue."
        raise InputError(f"cannot import cluster._target_ = {target}. {remedy}") from None
    if signal.getsignal(signal.SIGINT) != on_ctrl_c:  # dask_jobqueue makes it a silent exit
        signal.signal(signal.SIGINT, on_ctrl_c)


@contextmanager
def joined(address: str, timeout: float, as_default: bool = False) -> Iterator[Engine]:
    """Connect to a running scheduler. With `as_default`, its client becomes the active one."""
    from distributed import Client, KilledWorker

    from .workers import Workers

    with quiet_dask():
        try:
            _await_greeting(address, timeout)
            client = Client(address, timeout=timeout, set_as_default=as_default)
        except Exception as error:
            reason = str(error) or f"no answer in {timeout:g} s"
            raise InputError(
                f"cannot reach a Dask scheduler at {address}: {reason}. Check"
                " the address, and that `dask scheduler` is running there."
            ) from None
        with client:
            try:
                yield Workers(client, timeout)
            except (CancelledError, KilledWorker) as error:
                raise ConnectionError(f"the cluster at {address} did not finish: {error}") from None


def _await_greeting(address: str, timeout: float) -> None:
    """Raise unless a scheduler answers. A Client would wait for ever on a silent port."""
    from distributed import Security, connect

    async def greet() -> None:
        connection = await connect(address, **Security().get_connection_args("client"))
        await connection.close()

    # In a thread, since this one may be running an event loop already, as in a notebook.
    pool = ThreadPoolExecutor(1)
    try:
        pool.submit(asyncio.run, asyncio.wait_for(greet(), timeout)).result()
    finally:
        pool.shutdown(wait=False)  # so that Ctrl-C need not wait for the timeout


@contextmanager
def _started(arguments: Config, count: int | None, timeout: float) -> Iterator[Engine]:
    """Start a cluster, and close it on any way out, which ends its workers or its jobs."""
    from distributed import Client

    from .workers import Workers

    with ExitStack() as stack:
        stack.enter_context(quiet_dask())
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        try:
            is_local = arguments["_target_"].endswith(".LocalCluster")
            with _children_ignore_ctrl_c() if is_local else nullcontext():
                cluster = _instantiate(arguments)
                stack.callback(_close, cluster)
            _start_workers(cluster, count)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except Exception as error:
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            raise InputError(f"cannot start {arguments['_target_']}: {cause}") from None
        if link := getattr(cluster, "dashboard_link", ""):
            note(f"Dask dashboard: {link}")
        if hasattr(cluster, "job_cls"):  # a batch queue
            yield Workers(client, timeout, JobWatcher(cluster))
        else:
            yield Workers(client, timeout, lambda finished: _scale(cluster, count))


def _scale(cluster: "Cluster", count: int | None) -> None:
    if count:
        cluster.scale(count)


def _start_workers(cluster: "Cluster", count: int | None) -> None:
    from distributed import SpecCluster

    if not isinstance(cluster, SpecCluster):
        _scale(cluster, count)
        return

    async def scale_and_wait() -> None:
        _scale(cluster, count)
        await cluster

    cluster.sync(scale_and_wait)  # in one step of the loop, or a failure would only be logged


@contextmanager
def _children_ignore_ctrl_c() -> Iterator[None]:
    """Make the threads started in here, and the workers that they start, ignore Ctrl-C.

    A terminal sends it to the workers too, and each would die with a traceback. Windows has no
    mask of signals for them to inherit.
    """
    if sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    sys.warnoptions.append("ignore:resource_tracker")  # it need not list what it tidies up
    resource_tracker.ensure_running()  # now, since its start unblocks the signal
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _close(cluster: "Cluster") -> None:
    from distributed import Status

    try:
        cluster.close()
    except AssertionError:  # after a refused job; by then the others are cancelled
        cluster.status = Status.closed


def _instantiate(node: object) -> Any:
    """Build what a config describes with `_target_`, `_args_` and `_partial_`, as Hydra does.

    Hydra 1.4 warns unless the classes are listed beforehand, but a user may name any.
    """
    if isinstance(node, list):
        return [_instantiate(item) for item in node]
    if not isinstance(node, Mapping):
        return node
    keywords = {
        key: _instantiate(value) for key, value in node.items() if key not in _HYDRA_SWITCHES
    }
    if "_target_" not in keywords:
        return keywords
    build = partial(resolve_name(keywords.pop("_target_")), *keywords.pop("_args_", ()), **keywords)
    return build if node.get("_partial_") else build()
