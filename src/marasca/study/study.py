"""A study as one run sees it: its configuration, and the options that decide each step of each contrast."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from marasca.methods.registry import DEFAULT_LOCAL_TEST, PERMUTATION
from marasca.report.folder import result_names
from marasca.study.config.reading import DEFAULT_CONFIG, read_config
from marasca.study.config.schema import Config
from marasca.study.inputs import Inputs
from marasca.study.packaged import code_digest
from marasca.study.records import Checksums, Origin, Origins, digest
from marasca.study.runner.resources import guessed_seconds, shard_count, values_in
from marasca.study.workspace import Workspace

# The steps that compute a contrast, in their order.
STEPS = ("prepare", "permute", "calibrate", "render_contrast")

# A contrast's keys that act after `prepare`. Every other key, a future one too, goes to `prepare`.
_LATER_KEYS = {
    "permute": ("template", "shift", "max_rank", "seed", "permutations", "shards"),
    "calibrate": ("alpha", "step_down", "method", "focus_share"),
    "render_contrast": ("min_effect",),
}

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

    def origins(self, name: str, checksums: Checksums) -> Origins:
        """What each step of a contrast would work from, if it ran now."""
        return {
            step: Origin(digest(options), checksums.of_all(self.inputs.files_read(name, step)))
            for step, options in self.options(name).items()
        }

    @cached_property
    def _options(self) -> dict[str, StepOptions]:
        study_alpha = self.config.study_alpha
        return {name: self._split_options(name, study_alpha) for name in self.config.contrasts}

    def _split_options(self, name: str, study_alpha: object) -> StepOptions:
        contrast, collections = self.config.contrasts[name], self.resolved["gene_sets"]
        remaining = self.resolved["contrasts"][name] | {"alpha": contrast.own_alpha}
        later = {}
        for step, keys in _LATER_KEYS.items():
            later[step] = {key: remaining.pop(key) for key in keys if key in remaining}

        # `prepare` must know whether the contrast is permuted, but not which local test takes the place of that.
        remaining["method"] = PERMUTATION if contrast.permutes else DEFAULT_LOCAL_TEST
        sources = {"gene_sets": {collection: collections[collection] for collection in contrast.focus or ()}}
        if contrast.p_values is None:
            sources |= {key: self.resolved[key] for key in ("expression", "samples") if key in self.resolved}

        options: StepOptions = {"prepare": {"code": self.code, "name": name, "study": sources, "contrast": remaining}}
        if contrast.permutes:
            options["permute"] = {"contrast": later["permute"] | {"shards": self.shards(name)}}
        options["calibrate"] = {"contrast": later["calibrate"]}
        options["render_contrast"] = {
            "study": {"gene_sets": collections},
            "contrast": later["render_contrast"],
            "study_alpha": study_alpha,
        }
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
