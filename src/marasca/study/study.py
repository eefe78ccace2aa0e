"""A configuration frozen with its inputs' checksums, and where each of its files belongs.

Every intermediate under `<output>/.work/` is named by a hash of all that decides its content, and appears whole or
not at all. So one that exists is current, whatever its modification time.
"""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import marasca
from marasca.atomic import write_text
from marasca.errors import InputError
from marasca.study.checksums import checksums
from marasca.study.config.model import Config, ContrastConfig
from marasca.study.config.reading import DEFAULT_CONFIG, read_config
from marasca.study.config.sources import Collection, PValueTable
from marasca.study.runner.resources import guessed_seconds, shard_count, values_in

FROZEN = "frozen_study"
KEY_LENGTH = 20

# Options that act after `prepare`. Every other key of a contrast, a future one too, decides the prepared problem.
_PERMUTING = {"template", "shift", "max_rank", "seed", "permutations"}
_CALIBRATING = {"alpha", "step_down", "method"}


def _key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:KEY_LENGTH]


@dataclass(frozen=True)
class Workspace:
    """Paths by key. Given "{key}", they are the rules' patterns."""

    output: Path

    @property
    def work(self) -> Path:
        return self.output / ".work"

    @property
    def logs(self) -> Path:
        return self.output / "logs"

    @property
    def checksum_cache(self) -> Path:
        return self.work / "checksums.json"

    @property
    def published(self) -> Path:
        return self.work / "published"

    def frozen(self, key: str) -> Path:
        return self.work / "studies" / f"{key}.json"

    def ticket(self, key: str) -> Path:
        """Written once the whole study has been validated; no job starts without its own. Holds a `Ticket`."""
        return self.work / "tickets" / key

    def problem(self, key: str) -> Path:
        return self.work / "problems" / key

    def shard(self, key: str, index: int | str) -> Path:
        return self.work / "shards" / key / f"{index}.shard"

    def progress(self, key: str, index: int) -> Path:
        return self.shard(key, index).with_suffix(".progress")

    def bounds(self, key: str) -> Path:
        return self.work / "bounds" / f"{key}.npz"

    def staged(self, key: str) -> Path:
        return self.work / "staged" / key

    def log(self, step: str, key: str) -> Path:
        return self.logs / step / f"{key}.log"


@dataclass(frozen=True)
class Task:
    """One contrast, and the key of each step's product."""

    name: str
    config: ContrastConfig
    shards: int
    problem_key: str
    shards_key: str
    bounds_key: str
    report_key: str

    @property
    def keys(self) -> tuple[str, str, str, str]:
        return self.problem_key, self.shards_key, self.bounds_key, self.report_key


@dataclass(frozen=True)
class Study:
    source: str
    config: Config
    checksums: dict[str, str]
    version: str
    values: int  # A guess at the size of the matrix, by which jobs are planned before it is read.

    @classmethod
    def read(cls, paths: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Self:
        paths = paths or [DEFAULT_CONFIG]
        config = read_config(paths, overrides)
        found = checksums(config.files(), Workspace(config.output).checksum_cache)
        values = values_in(config.expression.files(config.samples)) if config.expression else 0
        return cls(", ".join(map(str, paths)), config, found, marasca.__version__, values)

    @classmethod
    def thaw(cls, frozen: Mapping[str, Any]) -> Self:
        content = frozen[FROZEN]
        return cls(**content | {"config": Config.model_validate(content["config"])})

    def freeze(self) -> Path:
        """Write the file that jobs read, so that editing the configuration during a run changes nothing in it."""
        content = {field.name: getattr(self, field.name) for field in fields(self)} | {"config": self.resolved}
        text = json.dumps({FROZEN: content}, indent=2)
        path = self.files.frozen(self.key)
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            write_text(path, text)
        return path

    @property
    def files(self) -> Workspace:
        return Workspace(self.config.output)

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in; itself a valid configuration."""
        idle = {name: contrast.inapplicable() for name, contrast in self.config.contrasts.items()}
        return self.config.model_dump(mode="json", exclude_none=True, exclude={"contrasts": idle})

    @cached_property
    def key(self) -> str:
        return _key(self.version, self.resolved, self.checksums)

    @cached_property
    def tasks(self) -> list[Task]:
        config = self.config
        collections = {name: self._read_as(sets) for name, sets in config.gene_sets.items()}
        tasks = []
        for name, contrast in config.contrasts.items():
            design = contrast.model_dump(mode="json", exclude=_PERMUTING | _CALIBRATING | {"shards", "p_values"})
            source = self._matrix_source if contrast.p_values is None else self._read_as(contrast.p_values)
            problem = _key("problem", self.version, source, contrast.permutes, design)
            permuting = _key(problem, contrast.model_dump(include=_PERMUTING))
            shards = _key("shards", permuting, count := shard_count(contrast, self.guessed_seconds(contrast)))
            bounds = _key("bounds", shards, contrast.method, contrast.level, contrast.step_down)
            report = _key("report", bounds, name, collections, config.study_level)
            tasks.append(Task(name, contrast, count, problem, shards, bounds, report))
        return tasks

    @cached_property
    def task_by_key(self) -> dict[str, Task]:
        """For the key of any step, a contrast that needs it. Contrasts that differ only in later steps share keys."""
        return {key: task for task in self.tasks for key in task.keys}

    def guessed_seconds(self, contrast: ContrastConfig) -> float:
        """What permuting takes on one thread, as far as can be told before the matrix is read."""
        is_summed = self.config.expression is not None and self.config.expression.pseudobulk
        return guessed_seconds(min(self.values, 10**7) if is_summed else self.values, contrast)

    def shards(self, task: Task) -> list[Path]:
        return [self.files.shard(task.shards_key, index) for index in range(task.shards)]

    def confirm_unchanged(self) -> None:
        """Call after reading inputs, so that new content is never stored under the old content's key."""
        current = checksums(self.config.files(), self.files.checksum_cache)
        for path, checksum in self.checksums.items():
            if current.get(path) != checksum:
                raise InputError(f"{path}: the file changed during the run. Start the run again.")

    def _read_as(self, source: Collection | PValueTable) -> object:
        """A file by its content, with the options for reading it."""
        return [self._identity(source.path), source.model_dump(exclude={"path"})]

    @cached_property
    def _matrix_source(self) -> str:
        expression = self.config.expression
        assert expression is not None
        options = {key: value for key, value in expression if not isinstance(value, Path)}
        return _key(options, [self._identity(path) for path in expression.files(self.config.samples)])

    def _identity(self, path: Path) -> tuple[str, str]:
        return self.checksums[str(path)], path.name  # A name can decide how the bytes are read, and shows in notes.
