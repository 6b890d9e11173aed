"""The entry point: it runs a command, and turns a user's mistake into a message and exit code 2."""

import argparse
import atexit
import difflib
import errno
import gc
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module

COMMANDS = {
    "sweep": "solve a grid or a sample of leases and store the results",
    "plan": "find the PM dates that hold up when the parameters are uncertain",
    "fleet": "give every contract of a fleet its dates of PM, in one calendar",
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
    _set_encodings()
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
    if os.name == "nt" and any(word.startswith("'") for word in arguments):
        return _fail('cmd.exe does not know single quotes. Use double quotes: "like this".', 2)
    try:
        return _run(name, arguments)
    except KeyboardInterrupt as stop:
        print(f"leasepm: interrupted. {stop}".rstrip(), file=sys.stderr)
        return 130


def _set_encodings() -> None:
    """Write UTF-8 to pipes and files. A terminal keeps its encoding, and escapes what it lacks."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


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
    except MemoryError:
        return _fail(
            "there is not enough memory. Close other programs, or ask for less at once: fewer rows"
            " or runs, a smaller grid, or a part of a store with --sel.",
            1,
        )
    except OSError as error:
        if _is_closed_pipe(error):  # as after `leasepm ... | head`
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 141
        return _fail(_describe(error), 1)
    return code or 0


def _is_closed_pipe(error: OSError) -> bool:
    if isinstance(error, BrokenPipeError):
        return True
    # Windows calls a write to a closed pipe an invalid argument.
    return os.name == "nt" and error.errno == errno.EINVAL and error.filename is None


def _describe(error: OSError) -> str:
    """Give the system's reason and the file, without the error's number."""
    if not error.strerror:
        return str(error)
    return f"{error.filename}: {error.strerror}" if error.filename else error.strerror


def _fail(message: str, code: int) -> int:
    print(f"leasepm: error: {message}", file=sys.stderr)
    return code
