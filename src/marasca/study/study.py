"""A configuration frozen for one run, and the keys that say what decides each step's product."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple, Self

from marasca.atomic import write_text
from marasca.errors import InputError
from marasca.study.checksums import Checksums
from marasca.study.config.model import Config, ContrastConfig
from marasca.study.config.names import slug_of
from marasca.study.config.reading import DEFAULT_CONFIG, read_config
from marasca.study.config.values import Section
from marasca.study.packaged import code_digest
from marasca.study.results.contrast import result_names
from marasca.study.results.summary import BOUNDS, StudyAlpha
from marasca.study.runner.resources import Contents, Ticket, guessed_seconds, shard_count, values_in
from marasca.study.workspace import Workspace

FROZEN = "frozen_study"

# A contrast's keys that act after `prepare`. Every other, a future one too, decides what is prepared.
_PERMUTING = {"template", "shift", "max_rank", "seed", "permutations"}
_CALIBRATING = {"alpha", "step_down", "method", "focus_share"}
_REPORTING = {"min_effect"}


def _key(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:20]


def _options(section: Section) -> dict[str, Any]:
    return section.model_dump(mode="json", exclude={key for key, value in section if isinstance(value, Path)})


class Keys(NamedTuple):
    """Each step's key covers the one before it."""

    prepare: str
    permute: str
    calibrate: str
    report: str


@dataclass(frozen=True)
class Task:
    """One contrast, for one state of its inputs."""

    name: str
    config: ContrastConfig
    shards: int
    contents: Contents
    keys: Keys

    @property
    def slug(self) -> str:
        return slug_of(self.name)


