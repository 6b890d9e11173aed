"""A job is one checked config: a study, where it runs, and where its results go."""

import os
import time
from collections.abc import Sequence
from typing import Any, NamedTuple

from leasepm_core import InputError

from ..store import preflight
from ..store.location import locate
from ..store.schema import describe_parameters, root_metadata
from ..store.store import Store
from ..study.config import Config, is_table_design
from ..study.study import Study
from ..text.parsing import parse_flag
from ..text.warnings import warn
from .clusters import engine_for
from .listed_cases import read_cases
from .runner import run_study


class Job(NamedTuple):
    study: Study
    engine: Any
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
            name = "table" if (name, study.design.kind) == ("nominal", "table") else name
            output = f"outputs/{name}-{study.fingerprint}.zarr"
        if not isinstance(output, str | os.PathLike) or not str(output).strip():
            raise InputError(f"output = {output!r} is not a path. Write output=results.zarr.")
        flags = (parse_flag(key, config.get(key, key == "check_disk")) for key in cls._fields[3:])
        return cls(study, engine_for(config.get("cluster", {})), os.fspath(output), *flags)

    def run(self) -> dict[str, Any]:
        """Solve what the store lacks, and return the summary of the whole store."""
        started = time.perf_counter()
        outcome = run_study(
            self.study, self.output, self.overwrite, engine=self.engine, check_disk=self.check_disk
        )
        return self._describe() | {
            "blocks": outcome.blocks,
            "blocks_solved": outcome.blocks_solved,
            "seconds": time.perf_counter() - started,
            **outcome.summary.as_dict(),
        }

    def preview(self) -> dict[str, Any]:
        """Return what a run would write, and write nothing."""
        storage = locate(self.output)
        old = preflight.existing_store(storage, self.study, self.overwrite)
        resumed = None if self.overwrite else old
        store = resumed or Store(storage, root_metadata(self.study))
        blocks, files = store.blocks, sum(len(array.files) for array in store.written_by_blocks)
        return self._describe() | {
            "blocks": len(blocks),
            "blocks_done": len(resumed.written_blocks()) if resumed else 0,
            "block_shape": dict(zip(self.study.design.sizes, blocks.chunks, strict=True)),
            "files": 1 + files + len(store.metadata_keys()),
            "expected_bytes": preflight.expected_size(self.study),
            "free_bytes": storage.free_space(),
        }

    def _describe(self) -> dict[str, Any]:
        return {
            "store": os.path.expanduser(self.output),
            "solver": self.study.solver.name,
            "design": self.study.design.kind,
            "points": self.study.points,
            "parameters": describe_parameters(self.study.config(), self.study.identity),
        }


def study_of(config: Config) -> Study:
    """Build the study of a whole config, in which any section may be absent."""
    if not is_table_design(config):
        return Study.from_config(config)
    cases = read_cases(config)
    for text in cases.notes:
        warn(text)
    return cases.study


def check_outputs(jobs: Sequence[Job]) -> None:
    """Refuse jobs that would write different studies to one store."""
    owners: dict[str, str] = {}
    for job in jobs:
        owner = owners.setdefault(str(locate(job.output)), job.study.fingerprint)
        if owner != job.study.fingerprint:
            raise InputError(
                f"several sweeps would write output={job.output}. Leave output out, or make it"
                " differ: 'output=study-${hydra:job.num}.zarr'."
            )
