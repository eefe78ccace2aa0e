"""A study as one run sees it: its configuration, and the options that decide each step of each contrast.

The configuration is divided among the steps, so that a changed option repeats only the step that it belongs to and
those after it. A contrast's steps are `prepare` (test each gene), `permute` (compute the relabellings, which are the
permutations or sets of signs), `calibrate` (find the confidence bounds) and `render_contrast` (write the results).
A comparison of two contrasts has the one step `compare`. A `name` is that of a contrast, or where it says so of any
*folder* of results: a contrast's or a comparison's.
"""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from marasca.methods.registry import DEFAULT_LOCAL_TEST
from marasca.options import OPTIONS, PERMUTATION, Step
from marasca.report.comparison.comparison_summary import comparison_result_names
from marasca.report.folder import result_names
from marasca.study.config.reading import DEFAULT_CONFIG, read_config
from marasca.study.config.schema import Config
from marasca.study.inputs import Inputs
from marasca.study.packaged import code_digest
from marasca.study.records import Checksums, Origin, Origins, digest
from marasca.study.runner.resources import guessed_seconds, guessed_values_in, shard_count
from marasca.study.workspace import ComparisonFiles, FolderFiles, Workspace

STEPS = tuple(step.value for step in Step)
COMPARE = "compare"

# The parts of α are added up and rounded to this many decimals, so that three thirds of 0.05 are 0.05 again.
_ALPHA_DECIMALS = 15

# By step, all that decides what it makes for one contrast, apart from the content of files:
#   "contrast"      its share of the contrast's keys
#   "study"         for `prepare` and `render_contrast`: the top-level keys for the files that it reads and writes
#   "name", "code"  for `prepare`: the contrast's name, and the checksum of marasca's source
#   "shared_alpha"  for `render_contrast`: see `Study._shared_alpha`
# The order of these keys, and of those within, goes into checksums that are stored.
StepOptions = dict[str, dict[str, Any]]