@dataclass(frozen=True)
class Study:
    source: str
    config: Config
    code: str
    values: int  # A guess at the size of the matrix, by which jobs are planned before it is read.

    @classmethod
    def read(cls, paths: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Self:
        paths = paths or [DEFAULT_CONFIG]
        config = read_config(paths, overrides)
        return cls(", ".join(map(str, paths)), config, code_digest(), values_in(config))

    @classmethod
    def thaw(cls, frozen: Mapping[str, Any]) -> Self:
        content = frozen[FROZEN]
        return cls(**content | {"config": Config.model_validate(content["config"])})

    @cached_property
    def frozen_text(self) -> str:
        content = {field.name: getattr(self, field.name) for field in fields(self)} | {"config": self.resolved}
        return json.dumps({FROZEN: content}, indent=2)

    @cached_property
    def frozen(self) -> Path:
        return self.files.frozen(_key(self.frozen_text))

    def freeze(self) -> None:
        """Write the file that jobs read, so that editing the configuration during a run changes nothing in it."""
        if not self.frozen.exists() or self.frozen.read_bytes() != self.frozen_text.encode():
            write_text(self.frozen, self.frozen_text)
        self.checksums.save()

    @property
    def files(self) -> Workspace:
        return Workspace(self.config.output)

    @cached_property
    def checksums(self) -> Checksums:
        return Checksums(self.files.work / "checksums.json")

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in; itself a valid configuration."""
        idle = {name: contrast.inapplicable() for name, contrast in self.config.contrasts.items()}
        return self.config.model_dump(mode="json", exclude_none=True, exclude={"contrasts": idle})

    def key(self, tasks: Sequence[Task]) -> str:
        return _key(self.resolved, [(task.keys, task.contents) for task in tasks])

    @cached_property
    def paths(self) -> dict[tuple[str, ...], Path]:
        """The configured paths, by their place in the configuration."""
        return self.config.inputs()

    @cached_property
    def study_alpha(self) -> StudyAlpha | None:
        return self.config.study_alpha

    def inputs(self, name: str, step: str = "report") -> list[Path]:
        """The configured paths that decide a contrast's product of a step."""
        contrast, paths = self.config.contrasts[name], []
        for (section, *within), path in self.paths.items():
            if section == "gene_sets":
                decides = step == "report" or within[0] in (contrast.focus or ())
            else:
                decides = within[0] == name if section == "contrasts" else contrast.p_values is None
            if decides:
                paths.append(path)
        return paths

    def files_in(self, path: Path) -> list[Path]:
        """The files that an input stands for: itself, or those of a matrix in several."""
        expression, samples = self.config.expression, self.config.samples
        if expression is None or path != expression.path:
            return [path]
        others = set(self.paths.values()) - {path}
        return [file for file in expression.files(samples) if file not in others]

    def content(self, path: Path) -> dict[str, str]:
        return {str(file): self.checksums.of(file) for file in self.files_in(path)}

    @cached_property
    def tasks(self) -> list[Task]:
        return self.present_tasks(list(self.config.contrasts))

    def present_tasks(self, names: Sequence[str]) -> list[Task]:
        """Contrasts, for the inputs as they are now."""
        content = cache(self.content)
        return [self.task(name, {str(path): content(path) for path in self.inputs(name)}) for name in names]

    def prepared_task(self, name: str) -> Task:
        """A contrast, for the inputs as `prepare` found them."""
        return self.task(name, Ticket.load(self.files.ticket(slug_of(name))).contents)

    def task(self, name: str, contents: Contents) -> Task:
        config, contrast = self.config, self.config.contrasts[name]

        def decided(step: str, options: set[str], *more: object) -> str:
            # A file's name can decide how its bytes are read, and shows in notes.
            files = [contents.get(str(path), {}).items() for path in self.inputs(name, step)]
            identities = [[(Path(file).name, checksum) for file, checksum in each] for each in files]
            return _key(identities, contrast.model_dump(mode="json", include=options), more)

        source = contrast.p_values or config.expression
        assert source is not None
        design = set(ContrastConfig.model_fields) - _PERMUTING - _CALIBRATING - _REPORTING - {"shards", "p_values"}
        collections = {collection: _options(sets) for collection, sets in config.gene_sets.items()}
        focus = [collections[collection] for collection in contrast.focus or ()]
        prepare = decided("prepare", design, self.code, _options(source), contrast.permutes, focus)
        permute = decided("permute", _PERMUTING, prepare, self.shards(name))
        calibrate = decided("calibrate", _CALIBRATING - {"alpha"}, permute, contrast.own_alpha)
        report = decided("report", _REPORTING, calibrate, name, collections, self.study_alpha)
        return Task(name, contrast, self.shards(name), contents, Keys(prepare, permute, calibrate, report))

    def shards(self, name: str) -> int:
        return shard_count(self.config.contrasts[name], guessed_seconds(self.config, name, self.values))

    def results(self, name: str | None) -> list[Path]:
        """A contrast's results, or those of the study as a whole."""
        if name is None:
            return [self.files.index, self.files.provenance]
        return [self.files.output / name / result for result in (*result_names(self.config.gene_sets), BOUNDS)]

    def staged_results(self, name: str) -> dict[str, Path]:
        """A contrast's results by their name in the output folder, each with its staged copy."""
        staged = self.files.staged(slug_of(name))
        results = (path.relative_to(self.files.output / name) for path in self.results(name))
        return {f"{name}/{result.as_posix()}": staged / result for result in results}

    def logs(self, name: str | None) -> list[Path]:
        if name is None:
            return [self.files.log("prepare"), self.files.log("publish")]
        steps = ["calibrate", "report", *(["prepare"] if self.config.contrasts[name].p_values else [])]
        shards = (self.files.log("permute", slug_of(name), index) for index in range(self.shards(name)))
        return [*(self.files.log(step, slug_of(name)) for step in steps), *shards]

    def confirm_unchanged(self, task: Task, paths: Sequence[Path]) -> None:
        """Call after reading inputs, so that new content is never stored under the old content's key."""
        for path in paths:
            if self.content(path) != task.contents.get(str(path)):
                raise InputError(f"{path}: it changed during the run. Start the run again.")
