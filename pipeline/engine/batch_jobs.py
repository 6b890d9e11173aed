"""Submits the dead jobs of a batch queue again, a bounded number of times.

Dask notices a dead job only through a lost worker of the same name. A job with several processes
has none of that name, and one that dies before its worker connects has none at all.
"""

import subprocess
import time
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import psutil

from ..text.progress import note

if TYPE_CHECKING:
    from dask_jobqueue.core import Job, JobQueueCluster

RESUBMISSIONS = 3  # for each job that was asked for
POLL = 3.0  # seconds between questions to the queue at first; the wait grows to ten times that
GRACE = 15.0  # seconds for which a job's workers may be gone, where the queue cannot be asked
LOG_LINES = 20


@dataclass
class JobWatcher:
    """Call this often, with the number of tasks that have finished so far."""

    cluster: "JobQueueCluster"
    jobs: dict[str, "Job"] = field(default_factory=dict)
    last_seen: dict[str, float] = field(default_factory=dict)
    """When each job last had a worker."""
    failed_starts: int = 0
    deaths_since_progress: int = 0
    finished: int = 0
    last_death: str = ""
    wait: float = POLL
    due: float = 0.0

    def __call__(self, finished: int) -> None:
        if finished > self.finished:  # a job that reaches its walltime after good work is no fault
            self.finished, self.deaths_since_progress = finished, 0
        now, current = time.monotonic(), dict(self.cluster.workers)
        workers = list(self.cluster.scheduler_info["workers"].values())
        worker_names = [str(worker["name"]) for worker in workers]
        self.jobs |= {job.job_id: job for job in current.values()}
        absent = set(self.jobs)
        for name, job in current.items():
            if any(worker == name or worker.startswith(f"{name}-") for worker in worker_names):
                self.last_seen[job.job_id] = now
                absent.remove(job.job_id)
        if now < self.due or not (absent or self.last_death):
            return
        self.wait = min(1.1 * self.wait, 10 * POLL)
        self.due = now + self.wait
        for job_id in self._dead(absent, {job.job_id for job in current.values()}):
            self._replace(job_id)
        if not self.jobs and not self.cluster.worker_spec:
            raise ChildProcessError(f"the cluster's jobs keep dying. {self.last_death}")

    def _dead(self, absent: set[str], known_to_dask: set[str]) -> set[str]:
        dropped = absent - known_to_dask
        commands = [self.jobs[job_id].submit_command for job_id in absent]
        if commands and all(str(command).startswith("sbatch") for command in commands):
            with suppress(OSError, subprocess.SubprocessError):
                return dropped | (absent - _jobs_in_slurm())
        now = time.monotonic()
        return dropped | {job for job in absent if now - self.last_seen.get(job, now) > GRACE}

    def _replace(self, job_id: str) -> None:
        job = self.jobs.pop(job_id)
        if self.last_seen.pop(job_id, None) is None:
            self.failed_starts += 1
        self.deaths_since_progress += 1
        self.last_death, self.wait = _log_of(job), POLL
        limit = RESUBMISSIONS * len(self.cluster.worker_spec)
        again = max(self.failed_starts, self.deaths_since_progress) <= limit
        note(f"Job {job_id} has ended, and is {'' if again else 'not '}submitted again.")

        async def replace() -> None:
            if self.cluster.workers.get(job.name) is job:
                await self.cluster.workers.pop(job.name).close()
            if not again:
                self.cluster.worker_spec.pop(job.name, None)
            await self.cluster  # starts a job for each one in the specification that has none

        self.cluster.sync(replace)


def _jobs_in_slurm() -> set[str]:
    """Ask SLURM for the ids of this user's waiting and running jobs."""
    command = ["squeue", "--noheader", "--format=%i", f"--user={psutil.Process().username()}"]
    answer = subprocess.run(command, capture_output=True, timeout=30, check=True)
    return set(answer.stdout.decode().split())


def _log_of(job: "Job") -> str:
    """Quote the end of what a job wrote."""
    folder = Path(job.log_directory or ".")
    files = [file for kind in ("err", "out") for file in folder.glob(f"*-{job.job_id}.{kind}")]
    for file in files:
        if lines := file.read_text(encoding="utf-8", errors="replace").splitlines()[-LOG_LINES:]:
            quotation = "".join(f"\n  {line}" for line in lines)
            return f"The log of job {job.job_id}, {file}, ends:{quotation}\nRemove the cause"
    return f"Job {job.job_id} left no log in {folder}. Check that the nodes can write there"
