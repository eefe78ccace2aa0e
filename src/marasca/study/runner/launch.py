"""Running the packaged workflow for `marasca run`.

It adds three things to Snakemake, and changes nothing in it:

- Files that are *stale*, meaning out of date or damaged by their checksums, are made again whatever their dates.
- The whole study is validated before anything is permuted.
- A run that was killed is resumed without the user having to unlock its folder.

An *intermediate* is a file or folder under `.work/` that one step makes for later steps. A contrast's first step,
`prepare`, tests each gene. The validation comes after that step, and before those that permute and find the bounds.
"""

import json
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import IO

from marasca.atomic import delete, write_text
from marasca.errors import FileInputError, listing
from marasca.machine import cpu_quota, memory_limit, usable_cores
from marasca.study.packaged import SNAKEFILE
from marasca.study.records import Checksums, digest
from marasca.study.results.receipts import Receipts
from marasca.study.runner import quick_exit
from marasca.study.runner.command_line import CHOOSES_JOBS, FORCES_ALL, ONLY_CLEANS_UP, ONLY_INSPECTS, Arguments
from marasca.study.runner.given import MARASCA_RUN_KEY
from marasca.study.runner.lock import OutputLock
from marasca.study.runner.signals import Supervisor, supervising
from marasca.study.runner.staleness import Staleness
from marasca.study.study import Study

# Regular expressions for Snakemake's options, as `Arguments.has` takes them.
_SETS_CORES_OR_EXECUTOR = r"--(cores|jobs|executor)(=.*)?|-[cj](\d*|all)|-e"
_SETS_EXECUTOR = r"--executor(=.*)?|-e.*"
_SETS_RESOURCES = r"--res(ources)?(=.*)?"
_SETS_SCHEDULER = r"--scheduler(=.*)?"
_RERUNS_INCOMPLETE = r"--rerun-incomplete|--ri"
_DISABLES_HOOKS = r"--no-h.*"

_BYTES_PER_MB = 10**6


class Launch:
    """One call of `marasca run`: it starts Snakemake on a study, and afterwards says how the run went.

    Attributes:
        staleness: Compares the output folder with the study's input files as they were before the run.
    """

    def __init__(self, study: Study, arguments: Arguments) -> None:
        self._study = study
        self._arguments = arguments
        self._checksums = Checksums(study.workspace.checksums)
        self.staleness = Staleness(study, self._checksums)

    def run_aloud(self) -> int:
        """Run Snakemake with its output on the terminal, and return its exit status."""
        return self._run(poll=lambda: None)

    def run_quietly(self, poll: Callable[[], None]) -> tuple[int, str]:
        """Run Snakemake with its output captured, and call `poll` a few times a second meanwhile.

        Returns:
            Its exit status, and all that it printed. That is also written to `logs/snakemake.log`.
        """
        with tempfile.TemporaryFile() as output_file:
            status = self._run(poll, output_file)
            output_file.seek(0)
            output = output_file.read().decode(errors="replace")
        write_text(self._study.workspace.log("snakemake"), output)
        return status, output

    def require_unchanged_inputs(self) -> None:
        """Raise FileInputError if the content of an input file has changed since this launch was made."""
        after_the_run = Staleness(self._study, self._checksums)
        if after_the_run.expected_origins != self.staleness.expected_origins:
            raise FileInputError("an input file changed during the run, so the results are out of date. Run again.")

    def is_complete(self) -> bool:
        """Tell whether the output folder holds all of the study's results."""
        return self.staleness.is_published()

    def require_past_dates(self) -> None:
        """Refuse input files that are dated in the future.

        That explains a failed run, since Snakemake rejects an output that is older than an input.
        """
        inputs = self._study.inputs
        now = time.time()
        distinct_paths = dict.fromkeys([*inputs.paths, *inputs.matrix_files])
        future_files = [path for path in distinct_paths if path.is_file() and path.stat().st_mtime > now]
        if future_files:
            message = (
                f"the date of {listing(future_files)} lies in the future, which Snakemake does not accept. "
                "Set it to now with 'touch', and run again."
            )
            raise FileInputError(message)

    def _run(self, poll: Callable[[], None], output_file: IO[bytes] | None = None) -> int:
        """Make sure that no result would overwrite a file of the user's, run Snakemake, and return its exit status.

        `poll` is called a few times a second meanwhile. `output_file` takes what Snakemake prints. With None, and for a
        dry run or the like, that goes to the terminal.
        """
        study = self._study
        receipts = Receipts(study.workspace, study.inputs.at_risk(), self._checksums)
        receipts.require_free(study.all_results())
        if self._arguments.has(ONLY_INSPECTS):
            return self._inspect(poll)

        with OutputLock(study.workspace) as lock:
            warm = self._wants_warm_process()
            try:
                with supervising(poll, output_file=output_file, pass_fds=lock.descriptors, warm=warm) as supervisor:
                    return self._run_locked(supervisor, lock)
            finally:
                self._checksums.save()

    def _inspect(self, poll: Callable[[], None]) -> int:
        """Run Snakemake for a dry run, a graph or the like. That takes no lock, and writes nothing under `output`."""
        with tempfile.TemporaryDirectory() as scratch, supervising(poll) as supervisor:
            config = _write_config(self._study, Path(scratch))
            words = self._arguments.words_forcing(self._stale_outputs())
            return supervisor.run(_snakemake_command(self._arguments, config, words))

    def _wants_warm_process(self) -> bool:
        """Tell whether jobs should be forked from a process that has imported the libraries, to start them sooner.

        That needs jobs to run, on this machine. It also needs Linux: elsewhere, system libraries do not survive a fork.
        """
        can_fork = sys.platform == "linux" and not self._arguments.has(_SETS_EXECUTOR)
        return can_fork and not self.staleness.is_published()

    def _run_locked(self, supervisor: Supervisor, lock: OutputLock) -> int:
        """Run Snakemake for real, once the output folder is locked. Return its exit status.

        If the last run was killed, Snakemake is run twice, first to remove the lock that it left then.
        """
        study = self._study
        arguments = self._arguments

        def run_snakemake(words: Sequence[str], targets: Sequence[str] = (), to_delete: Sequence[Path] = ()) -> int:
            config = _write_config(study, study.workspace.configs, to_delete)
            lock.mark_snakemake(running=True)
            status = supervisor.run(_snakemake_command(arguments, config, words, targets))
            lock.mark_snakemake(running=supervisor.was_killed)  # After a kill, the mark stays for the next run.
            return status

        if arguments.has(ONLY_CLEANS_UP):
            return run_snakemake(arguments.snakemake)
        if lock.follows_a_kill:
            status = run_snakemake(["--unlock", *arguments.snakemake])
            if status != 0:
                return status
        self._discard_unplaced_results()
        if not self._validates_first():
            return run_snakemake(arguments.words_forcing(self._stale_outputs()))

        # Snakemake starts a forced job without waiting for the validation. So only the jobs up to the validation are
        # forced, and the stale intermediates of later ones are deleted.
        words = arguments.words_forcing([*self.staleness.stale_prepared(), study.workspace.validated])
        to_delete = self.staleness.stale_after_preparing()
        # With --keep-going, one attempt finds the faults of every contrast.
        return run_snakemake(["--keep-going", *words], targets=["validate_first"], to_delete=to_delete)

    def _validates_first(self) -> bool:
        """Tell whether the whole study is to be validated before anything is permuted.

        It is if some contrast's confidence bounds are to be computed, the user has left it to marasca which jobs are to
        run, and Snakemake's hooks are not turned off.
        """
        arguments = self._arguments
        if arguments.has(
            _DISABLES_HOOKS
        ):  # The Snakefile's `onstart` hook would have to delete the stale intermediates.
            return False
        if arguments.has(CHOOSES_JOBS) or arguments.names_a_target(self._study):
            return False
        return arguments.has(FORCES_ALL) or self.staleness.needs_calibration()

    def _stale_outputs(self) -> list[Path]:
        """List the outputs that Snakemake must be forced to make again.

        Snakemake makes each forced output a target. So if the user asked for some contrasts only, the outputs of the
        other contrasts are left out, and so is `index.html`.
        """
        targeted = self._arguments.targeted_folders(self._study)
        if targeted:
            return list(self.staleness.stale_outputs(targeted))
        stale = list(self.staleness.stale_outputs(self._study.config.folder_names))
        if not self.staleness.is_published():
            stale.append(self._study.workspace.index)
        return stale

    def _discard_unplaced_results(self) -> None:
        """Delete results that an interrupted run rendered, but did not put in place.

        The jobs that render them then run again, and they rename any result that the user has edited since, to keep it.
        """
        delete(self._study.workspace.rendered_index)
        for name in self._study.config.folder_names:
            delete(self._study.files(name).rendered)


