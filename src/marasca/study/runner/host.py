"""The Snakemake workflow that holds the rules. Whatever reaches beneath its documented interface is here."""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake.exceptions import UndefinedPathvarException  # type: ignore[import-untyped]


class Host:
    """Make it while the Snakefile is read. All but `locate` and `is_module` are for when jobs are being planned."""

    def __init__(self, workflow: Any) -> None:
        self._workflow, self._modifier = workflow, workflow.modifier
        self.is_module = not workflow.modifier.is_main_snakefile()

    def locate(self, path: Path) -> Path:
        """Apply a module's prefix and the path variables, as Snakemake does to a rule's files."""
        located = self._modifier.path_modifier.replace_prefix(str(path))
        with suppress(UndefinedPathvarException):  # it is then part of the name
            located = self._modifier.pathvars.apply(located)
        return Path(located)

    def is_made(self, path: Path) -> bool:
        return any(rule.is_producer(str(path)) for rule in self._workflow.rules)

    @property
    def is_planner(self) -> bool:
        """False inside a cluster job, which reads the Snakefile again."""
        return self._workflow.is_main_process

    @property
    def runs_jobs(self) -> bool:
        return self._workflow.executor_plugin is not None and not self._workflow.dryrun

    def contrasts_waiting_for(self, path: Path) -> set[str] | None:
        """None where that cannot be told: a checkpoint may yet ask for more."""
        if any(rule.is_checkpoint for rule in self._workflow.rules):
            return None
        return {job.wildcards.contrast for job in self._workflow.dag.jobs if str(path) in job.input} or None

    def force(self, paths: Iterable[Path]) -> None:
        """As `--forcerun` does. Parameters cannot serve: Snakemake records those of a failed job too, and takes a file
        of which it has no record for current."""
        self._workflow.dag.forcefiles.update(map(str, paths))

    def look_past_ancient_inputs(self) -> None:
        """Snakemake does not examine the jobs below one that is due, expecting them to follow. Below an `ancient`
        input they do not, so a job that is forced there, or the user's own whose output is missing, would be lost."""
        dag = self._workflow.dag
        if "update_needrun" in vars(dag):
            return
        examine, walk = dag.update_needrun, dag.bfs

        def following(direction: Any, due: Any) -> Any:
            return walk(direction, due, stop=lambda job: job is not due and any(file.is_ancient for file in job.input))

        async def examine_all(**options: Any) -> None:
            dag.bfs = following
            try:
                await examine(**options)
            finally:
                del dag.bfs

        dag.update_needrun = examine_all

    def lift_rate_limit(self) -> None:
        """Snakemake's default of 100 jobs a second, which local jobs never reach, has a price. Each round of scheduling
        sets a timer for another: the rounds multiply while jobs queue, and the last timer holds up the exit."""
        settings = self._workflow.scheduling_settings
        if self.runs_jobs and self._workflow.local_exec and not self.is_module:
            limit = settings.max_jobs_per_timespan
            if limit and (limit.max_jobs, limit.timespan) == (100, 1):
                settings.max_jobs_per_timespan = None

    def leave_alone(self, paths: Iterable[Path]) -> None:
        """Spare `update()` outputs Snakemake's backups, since their jobs replace them whole or not at all.

        A backup is written back in place, perhaps on a full disk. And a failed cluster job uses it up, after which
        the submitting process finds none and deletes the output.
        """
        persistence = self._workflow.persistence
        if not hasattr(persistence, "left_alone"):
            backup, restore, spared = persistence.backup_output, persistence.restore_output, set[Path]()
            persistence.backup_output = lambda path: None if path in spared else backup(path)
            persistence.restore_output = lambda path: path.exists() if path in spared else restore(path)
            persistence.left_alone = spared
        persistence.left_alone.update(paths)
