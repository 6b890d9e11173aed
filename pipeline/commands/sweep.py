"""Solve all three policies over a grid or a sample of leases, into a Zarr store.

The same command resumes a sweep that was stopped, and repairs a store that was damaged.

overrides:
  grid=default                                 a preset; also paper, standard, large,
                                               used (with an age) and nominal
  grid.beta=3                                  fix a parameter: beta alpha L L1 C_f C_t
                                               C_n tau a b m phi pm_efficiency age
                                               since_pm base_rate repair_q
  grid.L1=best                                 let Policy 3 choose its first sub-period
  grid.beta=2,3,4  "grid.a=linspace(50,300,6)" make it an axis; also geomspace, range
                                               and "{start: 2, stop: 4, step: 0.5}"
  design=grid|sobol|table  design.n=4096  design.seed=0  design.file=cases.csv
  solver=exact|published  solver.step=0.001
  cluster=threads|local|remote|slurm  cluster.workers=4  cluster.address=tcp://...
  output=PATH|s3://BUCKET/NAME  overwrite=true  dry_run=true  report=true  check_disk=false
  currency=EUR                                 a label for the amounts

examples:
  leasepm sweep grid=nominal grid.beta=2,3,4 grid.C_t=0,300
  leasepm sweep study.yaml output=study.zarr report=true
"""

import argparse
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from leasepm_core import InputError

from ..study.config import NamedConfig
from ..text.formatting import print_json
from . import sweep_text
from .stopping import stopping_on_signals

if TYPE_CHECKING:
    from ..engine.jobs import Job
    from ..engine.summary import Facts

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
_MISTAKEN_FOR_FLAGS = ("currency", "dry_run", "output", "overwrite", "report")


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
    _check_flags(args)
    words = [word for word in args.words if word.upper() != "HYDRA.MODE=MULTIRUN"]
    if words != args.words:
        args.multirun = True
    flags = {}
    for flag, *_ in _VALUE_FLAGS | _SWITCHES:
        if value := getattr(args, flag.removeprefix("--").replace("-", "_")):
            flags[flag] = value
    sweeps = _Sweeps(args.json)
    with stopping_on_signals(sweeps.advice_to_resume):
        from ..study.hydra_config import run_hydra

        run_hydra(_checked_jobs, sweeps.run, words, flags)
    if args.json and sweeps.results:
        print_json(sweeps.results if args.multirun else sweeps.results[0])


def _check_flags(args: argparse.Namespace) -> None:
    for key in _MISTAKEN_FOR_FLAGS:
        if getattr(args, key):
            value = {"output": "PATH", "currency": "EUR"}.get(key, "true")
            raise InputError(f"a sweep takes its settings as key=value: write {key}={value}.")
    if args.cfg and args.info:
        raise InputError("--cfg and --info each show the config. Keep one.")
    if (args.resolve or args.package) and not args.cfg:
        raise InputError("--resolve and --package belong to --cfg. Add --cfg job.")
    if args.json and (args.cfg or args.info):
        raise InputError("Hydra shows a config as YAML. For JSON, use dry_run=true --json.")
    if args.config_dir and not os.path.isdir(args.config_dir):
        raise InputError(f"--config-dir {args.config_dir} is not a folder.")


def _checked_jobs(configs: list[NamedConfig]) -> list["Job"]:
    from ..engine.jobs import Job, check_outputs

    jobs = [Job.parse(config, name) for config, name in configs]
    check_outputs(jobs)
    return jobs


@dataclass
class _Sweeps:
    """The sweeps of one command, and how far they have come."""

    as_json: bool
    started: list["Job"] = field(default_factory=list)
    results: list["Facts"] = field(default_factory=list)

    def run(self, configs: list[NamedConfig]) -> None:
        """Run the jobs in turn, after checking them all."""
        for job in _checked_jobs(configs):
            if job.dry_run:
                result = job.preview()
                self._show(sweep_text.preview(result))
            else:
                self.started.append(job)
                result = job.run()
                self._show(sweep_text.outcome(result))
            self.results.append(result)
            if job.report and not job.dry_run:
                from ..report import write_report

                result["report"] = str(write_report(result["store"]))
                if not self.as_json:
                    print(f"Report: {result['report']}", flush=True)

    def advice_to_resume(self) -> str:
        if any(job.overwrite for job in self.started):
            return "What is done is kept: to resume, run it with overwrite=false."
        return "What is done is kept: run the same command to resume." if self.started else ""

    def _show(self, text: str) -> None:
        if not self.as_json:
            print(f"\n{text}" if self.results else text, flush=True)
