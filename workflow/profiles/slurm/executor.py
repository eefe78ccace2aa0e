"""What no setting of Snakemake's Slurm plugin (2.8) gives. The profile runs this file before the executor is made.

The plugin polls ever more rarely, down to once in three minutes, and waits for ever for a job that Slurm has forgotten
in between. It also cancels only the jobs on its list, which lacks those being submitted, and is empty during a poll.
"""

import asyncio
import math
import shlex
import subprocess
from collections.abc import AsyncIterator
from functools import cache
from typing import Any

import snakemake_executor_plugin_slurm as plugin
from snakemake_executor_plugin_slurm.job_status_query import get_min_job_age

_STEP_SECONDS = 0.25
_TIMEOUT_SECONDS = 30
# Snakemake reads a profile more than once.
_check_active_jobs = getattr(plugin.Executor.check_active_jobs, "original", plugin.Executor.check_active_jobs)


@cache
def _longest_pause() -> float:
    """A third of the time for which Slurm remembers a finished job. A MinJobAge of 0 means for ever."""
    age = get_min_job_age()
    return 10 if age is None else max(age / 3, 1) if age else math.inf


def _uses_squeue(executor: Any) -> bool:
    return executor.get_status_command() == "squeue"


def _ask_slurm(executor: Any, *command: str) -> str | None:
    """Run a command on all the jobs of this run, which share a name that no other job has."""
    words = [*command, f"--name={executor.run_uuid}", *(["--clusters=all"] if executor._submitted_job_clusters else [])]
    try:
        return subprocess.run(words, capture_output=True, text=True, check=True, timeout=_TIMEOUT_SECONDS).stdout
    except (OSError, subprocess.SubprocessError):
        executor.logger.warning(f"This command failed: {shlex.join(words)}")
        return None


async def sleep(self: Any) -> None:
    """Pause between two polls, but not beyond the end of the run."""
    seconds = min(self.next_seconds_between_status_checks, _longest_pause() if _uses_squeue(self) else math.inf)
    for _ in range(math.ceil(seconds / _STEP_SECONDS)):
        if self.wait:
            await asyncio.sleep(_STEP_SECONDS)


async def check_active_jobs(self: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
    """A job that Slurm no longer knows has ended, nobody can say how, and so counts as failed."""
    unfinished = [job async for job in _check_active_jobs(self, active_jobs)]
    known = None
    if unfinished and _uses_squeue(self):
        known = _ask_slurm(self, "squeue", "--all", "--states=all", "--noheader", "--format=%F")
    for job in unfinished:
        if known is None or job.external_jobid.partition("_")[0] in known.split():
            yield job
        else:
            self.report_job_error(job, msg=f"Slurm forgot job {job.external_jobid} before its end was seen. ")


def cancel(self: Any) -> None:
    """Cancel by name, and again once the last sbatch has returned."""
    _ask_slurm(self, "scancel")
    self._job_submission_executor.shutdown(cancel_futures=True)
    self.shutdown()
    _ask_slurm(self, "scancel")


check_active_jobs.original = _check_active_jobs
plugin.Executor.sleep, plugin.Executor.check_active_jobs, plugin.Executor.cancel = sleep, check_active_jobs, cancel
# Where MinJobAge is short, the plugin would turn from squeue to sacct, even without accounting.
plugin.get_min_job_age = lambda: math.inf
