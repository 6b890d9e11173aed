"""The entry point: it runs a command, and turns a user's mistake into a message and exit code 2."""

import argparse
import atexit
import difflib
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

COMMANDS = {
    "sweep": "solve a grid or a sample of leases and store the results",
    "plan": "find the PM dates that hold up when the parameters are uncertain",
    "solve": "solve one lease, or a table of contracts",
    "info": "show what a store holds, and check it",
    "sensitivity": "show what drives the costs in a store",
    "regimes": "show which policy to use where, the best L1 and break-even values",
    "plot": "save one figure of a store",
    "report": "write a store's findings as one HTML file",
    "export": "write a store as CSV, Parquet or NetCDF",
    "fit": "estimate the failure and repair parameters from logs",
    "simulate": "simulate a lease to get the spread of its cost",
    "paper": "recompute the tables of the source paper",
}

HELP = "\n".join(
    [
        "usage: leasepm COMMAND [ARGUMENTS]",
        "",
        "Sensitivity studies of preventive maintenance on leased equipment.",
        "",
        "commands:",
        *(f"  {name:<12} {purpose}" for name, purpose in COMMANDS.items()),
        "",
        "`leasepm COMMAND --help` explains one command; `leasepm --version` gives the version.",
    ]
)


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return the exit code."""
    name, *arguments = list(sys.argv[1:] if argv is None else argv) or ["--help"]
    if argv is None:  # our own process, in which the collector would mostly scan the libraries
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # for consoles without Unicode
    if name in ("-h", "--help", "help"):
        print(HELP)
        return 0
    if name == "--version":
        print("leasepm", import_module("importlib.metadata").version("leasepm"))
        return 0
    if name not in COMMANDS:
        near = difflib.get_close_matches(name, COMMANDS, n=1)
        hint = f"Did you mean '{near[0]}'?" if near else f"Choose from {', '.join(COMMANDS)}."
        return _fail(f"unknown command '{name}'. {hint}", 2)
    try:
        return _run(name, arguments)
    except KeyboardInterrupt as stop:
        print(f"leasepm: interrupted. {stop}".rstrip(), file=sys.stderr)
        return 130


def _run(name: str, arguments: list[str]) -> int:
    # Dask supplies the parallelism; a BLAS pool beside it would only compete for the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from leasepm_core import InputError

    from ..files.paths import protecting_inputs
    from ..text.options import options_as
    from .scheduler import on_scheduler

    command = import_module(f".{name}", __package__)
    parser = argparse.ArgumentParser(
        prog=f"leasepm {name}",
        description=command.__doc__,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    command.add_arguments(parser)
    try:
        with options_as("override" if name == "sweep" else "flag"), protecting_inputs():
            args = parser.parse_intermixed_args(arguments)
            with on_scheduler(getattr(args, "scheduler", None)):
                code = command.run(args)
        sys.stdout.flush()
    except InputError as error:
        return _fail(str(error), 2)
    except BrokenPipeError:  # as after `leasepm ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except OSError as error:
        return _fail(str(error), 1)
    return code or 0


def _fail(message: str, code: int) -> int:
    print(f"leasepm: error: {message}", file=sys.stderr)
    return code
