"""Solve all three policies over a grid or a sample of leases, into a Zarr store.

The same command resumes a sweep that was stopped, and repairs a store that was damaged.

overrides:
  grid=default|paper|standard|large|nominal    a preset
  grid.beta=3                                  fix a parameter: beta alpha L L1 C_f C_t
                                               C_n tau a b m phi pm_efficiency
  grid.L1=best                                 let Policy 3 choose its first sub-period
  grid.beta=2,3,4  'grid.a=linspace(50,300,6)' make it an axis; also geomspace, range
                                               and '{start: 2, stop: 4, step: 0.5}'
  design=grid|sobol|table  design.n=4096  design.seed=0  design.file=cases.csv
  solver=exact|published  solver.step=0.001
  cluster=threads|local|remote|slurm  cluster.workers=4  cluster.address=tcp://...
  output=PATH|s3://BUCKET/NAME  overwrite=true  dry_run=true  report=true  check_disk=false

examples:
  leasepm sweep grid=nominal grid.beta=2,3,4 grid.C_t=0,300
  leasepm sweep study.yaml output=study.zarr report=true
"""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, NoReturn

from leasepm_core import InputError

from ..text.formatting import print_json
from . import sweep_text

_VALUE_FLAGS: dict[tuple[str, ...], str] = {
    ("--cfg", "-c"): "show the config instead of running: job, hydra or all",
    ("--info", "-i"): "show how Hydra composed the config",
    ("--package", "-p"): "with --cfg, show this section alone",
    ("--config-dir", "-cd"): "a folder with presets of your own, as in grid/mine.yaml",
    ("--config-name", "-cn"): "the primary config, if not the packaged one",
}
_CHOICES: dict[str, dict[str, Any]] = {
    "--cfg": {"choices": ("job", "hydra", "all")},
    "--info": {
        "choices": ("all", "config", "defaults", "defaults-tree", "plugins", "searchpath"),
        "nargs": "?",
        "const": "all",
    },
}
_SWITCHES = {
    ("--multirun", "-m"): "commas and range() make separate sweeps",
    ("--resolve",): "with --cfg, resolve interpolations",
}
_MISTAKEN_FOR_FLAGS = ("dry_run", "output", "overwrite", "report")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("words", nargs="*", metavar="STUDY.yaml | key=value")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")
    for key in _MISTAKEN_FOR_FLAGS:  # only to point to the override
        flag = "--" + key.replace("_", "-")
        parser.add_argument(flag, nargs="?", const="true", help=argparse.SUPPRESS)
    group = parser.add_argument_group("Hydra's options")
    for names, purpose in _VALUE_FLAGS.items():
        group.add_argument(*names, help=purpose, **_CHOICES.get(names[0], {}))
    for names, purpose in _SWITCHES.items():
        group.add_argument(*names, action="store_true", help=purpose)


def run(args: argparse.Namespace) -> None:
    for key in _MISTAKEN_FOR_FLAGS:
        if getattr(args, key):
            remedy = "output=PATH" if key == "output" else f"{key}=true"
            raise InputError(f"a sweep takes its settings as key=value: write {remedy}.")
    if args.cfg and args.info:
        raise InputError("--cfg and --info each show the config. Keep one.")
    if (args.resolve or args.package) and not args.cfg:
        raise InputError("--resolve and --package belong to --cfg. Add --cfg job.")
    if args.json and (args.cfg or args.info):
        raise InputError("Hydra shows a config as YAML. For JSON, use dry_run=true --json.")
    if mode := [word for word in args.words if word.upper() == "HYDRA.MODE=MULTIRUN"]:
        args.words.remove(mode[0])
        args.multirun = True
    flags = []
    for flag, *_ in _VALUE_FLAGS | _SWITCHES:
        if value := getattr(args, flag[2:].replace("-", "_")):
            flags.append(flag if value is True else f"{flag}={value}")
    if args.config_dir and not os.path.isdir(args.config_dir):
        raise InputError(f"--config-dir {args.config_dir} is not a folder.")
    results: list[dict[str, Any]] = []
    started: list[Any] = []
    with _stopping_on_signals(started):
        from ..study.hydra_config import run_hydra

        run_hydra(_checked, partial(_run_all, started, results, args.json), args.words, flags)
    if args.json and results:
        print_json(results if args.multirun else results[0])


def _checked(configs: list[tuple[dict[str, Any], str]]) -> list[Any]:
    from ..engine.jobs import Job, check_outputs

    jobs = [Job.parse(*config) for config in configs]
    check_outputs(jobs)
    return jobs


def _run_all(
    started: list[Any],
    results: list[dict[str, Any]],
    as_json: bool,
    configs: list[tuple[dict[str, Any], str]],
) -> None:
    """Run the jobs in turn, after checking them all."""
    jobs = _checked(configs)
    for job in jobs:
        started.append(job)
        result = job.preview() if job.dry_run else job.run()
        if not as_json:
            text = sweep_text.preview(result) if job.dry_run else sweep_text.outcome(result)
            print("\n" * bool(results) + text, flush=True)
        results.append(result)
        if job.report and not job.dry_run:
            from ..report import write_report

            result["report"] = str(write_report(result["store"]))
            if not as_json:
                print(f"Report: {result['report']}", flush=True)


@contextmanager
def _stopping_on_signals(started: list[Any]) -> Iterator[None]:
    """Make Ctrl-C and SIGTERM close the cluster, say how to resume, and exit.

    They do not wait for running blocks, since a store survives a stop at any moment. A second
    signal does not wait for the cluster either.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    received: list[int] = []

    def leave() -> NoReturn:
        advice = " What is done is kept: run the same command to resume." * bool(started)
        if any(job.overwrite for job in started):
            advice = " What is done is kept: to resume, run it with overwrite=false."
        print(f"\nleasepm: interrupted.{advice}", file=sys.stderr)
        sys.stdout.flush()
        sys.stderr.flush()
        os._exit(128 + received[0])

    def stop(number: int, _: Any) -> None:
        received.append(number)
        if len(received) > 1:
            leave()
        raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if hasattr(signal, "SIGHUP") and signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup
        numbers.append(signal.SIGHUP)
    previous = {number: signal.signal(number, stop) for number in numbers}
    try:
        yield
    finally:
        if received:
            leave()
        for number, handler in previous.items():
            signal.signal(number, handler)
