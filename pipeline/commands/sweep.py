"""Solve all three policies over a grid or a sample of leases, into a Zarr store.

The same command resumes a sweep that was stopped, and mends a store that was damaged.

overrides:
  grid=default|paper|standard|large|nominal    a preset
  grid.beta=3                                  fix a parameter: beta alpha L L1 C_f C_t
                                               C_n tau a b m phi
  grid.beta=2,3,4  'grid.a=linspace(50,300,6)' make it an axis; also geomspace, range
                                               and '{start: 2, stop: 4, step: 0.5}'
  design=grid|sobol  design.n=4096  design.seed=0
  solver=exact|published  solver.step=0.001
  cluster=threads|local|remote|slurm  cluster.workers=4  cluster.address=tcp://...
  output=PATH  overwrite=true  dry_run=true  report=true  check_disk=false

examples:
  leasepm sweep grid=nominal grid.beta=2,3,4 grid.C_t=0,300
  leasepm sweep study.yaml output=study.zarr report=true
"""

import argparse
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, NoReturn

from leasepm_core import InputError

from ..formatting import print_json
from ..parsing import parse_flag
from ..study.study import Study
from . import describing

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
    started: list[Job] = []
    with _stopping_on_signals(started):
        from ..study.hydra_config import run_hydra

        run_hydra(partial(_run_all, started, results, args.json), args.words, flags)
    if args.json and results:
        print_json(results if args.multirun else results[0])


class Job(NamedTuple):
    """One config, checked."""

    study: Study
    engine: Any
    output: str
    overwrite: bool
    dry_run: bool
    report: bool
    check_disk: bool


def _checked(config: dict[str, Any], name: str) -> Job:
    from ..engine.clusters import engine_for

    study = Study.parse(
        config.get("grid", {}), config.get("design", "grid"), config.get("solver", "exact")
    )
    output = config.get("output")
    if output is None:
        output = f"outputs/{name}-{study.fingerprint}.zarr"
    if not isinstance(output, str) or not output.strip():
        raise InputError(f"output = {output!r} is not a path. Write output=results.zarr.")
    flags = (parse_flag(key, config.get(key, key == "check_disk")) for key in Job._fields[3:])
    return Job(study, engine_for(config.get("cluster", {})), output, *flags)


def _run_all(
    started: list[Job],
    results: list[dict[str, Any]],
    as_json: bool,
    configs: list[tuple[dict[str, Any], str]],
) -> None:
    """Every job of a multirun is checked before the first one starts."""
    jobs = [_checked(*config) for config in configs]
    owners: dict[str, str] = {}
    for job in jobs:
        if owners.setdefault(job.output, job.study.fingerprint) != job.study.fingerprint:
            raise InputError(
                f"several sweeps would write output={job.output}. Leave output out, or make it"
                " differ: 'output=study-${hydra:job.num}.zarr'."
            )
    for job in jobs:
        started.append(job)
        result = _plan(job.study, job.output, job.overwrite) if job.dry_run else _sweep(job)
        if not as_json:
            text = describing.plan(result) if job.dry_run else describing.outcome(result)
            print("\n" * bool(results) + text, flush=True)
        results.append(result)
        if job.report and not job.dry_run:
            from ..report import write_report

            result["report"] = str(write_report(Path(result["store"])))
            if not as_json:
                print(f"Report: {result['report']}", flush=True)


def _sweep(job: Job) -> dict[str, Any]:
    from ..engine.runner import run_study

    study, started = job.study, time.perf_counter()
    outcome = run_study(
        study, job.output, job.overwrite, engine=job.engine, check_disk=job.check_disk
    )
    return {
        "store": os.path.expanduser(job.output),
        "solver": study.solver.name,
        "points": study.points,
        "parameters": describing.parameters(study.config(), study.identity),
        "blocks": outcome.blocks,
        "blocks_solved": outcome.blocks_solved,
        "seconds": time.perf_counter() - started,
        **outcome.summary.figures(),
    }


def _plan(study: Study, output: str, overwrite: bool) -> dict[str, Any]:
    from ..store import claiming
    from ..store.blocks import choose_blocks
    from ..store.folder import local_path

    old = claiming.existing_store(local_path(output), study, overwrite)
    resumed = None if overwrite else old
    blocks = resumed.blocks if resumed else choose_blocks(study)
    return {
        "store": output,
        "solver": study.solver.name,
        "points": study.points,
        "parameters": describing.parameters(study.config(), study.identity),
        "blocks": len(blocks),
        "blocks_done": len(resumed.begun_blocks()) if resumed else 0,
        "block_shape": dict(zip(study.design.sizes, blocks.chunks, strict=True)),
        "expected_bytes": claiming.expected_size(study),
        "free_bytes": claiming.free_space(local_path(output)),
    }


@contextmanager
def _stopping_on_signals(started: list[Job]) -> Iterator[None]:
    """Ctrl-C and SIGTERM close the cluster, say how to resume, and exit.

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
