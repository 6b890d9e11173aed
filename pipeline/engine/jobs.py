"""A job is one checked config: a study, where it runs, and where its results go."""

import os
import re
import time
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass

from leasepm_core import InputError

from ..files.paths import is_portable_name
from ..store import preflight
from ..store.location import locate
from ..store.schema import describe_parameters, root_metadata
from ..store.store import Store
from ..study.config import Config, is_table_design, section
from ..study.study import Study
from ..text.options import option
from ..text.parsing import parse_flag
from ..text.shell import quote
from ..text.warnings import warn
from .clusters import engine_for
from .interface import Engine
from .listed_cases import read_cases
from .runner import run_study
from .summary import Facts, labels_in

MAX_NAME_LENGTH = 60
"""Of the study's name in a default path, which leaves room within Windows' 260 characters."""


@dataclass(frozen=True)
class Job:
    """One sweep. Its fields are the keys of the config; `engine` starts only when it is entered."""

    study: Study
    engine: AbstractContextManager[Engine]
    output: str
    overwrite: bool
    dry_run: bool
    report: bool
    check_disk: bool

    @classmethod
    def parse(cls, config: Config, name: str) -> "Job":
        """Check a config. `name`, that of the preset or study file, goes into the default path."""
        study = study_of(config)
        output = config.get("output")
        if output is None:
            output = default_output(study, name)
        if not isinstance(output, str | os.PathLike) or not str(output).strip():
            example = option("output", "results.zarr")
            raise InputError(f"output = {output!r} is not a path. Write {example}.")
        return cls(
            study=study,
            engine=engine_for(section(config, "cluster")),
            output=os.fspath(output),
            overwrite=parse_flag("overwrite", config.get("overwrite", False)),
            dry_run=parse_flag("dry_run", config.get("dry_run", False)),
            report=parse_flag("report", config.get("report", False)),
            check_disk=parse_flag("check_disk", config.get("check_disk", True)),
        )

    def run(self) -> Facts:
        """Solve what the store lacks, and return the summary of the whole store."""
        started = time.perf_counter()
        outcome = run_study(
            self.study, self.output, self.overwrite, engine=self.engine, check_disk=self.check_disk
        )
        return self._describe() | {
            "blocks": len(outcome.store.blocks),
            "blocks_solved": outcome.blocks_solved,
            "seconds": time.perf_counter() - started,
            **outcome.summary.as_dict(),
            **labels_in(outcome.store.attrs),
        }

    def preview(self) -> Facts:
        """Return what a run would write, and write nothing."""
        storage = locate(self.output)
        old = preflight.existing_store(storage, self.study, self.overwrite)
        resumed = None if self.overwrite else old
        store = resumed or Store(storage, root_metadata(self.study))
        chunk_files = sum(len(array.files) for array in store.written_by_blocks)
        return self._describe() | {
            "blocks": len(store.blocks),
            "blocks_done": len(resumed.written_blocks()) if resumed else 0,
            "block_shape": dict(zip(self.study.design.sizes, store.blocks.chunks, strict=True)),
            "files": 1 + chunk_files + len(store.metadata_keys()),
            "expected_bytes": preflight.expected_size(self.study),
            "free_bytes": storage.free_space(),
            **labels_in(self.study.attributes),
        }

    def _describe(self) -> Facts:
        return {
            "store": os.path.expanduser(self.output),
            "solver": self.study.solver.name,
            "design": self.study.design.kind,
            "points": self.study.points,
            "parameters": describe_parameters(self.study.config(), self.study.identity),
        }


def study_of(config: Config) -> Study:
    """Build the study of a whole config, and warn of any doubt about its inputs."""
    if is_table_design(config):
        cases = read_cases(config)
        study, notes = cases.study, cases.notes
    else:
        study, notes = Study.from_config(config), []
    for text in dict.fromkeys([*notes, *study.notes]):
        warn(text)
    if "since_pm" in study.coordinates() and not study.has_age:
        warn("since_pm changes nothing, as the equipment is new. Give its age too.")
    return study


def default_output(study: Study, name: str) -> str:
    """Name a store after its study, in a way that every system allows.

    A store that an earlier version named otherwise keeps its path.
    """
    if name == "nominal" and study.design.kind == "table":
        name = "table"
    ending = f"-{study.fingerprint}.zarr"
    if not os.path.isdir(f"outputs/{name}{ending}"):
        name = name[:MAX_NAME_LENGTH]
        if not is_portable_name(name + ending):
            name = re.sub(r"[^\w-]", "_", name)
    return f"outputs/{name}{ending}"


def check_outputs(jobs: Sequence[Job]) -> None:
    """Refuse jobs that would write different studies to one store."""
    fingerprints: dict[str, str] = {}
    for job in jobs:
        first = fingerprints.setdefault(str(locate(job.output)), job.study.fingerprint)
        if first != job.study.fingerprint:
            raise InputError(
                f"several sweeps would write output={job.output}. Leave output out, or make it"
                f" differ: {quote('output=study-${hydra:job.num}.zarr')}."
            )