def _write_config(study: Study, folder: Path, to_delete: Sequence[Path] = ()) -> Path:
    """Write the study as a configuration file for Snakemake, the only file in `folder`, and return its path.

    With this copy, editing the user's configuration during a run changes nothing in the run. Its name follows its
    content, since a cluster's node may go on seeing the old content of a file that was replaced. `to_delete` has the
    intermediates that the Snakefile is to delete before the first job.
    """
    stale = [str(path) for path in to_delete]
    content = {MARASCA_RUN_KEY: {"source": study.source, "stale": stale, **study.as_plain()}}
    path = folder / f"{digest(content)}.json"
    write_text(path, json.dumps(content, indent=2))
    for earlier in set(folder.iterdir()) - {path}:
        earlier.unlink()
    return path


def _snakemake_command(
    arguments: Arguments, config: Path, words: Sequence[str], targets: Sequence[str] = ()
) -> list[str]:
    """Build Snakemake's command line: marasca's defaults for what the user has not set, and then `words`.

    `arguments` only tells which options the user has set. `config` is the file from `_write_config`, and `targets` are
    the rules that are asked for beside any in `words`.
    """
    # With -P, no file in the working directory can be imported in place of a library.
    command = [sys.executable, "-P", "-m", quick_exit.__name__, *targets, "--configfile", str(config.absolute())]
    if "--directory" in arguments.profile_options:
        # The working directory has been settled, so the profile must not move Snakemake again.
        command += ["--directory", "."]
    if not arguments.has(_SETS_SCHEDULER):
        # This is the faster of Snakemake's two. Its default solves an integer program to choose the next jobs.
        command += ["--scheduler", "greedy"]
    if not arguments.has(_SETS_CORES_OR_EXECUTOR):
        command += ["--cores", _all_cores()]
    if not arguments.has(_SETS_EXECUTOR) and not arguments.has(_SETS_RESOURCES):
        # Each contrast reads the matrix, and a large one must not be read by too many at once.
        command += ["--resources", f"mem_mb={memory_limit() // _BYTES_PER_MB}"]
    if not arguments.has(_RERUNS_INCOMPLETE):
        # Every file appears whole or not at all, so one that a killed job left is good.
        command.append("--ignore-incomplete")
    return [*command, "--snakefile", str(SNAKEFILE), *words]


def _all_cores() -> str:
    """Give the value of `--cores` that uses the whole machine: "all", or the CPU quota if that is smaller.

    Snakemake counts the cores that it may run on, but not the share of their time that a container may use.
    """
    quota = cpu_quota()
    if quota and quota < usable_cores():
        return str(quota)
    return "all"
