"""The ``--scheduler`` option, with which a Dask cluster does a command's reading."""

import argparse
from collections.abc import Iterator
from contextlib import contextmanager


def add_scheduler(parser: argparse.ArgumentParser) -> None:
    """Add the option to a command that reads a store."""
    parser.add_argument(
        "--scheduler",
        metavar="ADDRESS",
        help="read on this Dask cluster, as in tcp://10.0.0.1:8786",
    )


@contextmanager
def on_scheduler(address: str | None) -> Iterator[None]:
    """Make the cluster at `address`, if one is given, the active client within the block."""
    if address is None:
        yield
        return
    from ..engine.clusters import joined

    with joined(address, timeout=20, as_default=True) as workers:
        workers.check(None)
        yield
