"""Turns the `cluster` section of a config into somewhere to run tasks."""

import asyncio
import logging
import os
import signal
import sys
from collections.abc import Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from difflib import get_close_matches
from functools import partial
from pkgutil import resolve_name
from typing import Any

import dask
from dask.system import CPU_COUNT

from leasepm_core import InputError

from ..text.parsing import check_keys, parse_count, parse_positive
from ..text.progress import note
from .batch_jobs import JobWatcher
from .threads import Engine, Threads

OWN_KEYS = ("name", "workers", "timeout")  # a cluster class gets all the others
_HYDRA_SWITCHES = ("_partial_", "_convert_", "_recursive_")


def engine_for(section: Mapping[str, Any]) -> AbstractContextManager[Engine]:
    """Check the section, and return its engine. Nothing starts until the result is entered."""
    workers = section.get("workers")
    count = None if workers is None else parse_count("cluster.workers", workers)
    timeout = parse_positive("cluster.timeout", section.get("timeout", 60))
    if "_target_" in section:
        arguments = {key: value for key, value in section.items() if key not in OWN_KEYS}
        for key in arguments.keys() - {"n_workers"}:
            if get_close_matches(key, OWN_KEYS[1:], cutoff=0.85):
                check_keys([key], OWN_KEYS, "cluster.")
        _check_class(arguments["_target_"])
        if count is None and not arguments.get("n_workers"):
            count = CPU_COUNT if section.get("name") == "local" else 1
        return _started(arguments, count, timeout)
    if section.get("name") == "remote":
        check_keys(section, ("name", "address", "timeout"), "cluster.")
        if not section.get("address"):
            raise InputError("cluster=remote needs cluster.address, as in tcp://127.0.0.1:8786.")
        return joined(str(section["address"]), timeout)
    if "address" in section:
        raise InputError("cluster.address is for an existing scheduler. Add cluster=remote.")
    check_keys(section, ("name", "workers", "_target_"), "cluster.")
    return nullcontext(Threads(count or CPU_COUNT))


def _check_class(target: Any) -> None:
    on_ctrl_c = signal.getsignal(signal.SIGINT)
    try:
        with _quiet():
            resolve_name(str(target))
    except Exception:
        remedy = "Check the name, and that its package is installed."
        if str(target).startswith("dask_jobqueue"):
            remedy = "It needs the `slurm` extra of leasepm: pip install dask-jobqueue."
        raise InputError(f"cannot import cluster._target_ = {target}. {remedy}") from None
    if signal.getsignal(signal.SIGINT) != on_ctrl_c:  # dask_jobqueue makes it a silent exit
        signal.signal(signal.SIGINT, on_ctrl_c)


@contextmanager
def _quiet() -> Iterator[None]:
    """Hide the tracebacks that Dask and Hydra log for faults that reach the user anyway."""
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


@contextmanager
def joined(address: str, timeout: float, as_default: bool = False) -> Iterator[Engine]:
    """Connect to a running scheduler."""
    from distributed import Client, KilledWorker, Security, connect

    from .workers import Workers

    async def greet() -> None:  # a Client would wait for ever on a port that stays silent
        await (await connect(address, **Security().get_connection_args("client"))).close()

    with _quiet():
        try:
            asyncio.run(asyncio.wait_for(greet(), timeout))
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


@contextmanager
def _started(arguments: dict[str, Any], count: int | None, timeout: float) -> Iterator[Engine]:
    """Start a cluster, and close it on any way out, which ends its workers or its jobs."""
    from distributed import Client, SpecCluster

    from .workers import Workers

    with ExitStack() as stack:
        stack.enter_context(_quiet())
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        try:
            local = arguments["_target_"].endswith(".LocalCluster")
            with _deaf_to_ctrl_c() if local and os.name == "posix" else nullcontext():
                cluster = _instantiate(arguments)
                stack.callback(_close, cluster)
            rescale = partial(cluster.scale, count) if count else lambda: None

            async def scale_and_wait() -> (
                None
            ):  # in one step of the loop, or a failure is only logged
                rescale()
                await cluster

            cluster.sync(scale_and_wait) if isinstance(cluster, SpecCluster) else rescale()
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except Exception as error:
            cause: BaseException = error
            while cause.__cause__:
                cause = cause.__cause__
            raise InputError(f"cannot start {arguments['_target_']}: {cause}") from None
        if link := getattr(cluster, "dashboard_link", ""):
            note(f"Dask dashboard: {link}")
        is_batch = hasattr(cluster, "job_cls")
        yield Workers(client, timeout, JobWatcher(cluster) if is_batch else lambda _: rescale())


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """Make the threads started in here, and the workers that they start, ignore Ctrl-C.

    A terminal sends it to the workers too, and each would die with a traceback.
    """
    from multiprocessing import resource_tracker

    sys.warnoptions.append("ignore:resource_tracker")  # it need not list what it tidies up
    resource_tracker.ensure_running()  # now, since its start unblocks the signal
    mask = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, mask)


def _close(cluster: Any) -> None:
    from distributed import Status

    try:
        cluster.close()
    except AssertionError:  # after a refused job; by then the others are cancelled
        cluster.status = Status.closed


def _instantiate(node: Any) -> Any:
    """Build what a config describes with `_target_`, `_args_` and `_partial_`, as Hydra does.

    Hydra 1.4 warns unless the classes are listed beforehand, but a user may name any.
    """
    if isinstance(node, list):
        return [*map(_instantiate, node)]
    if not isinstance(node, Mapping):
        return node
    given = {key: _instantiate(it) for key, it in node.items() if key not in _HYDRA_SWITCHES}
    if "_target_" not in given:
        return given
    build = partial(resolve_name(given.pop("_target_")), *given.pop("_args_", ()), **given)
    return build if node.get("_partial_") else build()
