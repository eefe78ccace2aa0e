"""What the Snakefile asks: which study this is, which files each job needs, and which jobs are due.

Snakemake orders the jobs, and follows the inputs that another rule makes. All else is decided by content: a job is
due when its product's stamp is not its key. So intermediates are `ancient`, and other inputs are not declared.
"""

import re
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from snakemake.io import ancient, flag, local  # type: ignore[import-untyped]

from marasca.errors import InputError
from marasca.study.config.names import slug_of
from marasca.study.config.reading import DEFAULT_CONFIG, Surroundings, read_config
from marasca.study.config.yaml_file import Document
from marasca.study.failure import describe_failure
from marasca.study.packaged import code_digest
from marasca.study.results.contrast import FOUND_SETS
from marasca.study.results.provenance import is_published
from marasca.study.results.receipts import Receipts
from marasca.study.runner.host import Host
from marasca.study.runner.resources import Demand, Ticket, demand, threads_for, values_in
from marasca.study.stamps import current_stamp, is_whole
from marasca.study.study import FROZEN, Study, Task

_MISREAD = re.compile(r"[{}<>]")  # Snakemake would see a wildcard or a path variable.


@contextmanager
def _plain_errors() -> Iterator[None]:
    try:
        yield
    except (InputError, OSError) as error:
        raise SystemExit(describe_failure(error)) from None  # Snakemake would add a traceback to anything else


def declared(path: Path) -> Any:
    """A module's prefix is already in the path, and must not be applied again."""
    return local(str(path))


def replaced(path: Path) -> Any:
    """An output that stays as it was until its job has the new one ready."""
    return flag(declared(path), "update")


