"""Turns the `cluster` section of a config into somewhere to run tasks."""

import logging
from collections.abc import Iterator, Mapping
from contextlib import AbstractContextManager, ExitStack, contextmanager, nullcontext
from difflib import get_close_matches
from functools import partial
from typing import Any

import dask
from dask.system import CPU_COUNT

from leasepm_core import InputError

from ..study.keys import check_keys
from ..study.numbers import parse_count, parse_positive
from .progress import note
from .threads import Engine, Threads

OWN_KEYS = ("name", "workers", "timeout")  # a cluster class gets all the others


def engine_for(section: Mapping[str, Any]) -> AbstractContextManager[Engine]:
    """Checks the section now. Nothing starts until the result is entered."""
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
        return _joined(str(section["address"]), timeout)
    if "address" in section:
        raise InputError("cluster.address is for an existing scheduler. Add cluster=remote.")
    check_keys(section, ("name", "workers", "_target_"), "cluster.")
    return nullcontext(Threads(count or CPU_COUNT))


def _check_class(target: Any) -> None:
    from hydra.utils import get_object

    try:
        with _quiet("hydra"):
            get_object(str(target))
    except Exception:
        remedy = "Check the name, and that its package is installed."
        if str(target).startswith("dask_jobqueue"):
            remedy = "It needs the `slurm` extra of leasepm: pip install dask-jobqueue."
        raise InputError(f"cannot import cluster._target_ = {target}. {remedy}") from None


@contextmanager
def _quiet(*names: str) -> Iterator[None]:
    """These log tracebacks for faults that reach the user anyway, as one clear message."""
    loggers = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in loggers:
        logger.setLevel(logging.CRITICAL)
    try:
        yield
    finally:
        for logger, level in loggers.items():
            logger.setLevel(level)


@contextmanager
def _joined(address: str, timeout: float) -> Iterator[Engine]:
    from distributed import Client

    from .workers import Workers

    with _quiet("distributed", "tornado"):
        try:
            client = Client(address, timeout=timeout, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"cannot reach a Dask scheduler at cluster.address = {address}: {error}. Check the"
                " address, and that `dask scheduler` is running there."
            ) from None
        with client:
            yield Workers(client, timeout)


@contextmanager
def _started(arguments: dict[str, Any], count: int | None, timeout: float) -> Iterator[Engine]:
    """Closing the cluster, which happens on any way out, ends its workers or cancels its jobs."""
    from distributed import Client
    from hydra.utils import instantiate

    from .workers import Workers

    with ExitStack() as stack:
        stack.enter_context(_quiet("distributed", "tornado", "asyncio"))
        stack.enter_context(dask.config.set({"distributed.worker.profile.enabled": False}))
        try:
            cluster = stack.enter_context(instantiate(arguments, _convert_="all"))
            restock = partial(cluster.scale, count) if count else lambda: None
            restock()
            if hasattr(cluster, "_correct_state"):  # wait for the submission, to see it fail
                cluster.sync(cluster._correct_state)
            client = stack.enter_context(Client(cluster, set_as_default=False))
        except Exception as error:
            cause = error.__cause__ or error
            raise InputError(f"cannot start {arguments['_target_']}: {cause}") from None
        if link := getattr(cluster, "dashboard_link", ""):
            note(f"Dask dashboard: {link}")
        yield Workers(client, timeout, restock)
