"""Running the packaged workflow for `marasca run`.

It adds three things to Snakemake, and changes nothing in it. It renews what is out of date by content. It has the
whole study validated before anything is permuted. And it resumes after a kill.
"""

import json
import os
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from marasca.atomic import delete, write_text
from marasca.errors import InputError, listing
from marasca.machine import cpu_quota, memory_limit
from marasca.study.packaged import SNAKEFILE
from marasca.study.records import Checksums, digest
from marasca.study.results.receipts import Receipts
from marasca.study.runner import quick_exit
from marasca.study.runner.command_line import CHOOSES_JOBS, FORCES_ALL, LOOKS, TIDIES, Arguments
from marasca.study.runner.given import LAUNCHED
from marasca.study.runner.lock import OutputLock
from marasca.study.runner.signals import Supervisor, supervising
from marasca.study.runner.staleness import Staleness
from marasca.study.study import Study

_SETS_CORES = r"--(cores|jobs|executor)(=.*)?|-[cj](\d*|all)|-e"
_SETS_EXECUTOR = r"--executor(=.*)?|-e.*"
_NO_HOOKS = r"--no-h.*"  # The Snakefile deletes stale intermediates in its `onstart` hook.


class Launch:
    """One call of `marasca run`."""

    def __init__(self, study: Study, arguments: Arguments) -> None:
        self._study, self._arguments = study, arguments
        self._checksums = Checksums(study.files.checksums)
        self.staleness = Staleness(study, self._checksums)

    def run_aloud(self) -> int:
        """Let Snakemake print to the terminal, and return its exit status."""
        return self._run(poll=lambda: None)

    def run_quietly(self, poll: Callable[[], None]) -> tuple[int, str]:
        """Return Snakemake's exit status and all that it printed, which also goes to `logs/snakemake.log`."""
        with tempfile.TemporaryFile() as printed:
            status = self._run(poll, printed)
            printed.seek(0)
            output = printed.read().decode(errors="replace")
        write_text(self._study.files.log("snakemake"), output)
        return status, output

    def require_unchanged_inputs(self) -> None:
        """Refuse to call a run a success if an input was edited while it lasted."""
        if Staleness(self._study, self._checksums).expected != self.staleness.expected:
            raise InputError("an input file changed during the run, so the results are out of date. Run again.")

    def is_complete(self) -> bool:
        """Whether the output folder holds the study's results."""
        return self.staleness.is_published()

    def require_past_dates(self) -> None:
        """Explain a failure that an input's date has caused: Snakemake rejects an output older than an input."""
        inputs, now = self._study.inputs, time.time()
        files = dict.fromkeys([*inputs.paths, *inputs.matrix_files])
        ahead = [path for path in files if path.is_file() and path.stat().st_mtime > now]
        if ahead:
            raise InputError(
                f"the date of {listing(ahead)} lies in the future, which Snakemake does not accept. "
                "Set it to now with 'touch', and run again."
            )

    def _run(self, poll: Callable[[], None], printed: IO[bytes] | None = None) -> int:
        study, arguments = self._study, self._arguments
        Receipts(study.files, study.inputs.at_risk(), self._checksums).require_free(study.all_results())
        if arguments.has(LOOKS):
            with tempfile.TemporaryDirectory() as scratch, supervising(poll) as supervisor:
                config = _write_config(study, Path(scratch))
                return supervisor.run(_command(arguments, config, arguments.forcing(self._stale_outputs())))

        with OutputLock(study.files) as lock:
            # Elsewhere than on Linux, system libraries do not survive a fork.
            can_fork = sys.platform == "linux" and not arguments.has(_SETS_EXECUTOR)
            warm = can_fork and not self.staleness.is_published()
            try:
                with supervising(poll, printed=printed, pass_fds=lock.descriptors, warm=warm) as supervisor:
                    return self._run_locked(supervisor, lock)
            finally:
                self._checksums.save()

    def _run_locked(self, supervisor: Supervisor, lock: OutputLock) -> int:
        study, arguments = self._study, self._arguments

        def snakemake(words: Sequence[str], targets: Sequence[str] = (), stale: Sequence[Path] = ()) -> int:
            config = _write_config(study, study.files.configs, stale)
            lock.mark_snakemake(running=True)
            status = supervisor.run(_command(arguments, config, words, targets))
            lock.mark_snakemake(running=supervisor.was_killed)
            return status

        if arguments.has(TIDIES):
            return snakemake(arguments.snakemake)
        if lock.follows_a_kill:
            status = snakemake(["--unlock", *arguments.snakemake])
            if status != 0:
                return status
        self._discard_unplaced_results()
        if not self._validates_first():
            return snakemake(arguments.forcing(self._stale_outputs()))

        # Snakemake starts a forced job without waiting for the validation. So only the jobs up to the validation are
        # forced, and the stale products of later ones are deleted.
        words = arguments.forcing([*self.staleness.stale_prepared(), study.files.validated])
        stale = self.staleness.stale_after_preparing()
        # With --keep-going, one attempt finds the faults of every contrast.
        return snakemake(["--keep-going", *words], targets=["validate_first"], stale=stale)

    def _validates_first(self) -> bool:
        """Whether bounds are to be computed, and the user has left it to marasca which jobs are to run."""
        arguments = self._arguments
        if arguments.has(CHOOSES_JOBS) or arguments.has(_NO_HOOKS) or arguments.names_a_target(self._study):
            return False
        return arguments.has(FORCES_ALL) or self.staleness.needs_calibration()

    def _stale_outputs(self) -> list[Path]:
        """The outputs to force. Snakemake makes each a target, so only those of the contrasts that were asked for."""
        targeted = self._arguments.targeted_contrasts(self._study)
        stale = list(self.staleness.stale_outputs(targeted or self._study.config.contrasts))
        if not targeted and not self.staleness.is_published():
            stale.append(self._study.files.index)
        return stale

    def _discard_unplaced_results(self) -> None:
        """Delete results that an interrupted run rendered. Rendering again also sets aside what was edited since."""
        files = self._study.files
        for folder in [files.rendered_index, *(files.of(name).rendered for name in self._study.config.contrasts)]:
            delete(folder)