class Schedule:
    @_plain_errors()
    def __init__(self, workflow: Any, config: Mapping[str, Any]) -> None:
        """Take the study that `marasca run` froze, a module's config, or the user's files with values as typed."""
        self.host, self._reread = Host(workflow), None
        if FROZEN in config:
            self._study = Study.thaw(config)
        else:
            files = workflow.config_settings.configfiles or [DEFAULT_CONFIG]
            source, self._reread = (
                ", ".join(map(str, files)),
                partial(read_config, files, workflow.config_settings.config),
            )
            if self.host.is_module:
                source = "the module's config"
                self._reread = partial(read_config, [Document(source, _with_text_keys(config))], None)
            # Which inputs are made by rules is known only once all rules are read.
            self._study = Study(
                source, self._reread(Surroundings(self.host.locate, lambda path: True)), code_digest(), 0
            )
        self.config, self.files = self._study.config, self._study.files
        self.names = {slug_of(name): name for name in self.config.contrasts}
        self._tasks: dict[str, Task] = {}
        self._due: set[str] = set()
        self._contents: dict[Path, dict[str, str]] = {}
        self._unclaimed = [self.files.log("prepare")]

    def wildcard(self, chosen: Callable[[str], bool] = bool) -> str:
        """The constraint that admits the chosen contrasts."""
        return "|".join(re.escape(slug) for slug, name in self.names.items() if chosen(name)) or "(?!)"

    def results(self) -> dict[str, Any]:
        """The outputs of `report`: `genes_tsv` and so on, and `sets` for the files in that folder."""
        outputs: dict[str, Any] = {}
        folder = self.files.output / "{contrast}"
        for path in (path.relative_to(folder) for path in self._study.results("{contrast}")):
            if len(path.parts) == 1:
                outputs[path.name.replace(".", "_")] = replaced(folder / path)
            elif not _MISREAD.search(str(path)):
                outputs.setdefault(path.parts[0], []).append(replaced(folder / path))
        return outputs

    @cached_property
    def study(self) -> Study:
        if self._reread is None:
            return self._study
        self._reread(Surroundings(self.host.locate, self._made.__contains__))
        # The number of shards must be the same before and after a rule has made the matrix.
        is_awaited = any(
            path in self._made for (key, *_), path in self.config.inputs().items() if key in ("expression", "samples")
        )
        return replace(self._study, values=0 if is_awaited else values_in(self.config))

    @cached_property
    def _made(self) -> set[Path]:
        return set(filter(self.host.is_made, self.config.inputs().values()))

    @cached_property
    def _receipts(self) -> Receipts:
        return Receipts(self.study)

    def _validated(self, name: str) -> Path:
        """Among the user's rules, a table is prepared on its own, so that no contrast waits for another's inputs."""
        own = self.files.validated(slug_of(name))
        return own if self._made and self.host.is_made(own) else self.files.validated()

    def _sharing(self) -> list[str]:
        return [name for name in self.config.contrasts if self._validated(name) == self.files.validated()]

    def _made_inputs(self, names: Iterable[str], step: str) -> list[Any]:
        paths = dict.fromkeys(path for name in names for path in self.study.inputs(name, step))
        return [declared(path) for path in paths if path in self._made]

    @_plain_errors()
    def prepare_inputs(self, wildcards: Any) -> list[Any]:
        """Every job depends on `prepare`, so this is called in every run."""
        self.host.look_past_ancient_inputs()
        self.host.lift_rate_limit()
        self.host.leave_alone([self.files.validated(wildcards.get("contrast"))])
        self._receipts.require_free([], [self.files.log("prepare")] if self.host.is_planner else [])
        return self._made_inputs([self.names[wildcards.contrast]] if wildcards else self._sharing(), "report")

    def inputs(self, step: str) -> Callable[[Any], list[Any]]:
        @_plain_errors()
        def of(wildcards: Any) -> list[Any]:
            task = self._plan(self.names[wildcards.contrast])
            before = {
                "permute": [],
                "calibrate": [self.files.shard(task.slug, index) for index in range(task.shards)],
                "report": [self.files.calibrated(task.slug)],
            }
            intermediates = [ancient(declared(path)) for path in (self._validated(task.name), *before[step])]
            return [*intermediates, *self._made_inputs([task.name], step)]

        return lambda wildcards: of(wildcards)

    @_plain_errors()
    def publish_inputs(self, wildcards: Any) -> list[Any]:
        study, names = self.study, list(self.config.contrasts)
        own, logs = study.results(None), study.logs(None)
        self._receipts.require_free(
            [*own, *(path for name in names for path in study.results(name))],
            [*logs, *(log for name in names for log in study.logs(name))],
        )
        self._unclaimed += logs
        self.host.leave_alone(own)
        tasks = list(map(self._plan, names))
        if self._due or not is_published(study, tasks) or not all(map(self._receipts.is_unchanged, own)):
            self.host.force(own)
        staged = [ancient(declared(self.files.staged(task.slug))) for task in tasks]
        return [*staged, *self._made_inputs(names, "report")]

    def _plan(self, name: str) -> Task:
        """The first time that a contrast is asked for: refuse if files are in its way, and force what is due."""
        if name not in self._tasks:
            study, ticket = self.study, Ticket.load(self.files.ticket(slug_of(name)))
            self.host.leave_alone(study.results(name))
            if not self.host.is_planner:
                return study.task(name, ticket.contents)
            self._receipts.require_free(study.results(name), study.logs(name))
            self._unclaimed += study.logs(name)
            task = study.task(name, {str(path): self._content(path, ticket) for path in study.inputs(name)})
            due = list(self._outdated(task))
            if (
                due
                or ticket.contents != task.contents
                or not current_stamp(self.files.prepared(task.slug), task.keys.prepare)
            ):
                self.host.force([*due, self._validated(name)])
                self._due.add(name)
            self._tasks[name] = task
        return self._tasks[name]

    def _content(self, path: Path, ticket: Ticket) -> dict[str, str]:
        """An input that a rule has yet to make, or made as `temp()`, counts as it was last seen."""
        try:
            if path not in self._contents:
                self._contents[path] = self.study.content(path)
        except InputError:
            if all(made.exists() for made in self._made):
                raise
            return ticket.contents.get(str(path), {})
        return self._contents[path]

    def _outdated(self, task: Task) -> Iterator[Path]:
        """From the results back to the first product that is good."""
        files, checksums = self.files, self.study.checksums
        staged, calibrated = files.staged(task.slug), files.calibrated(task.slug)
        stamp = current_stamp(staged, task.keys.report)
        if stamp and stamp.holds_in(staged, checksums):
            results = stamp._replace(files={name: sha for name, sha in stamp.files.items() if name != FOUND_SETS})
            if results.holds_in(files.output / task.name, checksums):
                return
        yield staged
        if not is_whole(calibrated, task.keys.calibrate, checksums):
            yield calibrated
            shards = (files.shard(task.slug, index) for index in range(task.shards))
            yield from (shard for shard in shards if not current_stamp(shard, task.keys.permute))

    @property
    def command(self) -> Callable[[object, int], list[str]]:
        """A step's command. Snakemake reruns nothing for a change in a parameter that is derived from `threads`."""
        return lambda wildcards, threads: [sys.executable, "-P", "-m", "marasca.study", self._frozen(), str(threads)]

    @_plain_errors()
    def _frozen(self) -> str:
        """Parameters are asked for once all jobs are planned, so this is the first that a run writes."""
        if self._unclaimed and self.host.runs_jobs:
            if self.host.is_planner:
                self._receipts.claim_logs(self._unclaimed)
            self.study.freeze()
            self._unclaimed = []
        return str(self.study.frozen)

    def asked_for(self) -> list[str]:
        """The contrasts that `prepare` is to prepare."""
        waiting = self.host.contrasts_waiting_for(self.files.validated())
        return [slug for slug in map(slug_of, self._sharing()) if waiting is None or slug in waiting]

    def _values(self) -> int:
        with suppress(InputError, OSError):  # a rule has yet to make the matrix
            return self.study.values or values_in(self.config)
        return 0

    def threads(self, step: str) -> Callable[[Any], int]:
        def of(wildcards: Any) -> int:
            name = self.names[wildcards.contrast]
            return threads_for(step, self.config, name, self._values(), self.study.shards(name))

        return of

    def resources(self, step: str) -> dict[str, Callable[[Any, int, int], int]]:
        """Snakemake calls these just before it starts a job, and by then the job's ticket is written."""

        def of(wildcards: Any) -> Demand:
            if step == "prepare":
                return Demand(1e-7 * self._values() * (1 + len(self.names)), 32 * self._values())
            name, ticket = self.names[wildcards["contrast"]], Ticket.load(self.files.ticket(wildcards["contrast"]))
            return demand(step, self.config.contrasts[name], self.study.shards(name), ticket)

        return {
            "mem_mb": lambda wildcards, threads, attempt: of(wildcards).mem_mb(threads, attempt),
            "runtime": lambda wildcards, threads, attempt: of(wildcards).runtime(threads, attempt),
        }


def _with_text_keys(value: Any) -> Any:
    """Snakemake's YAML reads a contrast called 77 as a number."""
    return {str(key): _with_text_keys(part) for key, part in value.items()} if isinstance(value, Mapping) else value
