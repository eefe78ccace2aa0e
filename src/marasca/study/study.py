"""A study as one run sees it: its configuration, and the options that decide each step of each contrast."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from marasca.methods.registry import DEFAULT_LOCAL_TEST
from marasca.options import OPTIONS, PERMUTATION, Step
from marasca.report.folder import result_names
from marasca.study.config.reading import DEFAULT_CONFIG, read_config
from marasca.study.config.schema import Config
from marasca.study.inputs import Inputs
from marasca.study.packaged import code_digest
from marasca.study.records import Checksums, Origin, Origins, digest
from marasca.study.runner.resources import guessed_seconds, shard_count, values_in
from marasca.study.workspace import Workspace

STEPS = tuple(step.value for step in Step)

# By step: its part of the configuration under "study" and "contrast", and anything else that decides its product.
StepOptions = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Study:
    """A valid configuration, with what else a run must fix before it starts.

    Attributes:
        source: Names the configuration in messages.
        code: A checksum of marasca's source.
        values: A guess at the size of the matrix, which decides `shards: auto`.
    """

    source: str
    config: Config
    code: str
    values: int

    @classmethod
    def read(cls, paths: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Self:
        paths = paths or [DEFAULT_CONFIG]
        config = read_config(paths, overrides)
        return cls(", ".join(map(str, paths)), config, code_digest(), values_in(config))

    def as_plain(self) -> dict[str, Any]:
        """All but the `source`, as JSON can hold it."""
        return {"config": self.resolved, "code": self.code, "values": self.values}

    @classmethod
    def from_plain(cls, source: str, plain: Mapping[str, Any]) -> Self:
        return cls(source, Config.model_validate(plain["config"]), plain["code"], plain["values"])

    @property
    def files(self) -> Workspace:
        return Workspace(self.config.output)

    @cached_property
    def inputs(self) -> Inputs:
        return Inputs(self.config)

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in; itself a valid configuration."""
        idle = {name: contrast.inapplicable() for name, contrast in self.config.contrasts.items()}
        return self.config.model_dump(mode="json", exclude_none=True, exclude={"contrasts": idle})

    def shards(self, name: str) -> int:
        """The number of `permute` jobs of a contrast; 0 if it is not permuted."""
        contrast = self.config.contrasts[name]
        return shard_count(contrast, guessed_seconds(self.config, contrast, self.values))

    def results(self, name: str | None) -> list[Path]:
        """A contrast's results, or for None those of the study as a whole."""
        if name is None:
            return [self.files.index, self.files.provenance]
        return [self.files.output / name / result for result in result_names(self.config.gene_sets)]

    def all_results(self) -> list[Path]:
        return [path for name in (None, *self.config.contrasts) for path in self.results(name)]

    def options(self, name: str, last_step: str = STEPS[-1]) -> StepOptions:
        """The options of each step of a contrast, up to the one given. A job is told these, and no others."""
        steps = STEPS[: STEPS.index(last_step) + 1]
        return {step: options for step, options in self._options[name].items() if step in steps}

    def sharing_alpha(self) -> list[str]:
        """List the contrasts over which α is divided, if it is.

        The study's confidence is approximate if any contrast's is, and only `prepare` can tell that. So each contrast's
        results then depend on every prepared contrast.
        """
        return list(self.config.contrasts) if self.config.shares_alpha else []

    def origins(self, name: str, checksums: Checksums) -> Origins:
        """Give what each step of a contrast would work from, if it ran now."""
        origins = {}
        for step, options in self.options(name).items():
            files = self.inputs.files_read(name, step)
            if step == Step.RENDER:
                files += [
                    file for other in self.sharing_alpha() for file in self.inputs.files_read(other, Step.PREPARE)
                ]
            origins[step] = Origin(digest(options), checksums.of_all(files))
        return origins

    @cached_property
    def _options(self) -> dict[str, StepOptions]:
        """By contrast, the options of each of its steps."""
        by_contrast = {name: self._split_options(name) for name in self.config.contrasts}
        shared_alpha = None
        if self.config.shares_alpha:
            total = sum(contrast.options().alpha for contrast in self.config.contrasts.values())
            shared_alpha = {
                "alpha": round(total, 15),  # The sum of thirds of 0.05 is to be 0.05 again.
                "prepared_with": {name: digest(by_contrast[name][Step.PREPARE]) for name in self.sharing_alpha()},
            }
        for options in by_contrast.values():
            options[Step.RENDER]["shared_alpha"] = shared_alpha
        return by_contrast

    def _split_options(self, name: str) -> StepOptions:
        """Give each of a contrast's keys to the step that it was declared for. All other keys go to `prepare`."""
        contrast = self.config.contrasts[name]
        keys_by_step: dict[Step, dict[str, Any]] = {step: {} for step in Step}
        for key, value in (self.resolved["contrasts"][name] | {"alpha": contrast.options().alpha}).items():
            step = OPTIONS[key].step if key in OPTIONS else Step.PREPARE
            keys_by_step[step][key] = value
        # `prepare` must know whether the contrast is permuted, but not which local test takes the place of that.
        keys_by_step[Step.PREPARE]["method"] = PERMUTATION if contrast.permutes else DEFAULT_LOCAL_TEST
        keys_by_step[Step.PERMUTE]["shards"] = self.shards(name)

        collections = self.resolved["gene_sets"]
        sources = {"gene_sets": {collection: collections[collection] for collection in contrast.focus_names}}
        if contrast.p_values is None:
            sources |= {key: self.resolved[key] for key in ("expression", "samples") if key in self.resolved}

        options: StepOptions = {step.value: {"contrast": keys} for step, keys in keys_by_step.items()}
        options[Step.PREPARE] |= {"code": self.code, "name": name, "study": sources}
        options[Step.RENDER] |= {"study": {"gene_sets": collections}}
        if not contrast.permutes:
            del options[Step.PERMUTE]
        return options


def config_from(options: StepOptions) -> Config:
    """Put the options of some steps together again, as a study of one contrast. What they lack has its default."""
    study: dict[str, Any] = {}
    contrast: dict[str, Any] = {}
    for part in options.values():
        study |= part.get("study", {})
        contrast |= part["contrast"]
    return Config.model_validate(study | {"contrasts": {options["prepare"]["name"]: contrast}})


def as_json(value: object) -> str:
    """Compact JSON, for a rule's `params`."""
    return json.dumps(value, separators=(",", ":"))
