"""What the Snakefile asks: which study this is, and which files each job needs."""

import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

from marasca.errors import InputError
from marasca.study.failure import describe_failure
from marasca.study.results.provenance import is_published
from marasca.study.runner.resources import Demand, Ticket, threads_for
from marasca.study.study import FROZEN, Study, Workspace


@dataclass(frozen=True)
class Schedule:
    study: Study
    frozen: Path

    @classmethod
    def open(cls, config: Mapping[str, Any], paths: Sequence[Path], overrides: Mapping[str, Any]) -> Self:
        """Take the study that `marasca run` froze, or else read the user's files again, keeping values as typed."""
        try:
            study = Study.thaw(config) if FROZEN in config else Study.read(paths, overrides)
            if not is_published(study):
                study.files.published.unlink(missing_ok=True)
            return cls(study, study.freeze())
        except (InputError, OSError) as error:
            raise SystemExit(describe_failure(error)) from None  # Snakemake would add a traceback to anything else

    @property
    def files(self) -> Workspace:
        return self.study.files

    @property
    def command(self) -> Callable[[object, int], list[str]]:
        """A step's command. Snakemake reruns nothing for a change in a parameter that is derived from `threads`."""
        return lambda wildcards, threads: [sys.executable, "-P", "-m", "marasca.study", str(self.frozen), str(threads)]

    def threads(self, step: str, key: str) -> int:
        task = self.study.task_by_key[key]
        if step == "calibrate" and not task.config.step_down:
            return 2 if task.config.template == "meinshausen" else 1
        return threads_for(self.study.guessed_seconds(task.config) / (task.shards if step == "permute" else 1))

    def resources(self, step: str) -> dict[str, Callable[[Any, int, int], int]]:
        """Snakemake calls these just before it starts a job, and by then the job's ticket is written."""
        return {
            "mem_mb": lambda wildcards, threads, attempt: self._demand(step, wildcards).mem_mb(threads, attempt),
            "runtime": lambda wildcards, threads, attempt: self._demand(step, wildcards).runtime(threads, attempt),
        }

    def _demand(self, step: str, wildcards: Any) -> Demand:
        study = self.study
        if step == "prepare":
            return Demand(1e-7 * study.values * (1 + len(study.tasks)), 32 * study.values)
        task, ticket = study.task_by_key[wildcards["key"]], Ticket.load(self.files.ticket(wildcards["key"]))
        if step == "report":
            quadratic = (ticket.genes / 5000) ** 2 if task.config.method == "fisher" else 0
            return Demand(1e-4 * ticket.genes + quadratic, 5e8 + 1500 * ticket.genes)
        # Gathering may compute a damaged shard again, and step-down takes a few rounds at each of two levels.
        share = 10 if step == "calibrate" and task.config.step_down else 1 / max(task.shards, 1)
        merging = ticket.seconds / 2 if step == "calibrate" and task.config.template == "meinshausen" else 0
        return Demand(
            share * ticket.seconds + merging, ticket.shared_bytes + 400 * ticket.genes, ticket.bytes_per_thread
        )

    def missing_problems(self) -> list[Path]:
        return _missing([self.files.problem(task.problem_key) for task in self.study.tasks])

    def missing_tickets(self) -> list[Path]:
        return _missing([self.files.ticket(key) for key in self.study.task_by_key])

    def permute_inputs(self, key: str) -> list[Path]:
        return [self.files.ticket(key), self.files.problem(self.study.task_by_key[key].problem_key)]

    def calibrate_inputs(self, key: str) -> list[Path]:
        return [*self.permute_inputs(key), *self.study.shards(self.study.task_by_key[key])]

    def report_inputs(self, key: str) -> list[Path]:
        return [*self.permute_inputs(key), self.files.bounds(self.study.task_by_key[key].bounds_key)]

    def publish_inputs(self) -> list[Path]:
        return [self.files.staged(task.report_key) for task in self.study.tasks]


def _missing(paths: Sequence[Path]) -> list[Path]:
    return [path for path in dict.fromkeys(paths) if not path.exists()]
