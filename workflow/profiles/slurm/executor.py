"""Amend Snakemake's Slurm plugin, so that it does not lose track of jobs. No setting of the plugin does this.

The plugin polls ever more rarely, down to once in three minutes, and waits for ever for a job that Slurm has forgotten
in between. It also cancels only the jobs on its list, which lacks those being submitted, and is empty during a poll.

The profile runs this file before the executor is made. The amendments rely on the plugin's internals, so they apply
only to the versions that they were tested with. Any other version is left alone, and the user is told.
"""

import asyncio
import math
import shlex
import subprocess
import sys
from collections.abc import AsyncIterator
from functools import cache
from importlib import metadata
from types import ModuleType
from typing import Any

PLUGIN = "snakemake-executor-plugin-slurm"
TESTED_VERSIONS = ("2.8.0",)  # Oldest first. Add one only when `make test-cluster` passes with it.

_STEP_SECONDS = 0.25  # How soon a pause notices that the run has ended.
_TIMEOUT_SECONDS = 30  # A cancellation asks Slurm twice, and must end before `marasca run` kills Snakemake.
_POLLS_PER_JOB_AGE = 3  # A finished job is then still seen if a poll fails or is late.
_SHORTEST_PAUSE_SECONDS = 1  # Spares Slurm's controller, however soon it forgets.
_PAUSE_SECONDS_IF_AGE_UNKNOWN = 10  # Short enough for a MinJobAge far below the default of 300 s.
_ALREADY_RUN = "_marasca_slurm_profile_has_run"


@cache
def _longest_pause() -> float:
    """The seconds between polls that are safe, given the time for which Slurm remembers a finished job (MinJobAge)."""
    from snakemake_executor_plugin_slurm.job_status_query import get_min_job_age

    age = get_min_job_age()
    if age is None:
        return _PAUSE_SECONDS_IF_AGE_UNKNOWN
    if age == 0:  # Slurm remembers for ever.
        return math.inf
    return max(age / _POLLS_PER_JOB_AGE, _SHORTEST_PAUSE_SECONDS)


def _uses_squeue(executor: Any) -> bool:
    """Whether jobs are followed with squeue, which forgets them, and not with sacct."""
    return executor.get_status_command() == "squeue"


def _ask_slurm(executor: Any, *command: str) -> str | None:
    """Run a command on all the jobs of this run, and return what it prints, or None if it fails.

    The jobs share a name that no other job has.
    """
    words = [*command, f"--name={executor.run_uuid}"]
    if executor._submitted_job_clusters:
        words.append("--clusters=all")
    try:
        finished = subprocess.run(words, capture_output=True, text=True, check=True, timeout=_TIMEOUT_SECONDS)
    except (OSError, subprocess.SubprocessError):
        executor.logger.warning(f"This command failed: {shlex.join(words)}")
        return None
    return finished.stdout


def _remembered_jobs(executor: Any) -> set[str] | None:
    """The numbers of this run's jobs that Slurm still knows, or None if it does not answer."""
    printed = _ask_slurm(executor, "squeue", "--all", "--states=all", "--noheader", "--format=%F")
    if printed is None:
        return None
    return set(printed.split())


async def sleep(self: Any) -> None:
    """Pause between two polls, but not until Slurm forgets a job, nor beyond the end of the run."""
    seconds = self.next_seconds_between_status_checks
    if _uses_squeue(self):
        seconds = min(seconds, _longest_pause())
    for _ in range(math.ceil(seconds / _STEP_SECONDS)):
        if self.wait:
            await asyncio.sleep(_STEP_SECONDS)


async def check_active_jobs(self: Any, active_jobs: list[Any]) -> AsyncIterator[Any]:
    """Yield the jobs that are still queued or running.

    A job that Slurm no longer knows has ended, nobody can say how, and so counts as failed.
    """
    unfinished = [job async for job in self._check_active_jobs_unamended(active_jobs)]
    remembered = None
    if unfinished and _uses_squeue(self):
        remembered = _remembered_jobs(self)
    for job in unfinished:
        number = job.external_jobid.partition("_")[0]  # Task 3 of the array 17 is "17_3".
        if remembered is None or number in remembered:
            yield job
        else:
            self.report_job_error(job, msg=f"Slurm forgot job {job.external_jobid} before its end was seen. ")


def cancel(self: Any) -> None:
    """Cancel the run's jobs by name, and again once the last sbatch has returned."""
    _ask_slurm(self, "scancel")
    self._job_submission_executor.shutdown(cancel_futures=True)
    self.shutdown()
    _ask_slurm(self, "scancel")


def _amend_plugin() -> None:
    """Put the methods above in place of the plugin's own."""
    import snakemake_executor_plugin_slurm as plugin

    plugin.Executor._check_active_jobs_unamended = plugin.Executor.check_active_jobs
    plugin.Executor.check_active_jobs = check_active_jobs
    plugin.Executor.sleep = sleep
    plugin.Executor.cancel = cancel
    # Where MinJobAge is short, the plugin would turn from squeue to sacct, even without accounting.
    plugin.get_min_job_age = lambda: math.inf


def _installed_version() -> str | None:
    """The plugin's version, found without importing it, or None if it is not installed."""
    try:
        return metadata.version(PLUGIN)
    except metadata.PackageNotFoundError:
        return None


def _note(version: str | None) -> str:
    """Say in one line what may happen with an untested version of the plugin, or with none, and what to do."""
    tested = TESTED_VERSIONS[-1]
    install = f"pip install {PLUGIN}=={tested}"
    if version is None:
        return f"Snakemake's Slurm plugin is not installed, so no job can be sent to the cluster. Run: {install}"
    return (
        f"Snakemake's Slurm plugin is version {version}, but marasca's safeguards for it were tested with {tested}, "
        "so they are off. Your results are not affected. However, the run may wait for ever for a job that has ended "
        "(stop it and start it again), and jobs may keep running after you stop a run (list them with squeue, and end "
        f"them with scancel). To get the safeguards back, run: {install}"
    )


def _amend_or_explain() -> None:
    """Amend a tested version of the plugin, or print the note. Do either only once in a process."""
    # Snakemake reads a profile more than once, and this file starts afresh each time. `sys.modules` outlasts it.
    if _ALREADY_RUN in sys.modules:
        return
    version = _installed_version()
    if version in TESTED_VERSIONS:
        _amend_plugin()
    else:
        print(f"marasca: note: {_note(version)}", file=sys.stderr)
    sys.modules[_ALREADY_RUN] = ModuleType(_ALREADY_RUN)


_amend_or_explain()