@dataclass(frozen=True)
class Study:
    """A valid configuration, with what else a run must fix before it starts.

    Attributes:
        source: Names the configuration in messages.
        code: A checksum of marasca's source.
        guessed_values: A guess at how many numbers the matrix holds, which decides `shards: auto`.
    """

    source: str
    config: Config
    code: str
    guessed_values: int

    @classmethod
    def read(cls, paths: Sequence[Path] = (), overrides: Mapping[str, Any] | None = None) -> Self:
        """Read and check the configuration in some files, by default in `config/config.yaml`.

        The files are merged in order, and then `overrides`, the keys that `--config` sets. Raises InputError with a
        line for each fault.
        """
        if not paths:
            paths = [DEFAULT_CONFIG]
        config = read_config(paths, overrides)
        return cls(
            source=", ".join(map(str, paths)),
            config=config,
            code=code_digest(),
            guessed_values=guessed_values_in(config),
        )

    def as_plain(self) -> dict[str, Any]:
        """Give all but the `source` as JSON can hold it, for another process."""
        return {"config": self.resolved, "code": self.code, "values": self.guessed_values}

    @classmethod
    def from_plain(cls, source: str, plain: Mapping[str, Any]) -> Self:
        """Make a study again from what `as_plain` gave."""
        config = Config.model_validate(plain["config"])
        return cls(source=source, config=config, code=plain["code"], guessed_values=plain["values"])

    @property
    def workspace(self) -> Workspace:
        """The paths in its output folder."""
        return Workspace(self.config.output)

    @cached_property
    def inputs(self) -> Inputs:
        """The user's files that it reads."""
        return Inputs(self.config)

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The configuration with every default filled in; itself a valid configuration."""
        inapplicable = {name: contrast.inapplicable() for name, contrast in self.config.contrasts.items()}
        resolved = self.config.model_dump(mode="json", exclude_none=True, exclude={"contrasts": inapplicable})
        for name, contrast in self.config.contrasts.items():
            resolved["contrasts"][name] |= dict.fromkeys(contrast.cleared)  # Or it would inherit them when read again.
        return resolved

    def shards(self, name: str) -> int:
        """Count the `permute` jobs among which a contrast's relabellings are divided; 0 if it is not permuted."""
        contrast = self.config.contrasts[name]
        return shard_count(contrast, guessed_seconds(self.config, contrast, self.guessed_values))

    def files(self, name: str) -> FolderFiles:
        """Give the paths of the intermediates of any folder."""
        if name in self.config.comparisons:
            return ComparisonFiles(self.workspace, name)
        return self.workspace.of(name)

    def result_names(self, name: str) -> list[str]:
        """List the results in any folder, as paths within it."""
        if name in self.config.comparisons:
            return comparison_result_names(self.config.gene_sets, self.config.figure_format)
        return result_names(self.config.gene_sets, self.config.figure_format)

    def contrasts_behind(self, name: str) -> list[str]:
        """List the contrasts that any folder shows: a comparison's two, or the contrast itself."""
        if name in self.config.comparisons:
            return self.config.comparisons[name].contrasts
        return [name]

    def results(self, name: str | None) -> list[Path]:
        """List the files that users get in any folder, or for None the study's `index.html` and `provenance.json`."""
        if name is None:
            return [self.workspace.index, self.workspace.provenance]
        return [self.workspace.output / name / result for result in self.result_names(name)]

    def all_results(self) -> list[Path]:
        """List the files that users get: those of the study as a whole, and then each folder's."""
        paths = self.results(None)
        for name in self.config.folder_names:
            paths += self.results(name)
        return paths

    def options(self, name: str, last_step: str = STEPS[-1]) -> StepOptions:
        """Give the options of each step of any folder, for a contrast up to and including `last_step`.

        A job is told these, and no others. A contrast that is not permuted has no entry for `permute`.
        """
        if name in self.config.comparisons:
            return {COMPARE: self._comparison_options(name)}
        steps = STEPS[: STEPS.index(last_step) + 1]
        return {step: options for step, options in self._options_by_contrast[name].items() if step in steps}

    def sharing_alpha(self) -> list[str]:
        """List the contrasts over which α is divided: all of them with `alpha_scope: study`, and otherwise none.

        The study's confidence is approximate if any contrast's is, and only `prepare` can tell that. So each contrast's
        results then depend on every prepared contrast.
        """
        return list(self.config.contrasts) if self.config.shares_alpha else []

    def origins(self, name: str, checksums: Checksums) -> Origins:
        """Give each step's origin if it ran now for any folder: checksums of its options and of the user's files.

        The files of a comparison are all those that its two contrasts were made from.
        """
        if name in self.config.comparisons:
            inputs: dict[str, str] = {}
            for contrast in self.contrasts_behind(name):
                for origin in self.origins(contrast, checksums).values():
                    inputs |= origin.inputs
            return {COMPARE: Origin(options=digest(self._comparison_options(name)), inputs=inputs)}

        origins = {}
        for step, options in self.options(name).items():
            files = self.inputs.files_read(name, step)
            if step == Step.RENDER:
                for other in self.sharing_alpha():
                    files += self.inputs.files_read(other, Step.PREPARE)
            origins[step] = Origin(options=digest(options), inputs=checksums.of_all(files))
        return origins

    def _comparison_options(self, name: str) -> dict[str, Any]:
        """Give all that decides a comparison's results. "contrasts" has a checksum of each step's options for each."""
        comparison = self.config.comparisons[name]
        made_with = {}
        for contrast in comparison.contrasts:
            made_with[contrast] = {step: digest(options) for step, options in self.options(contrast).items()}
        return {
            "name": name,
            "contrasts": made_with,
            "alpha": self.config.comparison_alpha(name),
            "within_study_alpha": self.config.shares_alpha,
            "min_effect": self.config.comparison_min_effect(name),
            "max_effect": comparison.max_effect,
            "gene_sets": self.resolved["gene_sets"],
            "figure_format": self.config.figure_format,
        }

    @cached_property
    def _options_by_contrast(self) -> dict[str, StepOptions]:
        """The options of every step of every contrast."""
        by_contrast = {name: self._step_options(name) for name in self.config.contrasts}
        shared_alpha = self._shared_alpha(by_contrast)
        for options in by_contrast.values():
            options[Step.RENDER]["shared_alpha"] = shared_alpha
        return by_contrast

    def _shared_alpha(self, by_contrast: Mapping[str, StepOptions]) -> dict[str, Any] | None:
        """Give what each contrast must know of the others if α is divided over them, and otherwise None.

        That is the whole study's "alpha", and under "prepared_with" a checksum of each contrast's `prepare` options,
        which are taken from `by_contrast`.
        """
        if not self.config.shares_alpha:
            return None
        total = sum(contrast.options().alpha for contrast in self.config.contrasts.values())
        return {
            "alpha": round(total, _ALPHA_DECIMALS),
            "prepared_with": {name: digest(by_contrast[name][Step.PREPARE]) for name in self.sharing_alpha()},
        }

    def _step_options(self, name: str) -> StepOptions:
        """Give the options of each step that a contrast goes through, all but "shared_alpha"."""
        contrast = self.config.contrasts[name]
        collections = self.resolved["gene_sets"]
        read_by_prepare = {"gene_sets": {collection: collections[collection] for collection in contrast.focus_names}}
        if contrast.p_values is None:
            for key in ("expression", "samples"):
                if key in self.resolved:
                    read_by_prepare[key] = self.resolved[key]

        options: StepOptions = {step.value: {"contrast": keys} for step, keys in self._keys_by_step(name).items()}
        options[Step.PREPARE] |= {"code": self.code, "name": name, "study": read_by_prepare}
        options[Step.RENDER] |= {"study": {"gene_sets": collections, "figure_format": self.config.figure_format}}
        if not contrast.permutes:
            del options[Step.PERMUTE]
        return options

    def _keys_by_step(self, name: str) -> dict[Step, dict[str, Any]]:
        """Divide the keys of a contrast's configuration, with their values, among the steps.

        A key goes to the step that its declaration in `OPTIONS` names, or to `prepare` if it is not declared there.
        """
        contrast = self.config.contrasts[name]
        own_alpha = contrast.options().alpha  # Only its part, if α is divided over the contrasts.
        keys = self.resolved["contrasts"][name] | {"alpha": own_alpha}

        keys_by_step: dict[Step, dict[str, Any]] = {step: {} for step in Step}
        for key, value in keys.items():
            step = OPTIONS[key].step if key in OPTIONS else Step.PREPARE
            keys_by_step[step][key] = value
        # `prepare` must know whether the contrast is permuted, but not which local test (a method that needs only the
        # p-values) is used otherwise. It is always told the default one, so that a change of test does not repeat it.
        keys_by_step[Step.PREPARE]["method"] = PERMUTATION if contrast.permutes else DEFAULT_LOCAL_TEST
        keys_by_step[Step.PERMUTE]["shards"] = self.shards(name)
        return keys_by_step


def config_from(options: StepOptions) -> Config:
    """Put the options of some steps together again, as a study of one contrast. What they lack has its default."""
    study_keys: dict[str, Any] = {}
    contrast_keys: dict[str, Any] = {}
    for step_options in options.values():
        study_keys |= step_options.get("study", {})
        contrast_keys |= step_options["contrast"]
    name = options[Step.PREPARE]["name"]
    return Config.model_validate(study_keys | {"contrasts": {name: contrast_keys}})


def as_json(value: object) -> str:
    """Write a value as compact JSON, for a rule's `params`."""
    return json.dumps(value, separators=(",", ":"))