def _write_config(study: Study, folder: Path, stale: Sequence[Path] = ()) -> Path:
    """Write the study for Snakemake, so that editing the configuration during a run changes nothing in it.

    Its name follows its content, since a cluster's node may go on seeing the old content of a file that was replaced.
    """
    content = {LAUNCHED: {"source": study.source, "stale": list(map(str, stale)), **study.as_plain()}}
    path = folder / f"{digest(content)}.json"
    write_text(path, json.dumps(content, indent=2))
    for earlier in set(folder.iterdir()) - {path}:
        earlier.unlink()
    return path


def _command(arguments: Arguments, config: Path, words: Sequence[str], targets: Sequence[str] = ()) -> list[str]:
    """Snakemake's command line: marasca's defaults for what the user has not set, and then `words`."""
    command = [sys.executable, "-P", "-m", quick_exit.__name__, *targets, "--configfile", str(config.absolute())]
    if "--directory" in arguments.profiled:
        command += ["--directory", "."]
    if not arguments.has("--scheduler(=.*)?"):
        command += ["--scheduler", "greedy"]
    if not arguments.has(_SETS_CORES):
        command += ["--cores", _all_cores()]
    if not arguments.has(rf"{_SETS_EXECUTOR}|--res(ources)?(=.*)?"):
        # Each contrast reads the matrix, and a large one must not be read by too many at once.
        command += ["--resources", f"mem_mb={memory_limit() // 10**6}"]
    if not arguments.has("--rerun-incomplete|--ri"):
        # Every file appears whole or not at all, so one that a killed job left is good.
        command.append("--ignore-incomplete")
    return [*command, "--snakefile", str(SNAKEFILE), *words]


def _all_cores() -> str:
    """Snakemake counts the cores that it may run on, but not the share of their time that it may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    quota = cpu_quota()
    return str(quota) if quota and quota < cores else "all"
